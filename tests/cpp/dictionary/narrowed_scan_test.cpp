// A scan on some of its rows, against the whole one.
#include "support/dictionary.hpp"

namespace pbce {
namespace {

class NarrowedScan : public DictionaryTest {
 protected:
  NarrowedScan() {
    for (Index point = 0; point < scan.points(); ++point) {
      if (std::count(rows.begin(), rows.end(), point % scan.length(0)) > 0) points.push_back(point);
    }
  }

  /// Values on the narrowed scan's points, and `rest` on the others.
  ArrayXd on_all_points(const ArrayXd& values, double rest) const {
    ArrayXd all = ArrayXd::Constant(scan.points(), rest);
    all(points) = values;
    return all;
  }

  // A run through the end of the period, a gap of one row, and a wide gap.
  const std::vector<Index> rows{0, 1, 2, 4, 5, scan.length(0) - 2, scan.length(0) - 1};
  const std::unique_ptr<const Scan> part = scan.narrowed(rows);
  std::vector<Index> points;
};
INSTANTIATE_TEST_SUITE_P(Every, NarrowedScan, testing::ValuesIn(lattice_dictionaries()),
                         testing::PrintToStringParamName());

TEST_P(NarrowedScan, HasTheWholeOnesPoints) {
  EXPECT_EQ(part->whole_points(), scan.points());
  EXPECT_TRUE((part->searched() == scan.searched()(points)).all());
  for (Index point = 0; point < part->points(); ++point) {
    EXPECT_EQ(part->omega(point), scan.omega(points[point]));
    EXPECT_EQ(part->nearest(part->omega(point)), point);
  }
  EXPECT_EQ(part->nearest(scan.omega(6)), 4);  // the row 5
}

TEST_P(NarrowedScan, ScansAsTheWholeOne) {
  const ArrayXd weights = ArrayXd::Random(part->points());
  for (const Index snapshots : {1, 5}) {
    const Split y = dense.to_data(gaussian(n, snapshots));
    EXPECT_LT(real_distance(part->power(y), scan.power(y)(points)), kRounding);
  }
  const MatrixXcd root = gaussian(3, 3).triangularView<Eigen::Lower>();
  ArrayXd got = weights, want = on_all_points(weights, 0);
  part->subtract_explained(*dictionary.atoms(dense.paths()), root, got);
  scan.subtract_explained(*dictionary.atoms(dense.paths()), root, want);
  EXPECT_LT(real_distance(got, want(points)), kRounding);
}

TEST_P(NarrowedScan, DoesNotCompareAcrossAGap) {
  ArrayXd values = ArrayXd::Zero(part->points());
  values.head(7) << 4, 1, 2, 3, 1, 1,
      5;  // the first follows the last, but a row lies between the 2 and the 3
  EXPECT_EQ(part->peaks(values, 1.5, 9, Scan::Region::everywhere), (std::vector<Index>{6, 3, 2}));
}

}  // namespace
}  // namespace pbce
