/// The moves of a search. A heuristic proposes each, and only a higher evidence accepts it.
#pragma once

#include "pbce/model/refine.hpp"
#include "pbce/search/lobes.hpp"
#include "pbce/search/residual_scan.hpp"

namespace pbce {

struct Detection;

/// What the caller knows; the noise variance is in the units of the scaled observation.
struct SideInformation {
  std::optional<Index> paths;  ///< in range
  std::optional<double> noise_var;
  SiteOdds site = {};
  const Detection* earlier = nullptr;  ///< of the same link on the same grid, from which the search starts
};

struct Judged {
  Fit fit;
  double evidence;
  std::shared_ptr<const ResidualScan> residual = {};  ///< of this fit, or of one that is next to it
};

/// Returns whether the trial has taken the best fit's place, for which it must be better by `margin`.
bool offer(Judged& best, Judged trial, double margin = 0);

/// The same for a fit from another start. The worse of the two becomes a rival.
bool compete(Judged& best, Judged trial, std::vector<Judged>& rivals);

/// The most paths that the data can decide; beyond that, others fit it as well even without noise.
Index identifiable_paths(const Dictionary& dictionary, double snapshots);

/// For one observation. It, the scan and the lobes must outlive this.
class Moves {
 public:
  Moves(const Scan& scan, const Lobes& lobes, const Evidence& evidence, bool learn_noise)
      : scan_(&scan), lobes_(&lobes), evidence_(&evidence), options_{learn_noise} {}

  /// The same moves in a noise that stays as it is, where growth takes only sure paths.
  Moves in_fixed_noise() const;
  /// The same on some rows of the scan.
  Moves roughly_on(const Scan& rows) const;

  Judged judge(Fit fit) const;
  Judged refit(const Fit& like, Paths paths) const;
  const ResidualScan& residual(Judged& judged) const;

  /// Adds the residual's best peaks, refines all paths and prunes them, for as long as that pays and the fit
  /// has fewer than `most`. Returns the nats that each path of the last round gained, or zero if it was
  /// refused.
  double grow(Judged& best, Index most,
              ResidualScan::Ranking ranking = ResidualScan::Ranking::by_evidence) const;
  /// Drops the paths that are not worth their price.
  void prune(Judged& best) const;
  /// Refines paths within a beamwidth of each other jointly, and drops those that the others can stand for.
  void merge(Judged& best, Index fewest) const;
  /// Moves paths to likelier lobes, and into the ranges.
  void relocate(Judged& best) const;
  /// Takes out each path that may be on a wrong lobe, with those that it overlaps, and grows the fit again.
  void regrow(Judged& best, Index most, std::vector<Judged>& rivals) const;
  /// Fits the spectrum, with the paths and the noise, until it has converged or cannot reach `to_beat`.
  void fit_spectrum(Judged& best, double to_beat) const;

 private:
  const Scan* scan_;
  const Lobes* lobes_;
  const Evidence* evidence_;
  RefineOptions options_;
  double least_odds_ = tuning::kMarginNats / 2;  // of a peak that is tried
};

}  // namespace pbce
