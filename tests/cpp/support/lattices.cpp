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
    entry_gains_ = gains_(observed_);
    const VectorXd weights = gains_.cwiseAbs2() / gains_.squaredNorm();
    positions_ = indices_.rowwise() - weights.transpose().lazyProduct(indices_);
  }

  const Dictionary& dictionary() const override { return grid_; }
  VectorXcd response(const PerAxis& omega) const override { return wave(positions_, omega); }
  VectorXcd callers_response(const PerAxis& omega) const override { return wave(indices_, omega); }
  MatrixXcd front_end(const MatrixXcd& channel) const override {
    return entry_gains_.asDiagonal() * channel(observed_, Eigen::all);
  }

 private:
  VectorXcd wave(const MatrixXd& places, const PerAxis& omega) const {
    std::vector<double> phases(places.rows());
    for (Index d = 0; d < omega.size(); ++d) {
      const double frequency = omega[d], *place = &places(0, grid_.parameter(d).caller_index);
      for (double& phase : phases) phase -= frequency * *place++;
    }
    VectorXcd entries(places.rows());
    std::transform(phases.begin(), phases.end(), entries.data(), phasor);
    return entries;
  }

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
  MatrixXd positions_;  // the indices, from the centre of the observed entries
};

/// A number from [0, 1) that looks random but is fixed for each entry.
double scatter(const PerAxis& indices, double salt) {
  const double value = 1000 * std::sin(salt + 12.9 * indices[0] + 7.7 * indices.sum());
  return value - std::floor(value);
}

Dictionaries make_lattices() {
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

Dictionaries make_windowed() {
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

}  // namespace

const Dictionaries& lattice_dictionaries() {
  static const Dictionaries all = make_lattices();
  return all;
}

const Dictionaries& windowed_dictionaries() {
  static const Dictionaries all = make_windowed();
  return all;
}

}  // namespace pbce
