#include "pbce/model/saturation.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {

double saturation_error(const Fit& fit) {
  const Dictionary& dictionary = fit.dictionary();
  const Index count = fit.count();
  if (count < 2 || !(dictionary.compression() < 1)) return 0;
  const MatrixXcd whole = fit.atoms().whole_gram().topLeftCorner(count, count);
  const VectorXd inverse_energy = whole.diagonal().real().cwiseInverse();
  const ArrayXXd seen = fit.grams().aa.cwiseAbs2();
  const ArrayXXd added =
      seen - (inverse_energy.asDiagonal() * whole.cwiseAbs2() * inverse_energy.asDiagonal()).array();

  // The overlap that the operators add counts a path's neighbours for each value that they share. It
  // scatters, so the mean over those neighbours is taken. Each also spends values on its frequencies.
  const double snapshots = fit.observation().independent_snapshots();
  const double values_of_path = 1 + static_cast<double>(dictionary.free_parameters()) / (2 * snapshots);
  const VectorXd own_load = added.rowwise().sum() * (values_of_path / dictionary.added_overlap());
  const ArrayXd load = seen.matrix().lazyProduct(own_load).array() / seen.rowwise().sum();

  const ArrayXd power = fit.entry_power();
  double sum = 0;
  for (Index l = 0; l < count; ++l) {
    const double odds =
        std::pow(std::max(load[l], 0.0) / tuning::kSaturatedLoad, tuning::kSaturationExponent);
    // A strong path among weak ones is still right. Two draws of a power have half of it as their lesser one.
    const ArrayXd weights = added.col(l).max(0.0) + kTiny;
    const double at_stake = 2 * (weights * power.min(power[l])).sum() / weights.sum();
    sum += at_stake * (1 - 1 / (1 + odds));
  }
  return 2 * (1 - dictionary.compression()) * std::min(sum, power.sum());
}

}  // namespace pbce
