// The way between the caller's arrays and the core's.
#include "pbce/dictionary/observation.hpp"

#include <gtest/gtest.h>

#include "pbce/lattice/grid.hpp"
#include "support/dense.hpp"

namespace pbce {
namespace {

TEST(Observation, KeepsEachEntryInItsPlaceInAndBesideTheTiles) {
  for (const Index rows : {2, 7, 8, 19}) {
    for (const Index snapshots : {1, 2, 4, 7, 69}) {
      const RowMatrix<double> y = random(rows, snapshots);
      const Grid grid = Grid::uniform(rows);
      const Observation seen = observe<double>(grid, {y.data(), rows, snapshots});
      EXPECT_LT(distance(seen.data.dense(), y / (y.norm() / std::sqrt(y.size()))), kRounding);
      RowMatrix<double> back(rows, snapshots);
      write_channel<double>(grid, Split::from(y), 2, {back.data(), rows, snapshots});
      EXPECT_EQ(distance(back, 2 * y), 0);
    }
  }
}

}  // namespace
}  // namespace pbce
