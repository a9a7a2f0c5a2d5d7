#include "pbce/residual/residual_spectrum.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/unexplained.hpp"

namespace pbce {
namespace {

constexpr double kMainLobeReach = 0.99;  // short of one beamwidth, where the tap would be zero

double main_lobe_shape(double beams) { return std::min((1 - beams) / tuning::kMainLobeTaper, 1.0); }

double fit_loss_shape(double beams) { return 1 / (1 + square(square(beams / tuning::kFitLossWidth))); }

}  // namespace

ScanKernels::ScanKernels(const Scan& scan)
    : main_lobe(scan, kMainLobeReach, main_lobe_shape),
      fit_loss(scan, tuning::kFitLossReach, fit_loss_shape),
      reference(scan, tuning::kReferenceReach, cluster_shape),
      guard(scan, tuning::kGuardReach, cluster_shape) {
  const ArrayXd beam = scan.beam_pattern();
  sidelobe_leakage = reference.at_origin(beam) - guard.at_origin(beam);
}

ScanKernels::ScanKernels(const ScanKernels& whole, const Scan& narrowed)
    : main_lobe(whole.main_lobe.narrowed(narrowed)),
      fit_loss(whole.fit_loss.narrowed(narrowed)),
      reference(whole.reference.narrowed(narrowed)),
      guard(whole.guard.narrowed(narrowed)),
      sidelobe_leakage(whole.sidelobe_leakage) {}

ResidualSpectrum residual_spectrum(const Fit& fit, const Scan& scan, const ScanKernels& kernels,
                                   LastScan last) {
  const double snapshots = fit.observation().independent_snapshots();
  ResidualSpectrum residual{fit.residual(), {}, {}};
  if (last.unexplained.size() == scan.points()) {
    residual.unexplained = std::move(last.unexplained);
    residual.periodogram = std::move(last.statistic);
    for_blocks(scan.points(), [&](Block b) { b(residual.periodogram) *= 1 / snapshots; });
  } else {
    last = {};
    residual.unexplained = unexplained_fraction(fit, scan);
    residual.periodogram = scan.is_narrowed() ? residual_power(fit, scan) : scan.power(residual.data);
    for_blocks(scan.points(), [&](Block b) {
      b(residual.periodogram) /= (snapshots * fit.noise_var()) * b(residual.unexplained);
    });
  }
  if (fit.count() == 0) return residual;

  // The unexplained fraction allows for the fitted gains. Each fitted frequency has also taken half a complex
  // value of noise out of the residual round its path, so the periodogram is raised there to match.
  const ArrayXd taken = fit.well_determinedness() * (static_cast<double>(fit.dictionary().free_parameters()) /
                                                     (2 * snapshots * scan.per_point().beams));
  ArrayXd lost = from_blocks(scan.points(), [](Block b) { return ArrayXd::Zero(b.size); });
  for (Index l = 0; l < fit.count(); ++l) lost[scan.nearest(fit.paths().omega.row(l))] += taken[l];
  lost = kernels.fit_loss(lost);
  const ArrayXd available = kernels.fit_loss(residual.unexplained, 1);
  for_blocks(scan.points(), [&](Block b) {
    b(residual.periodogram) *=
        b(available) / (b(available) - b(lost)).max((1 - tuning::kMostFitLoss) * b(available));
  });
  return residual;
}

}  // namespace pbce
