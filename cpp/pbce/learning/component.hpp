/// One covariance of a site's mixture, and how it is fitted to noisy captures.
///
/// C = A diag(s) A^H + W W^H. The spectrum s lies on steering vectors A, and describes paths whose phases
/// change from capture to capture. The patterns W describe what stays: a static link, or a radio's filters.
#pragma once

#include "pbce/learning/mixture_view.hpp"

namespace pbce {

struct Component {
  ArrayXd spectrum;
  MatrixXcd patterns;
  MatrixXcd covariance;
  double support = 0;  ///< the snapshots that belong to it
  double snr = 1;      ///< their mean
  /// The part of its power that the last step left it, before it was scaled back. The levels' weights would
  /// make up for the spectrum's penalty, and so for what only chance put there.
  double shrinkage = 1;
};

/// What a component's captures say of it, in the coordinates of its covariance. With C_y the covariance of a
/// capture at its SNR g, these are the two terms of the likelihood's gradient.
struct Moments {
  explicit Moments(Index size) : seen(MatrixXcd::Zero(size, size)), expected(seen) {}

  struct Member {
    const Reduced* z;
    double noise_var, weight, snr;
  };
  /// For captures with one R. Returns the columns whose outer products were added to `seen`, before R^H.
  Split add(const MatrixXcd& mixing, const ComponentView& view, const std::vector<Member>& members);

  MatrixXcd seen;      ///< the sum of g R^H C_y^-1 z z^H C_y^-1 R
  MatrixXcd expected;  ///< the sum of g R^H C_y^-1 R
  double snapshots = 0;
  double snr_sum = 0, squared_snr_sum = 0;
  double largest_term = 0;  ///< of `snr_sum`, for one snapshot
};

/// What all components are made of.
struct Shapes {
  MatrixXcd atoms;     ///< A
  Split pattern_span;  ///< orthonormal; with no columns, there are no patterns
  double trace = 1;    ///< to which each covariance is scaled
};

/// A diag(s) A^H.
MatrixXcd spectral_covariance(Split atoms, const ArrayXd& spectrum);

/// The component of this spectrum and no patterns, scaled to the trace.
Component spectral_component(const Shapes& shapes, const ArrayXd& spectrum, double support);

/// The maximisation step. O(dimensions^2 points).
Component improved(const Shapes& shapes, const Component& old, const Moments& moments);

/// Divides captures into two kinds, by the sign of the first principal component of their outer products.
/// Capture i has the columns from `first[i]` up to `first[i + 1]`.
std::vector<bool> two_kinds(Split features, const std::vector<Index>& first, const ArrayXd& weights);

}  // namespace pbce
