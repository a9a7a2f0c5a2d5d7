// The manifolds: responses by their formulas, behind one dense matrix for all operators and weights.
#include <functional>
#include <utility>

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/manifold/manifold.hpp"
#include "pbce/manifold/measured_response.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

/// An axis as the core takes it, and as a formula.
struct DenseAxis {
  ManifoldAxis spec;
  /// At the axis's parameters, and a frequency against the carrier's.
  std::function<std::vector<Complex>(const double* theta, double scale)> entries;
  double origin = 0;       ///< of a plane wave, which the caller counts from index 0
  double second_unit = 1;  ///< see `DenseDictionary::units`
};

constexpr Interval kTurn{-kPi, kPi};
constexpr Interval kPastTurn{-1.05 * kPi, 1.05 * kPi};

DenseAxis plane_waves(const ArrayXd& indices, double origin, const ParameterSpec& omega) {
  const auto entries = [=, places = std::vector(indices.begin(), indices.end())](const double* theta,
                                                                                 double scale) {
    std::vector<Complex> wave;
    for (const double index : places) wave.push_back(phasor(-scale * theta[0] * (index - origin)));
    return wave;
  };
  return {{std::make_shared<LineResponse>(indices, origin), {}, {omega}}, entries, origin};
}

ArrayXd counting(Index size) { return ArrayXd::LinSpaced(size, 0, static_cast<double>(size - 1)); }

DenseAxis whole_indices(Index size) {
  DenseAxis axis = plane_waves(counting(size), static_cast<double>(size - 1) / 2, {});
  axis.spec = {axis.spec.response, axis_of(size), {}};
  return axis;
}

DenseAxis real_indices(Index size) {
  const ArrayXd indices = 3 + counting(size) + 0.3 * counting(size).square().sin();
  return plane_waves(indices, indices.mean(), {{-2.6, 2.9}, kTurn, {}});
}

DenseAxis squinting(DenseAxis axis) {
  axis.spec.squints = true;
  return axis;
}

DenseAxis squinting_line(Index size) {
  return squinting(plane_waves(counting(size), 0, {kTurn, kTurn, kPastTurn}));
}

/// Half a wavelength apart, with sources from one to ten apertures away and within 64 degrees of broadside.
DenseAxis spherical_waves(Index size) {
  const double middle = static_cast<double>(size - 1) / 2, aperture = middle;
  const auto entries = [=](const double* theta, double scale) {
    // The difference of two distances loses digits, which finite differences need.
    const long double distance = 1.0L / theta[1], sine = theta[0] / static_cast<long double>(kPi);
    std::vector<Complex> wave;
    for (Index i = 0; i < size; ++i) {
      const long double x = (static_cast<double>(i) - middle) / 2;
      const long double length = std::sqrt(distance * distance + 2 * distance * x * sine + x * x);
      wave.push_back(
          phasor(-2 * kPi * scale * static_cast<double>(std::copysign(length, distance) - distance)));
    }
    return wave;
  };
  const ParameterSpec angle{{-0.9 * kPi, 0.9 * kPi}, kTurn, kPastTurn};
  const ParameterSpec nearness{
      {0.1 / aperture, 1 / aperture}, {0, 1 / aperture}, {-1.9 / aperture, 1.9 / aperture}};
  return {{std::make_shared<LineResponse>(counting(size), middle, 0.5), {}, {angle, nearness}},
          entries,
          0,
          2 / aperture};
}

/// A row of coordinates for each antenna.
DenseAxis antennas_at(const MatrixXd& positions, bool with_elevation) {
  const auto entries = [=](const double* theta, double scale) {
    const double up = with_elevation ? theta[1] : 0;
    const double x = std::cos(theta[0]) * std::cos(up), y = std::sin(theta[0]) * std::cos(up),
                 z = std::sin(up);
    const Index size = positions.rows();
    std::vector<Complex> wave;
    for (const double* p = positions.data(); p < positions.data() + size; ++p)
      wave.push_back(phasor(2 * kPi * scale * (p[0] * x + p[size] * y + p[2 * size] * z)));
    return wave;
  };
  std::vector<ParameterSpec> angles{{kTurn, kTurn, {}, 2 * kPi}};
  if (with_elevation) angles.push_back({{-kPi / 2, kPi / 2}, {-kPi / 2, kPi / 2}, {}});
  return {{std::make_shared<ArrayResponse>(positions, with_elevation), {}, angles}, entries};
}

