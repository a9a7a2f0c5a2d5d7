#include "pbce/estimators/conditional_mean.hpp"

#include <mutex>

#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning_of_others.hpp"
#include "pbce/dictionary/peaks.hpp"
#include "pbce/doa/subspace.hpp"
#include "pbce/estimators/given_frequencies.hpp"
#include "pbce/posterior/quadrature.hpp"

namespace pbce {
namespace {

/// The power that each of so many paths is expected to have: their part of what the data has beyond the
/// noise. It is positive even where the data has less power than the noise should.
double mean_path_power(const Dictionary& dictionary, const Observation& y, double noise_var, Index paths) {
  const auto n = static_cast<double>(dictionary.observed());
  const double excess = std::max(n * (1 - noise_var), tuning::kLeastSignalScatter * noise_var *
                                                          std::sqrt(n / y.independent_snapshots()));
  return excess / static_cast<double>(paths);
}

double squared_distance(const Split& a, const Split& b) {
  double sum = 0;
  for (Index j = 0; j < a.cols(); ++j) sum += (a.parts(j) - b.parts(j)).square().sum();
  return sum;
}

/// Puts a posterior's mean and variance into an estimate. A posterior over a few draws or components is sure
/// of its best one however poorly that fits, so a residual that noise cannot explain counts as error too.
Estimate with_posterior(Estimate estimate, const Observation& y, Split channel, double second_moment) {
  const double variance = std::max(second_moment - channel.squared_norm(), 0.0) / y.energy;
  const double misfit = squared_distance(y.data, channel) / y.energy -
                        estimate.noise_var * (1 + tuning::kMisfitSigmas / std::sqrt(y.energy));
  estimate.error = {std::max(variance, misfit), PerAxis::Zero(1)};
  estimate.channel = std::move(channel);
  return estimate;
}

/// The same, described by the most probable paths.
Estimate with_paths(const Grid& grid, const Observation& y, Paths paths, double noise_var, Split channel,
                    double second_moment) {
  for (Index l = 0; l < paths.count(); ++l) paths.omega.row(l) = grid.canonical_alias(paths.omega.row(l));
  const Fit fit(grid, y, std::move(paths), noise_var, Fit::Use::filter);
  Estimate estimate{{},        fit.paths(), fit.posterior().gains, frequency_variances(fit).cwiseSqrt(),
                    noise_var, {}};
  return with_posterior(std::move(estimate), y, std::move(channel), second_moment);
}

Estimate with_one_path(const Grid& grid, const Observation& y, double noise_var, OnePathPosterior posterior) {
  Paths path{MatrixXd::Constant(1, 1, posterior.omega), VectorXd::Constant(1, posterior.power)};
  return with_paths(grid, y, std::move(path), noise_var, std::move(posterior.channel),
                    posterior.second_moment);
}

}  // namespace

ModelOrder::ModelOrder(const Grid& grid, std::optional<Index> paths)
    : grid_(&grid), search_(grid), paths_(paths) {
  if (!grid.is_uniform_line() || !grid.fully_observed() || grid.axis(0).step != 1) {
    throw std::invalid_argument(
        "a conditional mean needs one axis of consecutive indices, with no mask, range or calibration");
  }
}

std::pair<Index, double> ModelOrder::operator()(const Observation& y, std::optional<double> noise_var) const {
  if (y.energy == 0) return {0, noise_var.value_or(0)};
  if (paths_ && noise_var) return {*paths_, std::max(*noise_var, tuning::kNoiseFloor)};
  const Detection detected = search_.detect(y, {paths_, noise_var});
  return {paths_.value_or(detected.sharp.fit.count()), detected.sharp.fit.noise_var()};
}

Estimate AsymptoticCme::operator()(const Observation& y, std::optional<double> given_noise) const {
  const Grid& grid = order_.grid();
  const auto [count, noise_var] = order_(y, given_noise);
  if (count == 0) return empty_estimate(grid, y.snapshots, noise_var);
  Fit fit =
      fit_frequencies(grid, y, bartlett_peaks(order_.search().scan(), y, count), std::nullopt, noise_var);
  if (power_.size() > 0) impose_powers(fit, power_);

  const auto n = static_cast<double>(grid.entries());
  VectorXcd column = VectorXcd::Zero(grid.entries());
  for (Index l = 0; l < fit.count(); ++l) {
    const double power = fit.paths().power[l], wiener_gain = power / (power + noise_var);
    const double peak = fit.projections().a.row(l).squaredNorm();  // T times the Bartlett spectrum
    const double spread = 6 * noise_var / (n * n * wiener_gain * peak);
    for (Index lag = 0; lag < column.size() && power > 0; ++lag) {
      const auto k = static_cast<double>(lag);
      column[lag] += wiener_gain / n * std::exp(std::max(-spread * k * k / 2, kLeastExponent)) *
                     phasor(-k * fit.paths().omega(l, 0));
    }
  }
  Estimate estimate = make_estimate(fit);
  Split channel = toeplitz_(column, y.data);
  estimate.error.level += squared_distance(channel, estimate.channel.entries()) / y.energy;
  estimate.channel = std::move(channel);
  return estimate;
}

SampledPriorCme::SampledPriorCme(const Grid& grid, std::optional<Index> paths, MatrixXd omega,
                                 MatrixXd relative_power, double total_power, Index most_entries)
    : order_(grid, paths),
      omega_(std::move(omega)),
      relative_power_(std::move(relative_power)),
      total_power_(total_power),
      one_path_(omega_.col(0), grid.entries()),
      most_entries_(most_entries) {}

Paths SampledPriorCme::draw(Index row, Index count) const {
  const VectorXd relative_power = relative_power_.row(row).head(count);
  return {omega_.row(row).head(count).transpose(), relative_power * (total_power_ / relative_power.sum())};
}

Index SampledPriorCme::cached_entries() const {
  const std::shared_lock lock(mutex_);
  return held_entries();
}

Index SampledPriorCme::held_entries() const {
  Index sum = 0;
  for (const auto& held : mixtures_) sum += entries(held.first);
  return sum;
}

Mixture SampledPriorCme::make_mixture(Index count) const {
  std::vector<Eigenpairs> components;
  for (Index row = 0; row < omega_.rows(); ++row) {
    checkpoint();
    const Paths paths = draw(row, count);
    const MatrixXcd amplitudes = (paths.power / total_power_).cwiseSqrt().cast<Complex>().asDiagonal();
    components.push_back(dominant_subspace(order_.grid().atoms(paths.omega)->synthesise(amplitudes), count));
    components.back().values *= total_power_;
  }
  return {components, ArrayXd::Zero(omega_.rows())};
}

Mixture::Mean SampledPriorCme::mixture_mean(Index count, const Observation& y, double noise_var) const {
  if (const std::shared_lock lock(mutex_); mixtures_.count(count) > 0)
    return mixtures_.at(count)(y.data, y.scale, noise_var);

  const std::scoped_lock lock(mutex_);
  if (mixtures_.count(count) == 0) {  // another thread may have made it in between
    while (!mixtures_.empty() && held_entries() + entries(count) > most_entries_)
      mixtures_.erase(std::prev(mixtures_.end()));  // the largest
    mixtures_.emplace(count, make_mixture(count));
  }
  return mixtures_.at(count)(y.data, y.scale, noise_var);
}

Estimate SampledPriorCme::operator()(const Observation& y, std::optional<double> given_noise) const {
  const Grid& grid = order_.grid();
  const auto [found, noise_var] = order_(y, given_noise);
  const Index count = std::min(found, omega_.cols());
  if (count == 0) return empty_estimate(grid, y.snapshots, noise_var);
  if (count == 1) {
    const double power = total_power_ / square(y.scale);
    return with_one_path(grid, y, noise_var, one_path_(y.data, power, noise_var));
  }
  Mixture::Mean mean = mixture_mean(count, y, noise_var);
  Paths best = draw(mean.best, count);
  best.power /= square(y.scale);
  return with_paths(grid, y, std::move(best), noise_var, std::move(mean.channel), mean.second_moment);
}

Estimate ExactCme::operator()(const Observation& y, std::optional<double> given_noise) const {
  const Grid& grid = order_.grid();
  const auto [count, noise_var] = order_(y, given_noise);
  if (count == 0) return empty_estimate(grid, y.snapshots, noise_var);

  const double power = prior_->is_flat() ? mean_path_power(grid, y, noise_var, count)
                                         : prior_->total_power() / square(y.scale);
  if (count == 1) {
    return with_one_path(
        grid, y, noise_var,
        integrate_one_path(y.data, autocorrelation_(y.data), *prior_, power, noise_var, effort_));
  }
  const Fit start(grid, y, order_.search().maximum_likelihood(y, {count, noise_var}).sharp.fit.paths(),
                  noise_var);
  const auto sweeps = static_cast<Index>(std::ceil(tuning::kSweeps * effort_));
  SampleAverage average = sample_paths(start, order_.search().scan(), *prior_, power, sweeps, seed_);
  return with_paths(grid, y, std::move(average.best), noise_var, std::move(average.channel),
                    average.second_moment);
}

Estimate MixtureCme::operator()(const Observation& y, std::optional<double> given_noise) const {
  const double noise_var =
      given_noise ? std::max(*given_noise, tuning::kNoiseFloor) : order_(y, std::nullopt).second;
  Estimate estimate = empty_estimate(order_.grid(), y.snapshots, noise_var);
  if (y.energy == 0 || paths_ == 0) return estimate;
  Mixture::Mean mean = (*mixture_)(y.data, y.scale, noise_var);
  return with_posterior(std::move(estimate), y, std::move(mean.channel), mean.second_moment);
}

}  // namespace pbce
