// The map that probes find, against the estimate from all snapshots.
#include "pbce/estimators/probes.hpp"

#include "pbce/model/snapshot_summary.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_DICTIONARIES(FewEntries, dictionaries_that([](const DenseDictionary& dense) {
                       const EntryLayout& layout = dense.dictionary().layout(Extent::observed);
                       return layout.height() * layout.width() <= 32;
                     }));

TEST_P(FewEntries, HaveTheSameEstimateByWayOfProbes) {
  const Paths paths = some_paths(2, 10);
  const Observation y = dense.observation(dense.draw(paths, 1, 300, gaussian));
  const Estimate want = make_estimate(Fit(dictionary, y, paths, 1));
  const std::optional<Observation> probes = with_probes(summarise(dictionary, y, 2.5).value_or(y), y);
  ASSERT_TRUE(probes);
  Estimate got = make_estimate(Fit(dictionary, *probes, paths, 1));
  apply_probed_map(y, got);
  EXPECT_LT(distance(got.channel.entries().dense(), want.channel.entries().dense()), kRounding);
  EXPECT_LT(distance(got.gains, want.gains), kRounding);
  EXPECT_LT(real_distance(got.omega_std.reshaped(), want.omega_std.reshaped()), 1e-9);  // from an inverse
}

}  // namespace
}  // namespace pbce
