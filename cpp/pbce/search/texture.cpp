#include "pbce/search/texture.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// The integral of sinc^4 over that of sinc^2: the power-weighted mean height of a uniform axis's beam.
constexpr double kMeanBeamHeight = 2.0 / 3;

}  // namespace

Texture::Texture(const Scan& scan) : scan_(&scan) {
  const Dictionary& dictionary = scan.dictionary();
  const auto level = [](double) { return 1.0; };
  double points_per_cell = 1;
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    points_per_cell *= scan.points_per_beam(d);
    const double beams = static_cast<double>(scan.axis(d).period_length) / scan.points_per_beam(d);
    if (dictionary.free_parameters() > 1 && std::round(beams) >= 2 * tuning::kBackgroundReach)
      neighbourhoods_.push_back({{scan, tuning::kBackgroundReach, level, d}, scan.points_per_beam(d)});
  }
  neighbourhoods_.push_back({{scan, tuning::kBackgroundReach, level}, points_per_cell});
  if (scan.is_even()) return;
  const ArrayXd beam = scan.beam_pattern();
  contrast_ = std::min(
      beam.square().sum() / beam.sum() / std::pow(kMeanBeamHeight, dictionary.free_parameters()), 1.0);
  leakage_ = beam[std::lround(scan.points_per_beam(0)) % scan.length(0)];
}

bool Texture::may_be_peaky(const ArrayXd& statistic, double snapshots, double dof) const {
  // Under any smooth spectrum, the mean square of the statistic is 1 + 1 / T times its mean product with the
  // statistic a beamwidth away, which is independent of it but for the leakage.
  const Index length = scan_->length(0), shift = std::lround(scan_->points_per_beam(0));
  if (shift >= length) return false;
  Eigen::Array2Xd sums(2, statistic.size() / length);
  parallel_for_inner(sums.cols(), length, [&](Index j) {
    const auto line = statistic.segment(j * length, length);
    sums(0, j) = line.square().sum();
    sums(1, j) = (line.head(length - shift) * line.tail(length - shift)).sum() +
                 (line.tail(shift) * line.head(shift)).sum();
  });
  const double peakiness = (snapshots + leakage_) * sums.row(0).sum() / sums.row(1).sum() - snapshots - 1;
  // Both the peakiness of hidden paths and that of noise scatter more, the fewer cells there are.
  const double scatter = std::sqrt(snapshots / (dof * contrast_));
  const double of_paths = std::sqrt(snapshots) * (1 - tuning::kHiddenPathSigmas * scatter);
  return peakiness > contrast_ * (tuning::kHiddenPeakiness * of_paths - tuning::kPeakinessSigmas * scatter);
}

ArrayXd Texture::background(const ArrayXd& statistic) const {
  ArrayXd highest = ArrayXd::Zero(statistic.size());
  for (const Neighbourhood& around : neighbourhoods_) {
    const ArrayXd sums = around.sum(statistic);
    for_blocks(sums.size(), [&](Block b) {
      b(highest) = b(highest).max((b(sums) - around.own_points * b(statistic)) /
                                  (around.sum.total() - around.own_points));
    });
  }
  return highest;
}

}  // namespace pbce
