#include "pbce/lattice/scan_layout.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// A window's transform costs as much as an FFT of twice its length, so a longer one saves nothing.
constexpr double kLongestWindow = 0.5;  // of the period

double points_at(const Grid& grid, const PerAxis& beams, double per_beam) {
  double points = 1;
  for (Index d = 0; d < grid.dimensions(); ++d) points *= grid.axis(d).span() > 1 ? per_beam * beams[d] : 1;
  return points;
}

/// Points per beamwidth, for a scan that covers so many beamwidths of each axis.
double oversampling(const Grid& grid, const PerAxis& beams) {
  return pbce::oversampling(grid.free_parameters(),
                            [&](double per_beam) { return points_at(grid, beams, per_beam); });
}

/// The beamwidths of the range and its least margins; those of the period where a window is of no use.
double least_beams(const Axis& axis) {
  const double range = axis.width() / axis.beamwidth;
  const double window = range + 2 * std::max(tuning::kWindowMarginBeams, tuning::kMinor * range);
  const bool sparse = axis.span() > 2 * axis.observed.size();
  return sparse && window < kLongestWindow * axis.beams_per_period() ? window : axis.beams_per_period();
}

ScanAxis whole_period(const Axis& axis, double per_beam) {
  const auto least = static_cast<Index>(per_beam * axis.beams_per_period());
  const Index length = axis.span() == 1 ? 1 : next_fast_length(least);
  return {{0, axis.period / static_cast<double>(length), length, 0},
          length,
          static_cast<double>(length) / axis.beams_per_period()};
}

/// A window of `growth` times the least width. It reaches out to zero if that is affordable.
ScanAxis window(const Axis& axis, double per_beam, double growth) {
  const ScanAxis whole = whole_period(axis, per_beam);
  const double least = least_beams(axis) * axis.beamwidth, spacing = whole.band.spacing;
  const double to_zero = std::max({axis.low, -axis.high, 0.0});
  const bool holds_zero = least + to_zero <= std::max(growth, 2.0) * least;
  const double low = holds_zero ? std::min(axis.low, 0.0) : axis.low;
  const double high = holds_zero ? std::max(axis.high, 0.0) : axis.high;
  const double width = std::max(growth * least, least + (holds_zero ? to_zero : 0));
  if (width > kLongestWindow * axis.period) return whole;

  const double middle = (low + high) / 2, origin = holds_zero ? 0 : spacing * std::round(middle / spacing);
  const auto below = static_cast<Index>(std::ceil((origin - middle + width / 2) / spacing));
  return {{origin, spacing, static_cast<Index>(std::ceil(width / spacing)) + 1, below},
          whole.period_length,
          whole.points_per_beam};
}

}  // namespace

std::vector<ScanAxis> scan_layout(const Grid& grid) {
  PerAxis whole(grid.dimensions()), least(grid.dimensions());
  double entries = 1;
  for (Index d = 0; d < grid.dimensions(); ++d) {
    whole[d] = grid.axis(d).beams_per_period();
    least[d] = least_beams(grid.axis(d));
    entries *= static_cast<double>(grid.axis(d).observed.size());
  }
  const double affordable = std::max(tuning::kAffordablePoints, tuning::kAffordablePointsPerEntry * entries);
  if (points_at(grid, whole, oversampling(grid, whole)) <= tuning::kWindowSaving * affordable) least = whole;

  // The windows share the points that are left over.
  const double per_beam = oversampling(grid, least);
  const auto windows = static_cast<double>(std::max<Index>((least.array() < whole.array()).count(), 1));
  const double spare = std::min(affordable, tuning::kHugeGridPoints) / points_at(grid, least, per_beam);
  const double growth = std::pow(std::max(spare, 1.0), 1 / windows);
  std::vector<ScanAxis> layout;
  layout.reserve(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Axis& axis = grid.axis(d);
    layout.push_back(least[d] < whole[d] ? window(axis, per_beam, growth) : whole_period(axis, per_beam));
  }
  return layout;
}

std::vector<ScanAxis> layout_of_shifts(const Grid& grid) {
  std::vector<ScanAxis> layout = scan_layout(grid);
  for (Index d = 0; d < grid.dimensions(); ++d) {
    if (!layout[d].is_window()) continue;
    Band& band = layout[d].band;
    const Index reach =
        std::max(static_cast<Index>(grid.axis(d).width() / band.spacing) + 1, band.length / 2);
    band = {0, band.spacing, 2 * reach + 1, reach};
  }
  return layout;
}

}  // namespace pbce
