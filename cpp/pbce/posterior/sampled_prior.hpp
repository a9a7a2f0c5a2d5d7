/// The conditional mean of one path's channel on a uniform array, as a sum over candidate frequencies.
/// The likelihood comes from the lags of Y and the filter is Toeplitz: O(K N + N^2 T) for K candidates.
#pragma once

#include "pbce/fourier/polynomial.hpp"
#include "pbce/fourier/toeplitz.hpp"

namespace pbce {

/// Frequencies, held as exp(j omega).
class FrequencySet {
 public:
  explicit FrequencySet(const ArrayXd& omega);
  /// Some of another set.
  FrequencySet(const FrequencySet& all, const std::vector<Index>& chosen);

  /// sum_t |a^H y_t|^2 for each candidate, from the lags of Y.
  ArrayXd spectrum(const Split& lags) const;
  /// The first column of sum_k weights[k] a_k a_k^H on n antennas, which is a Toeplitz matrix. Weights that
  /// the others' rounding would hide are skipped.
  VectorXcd filter_column(const ArrayXd& weights, Index n) const;

 private:
  Split phasors_;
  Index count_;
};

/// A posterior over one path, and what it implies.
struct OnePathPosterior {
  Split channel;
  double second_moment = 0;  ///< E |H|^2
  double omega = 0;          ///< the most probable candidate
  double power = 0;          ///< its expected power
};

/// The posterior with these probabilities, where `wiener_gain` is power / (power + noise_var) for each
/// candidate.
OnePathPosterior weigh_frequencies(const Split& y, const ArrayXd& omega, const FrequencySet& frequencies,
                                   const ArrayXd& spectrum, const ArrayXd& probability,
                                   const ArrayXd& wiener_gain, double noise_var,
                                   const ToeplitzProduct& toeplitz);

/// The posterior over a fixed set of equally likely frequencies, for a path of known power. An FFT bounds the
/// likelihood in each of some equal cells, and those whose weights rounding would hide are never visited.
class SampledPriorPosterior {
 public:
  SampledPriorPosterior(const ArrayXd& omega, Index antennas);

  OnePathPosterior operator()(const Split& y, double power, double noise_var) const;

 private:
  /// On the spectrum, one for each cell.
  ArrayXd upper_bounds(const Split& lags) const;
  /// The candidates whose spectrum may come within `margin` of the highest.
  std::vector<Index> contenders(const Split& lags, double margin) const;

  ArrayXd omega_;
  FrequencySet frequencies_;
  Autocorrelation<double> autocorrelation_;
  ToeplitzProduct toeplitz_;
  Correlogram<double> correlogram_;          // at the cells' edges
  std::vector<std::vector<Index>> members_;  // of each cell
};

}  // namespace pbce
