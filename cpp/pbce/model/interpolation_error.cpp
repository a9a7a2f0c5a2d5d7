#include "pbce/model/interpolation_error.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/linalg/small_product.hpp"
#include "pbce/model/cluster_prior.hpp"

namespace pbce {
namespace {

/// Two observed indices show nothing of the channel's curvature between them. So paths that only this axis
/// tells apart may really be others, with the same sum at those two indices. Returns the mean error of an
/// entry.
double curvature_error(const Fit& fit, Index thin) {
  const Dictionary& dictionary = fit.dictionary();
  const double bend = dictionary.parameter(thin).bend;
  MatrixXd elsewhere = fit.paths().omega;
  elsewhere.col(thin).setZero();
  const MatrixXd overlap = grams_for(fit, *dictionary.atoms(elsewhere)).aa.cwiseAbs2();
  const Paths& paths = fit.paths();
  const ArrayXd power = fit.entry_power();
  double sum = 0;
  for (Index l = 0; l < fit.count(); ++l) {
    for (Index m = 0; m < l; ++m) {
      const double apart = paths.omega(l, thin) - paths.omega(m, thin);
      sum += std::min(power[l], power[m]) * std::pow(overlap(l, m), tuning::kConfusionExponent) *
             std::min(square(square(apart)) * bend, 1.0);
    }
  }
  return tuning::kCurvatureInDoubt * sum;
}

}  // namespace

double error_on_whole_grid(const Fit& fit) {
  const Index count = fit.count(), frequencies = count * fit.dictionary().dimensions();
  if (count == 0) return 0;
  const MatrixXcd gram = fit.atoms().whole_gram();
  const MatrixXcd& root = fit.posterior().covariance_factor;
  const MatrixXcd k = small_inner(root);
  const double of_gains =
      fit.noise_var() * k.cwiseProduct(gram.topLeftCorner(count, count).conjugate()).sum().real();

  // When a frequency changes, the gains follow so as to fit the observed entries.
  const MatrixXcd follow = -small_product(k, fit.grams().ea.adjoint());
  const MatrixXcd moved = small_product(gram.leftCols(count), follow) + gram.rightCols(frequencies);
  const MatrixXcd left = small_inner(follow, moved.topRows(count)) + moved.bottomRows(frequencies);
  const MatrixXcd moments = row_products(fit.posterior().gains);
  const Index axes = fit.dictionary().dimensions();
  const double of_frequencies =
      left.cwiseProduct(moments.replicate(axes, axes)).real().cwiseProduct(frequency_covariance(fit)).sum();
  return of_gains + of_frequencies / fit.observation().independent_snapshots();
}

double unobserved_error(const Fit& fit, const ErrorModel& error) {
  const Dictionary& dictionary = fit.dictionary();
  if (dictionary.unobserved() == 0) return 0;
  double mean = error.level;
  for (Index d = 0; d < dictionary.dimensions(); ++d)
    mean += error.growth[d] * dictionary.parameter(d).spread;
  const auto entries = static_cast<double>(dictionary.entries());
  double missing = std::max(error_on_whole_grid(fit) - mean * entries, 0.0);
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    if (dictionary.parameter(d).bend > 0) missing += entries * curvature_error(fit, d);
  }
  return std::clamp(missing / static_cast<double>(dictionary.unobserved()), 0.0, 2 * fit.entry_power().sum());
}

double blind_spot_error(const Fit& fit, const Scan& scan, double threshold) {
  // Powers are those at a visibility of one. Where nothing was found, a path at the threshold stands in.
  const double detectable = fit.noise_var() * (threshold / fit.observation().independent_snapshots() - 1);
  const double total = std::max(fit.entry_power().sum() * fit.dictionary().total_weight(), detectable);
  const double typical = total / static_cast<double>(std::max<Index>(fit.count(), 1));
  const ArrayXd prior = location_prior(fit.dictionary(), fit.paths().omega, scan);
  const auto sums = sum_blocks(scan.points(), [&](Block b) {
    const BlockArray area = scan.area(b) * b(prior), visibility = scan.visibility(b);
    const auto dim = (1 + (visibility / tuning::kDimVisibility).square()).inverse();
    // A path is missed about so often, and the ones that are missed are so much weaker than the typical one.
    const auto missed = (detectable / (detectable + typical * visibility + kTiny)).square();
    return Eigen::Array2d((area * dim * missed).sum(), area.sum());
  });
  // As much power arrives from each direction that was missed as from each of the others.
  return total / fit.dictionary().total_weight() * sums[0] / std::max(sums[1] - sums[0], 1.0);
}

}  // namespace pbce
