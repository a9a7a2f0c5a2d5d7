#include "pbce/posterior/sampled_prior.hpp"

#include "pbce/base/log_weights.hpp"
#include "pbce/base/parallel.hpp"

namespace pbce {
namespace {

// A recurrence over the lags waits on its last product, so several registers of candidates run side by side.
constexpr int kRegisters = 4;
constexpr Index kGroup = kRegisters * kLanes;

}  // namespace

FrequencySet::FrequencySet(const ArrayXd& omega)
    : phasors_(Split::zero(round_up(omega.size(), kGroup), 1)), count_(omega.size()) {
  for (Index k = 0; k < count_; ++k) phasors_.set(k, 0, phasor(omega[k]));
}

FrequencySet::FrequencySet(const FrequencySet& all, const std::vector<Index>& chosen)
    : phasors_(Split::zero(round_up(static_cast<Index>(chosen.size()), kGroup), 1)),
      count_(static_cast<Index>(chosen.size())) {
  for (Index k = 0; k < count_; ++k) phasors_.set(k, 0, all.phasors_(chosen[k]));
}

ArrayXd FrequencySet::spectrum(const Split& lags) const {
  ArrayXd sums(phasors_.rows());
  for (Index k = 0; k < count_; k += kGroup) {
    if (lags.rows() > 1000) checkpoint();
    ComplexLanes sum[kRegisters];
    for (Index lag = lags.rows() - 1; lag >= 0; --lag) {  // Horner's rule
      for (int r = 0; r < kRegisters; ++r)
        sum[r] = multiply_add(sum[r], phasors_.load(k + r * kLanes), ComplexLanes::all(lags(lag)));
    }
    for (int r = 0; r < kRegisters; ++r) sum[r].re.store(&sums[k + r * kLanes]);
  }
  return (2 * sums.head(count_) - lags.re()[0]).max(0.0) * (1 / static_cast<double>(lags.rows()));
}

VectorXcd FrequencySet::filter_column(const ArrayXd& weights, Index n) const {
  const double least = kEpsilon * weights.maxCoeff();
  Split kept = Split::zero(round_up((weights > least).count(), kGroup), 2);  // phasors, and weights
  for (Index k = 0, row = 0; k < count_; ++k) {
    if (!(weights[k] > least)) continue;
    kept.set(row, 0, phasors_(k));
    kept.set(row++, 1, weights[k] / static_cast<double>(n));
  }

  Split moments = Split::zero(kLanes, n);
  for (Index k = 0; k < kept.rows(); k += kGroup) {
    if (n > 1000) checkpoint();
    ComplexLanes term[kRegisters];
    for (int r = 0; r < kRegisters; ++r) term[r] = kept.load(k + r * kLanes, 1);
    for (Index lag = 0; lag < n; ++lag) {
      ComplexLanes sum = moments.load(0, lag);
      for (int r = 0; r < kRegisters; ++r) {
        sum = sum + term[r];
        term[r] = inner(kept.load(k + r * kLanes, 0), term[r]);
      }
      moments.store(0, lag, sum);
    }
  }
  VectorXcd column(n);
  for (Index lag = 0; lag < n; ++lag) column[lag] = moments.load(0, lag).sum();
  return column;
}

OnePathPosterior weigh_frequencies(const Split& y, const ArrayXd& omega, const FrequencySet& frequencies,
                                   const ArrayXd& spectrum, const ArrayXd& probability,
                                   const ArrayXd& wiener_gain, double noise_var,
                                   const ToeplitzProduct& toeplitz) {
  const ArrayXd weights = probability * wiener_gain;
  Index best = 0;
  probability.maxCoeff(&best);
  return {toeplitz(frequencies.filter_column(weights, y.rows()), y),
          (weights * (wiener_gain * spectrum + noise_var * static_cast<double>(y.cols()))).sum(), omega[best],
          noise_var * wiener_gain[best] / std::max(1 - wiener_gain[best], kEpsilon)};
}

SampledPriorPosterior::SampledPriorPosterior(const ArrayXd& omega, Index antennas)
    : omega_(omega),
      frequencies_(omega),
      autocorrelation_(antennas),
      toeplitz_(antennas),
      correlogram_(antennas, 4 * next_fast_length(antennas), Origin::zero),
      members_(correlogram_.points()) {
  const auto cells = static_cast<double>(correlogram_.points());
  for (Index k = 0; k < omega.size(); ++k) {
    const auto cell = static_cast<Index>(std::floor(wrap(omega[k]) * cells / (2 * kPi)));
    members_[modulo(cell, correlogram_.points())].push_back(k);
  }
}

ArrayXd SampledPriorPosterior::upper_bounds(const Split& lags) const {
  const Index cells = correlogram_.points();
  const auto n = static_cast<double>(lags.rows());
  ArrayXd edges(cells + 1);
  correlogram_(lags, 1 / n, edges.data());
  edges[cells] = edges[0];
  // By Bernstein's inequality, a spectrum rises above a cell's chord by at most this fraction of its maximum.
  const double bulge = square(2 * kPi * n / static_cast<double>(cells)) / 16;
  return edges.head(cells).cwiseMax(edges.tail(cells)) + edges.maxCoeff() * bulge / (1 - bulge);
}

std::vector<Index> SampledPriorPosterior::contenders(const Split& lags, double margin) const {
  const ArrayXd bound = upper_bounds(lags);
  Index best = -1;
  for (Index cell = 0; cell < bound.size(); ++cell) {
    if (!members_[cell].empty() && (best < 0 || bound[cell] > bound[best])) best = cell;
  }
  const double least = FrequencySet(frequencies_, members_[best]).spectrum(lags).maxCoeff() - margin;
  std::vector<Index> chosen;
  chosen.reserve(omega_.size());
  for (Index cell = 0; cell < bound.size(); ++cell) {
    if (bound[cell] >= least || cell == best)
      chosen.insert(chosen.end(), members_[cell].begin(), members_[cell].end());
  }
  return chosen;
}

OnePathPosterior SampledPriorPosterior::operator()(const Split& y, double power, double noise_var) const {
  const double wiener_gain = power / (power + noise_var), steepness = wiener_gain / noise_var;
  const Split lags = autocorrelation_(y);
  const std::vector<Index> chosen = contenders(lags, -std::log(kEpsilon) / steepness);
  const FrequencySet frequencies(frequencies_, chosen);
  const ArrayXd spectrum = frequencies.spectrum(lags);
  const ArrayXd omega = ArrayXd::NullaryExpr(spectrum.size(), [&](Index k) { return omega_[chosen[k]]; });
  OnePathPosterior posterior =
      weigh_frequencies(y, omega, frequencies, spectrum, normalise_log_weights(spectrum * steepness),
                        ArrayXd::Constant(omega.size(), wiener_gain), noise_var, toeplitz_);
  posterior.power = power;
  return posterior;
}

}  // namespace pbce
