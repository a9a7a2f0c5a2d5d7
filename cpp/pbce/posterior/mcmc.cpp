#include "pbce/posterior/mcmc.hpp"

#include <random>

#include "pbce/base/log_weights.hpp"
#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning_of_others.hpp"
#include "pbce/lattice/grid.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/unexplained.hpp"

namespace pbce {
namespace {

// Stands for the logarithm of a prior density of zero, so that a row of them still has a maximum.
constexpr double kRuledOut = -1e6;

/// Draws that are the same with every standard library, whose own distributions are not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}
  /// From (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-52; }
  /// Symmetric and bell-shaped, with unit variance: all that a random walk needs.
  double bell() {
    double sum = -1.5;
    for (int k = 0; k < 3; ++k) sum += uniform();
    return 2 * sum;
  }
  /// Between `low` and `high`, uniform in the logarithm.
  double scale(double low, double high) { return low * std::exp(uniform() * std::log(high / low)); }

 private:
  std::mt19937_64 engine_;
};

/// Steering vectors with their phase centred have a real Gram matrix, so the likelihood is real algebra.
struct State {
  VectorXd omega;
  VectorXd relative_power;  // the powers, before they are scaled to their sum
  MatrixXd gram;
  MatrixXd projection;         // a column for each path: the real parts of a^H Y, then the imaginary parts
  MatrixXd covariance_factor;  // as in Posterior
  VectorXd power;
  double log_likelihood = 0;
  double log_prior = 0;  // of the frequencies
};

class MetropolisHastings {
 public:
  MetropolisHastings(const Fit& start, const Scan& scan, const Prior& prior, double power, std::uint64_t seed)
      : start_(start),
        scan_(scan),
        prior_(prior),
        power_(power),
        random_(seed),
        atom_(data().rows(), 1),
        whitened_(2 * data().cols()) {
    const Index count = start.count();
    const VectorXd relative_power = start.paths().power.cwiseMax(tuning::kLeastStartSnr * noise_var());
    now_ = {start.paths().omega.col(0),
            prior.is_flat()
                ? relative_power
                : VectorXd(tuning::kStartRelativePower * relative_power / relative_power.maxCoeff()),
            MatrixXd::Identity(count, count),
            MatrixXd(2 * data().cols(), count),
            MatrixXd(count, count),
            VectorXd(count)};
    for (Index l = 0; l < count; ++l) {
      if (prior.log_density(now_.omega.segment(l, 1)) == -kInfinity)
        now_.omega[l] = prior.draw_frequency(prior.draw_region(random_.uniform()), random_.uniform());
    }
    for (Index l = 0; l < count; ++l) set_frequency(now_, l, now_.omega[l]);
    now_.log_prior = prior.log_density(now_.omega);
    evaluate(now_);

    joint_ = start.gauss_newton_hessian() / noise_var();
    joint_.diagonal().array() += variance();  // no step goes far past a beamwidth
    inverse_cholesky_factor(joint_);
  }

  void sweep(Index number, Index sweeps_per_jump) {
    for (Index l = 0; l < now_.omega.size(); ++l) {
      if ((number + l) % sweeps_per_jump == 0) jump(l);
      walk_frequency(l);
      walk_power(l);
      walk_power(l);
    }
    walk_together();
    if (number % sweeps_per_jump < tuning::kFreshDraws) draw_afresh();
    // The likelihood does not see the relative powers' common scale, so that is drawn exactly.
    if (!prior_.is_flat())
      now_.relative_power *=
          std::pow(random_.uniform(), 1 / static_cast<double>(now_.relative_power.size())) /
          now_.relative_power.maxCoeff();
  }

  /// Adds this state's LMMSE estimate and second moment.
  void add_to(SampleAverage& sum) const {
    const Index snapshots = data().cols();
    const MatrixXd k = now_.covariance_factor.transpose().lazyProduct(now_.covariance_factor);
    const MatrixXd parts = now_.projection.lazyProduct(k);
    MatrixXcd gains(k.rows(), snapshots);
    gains.real() = parts.topRows(snapshots).transpose();
    gains.imag() = parts.bottomRows(snapshots).transpose();
    const Split channel = start_.dictionary().atoms(now_.omega)->synthesise(gains);
    for (Index t = 0; t < snapshots; ++t) sum.channel.parts(t) += channel.parts(t);
    sum.second_moment += channel.squared_norm() +
                         static_cast<double>(snapshots) * noise_var() * k.cwiseProduct(now_.gram).sum();
  }

