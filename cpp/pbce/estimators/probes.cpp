#include "pbce/estimators/probes.hpp"

#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr double kProbeSize = 0x1p-100;  // a power of two, so dividing by it is exact
constexpr Index kGainsAtOnce = 256;      // of each path, which stay in the first cache

/// The gains of all snapshots, where `map` has a column for each path.
MatrixXcd mapped_gains(const Split& series, const MatrixXcd& map) {
  MatrixXcd gains(map.cols(), series.rows());
  prefer_huge_pages(gains.data(), gains.size() * sizeof(Complex));
  const Index blocks = round_up(series.rows(), kGainsAtOnce) / kGainsAtOnce;
  parallel_ranges(blocks, kGainsAtOnce * (map.size() + 1), [&](Index first, Index end) {
    Split some(kGainsAtOnce, map.cols());
    for (Index t = first * kGainsAtOnce; t < end * kGainsAtOnce; t += kGainsAtOnce) {
      const Index count = std::min(kGainsAtOnce, series.rows() - t);
      multiply(series.view().from(t, 0), count, map, some.view());
      for (Index l = 0; l < map.cols(); ++l) {
        const ConstView path = some.view().from(0, l);
        for (Index k = 0; k < count; ++k) gains(l, t + k) = path(k, 0);
      }
    }
  });
  return gains;
}

}  // namespace

Observation with_probes(const Observation& summary, const Observation& y) {
  const Split probes = unit_snapshots(y, kProbeSize);
  Split data(probes.rows(), 2 * probes.cols());
  for (Index j = 0; j < probes.cols(); ++j) {
    // A summary is scaled down where the noise is correlated in time.
    data.parts(j) = std::sqrt(y.energy / summary.energy) * summary.data.parts(j);
    data.parts(probes.cols() + j) = probes.parts(j);
  }
  const Index snapshots = 2 * summary.snapshots;
  return {std::move(data), snapshots, y.energy, y.scale,
          y.independent_snapshots() / static_cast<double>(snapshots)};
}

void apply_probed_map(const TimeSeries& series, Estimate& estimate) {
  const Index size = series->cols(), rows = estimate.channel.rows();
  const MatrixXcd probed = snapshots_as_rows(std::move(estimate.channel).entries(), 2 * size);
  estimate.channel = Channel({series, probed.bottomRows(size) / kProbeSize}, rows);
  estimate.gains = mapped_gains(*series, estimate.gains.rightCols(size).transpose() / kProbeSize);
  MatrixXcd& fitted = estimate.fitted.gains;
  if (fitted.cols() > 0) fitted = mapped_gains(*series, fitted.rightCols(size).transpose() / kProbeSize);
}

}  // namespace pbce
