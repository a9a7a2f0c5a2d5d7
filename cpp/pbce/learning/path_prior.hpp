/// What the captures of a site have shown of their paths: where they lie, and how many there are. It changes
/// the price of a path, and the prior of the weak ones.
#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// The paths that the default method has listed.
struct PathRecord {
  MatrixXd omega;  ///< a row for each, in the caller's order of parameters
  ArrayXd counts;  ///< of the captures with no path, one, two and so on
};

/// For one scan, which must outlive it.
class PathPrior {
 public:
  /// O(points), besides one step for each path.
  PathPrior(const Scan& scan, const PathRecord& record);

  /// The odds of a path at `omega` that joins so many others, against those without a site.
  double operator()(Index others, const PerAxis& omega) const;
  /// The sum of their logarithms, for all the paths of a capture.
  double log_odds(const Paths& paths) const;

 private:
  const Scan* scan_;
  ArrayXd density_;  // against a uniform one
  ArrayXd further_;  // by the number of paths: the odds of another against the usual ones, at most one
};

}  // namespace pbce
