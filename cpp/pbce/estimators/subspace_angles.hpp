#pragma once

#include "pbce/dictionary/observation.hpp"
#include "pbce/doa/root_music.hpp"
#include "pbce/doa/subspace.hpp"
#include "pbce/lattice/grid.hpp"

namespace pbce {

/// Frequencies from the signal subspace, by root-MUSIC or else by ESPRIT. A plan for all items on one grid,
/// which must be a uniform line and outlive it. Threads may share it.
class SubspaceAngles {
 public:
  /// `usual_count` is the number of paths to prepare for, and `subarray` the choice that `Subarray` takes.
  SubspaceAngles(const Grid& grid, Index snapshots, Index usual_count, bool by_roots, Index subarray);

  /// One column, with fewer rows than `count` if the data has a lower rank.
  MatrixXd operator()(const Observation& y, Index count) const;

 private:
  const Grid* grid_;
  Index subarray_;
  Index usual_length_;
  std::optional<RootMusic> root_music_;  // for the usual length
};

}  // namespace pbce