  double log_posterior() const { return now_.log_likelihood + now_.log_prior; }
  Paths paths() const { return {now_.omega, now_.power}; }

 private:
  const Split& data() const { return start_.observation().data; }
  double noise_var() const { return start_.noise_var(); }
  double variance() const { return start_.dictionary().parameter(0).variance; }

  void set_frequency(State& state, Index l, double omega) {
    const auto n = static_cast<double>(data().rows());
    state.omega[l] = wrap(omega);
    antennas_.write_phasors(state.omega[l], 1 / std::sqrt(n), atom_, 0);
    const MatrixXcd b = inner(data(), atom_);
    state.projection.col(l) << b.real(), -b.imag();
    for (Index m = 0; m < state.omega.size(); ++m) {
      const double half = (state.omega[l] - state.omega[m]) / 2, sine = std::sin(half);
      state.gram(l, m) = state.gram(m, l) =
          std::abs(sine) > 1e-9 ? std::sin(n * half) / (n * sine) : std::cos(n * half) / std::cos(half);
    }
  }

  void evaluate(State& state) {
    const Index count = state.omega.size();
    state.power = prior_.is_flat() ? state.relative_power
                                   : state.relative_power * (power_ / state.relative_power.sum());
    state.covariance_factor = state.gram;
    state.covariance_factor.diagonal().array() += noise_var() / state.power.array() + 1e-14;
    double log_det = inverse_cholesky_factor(state.covariance_factor), explained = 0;
    for (Index l = 0; l < count; ++l) {
      whitened_ = state.covariance_factor(l, 0) * state.projection.col(0);
      for (Index m = 1; m <= l; ++m) whitened_ += state.covariance_factor(l, m) * state.projection.col(m);
      explained += whitened_.squaredNorm();
      log_det += std::log(state.power[l]);
    }
    state.log_likelihood = explained / noise_var() - static_cast<double>(data().cols()) * log_det;
  }

  /// Accepts `next_` or not. `log_ratio` holds all of the acceptance ratio but the likelihoods.
  void decide(double log_ratio) {
    if (!(log_ratio > -kInfinity)) return;
    evaluate(next_);
    if (std::log(random_.uniform()) < next_.log_likelihood - now_.log_likelihood + log_ratio)
      std::swap(now_, next_);
  }

  void decide_frequencies(double log_proposal_ratio) {
    next_.log_prior = prior_.log_density(next_.omega);
    decide(next_.log_prior - now_.log_prior + log_proposal_ratio);
  }

  void walk_frequency(Index l) {
    const double snr = now_.power[l] / noise_var();
    const double information = 2 * static_cast<double>(data().cols()) * snr * snr / (1 + snr);
    next_ = now_;
    set_frequency(next_, l,
                  now_.omega[l] + random_.bell() * random_.scale(1, tuning::kLongestFrequencyWalk) /
                                      std::sqrt(variance() * (1 + information)));
    decide_frequencies(0);
  }

  double draw_relative_power() {
    return prior_.is_flat() ? -power_ * std::log(random_.uniform()) : random_.uniform();
  }

  void walk_power(Index l) {
    next_ = now_;
    if (random_.uniform() < tuning::kFreshPowerFraction) {
      next_.relative_power[l] = draw_relative_power();
      decide(0);
      return;
    }
    const double step = random_.bell() * random_.scale(tuning::kShortestPowerWalk /
                                                           std::sqrt(static_cast<double>(data().cols())),
                                                       tuning::kLongestPowerWalk);
    next_.relative_power[l] *= std::exp(step);
    const double outside = next_.relative_power[l] < 1 ? 0 : -kInfinity;
    decide(step + (prior_.is_flat() ? (now_.relative_power[l] - next_.relative_power[l]) / power_ : outside));
  }

  void walk_together() {
    const Index count = now_.omega.size();
    VectorXd step(count);
    const double size = random_.scale(1, tuning::kLongestJointWalk) / std::sqrt(static_cast<double>(count));
    for (Index l = 0; l < count; ++l) step[l] = size * random_.bell();
    next_ = now_;
    for (Index l = 0; l < count; ++l) set_frequency(next_, l, now_.omega[l] + joint_.col(l).dot(step));
    decide_frequencies(0);
  }