/// Rings of antennas 0.4 wavelengths apart, one above the other.
MatrixXd rings(Index each, Index count) {
  MatrixXd positions(each * count, 3);
  for (Index i = 0; i < positions.rows(); ++i) {
    const Index ring = i / each;
    const Complex place = 0.4 * each / (2 * kPi) * phasor(2 * kPi * (i + 0.5 * ring) / each);
    positions.row(i) << place.real(), place.imag(), 0.4 * ring;
  }
  return positions;
}

/// In the plane x = 0, so that it cannot tell front from back.
MatrixXd panel(Index width, Index height) {
  MatrixXd positions(width * height, 3);
  for (Index i = 0; i < positions.rows(); ++i) {
    const Index row = i / width;
    positions.row(i) << 0, 0.4 * (i % width), 0.4 * row;
  }
  return positions;
}

/// The B-spline that starts at this knot, by its definition.
double b_spline(const double* t, Index degree, double x) {
  if (x < t[0] || x >= t[degree + 1]) return 0;
  if (degree == 0) return 1;
  const double rising = t[degree] > t[0] ? (x - t[0]) / (t[degree] - t[0]) : 0;
  const double falling = t[degree + 1] > t[1] ? (t[degree + 1] - x) / (t[degree + 1] - t[1]) : 0;
  return rising * b_spline(t, degree - 1, x) + falling * b_spline(t + 1, degree - 1, x);
}

/// Antennas that favour the directions they face. A cubic spline goes round the circle, and a quadratic one
/// with uneven knots covers the elevations within a radian of the horizon.
DenseAxis measured(const MatrixXd& positions, bool with_elevation) {
  constexpr Index kSteps = 40;
  const Knots round{2 * kPi / kSteps * (counting(kSteps + 7) - 3) - kPi, 3};
  const Knots up = with_elevation
                       ? Knots{(ArrayXd(11) << -1, -1, -1, -0.7, -0.3, 0, 0.4, 0.7, 1, 1, 1).finished(), 2}
                       : Knots{Eigen::Array2d(-1, 1), 0};
  const DenseAxis ideal = antennas_at(positions, true);
  MatrixXcd coefficients(positions.rows(), round.coefficients() * up.coefficients());
  for (Index k = 0; k < coefficients.cols(); ++k) {
    const double theta[] = {round.places[k % round.coefficients() + 2],
                            with_elevation ? up.places.segment(k / round.coefficients() + 1, 2).mean() : 0};
    const std::vector<Complex> wave = ideal.entries(theta, 1);
    for (Index i = 0; i < positions.rows(); ++i) {
      const double facing = std::cos(theta[0] - std::atan2(positions(i, 1), positions(i, 0)));
      coefficients(i, k) = (1 + 0.3 * facing) * (1 + 0.2 * std::sin(theta[0])) * wave[i];
    }
  }
  const auto entries = [=](const double* theta, double) {
    const double azimuth = std::remainder(theta[0], 2 * kPi),
                 elevation = with_elevation ? std::clamp(theta[1], -1.0, 1 - kEpsilon) : 0;
    std::vector<Complex> sum(coefficients.rows());
    const Complex* column = coefficients.data();
    for (Index e = 0; e < up.coefficients(); ++e) {
      const double height = b_spline(up.places.data() + e, up.degree, elevation);
      for (Index a = 0; a < kSteps + 3; ++a, column += sum.size()) {
        const double weight = height == 0 ? 0 : height * b_spline(round.places.data() + a, 3, azimuth);
        for (std::size_t i = 0; weight != 0 && i < sum.size(); ++i) sum[i] += weight * column[i];
      }
    }
    return sum;
  };
  std::vector<ParameterSpec> angles{{kTurn, kTurn, {}, 2 * kPi}};
  if (with_elevation) angles.push_back({{-1, 1}, {-1, 1}, {-1, 1}});
  const auto knots = with_elevation ? std::vector{round, up} : std::vector{round};
  return {{std::make_shared<MeasuredResponse>(coefficients, knots, true), {}, angles}, entries};
}

// The singular values of each matrix, and the weights that are not zero, lie within this ratio.
constexpr double kUnevenness = 1.8;

/// A random matrix, by Gram and Schmidt.
MatrixXcd beams(Index rows, Index cols) {
  Gaussian gaussian(2);
  const Index rank = std::min(rows, cols);
  const auto orthonormal = [&](Index size) {
    MatrixXcd q = gaussian(size, rank);
    for (Index k = 0; k < rank; ++k) {
      q.col(k) -= product(q.leftCols(k), product(q.leftCols(k).adjoint(), q.col(k)));
      q.col(k).normalize();
    }
    return q;
  };
  const MatrixXcd left = orthonormal(rows) * VectorXd::LinSpaced(rank, 1, kUnevenness).asDiagonal();
  return product(left, orthonormal(cols).adjoint());
}

