/// Where few values stand for many directions, as behind a few beams, two or three paths together can look
/// like some others. Growth then starts on a false one, and no move of a single path leads back. So each
/// group of paths that overlap is taken out and grown again from other starts.
#pragma once

#include "pbce/search/growth.hpp"

namespace pbce {

/// Other paths that explain the data nearly as well as the best.
struct Rivals {
  std::vector<Fit> fits;
  ArrayXd log_odds;  ///< against the best

  /// Of each, with the log odds divided by `temperature`. The rest is the best fit's.
  ArrayXd probabilities(double temperature) const;
};

/// Replaces the fit by a better one, if any is found. It costs about `tuning::kMostRegrowths` growths of one
/// group at most, and nothing on a lattice or where the paths hardly overlap.
Rivals try_rivals(Fit& fit, const Growth& growth, const Scan& scan, Index most);

}  // namespace pbce
