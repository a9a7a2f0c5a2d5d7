#include "pbce/estimators/average.hpp"

#include <set>

#include "pbce/base/log_weights.hpp"
#include "pbce/base/mechanisms.hpp"
#include "pbce/estimators/weak_paths.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/search/lumps.hpp"

namespace pbce {
namespace {

/// The variance of each frequency, if all else were known. It is zero where the data says nothing, so that
/// such a path is held still.
MatrixXd fading(const Fit& fit) {
  MatrixXd variances = MatrixXd::Zero(fit.count(), fit.dictionary().dimensions());
  for (Index d = 0; d < variances.cols() && uses::kFading; ++d) {
    const Parameter& parameter = fit.dictionary().parameter(d);
    const double prior = std::min(parameter.prior_variance(), square(parameter.usual_width()));
    if (parameter.variance > 0)
      variances.col(d) = (2 * parameter.variance / fit.noise_var() * fit.gain_energy() + 1 / prior).inverse();
  }
  return variances;
}

void append(const FittedPaths& more, double weight, FittedPaths& all) {
  const auto join = [count = all.omega.rows() + more.omega.rows()](auto& matrix, const auto& rows) {
    matrix.conservativeResize(count, rows.cols());
    matrix.bottomRows(rows.rows()) = rows;
  };
  join(all.omega, more.omega);
  join(all.variances, more.variances);
  join(all.gains, weight * more.gains);
}

/// In an entry: the paths that are too faint to show as peaks, or that lie where little is seen.
double unseen_power(const Fit& fit, const Scan& scan, const Evidence& evidence) {
  const double level = evidence.level_of(evidence.threshold()),
               faint = std::exp(level) * fit.noise_var() / fit.dictionary().total_weight();
  const auto count = static_cast<double>(fit.count());
  const double power =
      tuning::kUnseen * count / (count + 1) * evidence.company(fit).levels.rate(level) * faint;
  if (!scan.has_dim_places()) return power;
  // As much power arrives from each direction that was missed as from each of the others.
  const double total = std::max(fit.entry_power().sum(), faint),
               typical = total / std::max(count, 1.0) / faint;
  const auto sums = sum_blocks(scan.points(), [&](Block b) {
    const BlockArray area = scan.area(b) * b(scan.searched()), visibility = scan.visibility(b);
    const auto dim = (1 + (visibility / tuning::kDimVisibility).square()).inverse();
    return Eigen::Array2d((area * dim / (1 + typical * visibility).square()).sum(), area.sum());
  });
  return power + total * sums[0] / std::max(sums[1] - sums[0], 1.0);
}

/// In an entry: a diffuse part that is too faint to pay its price, but leaves a ripple in the noise. It is
/// likely only where little else stands out.
double ripple_power(const Fit& fit, const ResidualScan& residual, double snapshots) {
  const double shown = -fit.residual_dof() * std::log(std::min(fit.noise_var(), 1.0)) / std::sqrt(snapshots);
  const double likely = 1 / (1 + square(shown / tuning::kShownNats));
  if (!uses::kRippleError || likely < tuning::kNegligible) return 0;
  const double ripple = std::max(residual.shape(snapshots).ripple, 0.0),
               chance = (tuning::kSureNats + tuning::kMarginNats) /
                        (square(snapshots) * std::sqrt(fit.dictionary().observed()));
  return tuning::kGrowth * likely * fit.dictionary().entry_power() * fit.noise_var() * ripple /
         std::sqrt(ripple + chance);
}

/// In an entry: what the residual has beyond a noise that is known, less what chance would give it.
double excess_power(const Fit& fit) {
  const double dof = fit.residual_dof(),
               excess = fit.residual_energy() / dof - fit.noise_var() * (1 + 1 / std::sqrt(dof));
  return std::max(excess, 0.0) * dof / fit.observation().independent_snapshots() /
         fit.dictionary().total_weight();
}

/// The error of the detected paths and of the diffuse part, which errs by `of_diffuse` noise variances in
/// all. `noise_var` is more than the fit's if that has a white part.
ErrorModel error_of_fit(const Fit& fit, double of_diffuse, double noise_var) {
  const Dictionary& dictionary = fit.dictionary();
  const Diffuse* diffuse = fit.diffuse();
  const std::optional<Fit> without =
      diffuse != nullptr ? std::optional(Fit(dictionary, fit.observation(), fit.paths(), fit.noise_var()))
                         : std::nullopt;
  const Fit& paths = without ? *without : fit;
  ErrorModel error = error_of(paths, frequency_variances(paths));
  error.unobserved = unobserved_error(paths, error);
  if (diffuse == nullptr) return error;

  // Half of the price is Laplace's term, in which each fitted number has a nat or two.
  const double modes = fit.observation().independent_snapshots() * diffuse->determined();
  const double noise = fit.noise_var() * (1 + diffuse->price() / (4 * (modes + 1)));
  const auto entries = static_cast<double>(dictionary.entries());
  const double observed = noise * diffuse->determined() / dictionary.total_weight(),
               whole = std::min(noise * of_diffuse / entries, 2 * dictionary.entry_power());
  error.level += (dictionary.unobserved() > 0 ? std::min(observed, whole) : observed) +
                 (noise_var - fit.noise_var()) / noise * observed;
  if (dictionary.unobserved() > 0)
    error.unobserved +=
        std::max(whole - observed, 0.0) * entries / static_cast<double>(dictionary.unobserved());
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& parameter = dictionary.parameter(d);
    if (!(parameter.variance > 0))
      error.growth[d] += parameter.prior_variance() * fit.noise_var() * diffuse->snr();
  }
  return error;
}

/// Each snapshot's power against the fit's, by one step of Fisher scoring, and drawn to the mean as far as
/// chance explains their scatter. Empty if it could explain all of it, or if each snapshot stands for many.
ArrayXd snapshot_powers(const Fit& fit, const std::optional<Diffuse::Mean>& diffuse) {
  if (!uses::kUnequalSnapshots || fit.observation().snapshots == 1 || fit.observation().weight != 1)
    return {};
  ArrayXd explained =
      fit.posterior().gains.cwiseAbs2().transpose() * fit.paths().power.cwiseMax(kTiny).cwiseInverse();
  double information = fit.well_determinedness().square().sum();
  if (diffuse) {
    explained += diffuse->explained / fit.noise_var();
    information += fit.diffuse()->gains().square().sum();
  }
  const ArrayXd score = explained - explained.mean();
  const auto others = static_cast<double>(score.size() - 1);
  const double scatter = score.square().sum() / (others * information + kTiny);
  // By chance it is near one, and as a Gamma variable has this shape. Few modes have a high kurtosis.
  const double shape = others * information / (2 * information + 6);
  if (!(log_likelihood_ratio(shape * scatter, shape) > tuning::kSureNats)) return {};
  return (1 + (1 - 1 / scatter) * score / information).max(tuning::kNegligible);
}

/// Filters the snapshots again, in classes of about one power. Less noise passes then.
void filter_by_power(const Fit& fit, const ArrayXd& powers, std::optional<Diffuse::Mean>& diffuse,
                     Estimate& estimate) {
  const Observation& y = fit.observation();
  const ArrayXd classes = (powers.log() / std::log(tuning::kRung)).round();
  estimate.fitted.gains.setZero();
  double passed = 0;
  for (const double label : std::set<double>(classes.begin(), classes.end())) {
    const ArrayXd member = (classes == label).cast<double>();
    Observation some{y.data, y.snapshots, y.energy};
    some.data.for_each_column([&](Index j) { some.data.parts(j) *= member[j / y.width()]; });
    const Fit own = fit.on(some, fit.paths(), (member * powers).sum() / member.sum());
    estimate.fitted.gains += own.posterior().gains;
    passed += member.mean() * own.determined();
    if (!diffuse) continue;
    Channel part = own.diffuse()->mean(own.count() > 0 ? own.residual() : some.data).channel;
    if (label > classes.minCoeff()) part.add(std::move(diffuse->channel));
    diffuse->channel = std::move(part);
  }
  estimate.error.level *= passed / fit.determined();
}

/// Shares each path among its lobes. On another lobe it is right where it was observed, and elsewhere both
/// missing and false.
void average_lobes(const Fit& fit, const Evidence& evidence, const Lobes& lobes, Estimate& estimate) {
  const std::vector<Lobes::Places> all = lobes.rate(fit, evidence);
  FittedPaths& fitted = estimate.fitted;
  for (Index l = 0; l < static_cast<Index>(all.size()); ++l) {
    const Lobes::Places& places = all[l];
    const ArrayXd probability = normalise_log_weights(places.log_likelihood + places.log_prior);
    if (probability[0] < 1 - tuning::kNegligible &&
        (places.log_likelihood > -tuning::kSureNats / 2).count() > 1)
      estimate.flags |= kAmbiguous;
    estimate.error.unobserved += (1 - probability.square().sum()) * fit.entry_power()[l];
    const MatrixXcd gains = fitted.gains.row(l);
    for (Index k = 1; k < probability.size() && uses::kOtherLobes; ++k) {
      if (probability[k] < tuning::kNegligible) continue;
      fitted.gains.row(l) -= probability[k] * gains;
      append({places.omega.row(k), places.overlap[k] * gains, fitted.variances.row(l)}, probability[k],
             fitted);
    }
  }
}

}  // namespace

