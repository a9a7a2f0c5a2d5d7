// Which rows count as quiet, and that leaving them out changes next to nothing.
#include "pbce/residual/quiet_rows.hpp"

#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/residual/weak_paths.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

/// One detected path on 200 x 8 entries, in noise of unit variance.
class WideBand : public testing::Test {
 protected:
  WideBand() { add_path(place(0.2, 1), 3000); }

  static PerAxis place(double delay, double angle) { return Eigen::RowVector2d(delay, angle); }
  void add_path(const PerAxis& omega, double snr) {
    const Split path = grid.unit_path(omega);
    data += std::sqrt(snr) * phasor(17 * data(0).real()) * path.dense();
  }
  /// A path in each resolution cell between two delays, at one angle.
  void add_diffuse(double from, double to, double angle, double snr) {
    for (double delay = from; delay < to; delay += 2 * kPi / 200)
      add_path(place(delay, angle), snr * std::norm(gaussian(1, 1)(0)));
  }
  Fit fit() {
    y = {Split::from(data), 1, data.squaredNorm(), 1};
    return {grid, y, {place(0.2, 1), VectorXd::Constant(1, 3000)}, 1};
  }
  BusyRows rows(bool learn_noise = false) {
    LastScan last;
    return busy_rows(fit(), scan, last, learn_noise);
  }
  bool holds(const BusyRows& busy, double delay) const {
    const std::vector<Index>& kept = busy.scan->rows();
    return std::count(kept.begin(), kept.end(), scan.nearest(place(delay, 0))) > 0;
  }

  const Grid grid{{axis_of(200), axis_of(8)}};
  const LatticeScan scan{grid};
  Gaussian gaussian{1};
  MatrixXcd data = gaussian(200, 8);
  Observation y;
};

TEST_F(WideBand, KeepsTheRowsOfPathsPeaksAndDiffusePowerAndFewOthers) {
  add_path(place(-2, 0.5), 25);
  add_diffuse(1.5, 1.9, -1, 12);
  const BusyRows busy = rows();
  ASSERT_TRUE(busy.scan);
  for (const double delay : {0.2, 0.3, -2.0, 1.55, 1.7, 1.85}) EXPECT_TRUE(holds(busy, delay)) << delay;
  EXPECT_LT(busy.scan->points(), scan.points() / 3);
  EXPECT_EQ(busy.quiet.count(), scan.points() - busy.scan->points());
  EXPECT_NEAR(busy.quiet.mean(), 1, 3 / std::sqrt(1000));  // over 1,000 values are quiet
  const MatrixXd omega = place(0.2, 1);
  // The prior is sampled on 32 of the quiet rows.
  EXPECT_NEAR((location_prior(grid, omega, *busy.scan).sum() + busy.quiet.prior) /
                  location_prior(grid, omega, scan).sum(),
              1, 0.03);
}

TEST_F(WideBand, LeavesNoRowOutIfOneDirectionHasPowerAtEveryDelay) {
  add_diffuse(-kPi, kPi, 1, 0.7);
  EXPECT_FALSE(rows(true).scan);
}

TEST_F(WideBand, LeavesNoRowOutIfTheNoiseRisesSlowlyWithTheDelay) {
  // By 3 dB in all, which the mean over eight beamwidths cannot tell from chance.
  LastScan last{ArrayXd::LinSpaced(scan.length(0), 0.7, 1.4).replicate(scan.length(1), 1), {}};
  EXPECT_FALSE(busy_rows(fit(), scan, last, true).scan);
  last.statistic.setOnes();
  EXPECT_TRUE(busy_rows(fit(), scan, last, true).scan);
}

TEST_F(WideBand, LeavesNoRowOutIfThereIsFarMoreThanTheGivenNoise) {
  data += gaussian(200, 8);
  EXPECT_FALSE(rows(false).scan);
  EXPECT_TRUE(rows(true).scan);
}

TEST_F(WideBand, HasTheSameDiffusePartAndWeakPathsWithoutItsQuietRows) {
  add_diffuse(0, 0.5, 1.3, 12);
  add_path(place(-2, 0.5), 20);
  const BusyRows busy = rows(true);
  ASSERT_TRUE(busy.scan);
  const Fit found = fit();
  const auto model = [&](const Scan& on, const ScanKernels& kernels, const QuietRows& quiet) {
    ResidualSpectrum residual = residual_spectrum(found, on, kernels);
    residual.quiet = quiet;
    const ArrayXd prior = location_prior(grid, found.paths().omega, on);
    const Diffuse diffuse = fit_diffuse(found, on, kernels, residual, prior, true);
    const WeakPathPosterior weak =
        weak_path_posterior(found, on, kernels, residual, diffuse, prior, {}, true);
    const ArrayXd weights =
        on.per_point().cells * diffuse.spectrum / (diffuse.spectrum + diffuse.noise) + weak.wiener_gain;
    return std::pair(diffuse.noise, on.filter(residual.data, weights).observed.dense());
  };
  const ScanKernels kernels(scan);
  const auto [noise, want] = model(scan, kernels, {});
  const auto [narrowed_noise, got] = model(*busy.scan, ScanKernels(kernels, *busy.scan), busy.quiet);
  for (const double level : {noise, narrowed_noise}) EXPECT_NEAR(level, 1, 3 / std::sqrt(1600));
  // The estimate's own error is about one noise variance for each of 17 cells.
  EXPECT_GT(want.squaredNorm(), 100);
  EXPECT_LT((got - want).squaredNorm(), 0.05 * 17);
}

}  // namespace
}  // namespace pbce
