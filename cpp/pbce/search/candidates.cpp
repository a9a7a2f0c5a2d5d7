#include "pbce/search/candidates.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/unexplained.hpp"

namespace pbce {
namespace {

/// The statistic that a peak must exceed to be a candidate. The highest, which has `top`, always does.
double least_statistic(double top, double snapshots) {
  const double excess = top - snapshots;
  const double above_noise =
      std::min(tuning::kMarginalCandidateFloor * excess, tuning::kClearPeakSigmas * std::sqrt(snapshots));
  return std::min(snapshots + std::max(tuning::kCandidateFloor * excess, above_noise),
                  std::nextafter(top, 0.0));
}

}  // namespace

ResidualScan::ResidualScan(const Fit& fit, const Scan& scan) : fit_(&fit), scan_(&scan) {
  // Where the unexplained fraction is dear it is taken as one, which understates the statistic near a path.
  const auto paths_per_snapshot =
      static_cast<double>(fit.count()) / static_cast<double>(fit.observation().snapshots);
  const bool cheap =
      scan.points() <= tuning::kCheapScanPoints || paths_per_snapshot <= tuning::kCheapPathsPerSnapshot;
  if (cheap && fit.count() > 0) unexplained_ = unexplained_fraction(fit, scan);
  statistic_ = fit.count() > 0 ? scan.power(fit.residual()) : scan.power(fit.observation().data);
  top_ = max_blocks(scan.points(), [&](Block b) {
    b(statistic_) *= 1 / fit.noise_var();
    if (unexplained_.size() > 0) b(statistic_) /= b(unexplained_);
    return (b(statistic_) * b(scan.searched())).maxCoeff();
  });
}

void ResidualScan::divide_by_background(const Texture& texture) {
  const ArrayXd background = texture.background(statistic_);
  const double of_noise = fit_->observation().independent_snapshots();
  top_ = max_blocks(scan_->points(), [&](Block b) {
    b(statistic_) /= (b(background) / of_noise).max(1.0);
    return (b(statistic_) * b(scan_->searched())).maxCoeff();
  });
}

/// The likeliest power of a path at this point.
double ResidualScan::power_at(Index point) const {
  const double snr = statistic_[point] / fit_->observation().independent_snapshots() - 1;
  return fit_->noise_var() * std::max(snr, tuning::kLeastCandidateSnr) /
         (unexplained_.size() > 0 ? unexplained_[point] : 1);
}

void ResidualScan::add(Index point, Candidates& candidates) const {
  const Index count = candidates.paths.count();
  candidates.statistic.conservativeResize(count + 1);
  candidates.statistic[count] = statistic_[point];
  candidates.paths.add(scan_->interpolate(statistic_, point), power_at(point));
}

Candidates ResidualScan::in_range(const Score& score, Index most, Ranking ranking,
                                  const ArrayXd* preference) const {
  if (most <= 0) return {};
  const double snapshots = fit_->observation().independent_snapshots();
  ArrayXd preferred;
  if (preference != nullptr) preferred = snapshots + (statistic_ - snapshots) * *preference;
  const ArrayXd& values = preference != nullptr ? preferred : statistic_;
  const double top = preference != nullptr ? (preferred * scan_->searched()).maxCoeff() : top_;

  struct Ranked {
    Index point;
    double price, log_odds;
  };
  std::vector<Ranked> peaks;
  for (const Index point :
       scan_->peaks(values, least_statistic(top, snapshots), std::max(most, tuning::kMostCandidates))) {
    const double price =
        score.price(fit_->paths(), fit_->dictionary().canonical_alias(scan_->omega(point)), power_at(point));
    peaks.push_back(
        {point, price,
         log_likelihood_ratio(values[point], snapshots) - (ranking == Ranking::by_height ? 0 : price)});
  }
  std::stable_sort(peaks.begin(), peaks.end(),
                   [](const Ranked& a, const Ranked& b) { return a.log_odds > b.log_odds; });
  peaks.resize(std::min<std::size_t>(peaks.size(), most));

  Candidates found{{}, {}, peaks.empty() ? 0 : peaks[0].price};
  for (const Ranked& peak : peaks) add(peak.point, found);
  return found;
}

Candidates ResidualScan::outside(const Score& score) const {
  const Dictionary& dictionary = fit_->dictionary();
  if (!dictionary.restricted()) return {};
  const double snapshots = fit_->observation().independent_snapshots();
  Index point = 0;
  const double highest = statistic_.maxCoeff(&point);
  if (highest < score.threshold() || tuning::kExplainedInside * (highest - snapshots) < top_ - snapshots)
    return {};
  Candidates found;
  add(point, found);
  const Split path = dictionary.unit_path(found.paths.omega.row(0));
  if ((scan_->power(path) * scan_->searched()).maxCoeff() > tuning::kExplainedInside) return {};
  found.price = score.price(fit_->paths(), found.paths.omega.row(0), found.paths.power[0]);
  return found;
}

bool ResidualScan::is_overruled_by(const ArrayXd& preference) const {
  return (statistic_ * scan_->searched() * preference).maxCoeff() < top_;
}

Paths with_candidates(const Fit& fit, const Candidates& candidates, Index least, double clear) {
  std::vector<Index> eligible{0};
  for (Index k = 1; k < candidates.paths.count(); ++k) {
    if (k < least || candidates.statistic[k] > clear) eligible.push_back(k);
  }
  const MatrixXd omega = candidates.paths.omega(eligible, Eigen::all);
  const ArrayXd statistic = candidates.statistic(eligible);
  const MatrixXcd overlap = omega.rows() > 1 ? fit.dictionary().atoms(omega)->grams().aa : MatrixXcd();

  Paths paths = fit.paths();
  for (Index k = 0; k < omega.rows(); ++k) {
    double sidelobe_leakage = 0;
    for (Index better = 0; better < k; ++better)
      sidelobe_leakage += std::norm(overlap(better, k)) * statistic[better];
    if (sidelobe_leakage <= tuning::kMostSidelobeLeakage * statistic[k])
      paths.add(omega.row(k), candidates.paths.power[eligible[k]]);
  }
  return paths;
}

}  // namespace pbce