Estimate average(const Fit& judged, const ResidualScan& residual, const Observation& y,
                 const Evidence& evidence, const Lobes& lobes, const SideInformation& known, double white) {
  const std::optional<Fit> hedged = white > 0 ? with_white_part(judged, white) : std::nullopt;
  const Fit& fit = hedged ? *hedged : judged;
  const Dictionary& dictionary = fit.dictionary();
  const Doubtful doubtful =
      weigh_paths(fit, residual, evidence,
                  fit.diffuse() != nullptr ? SideInformation{{}, known.noise_var} : known, !hedged);
  const Fit whole = fit.on(y, doubtful.paths);
  std::optional<Diffuse::Mean> diffuse;
  if (fit.diffuse() != nullptr) diffuse = fit.diffuse()->mean(whole.count() > 0 ? whole.residual() : y.data);

  Estimate estimate;
  estimate.fitted = {whole.paths().omega, whole.posterior().gains, fading(whole)};
  if (diffuse) estimate.spread = spread_of(*fit.diffuse());
  estimate.error = error_of_fit(fit, diffuse ? diffuse->error : 0, judged.noise_var());
  estimate.error.level += doubtful.error * fit.noise_var() / dictionary.total_weight();
  if (const ArrayXd powers = snapshot_powers(whole, diffuse); powers.size() > 0)
    filter_by_power(whole, powers, diffuse, estimate);
  if (uses::kUnseenError && !hedged)
    estimate.error.level += doubtful.rate * unseen_power(fit, residual.scan(), evidence);
  if (!known.noise_var && !known.paths && !hedged)
    estimate.error.level += ripple_power(fit, residual, evidence.snapshots());
  if (known.noise_var && !known.paths && !diffuse) estimate.error.level += excess_power(fit);
  if (judged.diffuse() != nullptr && judged.diffuse()->saturation() > 1 - tuning::kMinor) {
    // The power that the beams miss is known no better than by its mean.
    const double missed = dictionary.entry_power() * (1 - dictionary.compression());
    estimate.error.unobserved = std::max(estimate.error.unobserved, missed);
    estimate.flags |= kAmbiguous;
  }
  average_lobes(fit, evidence, lobes, estimate);
  const FittedPaths& fitted = estimate.fitted;
  estimate.channel = (fitted.omega.rows() > whole.count() ? *dictionary.atoms(fitted.omega) : whole.atoms())
                         .channel(fitted.gains, fitted.variances);
  if (diffuse) estimate.channel.add(std::move(diffuse->channel));
  return estimate;
}

void blend(const Dictionary& dictionary, Estimate other, double weight, Estimate& estimate) {
  Split gap = std::move(other.channel).entries(), channel = std::move(estimate.channel).entries();
  add_scaled(-1, channel, gap);
  add_scaled(weight, gap, channel);
  const double distance =
      gap.squared_norm() / static_cast<double>(dictionary.entries() * other.fitted.gains.cols());
  estimate.channel = std::move(channel);
  estimate.fitted.gains *= 1 - weight;
  append(other.fitted, weight, estimate.fitted);
  if (!other.spread.empty()) estimate.spread = std::move(other.spread);
  ErrorModel& error = estimate.error;
  if (dictionary.compression() < 1 && weight * (1 - weight) * distance > error.level)
    estimate.flags |= kAmbiguous;
  error.level += weight * (other.error.level - error.level + (1 - weight) * distance);
  error.growth += weight * (other.error.growth - error.growth);
  error.unobserved += weight * (other.error.unobserved - error.unobserved);
}

}  // namespace pbce
