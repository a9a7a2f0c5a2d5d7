#include "pbce/model/unexplained.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {

ArrayXd unexplained_fraction(const Fit& fit, const Scan& scan) {
  ArrayXd unexplained = from_blocks(scan.points(), [](Block b) { return ArrayXd::Ones(b.size); });
  if (fit.count() == 0) return unexplained;
  scan.subtract_explained(fit.atoms(), fit.posterior().covariance_factor, unexplained);
  for_blocks(scan.points(), [&](Block b) { b(unexplained) = b(unexplained).max(tuning::kLeastUnexplained); });
  return unexplained;
}

ArrayXd residual_power(const Fit& fit, const Scan& scan) {
  const Observation& y = fit.observation();
  if (y.spectra) {
    if (auto power =
            y.spectra->residual_power(scan, y.data, fit.atoms(), fit.posterior().gains, fit.noise_var()))
      return *std::move(power);
  }
  return fit.count() > 0 ? scan.power(fit.residual()) : scan.power(y.data);
}

}  // namespace pbce
