#include "pbce/model/noise_bound.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {

Index identifiable_paths(const Grid& grid, double snapshots) {
  const auto axes = static_cast<double>(grid.free_axes());
  const auto most = static_cast<Index>(static_cast<double>(grid.observed()) * snapshots / (snapshots + axes));
  return std::min(most, grid.observed() - 1);
}

double noise_upper_bound(const Grid& grid, const Observation& y) {
  // The regression leaves at least half of the entries to the noise.
  const Index count = std::min({y.snapshots, grid.observed() / 2, tuning::kNoiseBoundSnapshots});
  if (count < 2) return kInfinity;
  const Index width = y.data.cols() / y.snapshots, height = y.data.padded_rows();
  Split some(height * width, count);
  for (Index k = 0; k < count; ++k) {
    const Index snapshot = k * y.snapshots / count;  // far apart, in case the noise is correlated in time
    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < height; i += kLanes)
        some.store(j * height + i, k, y.data.load(i, snapshot * width + j));
    }
  }
  MatrixXcd factor = inner(some);
  for (Index k = 0; k < count; ++k) {
    if (factor(k, k).real() == 0) factor(k, k) = y.energy;  // a snapshot of zeros says nothing of the noise
  }
  inverse_cholesky_factor(factor);
  const auto dof = static_cast<double>(grid.observed() - count + 1);
  // The last pivot is what the regression on the other snapshots leaves of the last one.
  const double left = 1 / std::norm(factor(count - 1, count - 1));
  const double weight = grid.total_weight() / static_cast<double>(grid.observed());
  return left / (dof * weight * y.weight) * std::exp(tuning::kNoiseBoundSigmas / std::sqrt(dof));
}

}  // namespace pbce
