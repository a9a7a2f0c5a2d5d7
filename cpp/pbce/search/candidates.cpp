#include "pbce/search/candidates.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/base/order.hpp"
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

/// The largest of some values that are not negative, each times its factor if there are any.
double largest(const double* values, const double* factors, Index size) {
  constexpr Index kAtOnce = 4;  // registers, so that no comparison waits for the last
  Lanes tops[kAtOnce] = {Lanes::all(0), Lanes::all(0), Lanes::all(0), Lanes::all(0)};
  Index i = 0;
  while (i + kAtOnce * kLanes <= size) {
    for (Lanes& top : tops) {
      top = max(top, factors != nullptr ? Lanes::load(values + i) * Lanes::load(factors + i)
                                        : Lanes::load(values + i));
      i += kLanes;
    }
  }
  double top = Eigen::internal::predux_max(max(max(tops[0], tops[1]), max(tops[2], tops[3])).raw);
  for (; i < size; ++i) top = std::max(top, values[i] * (factors != nullptr ? factors[i] : 1));
  return top;
}

}  // namespace

ResidualScan::ResidualScan(const Fit& fit, const Scan& scan) : fit_(&fit), scan_(&scan) {
  // Where the unexplained fraction is dear it is taken as one, which understates the statistic near a path.
  const auto paths_per_snapshot =
      static_cast<double>(fit.count()) / static_cast<double>(fit.observation().snapshots);
  const bool cheap =
      scan.points() <= tuning::kCheapScanPoints || paths_per_snapshot <= tuning::kCheapPathsPerSnapshot;
  if (cheap && fit.count() > 0) unexplained_ = unexplained_fraction(fit, scan);
  statistic_ = residual_power(fit, scan);
  measure([&](Block b) {
    b(statistic_) *= 1 / fit.noise_var();
    if (unexplained_.size() > 0) b(statistic_) /= b(unexplained_);
  });
}

template <class Change>
void ResidualScan::measure(Change change) {
  const Index blocks = round_up(scan_->points(), Block::kSize) / Block::kSize;
  const bool restricted = fit_->dictionary().restricted();
  ArrayXXd tops(2, blocks);
  for_blocks(scan_->points(), [&](Block b) {
    change(b);
    const double anywhere = largest(&statistic_[b.first], nullptr, b.size);
    tops.col(b.first / Block::kSize) << anywhere,
        restricted ? largest(&statistic_[b.first], &scan_->searched()[b.first], b.size) : anywhere;
  });
  highest_ = tops.row(0).maxCoeff();
  top_ = tops.row(1).maxCoeff();
}

void ResidualScan::divide_by_background(const Texture& texture) {
  const ArrayXd background = texture.background(statistic_);
  const double of_noise = fit_->observation().independent_snapshots();
  measure([&](Block b) { b(statistic_) /= (b(background) / of_noise).max(1.0); });
}

/// A peak that stands alone gains only what it has lost between the scan's points, and what it takes from the
/// noise level. Beside a path, it also gains by moving that.
double ResidualScan::most_growth(Index point) const {
  bool alone = scan_->is_even();
  for (Index l = 0; l < fit_->count() && alone; ++l)
    alone =
        fit_->dictionary().beams_apart(fit_->paths().omega.row(l), scan_->omega(point)) > tuning::kAloneBeams;
  const double snapshots = fit_->observation().independent_snapshots(), dof = fit_->residual_dof();
  const double excess = statistic_[point] - snapshots;
  const double top = alone ? scan_->interpolated_height(statistic_, point) : dof;
  if (!(top < dof / 2 && excess > 0)) return tuning::kRefinementGrowth;
  const double against_the_rest = top * (dof - snapshots) / (dof - top);
  return std::min(tuning::kLoneGrowth * (against_the_rest - snapshots) / excess, tuning::kRefinementGrowth);
}

/// The likeliest power of a path at this point.
double ResidualScan::power_at(Index point) const {
  const double snr = statistic_[point] / fit_->observation().independent_snapshots() - 1;
  return fit_->noise_var() * std::max(snr, tuning::kLeastCandidateSnr) /
         (unexplained_.size() > 0 ? unexplained_[point] : 1);
}

Candidates ResidualScan::at(const std::vector<Index>& points) const {
  const auto count = static_cast<Index>(points.size());
  Candidates candidates{{MatrixXd(count, scan_->dimensions()), VectorXd(count)}, ArrayXd(count)};
  for (Index k = 0; k < count; ++k) {
    candidates.paths.omega.row(k) = scan_->interpolate(statistic_, points[k]);
    candidates.paths.power[k] = power_at(points[k]);
    candidates.statistic[k] = statistic_[points[k]];
  }
  return candidates;
}

Candidates ResidualScan::in_range(const Score& score, Index most, Ranking ranking,
                                  const ArrayXd* preference) const {
  if (most <= 0) return {};
  const double snapshots = fit_->observation().independent_snapshots();
  ArrayXd preferred;
  if (preference != nullptr) preferred = snapshots + (statistic_ - snapshots) * *preference;
  const ArrayXd& values = preference != nullptr ? preferred : statistic_;
  const double top = preference != nullptr ? (preferred * scan_->searched()).maxCoeff() : top_;

  std::vector<Index> peaks =
      scan_->peaks(values, least_statistic(top, snapshots), std::max(most, tuning::kMostCandidates));
  if (peaks.empty()) return {};
  const auto price_at = [&](Index point) {
    return score.price(fit_->paths(), fit_->dictionary().canonical_alias(scan_->omega(point)),
                       power_at(point));
  };
  if (ranking == Ranking::by_score && peaks.size() > 1) {  // they come by their height
    ArrayXd log_odds(peaks.size());
    for (Index k = 0; k < log_odds.size(); ++k)
      log_odds[k] = log_likelihood_ratio(values[peaks[k]], snapshots) - price_at(peaks[k]);
    std::vector<Index> ranked = falling_order(log_odds.size(), [&](Index k) { return log_odds[k]; });
    for (Index& place : ranked) place = peaks[place];
    peaks = std::move(ranked);
  }
  peaks.resize(std::min<std::size_t>(peaks.size(), most));

  Candidates found = at(peaks);
  found.price = price_at(peaks[0]);
  found.most_growth = most_growth(peaks[0]);
  return found;
}

Candidates ResidualScan::outside(const Score& score) const {
  const Dictionary& dictionary = fit_->dictionary();
  if (!dictionary.restricted()) return {};
  const double snapshots = fit_->observation().independent_snapshots();
  if (highest_ < score.threshold() || tuning::kExplainedInside * (highest_ - snapshots) < top_ - snapshots)
    return {};
  Index point = 0;
  statistic_.maxCoeff(&point);
  Candidates found = at({point});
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
  const MatrixXd omega = candidates.paths.omega(viewed(eligible), Eigen::all);
  const ArrayXd statistic = candidates.statistic(viewed(eligible));
  const MatrixXcd overlap =
      omega.rows() > 1 ? grams_for(fit, *fit.dictionary().atoms(omega)).aa : MatrixXcd();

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