/// With zeros here and there, and in all of the second row.
ArrayXd uneven_weights(Index rows, Index cols) {
  ArrayXd weights = 1 + (kUnevenness - 1) * counting(rows * cols).square().sin().abs();
  for (Index i = 0; i < weights.size(); ++i) weights[i] *= i / cols == 1 || i * i % 13 == 3 ? 0 : 1;
  return weights;
}

/// Rows that are Kronecker products, and orthogonal: some of all the pairs of two sets of beams.
MatrixXcd beam_pairs(Index rows, Index slow, Index fast) {
  const auto unitary = [](Index size) {
    return MatrixXcd(MatrixXcd::NullaryExpr(size, size, [size](Index i, Index j) {
      return phasor(2 * kPi * static_cast<double>(i * j + j * j * j) / static_cast<double>(size)) /
             std::sqrt(size);
    }));
  };
  const MatrixXcd first = unitary(slow), second = unitary(fast);
  return MatrixXcd::NullaryExpr(rows, slow * fast, [&](Index i, Index j) {
    return first(i % slow, j / fast) * second(i % fast, j % fast);
  });
}

struct Setting {
  std::vector<DenseAxis> axes;
  std::vector<ManifoldSpec::Operator> operators = {};
  ArrayXd weights = {};
  double scan_error = 0;
  /// With beam squint: the tones' axis, and their spacing against the carrier, which is in their middle.
  std::optional<Index> tone_axis = {};
  double tone_spacing = 0;
};

ManifoldSpec spec_of(const Setting& setting) {
  ManifoldSpec spec{{}, setting.operators, setting.weights, setting.tone_axis, {}};
  for (const DenseAxis& axis : setting.axes) spec.axes.push_back(axis.spec);
  if (setting.tone_axis) {
    const ArrayXd tones = counting(spec.axes[*setting.tone_axis].response->size());
    spec.tone_scales = 1 + setting.tone_spacing * (tones - tones.mean());
  }
  return spec;
}

MatrixXcd kronecker(const MatrixXcd& slow, const MatrixXcd& fast) {
  return MatrixXcd::NullaryExpr(slow.rows() * fast.rows(), slow.cols() * fast.cols(), [&](Index i, Index j) {
    return slow(i / fast.rows(), j / fast.cols()) * fast(i % fast.rows(), j % fast.cols());
  });
}

class DenseManifold : public DenseDictionary {
 public:
  explicit DenseManifold(const Setting& setting)
      : setting_(setting), spec_(spec_of(setting)), manifold_(spec_) {
    MatrixXcd all = MatrixXcd::Ones(1, 1);
    auto next = spec_.operators.begin();
    for (Index k = 0; k < static_cast<Index>(spec_.axes.size());) {
      const bool covered = next != spec_.operators.end() && next->first_axis == k;
      const Index size = spec_.axes[k].response->size();
      all = kronecker(all, covered ? next->matrix : MatrixXcd::Identity(size, size));
      k += covered ? next++->axes : 1;
    }
    for (Index i = 0; i < all.rows(); ++i) {
      if (spec_.weights.size() > 0) all.row(i) *= spec_.weights[i];
      if (all.row(i).norm() > 0) observed_.push_back(i);
    }
    front_end_ = all(observed_, Eigen::all);
    entry_gains_.setOnes(measurements());
  }

  const Dictionary& dictionary() const override { return manifold_; }
  MatrixXcd front_end(const MatrixXcd& channel) const override { return product(front_end_, channel); }

  VectorXcd response(const PerAxis& omega) const override {
    const std::vector<double> theta = reordered(omega);
    VectorXcd channel(front_end_.cols());
    const Index tones = spec_.tone_axis ? spec_.tone_scales.size() : 1;
    for (Index tone = 0; tone < tones; ++tone) {
      // Each entry so far, with its place. On the tones' axis, only this tone goes on.
      std::vector<std::pair<Index, Complex>> entries{{0, 1}}, longer;
      for (Index k = 0, first = 0; k < static_cast<Index>(spec_.axes.size());
           first += spec_.axes[k++].response->parameters()) {
        const auto wave =
            setting_.axes[k].entries(&theta[first], spec_.axes[k].squints ? spec_.tone_scales[tone] : 1);
        const auto size = static_cast<Index>(wave.size());
        const Index begin = spec_.tone_axis == k ? tone : 0, end = spec_.tone_axis == k ? tone + 1 : size;
        for (const auto& [place, value] : entries) {
          for (Index i = begin; i < end; ++i) longer.emplace_back(place * size + i, value * wave[i]);
        }
        entries = std::exchange(longer, {});
      }
      for (const auto& [place, value] : entries) channel.data()[place] = value;
    }
    return channel;
  }

