#include "pbce/dictionary/time_series.hpp"

#include "pbce/base/transpose.hpp"

namespace pbce {
namespace {

constexpr Index kMostSeries = 32;              // a linear map costs their square for each snapshot
constexpr Index kLeastSnapshotsPerSeries = 8;  // with fewer, little is saved
constexpr Index kSnapshotsInTask = 128;        // which stay in the first cache

static_assert(kMostSeries <= kMostSummarisedEntries && kLeastSnapshotsPerSeries > 2,
              "probes need a shorter summary");

}  // namespace

TimeSeries time_series(const Observation& y) {
  const Index height = y.data.rows(), width = y.width(), size = y.values();
  if (size > kMostSeries || y.snapshots < kLeastSnapshotsPerSeries * size) return nullptr;
  const auto series = std::make_shared<Split>(y.snapshots, size);
  const Index tasks = round_up(y.snapshots, kSnapshotsInTask) / kSnapshotsInTask;
  parallel_for_inner(tasks, 4 * kSnapshotsInTask * size, [&](Index task) {
    const Index first = task * kSnapshotsInTask;
    for (Index j = 0; j < width; ++j) {
      transpose(y.data.view().from(0, first * width + j).with_stride(width * y.data.stride()),
                series->view().from(first, j * height), height,
                std::min(kSnapshotsInTask, y.snapshots - first));
    }
  });
  return series;
}

Split unit_snapshots(const Observation& y, double height) {
  const Index rows = y.data.rows(), width = y.width();
  Split units = Split::zero(rows, rows * width * width);
  for (Index k = 0; k < rows * width; ++k) units.set(k % rows, k * width + k / rows, height);
  return units;
}

MatrixXcd snapshots_as_rows(const Split& matrix, Index snapshots) {
  MatrixXcd columns = matrix.dense();
  columns.resize(columns.size() / snapshots, snapshots);  // which keeps the values, as their number stays
  return columns.transpose();
}

}  // namespace pbce
