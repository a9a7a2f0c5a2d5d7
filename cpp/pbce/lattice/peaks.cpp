#include "pbce/lattice/peaks.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/lattice/atoms.hpp"
#include "pbce/linalg/cholesky.hpp"

namespace pbce {
namespace {

// Newton's method, in units of the scale on which the spectrum bends. The maximum does not depend on these.
constexpr double kDifferenceStep = 1e-5;  // about the cube root of the rounding
constexpr double kLeastBend = 1e-3;       // of the height, so that the step leads uphill
constexpr double kSameTop = 1e-4;         // the squared distance of two climbs that have met
constexpr double kClimbRounding = 1e-13;
constexpr int kMostClimbs = 30;

// These two only save time, by leaving out the climbs that cannot matter.
constexpr double kPeakShown = 0.5;  // a peak shows at least this much of its height on the scan's points
constexpr Index kSparePeaks = 4;    // beyond twice the wanted number, as some climbs lead to the same top

struct Peak {
  PerAxis omega;
  double height = 0;
  PerAxis step;  // Newton's, towards the top
};

/// The spectrum at omega. Its Hessian comes from the slopes a small step away on each axis.
Peak examine(const Grid& grid, const Split& data, const PerAxis& omega) {
  const Index axes = grid.dimensions();
  MatrixXd points = omega.replicate(axes + 1, 1);
  PerAxis beam(axes);
  for (Index d = 0; d < axes; ++d) {
    beam[d] = 1 / std::sqrt(std::max(grid.axis(d).variance, 1e-6));
    points(d + 1, d) += kDifferenceStep * beam[d];
  }
  const Atoms::Projections b = Atoms(grid, points).project(data);
  const auto slope = [&](Index point, Index d) {
    return -2 * b.a.row(point).dot(b.e.row(d * (axes + 1) + point)).imag();
  };

  Peak peak{omega, b.a.row(0).squaredNorm(), PerAxis(axes)};
  VectorXd gradient(axes);
  MatrixXd root(axes, axes);
  for (Index d = 0; d < axes; ++d) {
    gradient[d] = slope(0, d);
    for (Index e = 0; e < axes; ++e)
      root(d, e) = (slope(0, d) - slope(e + 1, d)) / (kDifferenceStep * beam[e]);
    root(d, d) = std::max(root(d, d), kLeastBend * peak.height / square(beam[d]));
  }
  inverse_cholesky_factor(root);
  const VectorXd step = root.transpose().lazyProduct(VectorXd(root.lazyProduct(gradient)));
  for (Index d = 0; d < axes; ++d) peak.step[d] = std::clamp(step[d], -beam[d] / 2, beam[d] / 2);
  return peak;
}

Peak climb(const Grid& grid, const Split& data, const PerAxis& start, bool in_range) {
  Peak peak = examine(grid, data, start);
  for (int round = 0; round < kMostClimbs && peak.step.cwiseAbs().maxCoeff() > kClimbRounding; ++round) {
    checkpoint();
    const PerAxis next = in_range ? grid.canonical_alias(peak.omega + peak.step) : peak.omega + peak.step;
    if (next == peak.omega) break;
    const Peak trial = examine(grid, data, next);
    if (trial.height >= peak.height * (1 - kClimbRounding)) {
      peak = trial;
    } else {
      peak.step /= 4;
    }
  }
  return peak;
}

bool coincide(const Grid& grid, const Peak& a, const Peak& b) {
  double distance = 0;
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const auto step = static_cast<double>(grid.axis(d).step);
    distance += square(wrap((a.omega[d] - b.omega[d]) * step) / step) * grid.axis(d).variance;
  }
  return distance < kSameTop;
}

}  // namespace

MatrixXd quasi_grating_lobes(const Grid& grid, const Scan& scan) {
  MatrixXd shifts(0, grid.dimensions());
  if (grid.is_even()) return shifts;

  // A shift is a difference of two frequencies, so the axes' ranges do not apply to it, nor their windows.
  std::optional<Scan> round_zero;
  const Scan& beam_scan = scan.has_window() ? round_zero.emplace(grid, layout_of_shifts(grid)) : scan;
  const Split beam = broadside_path(grid);
  const Index most = grid.aliases() + tuning::kMostQuasiLobes;
  for (const Index point : beam_scan.peaks(beam_scan.power(beam), kPeakShown * tuning::kQuasiLobeHeight, most,
                                           Scan::Region::everywhere)) {
    const Peak lobe = climb(grid, beam, beam_scan.omega(point), false);
    const bool exact = lobe.height > 1 - 1e-9;  // the main lobe, or a true alias
    if (exact || lobe.height < tuning::kQuasiLobeHeight) continue;
    shifts.conservativeResize(shifts.rows() + 1, Eigen::NoChange);
    shifts.bottomRows(1) = lobe.omega;
  }
  return shifts;
}

MatrixXd bartlett_peaks(const Grid& grid, const Scan& scan, const Observation& y, Index count) {
  std::vector<Peak> peaks;  // highest first
  const auto found = [&peaks] { return static_cast<Index>(peaks.size()); };
  const ArrayXd spectrum = scan.power(y.data);
  for (const Index point : scan.peaks(spectrum, 0, count > 0 ? 2 * count + kSparePeaks : 0)) {
    if (found() >= count && spectrum[point] < kPeakShown * peaks[count - 1].height) break;
    const Peak peak = climb(grid, y.data, scan.interpolate(spectrum, point), true);
    if (std::any_of(peaks.begin(), peaks.end(),
                    [&](const Peak& other) { return coincide(grid, peak, other); }))
      continue;
    peaks.insert(std::find_if(peaks.begin(), peaks.end(),
                              [&](const Peak& other) { return other.height < peak.height; }),
                 peak);
  }
  MatrixXd omega(std::min(count, found()), grid.dimensions());
  for (Index l = 0; l < omega.rows(); ++l) omega.row(l) = peaks[l].omega;
  return omega;
}

}  // namespace pbce
