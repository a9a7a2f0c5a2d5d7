// The summary of many snapshots against the snapshots themselves, and the run of noise with a known filter.
#include "pbce/dictionary/snapshot_summary.hpp"

#include "pbce/model/noise_correlation.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(ManySnapshots);

TEST_P(ManySnapshots, HaveTheLikelihoodOfTheirSummaryTimesTheRun) {
  const Paths paths = some_paths(2, 10);
  const Observation y = dense.observation(dense.draw(paths, 1, 400, gaussian));
  const Fit whole(dictionary, y, paths, 1);
  for (const double run : {1.0, 2.5}) {
    const std::optional<Observation> summary = summarise(y, run);
    ASSERT_TRUE(summary);
    EXPECT_LT(summary->snapshots, 200);
    const Fit fit(dictionary, *summary, paths, 1);
    EXPECT_NEAR(run * fit.cost() / whole.cost(), 1, kRounding);
    EXPECT_LT(real_distance(run * fit.gradient(), whole.gradient()), 1e-9);  // a difference of large terms
  }
  EXPECT_FALSE(summarise(dense.observation(gaussian(n, 4))));
}

TEST_P(ManySnapshots, HaveTheRunOfTheirNoiseAndNotThatOfAStaticPath) {
  constexpr Index kCount = 256;
  const Paths path = some_paths(1, 1000);
  const MatrixXcd channel = 30 * dense.matrix(path.omega).replicate(1, kCount),
                  white = gaussian(n, kCount + 1);
  const auto run = [&](const MatrixXcd& noise) {
    const Observation y = dense.observation(channel + noise);
    return noise_correlation_run(y, Fit(dictionary, y, path, 1));
  };
  EXPECT_EQ(run(white.leftCols(kCount)), 1);
  // A mean of two has the correlation 1/2 at the lags 1 and -1, measured here to within 0.01.
  EXPECT_NEAR(run((white.leftCols(kCount) + white.rightCols(kCount)) / std::sqrt(2)), 1.5, 0.06);
}

}  // namespace
}  // namespace pbce
