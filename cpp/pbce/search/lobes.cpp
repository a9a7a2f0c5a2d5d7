#include "pbce/search/lobes.hpp"

#include <numeric>

#include "pbce/base/tuning.hpp"
#include "pbce/dictionary/peaks.hpp"

namespace pbce {
namespace {

/// The nats by which the prior disfavours each lobe, against the one nearest zero.
ArrayXd relative_remoteness(const Dictionary& dictionary, MatrixXd lobes) {
  for (Index d = 0; d < lobes.cols(); ++d) {
    if (!dictionary.parameter(d).prefers_zero) lobes.col(d).setZero();
  }
  const ArrayXd nats = tuning::kNearZeroExponent *
                       (1 + (lobes.array() / tuning::kNearZeroWidth).square()).rowwise().prod().log();
  return (nats - nats.minCoeff()).min(tuning::kNearZeroNats);
}

/// The sides of a box that no shift fits into. Each shift, shortest first, cuts the axis that it leaves
/// widest.
PerAxis home_widths(const Dictionary& dictionary, const MatrixXd& shifts) {
  MatrixXd lengths = shifts;
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    for (double& length : lengths.col(d))
      length = std::abs(std::remainder(length, dictionary.parameter(d).period));
  }
  std::vector<Index> order(lengths.rows());
  std::iota(order.begin(), order.end(), Index{0});
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return lengths.row(a).maxCoeff() < lengths.row(b).maxCoeff(); });
  PerAxis widths(dictionary.dimensions());
  for (Index d = 0; d < widths.size(); ++d) widths[d] = dictionary.parameter(d).width();
  for (const Index k : order) {
    const PerAxis length = lengths.row(k);
    Index longest = 0;
    length.maxCoeff(&longest);
    if ((length.array() < widths.array()).all()) widths[longest] = length[longest];
  }
  return widths;
}

/// One at the points of the scan that lie in a box as near zero as the ranges allow, and zero elsewhere.
ArrayXd in_home_zone(const Dictionary& dictionary, const Scan& scan, const PerAxis& widths) {
  ArrayXd inside = ArrayXd::Ones(1);
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& parameter = dictionary.parameter(d);
    const double low = std::max(parameter.low, std::min(-widths[d] / 2, parameter.high - widths[d]));
    const ArrayXd frequencies = scan.frequencies(d);
    ArrayXd along(scan.length(d));
    for (Index k = 0; k < along.size(); ++k) {
      const double omega = std::clamp(parameter.nearest_alias(frequencies[k]), parameter.low, parameter.high);
      along[k] = widths[d] == parameter.width() || (omega >= low && omega <= low + widths[d]) ? 1 : 0;
    }
    inside = (inside.matrix() * along.matrix().transpose()).reshaped().eval();
  }
  return inside;
}

}  // namespace

/// A path's lobes, the present one first, and the log-likelihood and the log prior of each, less constants.
struct Lobes::Rated {
  MatrixXd omega;
  ArrayXd log_likelihood, log_prior;
};

Lobes::Lobes(const Scan& scan)
    : dictionary_(&scan.dictionary()), scan_(&scan), shifts_(scan.quasi_grating_lobes()) {
  if (!has_zones()) return;
  const double remote = tuning::kRemotePreference;
  home_preference_ =
      remote + (1 - remote) * in_home_zone(*dictionary_, scan, home_widths(*dictionary_, shifts_));
}

MatrixXd Lobes::of(const PerAxis& omega) const {
  MatrixXd lobes(shifts_.rows() + 1, omega.size());
  lobes.row(0) = omega;
  Index count = 1;
  for (Index k = 0; k < shifts_.rows(); ++k) {
    const PerAxis lobe = dictionary_->nearest_alias(omega + shifts_.row(k));
    if (dictionary_->in_range(lobe)) lobes.row(count++) = lobe;
  }
  return lobes.topRows(count);
}

double Lobes::remoteness(const PerAxis& omega) const {
  return has_zones() ? relative_remoteness(*dictionary_, of(omega))[0] : 0;
}

double Lobes::dimness(const PerAxis& omega) const {
  if (scan_->is_homogeneous()) return 0;
  return -std::log(std::min(scan_->visibility({scan_->nearest(omega), 1})[0], 1.0));
}

Paths Lobes::nearest_zero(Paths paths) const {
  for (Index l = 0; l < paths.count(); ++l) {
    const MatrixXd lobes = of(paths.omega.row(l));
    Index nearest = 0;
    relative_remoteness(*dictionary_, lobes).minCoeff(&nearest);
    const PerAxis lobe = lobes.row(nearest);
    paths.omega.row(l) = dictionary_->in_range(lobe) ? lobe : dictionary_->canonical_alias(lobe);
  }
  return paths;
}

Lobes::Rated Lobes::rate(const Fit& fit, const Split& residual, Index path) const {
  MatrixXd lobes = of(fit.paths().omega.row(path));
  if (scan_->has_irregular_lobes()) {
    const MatrixXd others = irregular_lobes(*scan_, lobes.row(0));
    lobes.conservativeResize(lobes.rows() + others.rows(), Eigen::NoChange);
    lobes.bottomRows(others.rows()) = others;
  }
  if (lobes.rows() == 1) return {lobes, ArrayXd::Zero(1), ArrayXd::Zero(1)};
  ArrayXd log_prior = -relative_remoteness(*dictionary_, lobes);
  for (Index k = 0; k < lobes.rows(); ++k) log_prior[k] -= dimness(lobes.row(k));
  const Split alone =
      dictionary_->atoms(lobes.topRows(1))->residual(residual, -fit.posterior().gains.row(path));
  const double power = fit.paths().power[path], noise_var = fit.noise_var();
  return {lobes,
          dictionary_->atoms(lobes)->correlate(alone).rowwise().squaredNorm() *
              (power / (power + noise_var) / noise_var),
          log_prior};
}

Paths Lobes::likeliest(const Fit& fit) const {
  Paths paths = fit.paths();
  if (empty()) return paths;
  const Split residual = fit.residual();
  for (Index l = 0; l < fit.count(); ++l) {
    const Rated lobes = rate(fit, residual, l);
    ArrayXd log_posterior = lobes.log_likelihood + lobes.log_prior;
    log_posterior[0] += tuning::kLobeHysteresis;
    Index best = 0;
    log_posterior.maxCoeff(&best);
    paths.omega.row(l) = lobes.omega.row(best);
  }
  return paths;
}

Lobes::Doubt Lobes::doubt(const Fit& fit) const {
  Doubt doubt;
  if (empty()) return doubt;
  const Split residual = fit.residual();
  for (const Index l : paths_in_range(fit)) {
    const Rated lobes = rate(fit, residual, l);
    const ArrayXd against_present = lobes.log_likelihood - lobes.log_likelihood[0];
    doubt.ambiguous = doubt.ambiguous || (against_present > -tuning::kAmbiguousNats).count() > 1;
    const ArrayXd log_posterior = against_present + lobes.log_prior;
    const ArrayXd weights = (log_posterior - log_posterior.maxCoeff()).max(kLeastExponent).exp();
    // On a dimmer lobe the path would be so much stronger. The error is that power and the present one.
    double misplaced = 0;
    for (Index k = 1; k < weights.size(); ++k)
      misplaced += weights[k] * (1 + std::exp(dimness(lobes.omega.row(k)) - dimness(lobes.omega.row(0)))) / 2;
    doubt.misplaced_power += fit.entry_power()[l] * misplaced / weights.sum();
  }
  return doubt;
}

}  // namespace pbce
