/// A fixed channel of two paths, for tests that run a method from end to end.
#pragma once

#include <numeric>

#include "pbce/estimators/estimate.hpp"
#include "pbce/lattice/grid.hpp"
#include "support/dense.hpp"

namespace pbce {

constexpr double kNoise = 1e-3;
constexpr double kOmega[2][kMaxAxes] = {{0.3, 0.1, -0.9, 0.5}, {-1.1, -0.2, 0.8, -1.4}};

inline AxisSpec axis_of(Index size) {
  AxisSpec axis{std::vector<Index>(size)};
  std::iota(axis.indices.begin(), axis.indices.end(), Index{0});
  return axis;
}

/// Two paths of about unit power in all, with and without noise.
struct Scene {
  Scene(const std::vector<AxisSpec>& axes, Index snapshots, const VectorXcd& factor = {})
      : grid(axes, factor) {
    channel.setZero(grid.entries(), snapshots);
    for (Index entry = 0; entry < channel.rows(); ++entry) {
      for (int l = 0; l < 2; ++l) {
        double phase = 0;
        for (Index d = static_cast<Index>(axes.size()) - 1, rest = entry; d >= 0; --d) {
          const auto size = static_cast<Index>(axes[d].indices.size());
          phase -= kOmega[l][d] * static_cast<double>(axes[d].indices[rest % size]);
          rest /= size;
        }
        for (Index t = 0; t < snapshots; ++t)
          channel(entry, t) += 0.7 * phasor(phase + 1.7 * static_cast<double>(t * (l + 1)));
      }
    }
    y = channel + std::sqrt(kNoise) * Gaussian(1)(channel.rows(), snapshots);
    observation = observe<double>(grid, {y.data(), y.rows(), y.cols()});
  }

  template <class Method>
  RowMatrix<double> estimated(const Method& method, bool told) const {
    const auto noise_var = told ? std::optional(kNoise / square(observation.scale)) : std::nullopt;
    Estimate estimate = method(observation, noise_var);
    RowMatrix<double> got(channel.rows(), channel.cols());
    write_channel<double>(grid, estimate.channel, observation.scale, {got.data(), got.rows(), got.cols()});
    to_caller_units(grid, observation.scale, estimate);
    return got;
  }

  /// The mean squared error, in units of the noise.
  template <class Method>
  double error(const Method& method, bool told) const {
    return (estimated(method, told) - channel).squaredNorm() / (kNoise * static_cast<double>(channel.size()));
  }

  /// The same at the Cramer-Rao bound, where a path takes a gain in each snapshot and half a complex value
  /// for each frequency. The noise's projection on so many values has a Gamma distribution, which stays below
  /// this in all but about one draw in a thousand.
  double error_limit() const {
    const auto values = static_cast<double>(2 * y.cols() + grid.dimensions());
    return (values + 3.1 * std::sqrt(values) + 3) / static_cast<double>(grid.observed() * y.cols());
  }

  Grid grid;
  RowMatrix<double> channel, y;
  Observation observation;
};

}  // namespace pbce
