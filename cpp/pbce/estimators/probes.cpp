#include "pbce/estimators/probes.hpp"

#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

constexpr double kProbeSize = 0x1p-100;  // a power of two, so dividing by it is exact
constexpr Index kMostProbes = 32;        // the map costs their square for each snapshot
constexpr Index kSnapshotsPerProbe = 8;  // with fewer, little is saved

}  // namespace

std::optional<Observation> with_probes(const Observation& summary, const Observation& y) {
  const Index height = y.data.rows(), width = y.data.cols() / y.snapshots, size = height * width;
  if (summary.snapshots != size || size > kMostProbes || y.snapshots < kSnapshotsPerProbe * size)
    return std::nullopt;
  Split data = Split::zero(height, 2 * size * width);
  // A summary is scaled down where the noise is correlated in time.
  for (Index j = 0; j < size * width; ++j)
    data.parts(j) = std::sqrt(y.energy / summary.energy) * summary.data.parts(j);
  for (Index k = 0; k < size; ++k) data.set(k % height, (size + k) * width + k / height, kProbeSize);
  return Observation{std::move(data), 2 * size, y.energy, y.scale,
                     y.independent_snapshots() / static_cast<double>(2 * size)};
}

void apply_probed_map(const Observation& y, Estimate& estimate) {
  const Index size = estimate.gains.cols() / 2, width = estimate.channel.cols() / (2 * size);
  const Split probed = std::move(estimate.channel).entries();
  Split map(probed.rows(), size * width);
  for (Index j = 0; j < map.cols(); ++j) map.parts(j) = probed.parts(map.cols() + j) / kProbeSize;
  MatrixXcd snapshots = y.data.dense();
  snapshots.resize(size, y.snapshots);  // which keeps the values, as their number stays
  estimate.gains = small_product(estimate.gains.rightCols(size) / kProbeSize, snapshots);
  estimate.channel = Channel({std::move(map), std::move(snapshots), width});
}

}  // namespace pbce
