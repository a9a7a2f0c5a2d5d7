// The dictionaries of plane waves on a lattice: plain, masked and calibrated.
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

/// The gain of the entry with these indices; zero if it is not observed.
using EntryGain = std::function<Complex(const PerAxis& indices)>;

class DenseLattice : public DenseDictionary {
 public:
  DenseLattice(const std::vector<AxisSpec>& axes, const EntryGain& gain)
      : indices_(all_indices(axes)),
        gains_(VectorXcd::NullaryExpr(indices_.rows(), [&](Index i) { return gain(indices_.row(i)); })),
        grid_(axes, gains_) {
    for (Index i = 0; i < gains_.size(); ++i) {
      if (gains_[i] != 0.0) observed_.push_back(i);
    }
    const VectorXd weights = gains_.cwiseAbs2() / gains_.squaredNorm();
    const PerAxis centre = weights.transpose().lazyProduct(indices_);
    positions_.resize(measurements(), indices_.cols());
    for (Index k = 0; k < measurements(); ++k) {
      for (Index d = 0; d < indices_.cols(); ++d)
        positions_(k, d) = (indices_.row(observed_[k]) - centre)[grid_.axis(d).caller_axis];
    }
  }

  const Grid& grid() const override { return grid_; }
  Index measurements() const override { return static_cast<Index>(observed_.size()); }

  VectorXcd steering(const PerAxis& omega) const override {
    VectorXcd a(measurements());
    for (Index k = 0; k < a.size(); ++k) a[k] = gains_[observed_[k]] * phasor(-positions_.row(k).dot(omega));
    return a.normalized();
  }

  MatrixXd paths() const override {
    const double parts_of_range[3][3] = {{0.23, 0.61, 0.35}, {0.52, 0.33, 0.72}, {0.81, 0.78, 0.15}};
    MatrixXd omega(3, grid_.dimensions());
    for (Index l = 0; l < 3; ++l) {
      for (Index d = 0; d < omega.cols(); ++d)
        omega(l, d) = grid_.axis(d).low + parts_of_range[l][d] * grid_.axis(d).width();
      omega.row(l) = grid_.canonical_alias(omega.row(l));
    }
    return omega;
  }

  Split to_data(const MatrixXcd& y) const override {
    RowMatrix<double> entries = RowMatrix<double>::Zero(gains_.size(), y.cols());
    for (Index k = 0; k < measurements(); ++k) entries.row(observed_[k]) = y.row(k);
    Observation scaled = observe<double>(grid_, {entries.data(), entries.rows(), entries.cols()});
    scaled.data.scale(scaled.scale);
    return std::move(scaled.data);
  }

  MatrixXcd measure(const Split& channel) const override {
    const std::vector<Index>&rows = grid_.axis(0).observed.offsets(),
          &columns = grid_.columns(Extent::observed);
    const auto width = static_cast<Index>(columns.size());
    MatrixXcd entries(gains_.size(), channel.cols() / width), y(measurements(), entries.cols());
    for (Index j = 0; j < channel.cols(); ++j) {
      for (Index i = 0; i < channel.rows(); ++i)
        entries(rows[i] + columns[j % width], j / width) = channel(i, j);
    }
    for (Index k = 0; k < measurements(); ++k) y.row(k) = gains_[observed_[k]] * entries.row(observed_[k]);
    return y;
  }

 private:
  /// A row for each entry in the caller's order, the last axis fastest.
  static MatrixXd all_indices(const std::vector<AxisSpec>& axes) {
    Index entries = 1;
    for (const AxisSpec& axis : axes) entries *= static_cast<Index>(axis.indices.size());
    MatrixXd indices(entries, axes.size());
    for (Index i = 0; i < entries; ++i) {
      for (Index d = indices.cols() - 1, rest = i; d >= 0; --d) {
        const auto size = static_cast<Index>(axes[d].indices.size());
        indices(i, d) = static_cast<double>(axes[d].indices[rest % size]);
        rest /= size;
      }
    }
    return indices;
  }

  MatrixXd indices_;
  VectorXcd gains_;
  Grid grid_;
  std::vector<Index> observed_;
  MatrixXd positions_;  // of the observed entries, from their centre, with the axes in the core's order
};

/// A number from [0, 1) that looks random but is fixed for each entry.
double scatter(const PerAxis& indices, double salt) {
  const double value = 1000 * std::sin(salt + 12.9 * indices[0] + 7.7 * indices.sum());
  return value - std::floor(value);
}

}  // namespace

std::vector<NamedDictionary> all_dictionaries() {
  const EntryGain plain = [](const PerAxis&) { return 1; };
  const EntryGain masked = [](const PerAxis& i) { return scatter(i, 0) < 0.75 ? 1 : 0; };
  const EntryGain staggered = [](const PerAxis& i) { return std::fmod(i.sum(), 2) == 0 ? 1 : 0; };
  const EntryGain comb = [](const PerAxis& i) { return std::fmod(i[0], 3) == 1 ? 1 : 0; };
  const EntryGain calibrated = [](const PerAxis& i) {
    return (0.7 + 0.6 * scatter(i, 1)) * phasor(6 * scatter(i, 2));
  };
  const EntryGain both = [=](const PerAxis& i) { return masked(i) * calibrated(i); };
  AxisSpec ranged = axis_of(13);
  ranged.low = -1.6;
  ranged.high = 2.2;
  const auto named = [](const char* name, const std::vector<AxisSpec>& axes, const EntryGain& gain) {
    return NamedDictionary{name, std::make_shared<DenseLattice>(axes, gain)};
  };
  return {named("PlainArray", {axis_of(33)}, plain),
          named("PlainGrid", {axis_of(5), axis_of(11)}, plain),
          named("PlainThreeAxes", {axis_of(3), axis_of(6), axis_of(2)}, plain),
          named("MaskedArray", {axis_of(45)}, masked),
          named("MaskedGrid", {axis_of(11), axis_of(6)}, masked),
          named("Comb", {axis_of(30), axis_of(4)}, comb),
          named("Staggered", {axis_of(14), axis_of(6)}, staggered),
          named("CalibratedArray", {axis_of(35)}, calibrated),
          named("CalibratedMaskedInARange", {ranged, {{4, 0, 1, 3}}}, both)};
}

std::vector<NamedDictionary> windowed_dictionaries() {
  const EntryGain plain = [](const PerAxis&) { return 1; };
  const auto sparse = [](Index count, double low, double high) {
    AxisSpec axis{{}, low, high};
    for (Index i = 0; i < count; ++i) axis.indices.push_back(450 * i + i * i * i % 409);
    return axis;
  };
  using Axes = std::vector<AxisSpec>;
  return {{"SparseArray", std::make_shared<DenseLattice>(Axes{sparse(40, -0.01, 0.03)}, plain)},
          {"SparseGrid", std::make_shared<DenseLattice>(Axes{sparse(7, 0.01, 0.04), axis_of(9)}, plain)}};
}

}  // namespace pbce
