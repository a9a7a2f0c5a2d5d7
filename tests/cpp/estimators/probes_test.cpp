// The map that probes find, against the estimate from all snapshots.
#include "pbce/estimators/probes.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/dictionary/snapshot_summary.hpp"
#include "pbce/model/noise_correlation.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_DICTIONARIES(FewEntries, dictionaries_that([](const DenseDictionary& dense) {
                       const EntryLayout& layout = dense.dictionary().layout(Extent::observed);
                       return layout.height() * layout.width() <= 32;
                     }));

MatrixXcd in_callers_array(const Dictionary& dictionary, const Estimate& estimate) {
  RowMatrix<double> values(dictionary.entries(), estimate.gains.cols());
  write_channel<double>(dictionary, estimate.channel, 2, {values.data(), values.rows(), values.cols()});
  return values;
}

TEST_P(FewEntries, HaveTheSameSummaryAndRunByWayOfTheirTimeSeries) {
  for (const Index snapshots : {Index{301}, tuning::kMostSnapshotsForRun + 3}) {
    if (snapshots > 301 && n > 8) continue;  // the reference is slow
    const Paths paths = some_paths(2, 10);
    const MatrixXcd white = dense.draw(paths, 1, snapshots + 1, gaussian);
    const Observation y = dense.observation(white.leftCols(snapshots) + white.rightCols(snapshots));
    const TimeSeries series = time_series(y);
    ASSERT_TRUE(series);
    const Observation got = summarise(y, 1, series).value_or(y), want = summarise(y).value_or(y);
    const Fit fit(dictionary, got, paths, 2);
    EXPECT_NEAR(fit.cost() / Fit(dictionary, want, paths, 2).cost(), 1, kRounding);
    EXPECT_GT(noise_correlation_run(y, fit), 1.2);
    EXPECT_NEAR(noise_correlation_run(y, fit, series), noise_correlation_run(y, fit), kRounding);
  }
}

TEST_P(FewEntries, HaveTheSameEstimateByWayOfProbes) {
  const Paths paths = some_paths(2, 10);
  const Observation y = dense.observation(dense.draw(paths, 1, 300, gaussian));
  const Estimate want = make_estimate(Fit(dictionary, y, paths, 1));
  const TimeSeries series = time_series(y);
  ASSERT_TRUE(series);
  const Observation probes = with_probes(summarise(y, 2.5, series).value_or(y), y);
  Estimate got = make_estimate(Fit(dictionary, probes, paths, 1));
  apply_probed_map(series, got);
  EXPECT_LT(distance(in_callers_array(dictionary, got), in_callers_array(dictionary, want)), kRounding);
  EXPECT_LT(distance(got.channel.entries().dense(), want.channel.entries().dense()), kRounding);
  EXPECT_LT(distance(got.gains, want.gains), kRounding);
  got.channel.add(want.channel, -0.5);
  EXPECT_LT(distance(got.channel.entries().dense(), 0.5 * want.channel.entries().dense()), kRounding);
  EXPECT_LT(real_distance(got.omega_std.reshaped(), want.omega_std.reshaped()), 1e-9);  // from an inverse
}

}  // namespace
}  // namespace pbce
