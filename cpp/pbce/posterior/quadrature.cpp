#include "pbce/posterior/quadrature.hpp"

#include "pbce/base/log_weights.hpp"
#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning_of_others.hpp"

namespace pbce {
namespace {

/// The values that the path's power may take, each as noise_var / (power + noise_var), with the log of its
/// prior probability and of its determinant term.
struct SnrGrid {
  ArrayXd noise_fraction;
  ArrayXd log_weight;
};

/// A midpoint rule in v = log(1 + snr), round the likelihood's peak for the highest `statistic`.
SnrGrid exponential_snr_grid(double mean_snr, double statistic, double snapshots) {
  const double peak = std::log(std::max(statistic / snapshots, 1.0)),
               reach = tuning::kPowerSigmas / std::sqrt(snapshots) + tuning::kPowerSigmas / snapshots;
  const double high =
      std::min(peak + reach, std::log1p(std::max(tuning::kPowerPriorReach * mean_snr, 2 * std::expm1(peak))));
  const double low = std::max(0.0, std::min(peak, std::log1p(mean_snr)) - reach);
  const ArrayXd v = low + (high - low) / tuning::kPowerNodes *
                              ArrayXd::LinSpaced(tuning::kPowerNodes, 0.5, tuning::kPowerNodes - 0.5);
  return {(-v).exp(), (1 - snapshots) * v - (v.exp() - 1) / mean_snr};
}

/// The log-likelihood and the expected Wiener gain at each detection statistic, which is the spectrum over
/// the noise.
std::pair<ArrayXd, ArrayXd> integrate_power(const SnrGrid& snr_grid, const ArrayXd& statistic) {
  if (snr_grid.noise_fraction.size() == 1)
    return {statistic * (1 - snr_grid.noise_fraction[0]),
            ArrayXd::Constant(statistic.size(), 1 - snr_grid.noise_fraction[0])};
  ArrayXd log_likelihood(statistic.size()), wiener_gain(statistic.size()), terms(tuning::kPowerNodes);
  for (Index k = 0; k < statistic.size(); ++k) {
    terms = snr_grid.log_weight - statistic[k] * snr_grid.noise_fraction;
    const double largest = terms.maxCoeff();
    terms = (terms - largest).max(kLeastExponent).exp();
    log_likelihood[k] = statistic[k] + largest + std::log(terms.sum());
    wiener_gain[k] = 1 - (terms * snr_grid.noise_fraction).sum() / terms.sum();
  }
  return {log_likelihood, wiener_gain};
}

/// Some of the equal cells of the circle, none of which the prior rules out.
struct Cells {
  Index total;
  std::vector<Index> indices;
  ArrayXd log_mass;
  ArrayXd omega;

  double width() const { return 2 * kPi / static_cast<double>(total); }
};

/// Cuts each of some cells out of `total` into `parts`.
Cells subdivide(const Prior& prior, const std::vector<Index>& indices, Index total, Index parts) {
  const Index most = static_cast<Index>(indices.size()) * parts;
  Cells cells{total * parts, {}, ArrayXd(most), ArrayXd(most)};
  Index count = 0;
  for (const Index parent : indices) {
    for (Index index = parent * parts; index < (parent + 1) * parts; ++index) {
      const auto [mass, centroid] = prior.cell(index, cells.total);
      if (!(mass > 0)) continue;
      cells.indices.push_back(index);
      cells.log_mass[count] = std::log(mass);
      cells.omega[count++] = centroid;
    }
  }
  cells.log_mass.conservativeResize(count);
  cells.omega.conservativeResize(count);
  return cells;
}

}  // namespace

OnePathPosterior integrate_one_path(const Split& y, const Split& lags, const Prior& prior, double power,
                                    double noise_var, double effort) {
  const auto n = static_cast<double>(y.rows());
  // Bounds on the statistic and on its second derivative.
  double upper_bound = lags.re()[0] / (n * noise_var), curvature = 0;
  for (Index k = 1; k < y.rows(); ++k) {
    const double size = 2 * std::sqrt(std::norm(lags(k))) / (n * noise_var);
    upper_bound += size;
    curvature += size * static_cast<double>(k * k);
  }
  const double steepest =
      prior.is_flat() ? 1 : power / (power + noise_var);  // of the log-likelihood by the statistic
  const double for_edges = prior.is_flat() ? kInfinity : 2 * kPi / (tuning::kCellsPerBeam * n);
  const double finest = std::min(for_edges, tuning::kCellSigmas / std::sqrt(steepest * curvature)) / effort;

  Index first_cut = 8;
  while (first_cut < 8 * y.rows()) first_cut *= 2;
  Cells cells = subdivide(prior, {0}, 1, first_cut);
  for (bool whole = true;; whole = false) {
    checkpoint();
    const FrequencySet frequencies(cells.omega);
    const ArrayXd spectrum = frequencies.spectrum(lags);
    const ArrayXd statistic = spectrum / noise_var;
    const SnrGrid snr_grid = prior.is_flat() ? exponential_snr_grid(power / noise_var, statistic.maxCoeff(),
                                                                    static_cast<double>(y.cols()))
                                             : SnrGrid{ArrayXd::Constant(1, 1 - steepest), ArrayXd::Zero(1)};
    const auto [log_likelihood, wiener_gain] = integrate_power(snr_grid, statistic);
    const ArrayXd log_weights = log_likelihood + cells.log_mass;
    if (cells.width() <= std::max(finest, 1e-12)) {
      OnePathPosterior posterior =
          weigh_frequencies(y, cells.omega, frequencies, spectrum, normalise_log_weights(log_weights),
                            wiener_gain, noise_var, ToeplitzProduct(y.rows()));
      if (!prior.is_flat()) posterior.power = power;
      return posterior;
    }

    // Below its upper bound by g, a function of this curvature has a slope of at most sqrt(2 curvature g).
    const double bend = curvature * square(cells.width()) / 2;
    if (prior.is_flat() || (whole && cells.omega.size() == cells.total))
      upper_bound = std::min(upper_bound, statistic.maxCoeff() + bend);
    const ArrayXd highest =
        log_weights + steepest * (2 * (bend * (upper_bound - statistic).max(0.0)).sqrt() + bend);
    const double least = log_weights.maxCoeff() - tuning::kNegligibleNats;
    std::vector<Index> kept;
    for (Index k = 0; k < highest.size(); ++k) {
      if (highest[k] >= least) kept.push_back(cells.indices[k]);
    }
    cells = subdivide(prior, kept, cells.total, cells.width() > 2 * finest ? 4 : 2);
  }
}

}  // namespace pbce
