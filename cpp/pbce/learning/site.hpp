/// What is learnt from the captures of one site or link. docs/learning.md has the equations.
///
/// The channel is B x, for an orthonormal basis B of a few dozen columns. The coordinates x are complex
/// Gaussian, with one of several covariances, scaled to one of several SNRs. Nothing here has a unit.
#pragma once

#include "pbce/base/split.hpp"
#include "pbce/learning/path_prior.hpp"

namespace pbce {

/// The SNRs of an observed value that a capture may have: powers of two, from -36 dB to 57 dB.
constexpr int kLevels = 32, kLowestLevel = -12;
using Levels = Eigen::Array<double, kLevels, 1>;

inline const Levels& level_snrs() {
  static const Levels snrs =
      Levels::NullaryExpr([](Index j) { return std::ldexp(1.0, static_cast<int>(j) + kLowestLevel); });
  return snrs;
}

/// How far an estimate follows what was learnt, from zero to one. With none, it is the default method's.
struct Trust {
  bool paths = false;  ///< in the site's prior on paths, and the batch's noise level
  double mixture = 0;  ///< in the mixture, within the basis
  double basis = 0;    ///< that the channel has nothing outside the basis
};

/// The basis counts only as far as the mixture does.
constexpr Trust kNoTrust{false, 0, 1};

struct Site {
  Split basis;                         ///< a row for each entry, in the caller's order
  std::vector<MatrixXcd> covariances;  ///< each gives an observed value a mean power of about one
  ArrayXd support;                     ///< the snapshots that each was learnt from
  Levels level_weights;
  PathRecord paths;
  Trust trust;
};

}  // namespace pbce