  VectorXcd callers_response(const PerAxis& omega) const override {
    const std::vector<double> theta = reordered(omega);
    double lag = 0;
    for (std::size_t k = 0, first = 0; k < spec_.axes.size(); first += spec_.axes[k++].response->parameters())
      lag += theta[first] * setting_.axes[k].origin;
    return phasor(-lag) * response(omega);
  }

  double scan_error() const override { return setting_.scan_error; }

  /// The bound on conjugate gradients, for the front end's condition number.
  double restoring_error() const override {
    const double condition =
        std::pow(kUnevenness, spec_.operators.size() + (spec_.weights.size() > 0 ? 1 : 0));
    return 2 * std::pow((condition - 1) / (condition + 1), tuning::kRestoringSteps);
  }

  PerAxis units() const override {
    std::vector<double> given;
    for (const DenseAxis& axis : setting_.axes) {
      given.push_back(1);
      if (axis.spec.response->parameters() > 1) given.push_back(axis.second_unit);
    }
    return PerAxis::NullaryExpr(manifold_.dimensions(),
                                [&](Index d) { return given[manifold_.parameter(d).caller_index]; });
  }

 private:
  /// From the core's order of parameters to the caller's.
  std::vector<double> reordered(const PerAxis& omega) const {
    std::vector<double> theta(omega.size());
    for (Index d = 0; d < omega.size(); ++d) theta[manifold_.parameter(d).caller_index] = omega[d];
    return theta;
  }

  Setting setting_;
  ManifoldSpec spec_;
  Manifold manifold_;
  MatrixXcd front_end_;
};

Dictionaries make_manifolds() {
  // Root mean squares of the phases by which a scan's vectors err. A subarray's wavefront is bent, and its
  // frequency is rounded, which tilts it by up to pi / (2 oversampling) at its ends.
  const double by_subarrays =
      std::hypot(tuning::kScanPhaseError, kPi / (4 * tuning::kOversampling) / std::sqrt(3));
  // A subband's error grows from zero to its limit along both the tones and the antennas.
  const double by_subbands = std::sqrt(3) * tuning::kScanPhaseError / 3;
  // Tones that lie so far apart are each a subband, and so small a table is kept whole: the scan is exact.
  constexpr double kFarApart = 0.07;
  const std::pair<const char*, Setting> settings[] = {
      {"WideMatrix", {{whole_indices(32)}, {{0, 1, beams(22, 32)}}}},
      {"TallMatrix", {{whole_indices(18)}, {{0, 1, beams(27, 18)}}}},
      {"TonesByBeams", {{whole_indices(5), whole_indices(8)}, {{1, 1, beams(6, 8)}}}},
      {"MatrixAcrossAxes", {{whole_indices(5), whole_indices(7)}, {{0, 2, beams(27, 35)}}}},
      {"BeamPairs", {{whole_indices(5), whole_indices(7)}, {{0, 2, beam_pairs(27, 5, 7)}}}},
      {"WeightsWithZeros", {{whole_indices(8), whole_indices(5)}, {}, uneven_weights(8, 5)}},
      {"Circle", {{antennas_at(rings(25, 1), false)}}},
      {"Cylinder", {{antennas_at(rings(9, 3), true)}}},
      {"Panel", {{antennas_at(panel(5, 5), true)}}},
      {"MeasuredCircle", {{measured(rings(21, 1), false)}}},
      {"MeasuredCylinderByBeams", {{measured(rings(9, 3), true)}, {{0, 1, beams(22, 27)}}}},
      {"RealIndices", {{real_indices(29)}}},
      {"NearField", {{spherical_waves(25)}}},
      {"NearFieldInSubarrays", {{spherical_waves(35)}, {}, {}, by_subarrays}},
      {"Squint", {{squinting_line(6), whole_indices(5)}, {}, {}, 0, 1, kFarApart}},
      {"SquintInSubbands",
       {{whole_indices(18), squinting_line(3)}, {}, uneven_weights(18, 3), by_subbands, 0, 0.006}},
      {"SquintBeamsNearField",
       {{whole_indices(4), squinting(spherical_waves(9))}, {{1, 1, beams(7, 9)}}, {}, 0, 0, kFarApart}},
  };
  Dictionaries all;
  for (const auto& [name, setting] : settings)
    all.push_back({name, std::make_shared<DenseManifold>(setting)});
  return all;
}

}  // namespace

const Dictionaries& manifold_dictionaries() {
  static const Dictionaries all = make_manifolds();
  return all;
}

}  // namespace pbce