  void draw_afresh() {
    next_ = now_;
    const Index region = prior_.draw_region(random_.uniform());
    for (Index l = 0; l < now_.omega.size(); ++l) {
      set_frequency(next_, l, prior_.draw_frequency(region, random_.uniform()));
      next_.relative_power[l] = draw_relative_power();
    }
    next_.log_prior = prior_.log_density(next_.omega);
    decide(0);
  }

  /// The probability of each cell of the scan as the next frequency of path l. It does not depend on the
  /// present one.
  ArrayXd jump_table(Index l) const {
    Paths others = paths();
    others.remove(l);
    const Fit rest(start_.dictionary(), start_.observation(), std::move(others), noise_var(),
                   Fit::Use::filter);
    const double snr = now_.power[l] / noise_var();
    const ArrayXd excess = 1 + snr * unexplained_fraction(rest, scan_);
    ArrayXd log_weights = scan_.power(rest.residual()) * (snr / noise_var()) / excess -
                          static_cast<double>(data().cols()) * excess.log();
    const ArrayXd by_likelihood = normalise_log_weights(log_weights);
    VectorXd omega = now_.omega;
    const double negligible = log_weights.maxCoeff() - tuning::kJumpNegligibleNats;
    for (Index point = 0; point < scan_.points() && !prior_.is_flat(); ++point) {
      omega[l] = scan_.omega(point)[0];
      log_weights[point] +=
          log_weights[point] > negligible ? std::max(prior_.log_density(omega), kRuledOut) : 2 * kRuledOut;
    }
    const double by_posterior = 1 - tuning::kJumpsByLikelihood - tuning::kJumpsUniform;
    return by_posterior * normalise_log_weights(log_weights) + tuning::kJumpsByLikelihood * by_likelihood +
           tuning::kJumpsUniform / static_cast<double>(scan_.points());
  }

  void jump(Index l) {
    const ArrayXd table = jump_table(l);
    const double width = 2 * kPi / static_cast<double>(table.size());
    for (int attempt = 0; attempt < tuning::kJumps; ++attempt) {
      Index to = 0;
      for (double left = random_.uniform() - table[0]; left > 0 && to + 1 < table.size();)
        left -= table[++to];
      const Index from = (std::lround(now_.omega[l] / width) + table.size()) % table.size();
      next_ = now_;
      set_frequency(next_, l, width * (static_cast<double>(to) + random_.uniform() - 0.5));
      decide_frequencies(std::log(table[from] / table[to]));
    }
  }

  const Fit& start_;
  const AxisSamples& antennas_ = dynamic_cast<const Grid&>(start_.dictionary()).axis(0).observed;
  const Scan& scan_;
  const Prior& prior_;
  double power_;
  Random random_;
  State now_, next_;
  MatrixXd joint_;  // its transpose times white noise is a step of all frequencies
  Split atom_;
  VectorXd whitened_;
};

}  // namespace

SampleAverage sample_paths(const Fit& start, const Scan& scan, const Prior& prior, double power, Index sweeps,
                           std::uint64_t seed) {
  const Split& data = start.observation().data;
  MetropolisHastings chain(start, scan, prior, power, seed);
  SampleAverage average{Split::zero(data.rows(), data.cols()), 0, chain.paths()};
  double highest = chain.log_posterior();
  // Where every path is beyond doubt the posterior has one narrow mode, over which the estimate hardly
  // varies.
  const double threshold = detection_threshold(start.dictionary(), data.cols(), tuning::kClearFalseAlarms);
  const bool clear = start.detection_statistic().minCoeff() > 2 * threshold;
  if (clear) sweeps = (sweeps + 1) / 2;
  const Index skipped = sweeps / tuning::kSweepsPerBurnIn;
  for (Index sweep = 0; sweep < sweeps; ++sweep) {
    checkpoint();
    chain.sweep(sweep, clear ? tuning::kSweepsPerJumpClear : tuning::kSweepsPerJump);
    if (sweep >= skipped) chain.add_to(average);
    if (chain.log_posterior() > highest) {
      highest = chain.log_posterior();
      average.best = chain.paths();
    }
  }
  average.channel.scale(1 / static_cast<double>(sweeps - skipped));
  average.second_moment /= static_cast<double>(sweeps - skipped);
  return average;
}

}  // namespace pbce
