#pragma once

#include "pbce/dictionary/channel.hpp"

namespace pbce {

/// In a null of an operator, rounding leaves a vector far less energy than this part of the mean. Such a
/// vector is not raised to unit norm.
constexpr double kLeastEnergy = 1e-24;

struct Grams {
  MatrixXcd aa, ea, ee;  ///< A^H A, E^H A and E^H E
};

/// The steering vectors A of L paths, as they are observed in white noise, with unit norm. Column d L + l of
/// E is j times the derivative of path l's vector by its parameter d, less the part along that vector, which
/// would only turn its phase. Data is taken as `Observation::data` holds it. The dictionary must outlive it.
class Atoms {
 public:
  virtual ~Atoms() = default;

  virtual Grams grams() const = 0;

  struct Projections {
    MatrixXcd a, e;  ///< A^H Y and E^H Y
  };
  /// O(N L T).
  virtual Projections project(const Split& data) const = 0;
  /// A^H Y alone.
  virtual MatrixXcd correlate(const Split& data) const = 0;

  /// A X, before `Dictionary::apply_weights`: O(N L T).
  virtual Split synthesise(const MatrixXcd& gains) const = 0;
  /// What `data` would be if the paths with these gains were taken out of the observation.
  virtual Split residual(const Split& data, const MatrixXcd& gains) const = 0;

  /// The channel that those paths make on the whole grid. If the variances of their frequencies are given, a
  /// row for each path, they `fade` beyond the observed entries.
  virtual Channel channel(const MatrixXcd& gains, const MatrixXd& variances = {}) const = 0;
  /// [A E]^H [A E] on the whole grid.
  virtual MatrixXcd whole_gram() const = 0;
  /// How much of each path is observed, against the mean over all directions. A path of unit power has the
  /// mean power 1 / (visibility * total_weight) in an entry of the whole grid.
  virtual ArrayXd visibility() const = 0;

  struct Energy {
    ArrayXd relative;    ///< of each path, against the mean over all directions
    VectorXd log_slope;  ///< the derivative of its logarithm, in the order of E's columns
  };
  /// What an operator's matrix lets through. Both are empty if there is none.
  virtual Energy observed_energy() const { return {}; }
};

}  // namespace pbce
