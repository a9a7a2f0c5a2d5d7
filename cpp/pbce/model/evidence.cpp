#include "pbce/model/evidence.hpp"

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/model/detection_threshold.hpp"

namespace pbce {
namespace {

/// Laplace's method has no peak to go by where a path adds next to nothing, and would count the fit without
/// it again. Such a path pays the nats that it lacks.
double idleness(double statistic, double snapshots) {
  return std::max(tuning::kMarginNats - log_likelihood_ratio(statistic, snapshots), 0.0);
}

}  // namespace

/// From more weak paths than strong ones, to paths of about one power.
PowerPrior::PerLaw PowerPrior::exponents() {
  return tuning::kLawStep * (PerLaw::LinSpaced(0, tuning::kLaws - 1).square() - 0.5);
}

PowerPrior::PowerPrior(const ArrayXd& levels, double faint)
    : rates_(PerLaw::Constant(tuning::kFirstRate / tuning::kLaws)) {
  if (levels.size() == 0) return;
  top_ = levels.maxCoeff();
  const auto others = static_cast<double>(levels.size() - 1);
  const double span = std::max(top_ - faint, tuning::kMarginNats);
  const PerLaw heights = exponents() / (1 - (-span * exponents()).exp());
  const PerLaw nats = exponents() * (levels - top_).sum() + others * heights.log();
  const PerLaw weights = (nats - nats.maxCoeff()).max(kLeastExponent).exp();
  rates_ = (others + 1) * heights * weights / weights.sum();
  log_prior_ = std::log(tuning::kFirstRate * weights.mean()) + nats.maxCoeff();
  for (Index k = 1; k < levels.size(); ++k) log_prior_ += std::log(static_cast<double>(k));
}

double PowerPrior::rate(double level) const {
  return top_ == kInfinity ? rates_.sum()
                           : (rates_ * (exponents() * std::min(level - top_, 0.0)).exp()).sum();
}

Evidence::Evidence(const Dictionary& dictionary, double snapshots, SiteOdds site)
    : dictionary_(&dictionary),
      site_(std::move(site)),
      snapshots_(snapshots),
      threshold_(detection_threshold(dictionary, snapshots, 1)) {
  for (Index d = 0; d < dictionary.dimensions(); ++d) places_[d] = PlacePrior(dictionary.parameter(d));
}

/// Noise alone scatters the statistic by the root of T.
double Evidence::level_of(double statistic) const {
  return std::log(std::max(statistic - snapshots_, std::sqrt(snapshots_)) / snapshots_);
}

double Evidence::level_sharpness(double statistic) const {
  return (1 + snapshots_ * square(1 - snapshots_ / std::max(statistic, snapshots_))) / (2 * kPi);
}

double Evidence::log_volume(const Places& places, const Eigen::Ref<const MatrixXd>& others, Index but,
                            const PerAxis& omega, double statistic) const {
  const double excess = std::max(statistic - snapshots_, 0.0);
  // Each factor is the prior's mass within the likelihood's peak, to the power of -2.
  double factors = level_sharpness(statistic);
  for (Index d = 0; d < omega.size(); ++d) {
    const Parameter& parameter = dictionary_->parameter(d);
    const double width = parameter.width() / places[d](omega[d], others.col(d), but);
    factors *= 1 + square(width) * parameter.variance * excess / kPi;
  }
  // Each of n paths has at most 1 / n of the prior to itself. Beyond that, their orders would count twice.
  const Index count = others.rows() - Index{but >= 0};
  factors += square(2 * static_cast<double>(count));
  return (site_ ? std::log(site_(count, omega)) : 0) - std::log(factors) / 2;
}

double Evidence::crowding(Index paths) const {
  const double values = snapshots_ * static_cast<double>(dictionary_->observed());
  return uses::kCrowding ? tuning::kCrowded * square(static_cast<double>(paths)) / values : 0;
}

double Evidence::operator()(const Fit& fit) const {
  const ArrayXd statistic = fit.detection_statistic();
  const std::vector<Index> order = falling_order(fit.count(), [&](Index l) { return statistic[l]; });
  const MatrixXd omega = fit.paths().omega(viewed(order), Eigen::all);
  const Company all = company(fit);
  double nats = all.levels.log_prior() + crowding(fit.count()) - fit.cost() - place_cost(fit, false);
  // By the chain rule each path counts beside those before it alone. Two at one place would hide each other.
  const ArrayXd chained =
      snapshots_ * fit.paths().power.array() /
      (fit.noise_var() * fit.posterior().covariance_factor.diagonal().cwiseAbs2().array());
  for (Index l = 0; l < fit.count(); ++l)
    nats += log_volume(l == 0 ? places_ : all.places, omega.topRows(l), -1, omega.row(l), chained[order[l]]) -
            idleness(chained[order[l]], snapshots_);
  // Without noise, the cost's rounding alone could pay for paths.
  nats -= static_cast<double>(fit.count()) * fit.cost_rounding();
  return fit.diffuse() != nullptr ? nats - fit.diffuse()->price() - fit.cost_rounding() : nats;
}

Evidence::Company Evidence::company(const Fit& fit, Index but) const {
  ArrayXd levels =
      fit.detection_statistic().unaryExpr([this](double statistic) { return level_of(statistic); });
  if (but >= 0) levels[but] = levels[levels.size() - 1];
  Company company{&fit, {levels.head(levels.size() - Index{but >= 0}), level_of(threshold_)}, but, places_};
  for (Index d = 0; d < dictionary_->dimensions() && but != fit.strongest(); ++d) {
    if (dictionary_->parameter(d).quantity != Quantity::other) company.places[d] = PlacePrior(fit, d);
  }
  return company;
}

double Evidence::log_place(const Company& company, const PerAxis& omega, double statistic,
                           double visibility) const {
  const Fit& fit = *company.fit;
  const Index others = fit.count() - Index{company.but >= 0};
  return log_volume(company.places, fit.paths().omega, company.but, omega, statistic) +
         std::log(std::sqrt(level_sharpness(statistic)) * dimness(visibility) + kTiny) +
         crowding(others + 1) - crowding(others) - fit.cost_rounding();
}

double Evidence::log_odds(const Company& company, const PerAxis& omega, double statistic,
                          double visibility) const {
  return log_likelihood_ratio(statistic, snapshots_) - idleness(statistic, snapshots_) +
         log_place(company, omega, statistic, visibility) +
         std::log(company.levels.rate(level_of(statistic)) / std::sqrt(level_sharpness(statistic)) + kTiny);
}

ArrayXd Evidence::surplus(const Fit& fit, const ArrayXd& inflation) const {
  constexpr double kBeyondDoubt = 100;  // nats, which no price reaches
  const ArrayXd statistic = fit.detection_statistic(), visibility = fit.atoms().visibility();
  return ArrayXd::NullaryExpr(fit.count(), [&](Index l) {
    const double whole = log_likelihood_ratio(statistic[l], snapshots_), worth = whole / inflation[l];
    if (worth > kBeyondDoubt + fit.cost_rounding()) return kInfinity;
    return log_odds(company(fit, l), fit.paths().omega.row(l), statistic[l], visibility[l]) + worth - whole;
  });
}

}  // namespace pbce
