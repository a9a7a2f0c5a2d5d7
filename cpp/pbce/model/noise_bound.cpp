#include "pbce/model/noise_bound.hpp"

#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/model/detection_threshold.hpp"

namespace pbce {
namespace {

/// The bound that a residual's energy and degrees of freedom give.
NoiseBound with_margin(double energy, double dof) {
  const double level = std::max(energy / dof, tuning::kNoiseFloor);
  return {level, level * std::exp(tuning::kNoiseBoundSigmas / std::sqrt(dof))};
}

/// A column each. They lie far apart, in case the noise is correlated in time.
Split some_snapshots(const Observation& y, Index count) {
  const Index width = y.width(), height = y.data.padded_rows();
  Split some(height * width, count);
  for (Index k = 0; k < count; ++k)
    copy_columns(y.data.view().from(0, k * y.snapshots / count * width),
                 some.view().from(0, k).with_stride(height), height, width);
  return some;
}

/// From the regression of one snapshot on some others.
NoiseBound bound_by_snapshots(const Dictionary& dictionary, const Observation& y) {
  // The regression leaves at least half of the entries to the noise.
  const Index count = std::min({y.snapshots, dictionary.observed() / 2, tuning::kNoiseBoundSnapshots});
  if (count < 2) return {};
  MatrixXcd gram = count == y.snapshots && y.width() == 1 ? inner(y.data) : inner(some_snapshots(y, count));
  for (Index k = 0; k < count; ++k) {
    if (gram(k, k).real() == 0) gram(k, k) = y.energy;  // a snapshot of zeros says nothing of the noise
  }
  const auto dof = static_cast<double>(dictionary.observed() - count + 1);
  const double left = last_pivot(std::move(gram));
  const double weight = dictionary.weighted() ? dictionary.entry_gain().squared_norm() /
                                                    static_cast<double>(dictionary.observed())
                                              : 1;
  return with_margin(left / weight, dof);
}

/// From the regression of each entry on all others, on a small array.
NoiseBound bound_by_entries(const Observation& y) {
  const Index size = y.data.rows();
  MatrixXcd factor = outer(y.data).dense();
  inverse_cholesky_factor(factor);
  return with_margin(1 / factor.colwise().squaredNorm().maxCoeff(),
                     y.independent_snapshots() - static_cast<double>(size - 1));
}

}  // namespace

Index identifiable_paths(const Dictionary& dictionary, double snapshots) {
  const auto axes = static_cast<double>(dictionary.free_parameters());
  const auto most =
      static_cast<Index>(static_cast<double>(dictionary.observed()) * snapshots / (snapshots + axes));
  return std::min(most, dictionary.observed() - 1);
}

bool is_crowded(const Fit& fit) {
  const double snapshots = fit.observation().independent_snapshots();
  const double values = snapshots * static_cast<double>(fit.dictionary().observed());
  const double dof = residual_dof(fit.dictionary(), snapshots, static_cast<double>(fit.count()));
  if (fit.count() == 0 || !(fit.noise_var() > tuning::kNoiseFloor)) return false;
  return fit.count() >= identifiable_paths(fit.dictionary(), snapshots) ||
         dof < std::min(tuning::kCrowdedDofFraction * values, tuning::kConvincingDof);
}

bool exceeds_given_noise(double level, double dof) {
  return log_likelihood_ratio(dof * level / (1 + tuning::kNoiseError), dof) > tuning::kDiffuseNats;
}

bool is_overfull(const Fit& fit) {
  const double dof = fit.residual_dof();
  return fit.count() >= identifiable_paths(fit.dictionary(), fit.observation().independent_snapshots()) &&
         exceeds_given_noise(fit.residual_energy() / (dof * fit.noise_var()), dof);
}

NoiseBound noise_upper_bound(const Dictionary& dictionary, const Observation& y, const Observation& summary) {
  const Index size = dictionary.observed();
  const bool small = y.data.rows() == size && !dictionary.weighted() && size <= tuning::kNoiseBoundSnapshots;
  if (small && summary.independent_snapshots() > static_cast<double>(size)) return bound_by_entries(summary);
  return bound_by_snapshots(dictionary, y);
}

}  // namespace pbce
