// A channel that is held as products, against the sum of its terms.
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

/// On 37 x 5 x 3 entries: two paths, a product along the last axis, and plain entries.
struct Terms {
  explicit Terms(Index snapshots) : want(gaussian(37, 15 * snapshots)), channel(Split::from(want)) {
    const MatrixXcd factors = gaussian(37, 2), spread = gaussian(2, 15 * snapshots);
    channel.add(Channel({Split::from(factors), spread}), 0.5);
    want += 0.5 * product(factors, spread);

    const MatrixXcd basis = gaussian(37, 5 * 2 * snapshots), mix = gaussian(2, 3);
    channel.add(Channel({Split::from(basis), mix, 5, snapshots}));
    for (Index j = 0; j < want.cols(); ++j) {
      for (Index k = 0; k < 2; ++k)
        want.col(j) += mix(k, j / 5 % 3) * basis.col(j % 5 + 5 * (k + 2 * (j / 15)));
    }
  }

  Gaussian gaussian{1};
  MatrixXcd want;
  Channel channel;
};

template <class Real>
MatrixXcd written(const Grid& grid, const Channel& channel, double error) {
  RowMatrix<Real> values(grid.entries(), channel.cols() / grid.layout(Extent::full).width());
  write_channel<Real>(grid, channel, 2, {values.data(), values.rows(), values.cols()}, error);
  return values.template cast<Complex>();
}

TEST(Channel, IsTheSumOfItsTermsInAnyOrderOfTheCallersAxes) {
  using Axes = std::vector<AxisSpec>;
  for (const Index snapshots : {1, 2, 21}) {
    const Terms terms(snapshots);
    EXPECT_LT(distance(terms.channel.entries().dense(), terms.want), kRounding);
    for (const Axes& axes :
         {Axes{axis_of(37), axis_of(5), axis_of(3)}, Axes{axis_of(3), axis_of(37), axis_of(5)},
          Axes{axis_of(5), axis_of(3), axis_of(37)}}) {
      const Grid grid(axes);
      const EntryLayout& layout = grid.layout(Extent::full);
      MatrixXcd want(grid.entries(), snapshots);
      for (Index j = 0; j < terms.want.cols(); ++j) {
        for (Index i = 0; i < 37; ++i)
          want(layout.rows[i] + layout.columns[j % 15], j / 15) = 2.0 * terms.want(i, j);
      }
      EXPECT_LT(distance(written<double>(grid, terms.channel, 1), want), kRounding);
      EXPECT_LT(distance(written<float>(grid, terms.channel, 1), want), 2e-7);  // a few roundings of 6e-8
    }
  }
}

TEST(Channel, IsSummedInSinglePrecisionOnlyWhereThatIsFarBelowItsError) {
  const Grid grid = Grid::uniform(64);
  Gaussian gaussian(1);
  // Two terms that cancel to a thousandth, as close paths do.
  MatrixXcd factors = gaussian(64, 1).replicate(1, 2);
  factors.col(1) += 1e-3 * gaussian(64, 1);
  const Channel channel({Split::from(factors), 1e3 * Eigen::Vector2cd(1, -1) * gaussian(1, 16)});
  const MatrixXcd exact = written<double>(grid, channel, 0),
                  rounded = exact.cast<std::complex<float>>().cast<Complex>();
  for (const double error : {0.0, 1e-10, 1e-6, 1e-2, 1.0}) {
    const double added = (written<float>(grid, channel, error) - rounded).squaredNorm() / (4 * 64 * 16);
    EXPECT_LE(added, 1e-4 * error);
    EXPECT_EQ(added > 0, error >= 1e-2) << error;
  }
}

}  // namespace
}  // namespace pbce
