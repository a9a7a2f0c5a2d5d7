#include "pbce/dictionary/peaks.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/cholesky.hpp"

namespace pbce {
namespace {

// Newton's method, in units of the scale on which the spectrum bends. The maximum does not depend on these.
constexpr double kDifferenceStep = 1e-5;  // about the cube root of the rounding
constexpr double kLeastBend = 1e-3;       // of the height, so that the step leads uphill
constexpr double kSameTop = 1e-4;         // the squared distance of two climbs that have met
constexpr double kClimbRounding = 1e-13;
constexpr double kLobeTolerance = 1e-3;  // of the narrowest beam: its top is then right to 60 dB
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
Peak examine(const Dictionary& dictionary, const Split& data, const PerAxis& omega) {
  const Index axes = dictionary.dimensions();
  MatrixXd points = omega.replicate(axes + 1, 1);
  PerAxis beam(axes);
  for (Index d = 0; d < axes; ++d) {
    beam[d] = 1 / std::sqrt(std::max(dictionary.parameter(d).variance, 1e-6));
    points(d + 1, d) += kDifferenceStep * beam[d];
  }
  const Atoms::Projections b = dictionary.atoms(points)->project(data);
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

Peak climb(const Dictionary& dictionary, const Split& data, const PerAxis& start, bool in_range,
           double tolerance = kClimbRounding) {
  Peak peak = examine(dictionary, data, start);
  for (int round = 0; round < kMostClimbs && peak.step.cwiseAbs().maxCoeff() > tolerance; ++round) {
    checkpoint();
    const PerAxis next =
        in_range ? dictionary.canonical_alias(peak.omega + peak.step) : peak.omega + peak.step;
    if (next == peak.omega) break;
    const Peak trial = examine(dictionary, data, next);
    if (trial.height >= peak.height * (1 - kClimbRounding)) {
      peak = trial;
    } else {
      peak.step /= 4;
    }
  }
  return peak;
}

bool coincide(const Dictionary& dictionary, const Peak& a, const Peak& b) {
  const PerAxis apart = dictionary.offset(a.omega, b.omega);
  double distance = 0;
  for (Index d = 0; d < apart.size(); ++d) distance += square(apart[d]) * dictionary.parameter(d).variance;
  return distance < kSameTop;
}

}  // namespace

MatrixXd high_sidelobes(const Scan& scan) {
  const Dictionary& dictionary = scan.dictionary();
  MatrixXd shifts(0, dictionary.dimensions());
  const Split beam = dictionary.unit_path(PerAxis::Zero(dictionary.dimensions()));
  const Index most = dictionary.aliases() + tuning::kMostQuasiLobes;
  for (const Index point :
       scan.peaks(scan.power(beam), kPeakShown * tuning::kQuasiLobeHeight, most, Scan::Region::everywhere)) {
    const Peak lobe = climb(dictionary, beam, scan.omega(point), false);
    const bool exact = lobe.height > 1 - 1e-9;  // the main lobe, or a true alias
    if (exact || lobe.height < tuning::kQuasiLobeHeight) continue;
    shifts.conservativeResize(shifts.rows() + 1, Eigen::NoChange);
    shifts.bottomRows(1) = lobe.omega;
  }
  return shifts;
}

std::vector<Index> sidelobe_points(const Scan& scan, const PerAxis& omega, const ArrayXd& beam,
                                   double height) {
  const Dictionary& dictionary = scan.dictionary();
  std::vector<Index> points;
  for (const Index point : scan.peaks(beam, height, tuning::kCandidates)) {
    // A valley must lie between the two. Places at golden sections miss the lobes of a regular pattern.
    const PerAxis apart = dictionary.offset(omega, scan.omega(point));
    const double valley =
        std::min(beam[scan.nearest(omega + 0.382 * apart)], beam[scan.nearest(omega + 0.5 * apart)]);
    if (valley < (1 - tuning::kMinor) * beam[point]) points.push_back(point);
  }
  return points;
}

MatrixXd irregular_lobes(const Scan& scan, const PerAxis& omega) {
  const Dictionary& dictionary = scan.dictionary();
  const Split path = dictionary.unit_path(omega);
  const ArrayXd beam = scan.power(path);
  double narrowest = kInfinity;
  for (Index d = 0; d < omega.size(); ++d) narrowest = std::min(narrowest, dictionary.parameter(d).beamwidth);
  MatrixXd lobes(0, omega.size());
  for (const Index point : sidelobe_points(scan, omega, beam, tuning::kIrregularLobeHeight)) {
    const Peak lobe =
        climb(dictionary, path, scan.interpolate(beam, point), true, kLobeTolerance * narrowest);
    if (coincide(dictionary, lobe, {omega, 1, {}})) continue;
    lobes.conservativeResize(lobes.rows() + 1, Eigen::NoChange);
    lobes.bottomRows(1) = lobe.omega;
  }
  return lobes;
}

MatrixXd bartlett_peaks(const Scan& scan, const Observation& y, Index count) {
  const Dictionary& dictionary = scan.dictionary();
  std::vector<Peak> peaks;  // highest first
  const auto found = [&peaks] { return static_cast<Index>(peaks.size()); };
  const ArrayXd spectrum = scan.power(y.data);
  for (const Index point : scan.peaks(spectrum, 0, count > 0 ? 2 * count + kSparePeaks : 0)) {
    if (found() >= count && spectrum[point] < kPeakShown * peaks[count - 1].height) break;
    const Peak peak = climb(dictionary, y.data, scan.interpolate(spectrum, point), true);
    if (std::any_of(peaks.begin(), peaks.end(),
                    [&](const Peak& other) { return coincide(dictionary, peak, other); }))
      continue;
    peaks.insert(std::find_if(peaks.begin(), peaks.end(),
                              [&](const Peak& other) { return other.height < peak.height; }),
                 peak);
  }
  MatrixXd omega(std::min(count, found()), dictionary.dimensions());
  for (Index l = 0; l < omega.rows(); ++l) omega.row(l) = peaks[l].omega;
  return omega;
}

}  // namespace pbce
