/// The changes to a fit that refining cannot make: a path jumps to another lobe, is removed, or is replaced.
#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/refine.hpp"
#include "pbce/search/score.hpp"

namespace pbce {

/// Moves each path to its likeliest lobe, if that raises the score.
void change_lobes(Fit& fit, const Lobes& lobes, const Score& score, const RefineOptions& options);

/// The same by refitting all paths for each lobe, and only for paths far from zero that have a neighbour. The
/// neighbour has adapted to the present lobe, which then seems the best while it stays. Returns the doubt
/// that is left.
Lobes::Doubt refit_remote_paths(Fit& fit, const Lobes& lobes, const Score& score,
                                const RefineOptions& options);

/// Removes the paths that are not worth their price. Two paths that have nearly merged can both seem to be,
/// as each is tested with the other's frequency fixed; such a pair is tried as one.
void prune(Fit& fit, const Score& score, const RefineOptions& options);

/// Brings close paths to their best fit, and removes those that the others can then stand in for, down to
/// `fewest`. Growth fits two close paths by one between them and one on each side, and `prune` tests each
/// with the others fixed, so it keeps all three.
/// Returns the coupling of the fit that it leaves, if it has found that.
std::optional<Coupling> simplify(Fit& fit, Index fewest, const Score& score, const RefineOptions& options);

/// Removes paths in range, weakest first, until no more than `most` are left.
void drop_weakest(Fit& fit, Index most, const RefineOptions& options);

/// Keeps the number of paths in range, but replaces one by a peak of the residual where that raises the
/// likelihood. A greedy search can have spent a path early on a worse place.
void swap_paths(Fit& fit, const Scan& scan, const Score& score, const RefineOptions& options);

/// Puts the paths that lie outside their range by only a few standard errors on its edge.
void clip_to_range(Fit& fit, const RefineOptions& options);

}  // namespace pbce
