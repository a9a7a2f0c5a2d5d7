/// Runs any estimator over a batch, and packs its results into arrays.
#pragma once

#include <variant>

#include "batch.hpp"
#include "pbce/estimators/estimate.hpp"

namespace pbce::bindings {

/// A method that has been planned for one grid.
struct Estimator {
  using Function = std::function<Estimate(const Observation& y, std::optional<double> noise_var, Index item)>;

  std::shared_ptr<const Dictionary> dictionary;
  Function function;
  Index least_paths = 0;  ///< the results are padded to at least this many
};

/// For the methods that search. Root-MUSIC and ESPRIT cannot keep to a range, and their angles are clipped.
std::shared_ptr<Dictionary> within_horizon(const std::shared_ptr<Dictionary>& dictionary);

/// A given noise variance in the units of the scaled observation, and finite.
inline double scaled_noise(double noise_var, const Observation& y) {
  return std::min(noise_var / square(y.scale), 1e100);
}

/// How to read y, and so how to shape the results.
struct Layout {
  std::vector<Index> batch;  ///< y's leading dimensions
  Index snapshots;
  bool listed;                 ///< whether even a single parameter gets a last dimension
  std::vector<Index> channel;  ///< the channel's shape, if it is not y's
};

/// One value for all items, or one for each.
using NoiseLevels = std::variant<double, Array<double>>;

/// The channel, the mean error (which broadcasts against it), the number of paths, the noise variance, the
/// paths' powers, gains, frequencies and standard errors, the flags, the fitted paths' frequencies and gains
/// or None, whether any item is flagged, and the terms of the `ErrorModel`.
py::object run(const Estimator& estimator, const py::array& y, const Layout& layout,
               const std::optional<NoiseLevels>& noise_var, int threads);

}  // namespace pbce::bindings
