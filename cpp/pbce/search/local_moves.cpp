#include "pbce/search/local_moves.hpp"

#include <numeric>

#include "pbce/model/estimate.hpp"
#include "pbce/search/candidates.hpp"

namespace pbce {
namespace {

Fit without(const Fit& fit, Index path, const RefineOptions& options) {
  Paths paths = fit.paths();
  paths.remove(path);
  return refined(fit, std::move(paths), options);
}

/// The paths that stay. Of neighbours that are not worth their price only the worst goes, as the others may be
/// once it has.
std::vector<Index> worth_keeping(const Fit& fit, const Score& score) {
  const ArrayXd surplus = score.surplus(fit);
  std::vector<Index> kept;
  for (Index l = 0; l < fit.count(); ++l) {
    bool keep = surplus[l] > -KNOB("HYST", 1);
    for (Index m = 0; m < fit.count() && !keep; ++m) {
      keep = std::pair(surplus[m], m) < std::pair(surplus[l], l) &&
             std::norm(fit.grams().aa(l, m)) > KNOB("NEIGH", 0.02);
    }
    if (keep) kept.push_back(l);
  }
  return kept;
}

}  // namespace

void change_lobes(Fit& fit, const Lobes& lobes, const Score& score, const RefineOptions& options) {
  if (lobes.empty()) return;
  Paths paths = lobes.likeliest(fit);
  if (paths.omega == fit.paths().omega) return;
  Fit moved = refined(fit, std::move(paths), options);
  if (score.log_odds(moved, fit) > 0) fit = std::move(moved);
}

void prune(Fit& fit, const Score& score, const RefineOptions& options) {
  for (;;) {
    const std::vector<Index> kept = worth_keeping(fit, score);
    if (static_cast<Index>(kept.size()) == fit.count()) break;
    fit = refined(fit, fit.paths().subset(kept), options);
  }
  while (fit.count() > 1) {
    MatrixXd overlap = fit.grams().aa.cwiseAbs2();
    overlap.diagonal().setZero();
    Index first = 0, second = 0;
    if (overlap.maxCoeff(&first, &second) < KNOB("TWIN", tuning::kTwinOverlap)) return;
    Fit merged = without(fit, fit.paths().power[first] < fit.paths().power[second] ? first : second, options);
    if (score.log_odds(merged, fit) < 0) return;
    fit = std::move(merged);
  }
}

void swap_paths(Fit& fit, const Scan& scan, const Score& score, const RefineOptions& options) {
  const std::size_t in_range = paths_in_range(fit).size();
  for (int round = 0; round < tuning::kSwapRounds && in_range > 1; ++round) {
    const Candidates candidates = ResidualScan(fit, scan).in_range(score, 1);
    if (candidates.paths.count() == 0 || candidates.statistic[0] < score.threshold()) return;
    const Fit larger = refined(fit, with_candidates(fit, candidates), options);
    const double before = fit.cost();
    ArrayXd statistic = larger.detection_statistic();
    for (int attempt = 0; attempt < tuning::kSwapAttempts; ++attempt) {
      Index weakest = 0;
      statistic.minCoeff(&weakest);
      statistic[weakest] = kInfinity;
      Fit trial = without(larger, weakest, options);
      if (trial.cost() < fit.cost() && paths_in_range(trial).size() == in_range) fit = std::move(trial);
    }
    if (fit.cost() > before - tuning::kSwapLeastNats) return;
  }
}

void clip_to_range(Fit& fit, const RefineOptions& options) {
  if (static_cast<Index>(paths_in_range(fit).size()) == fit.count()) return;
  const MatrixXd variances = frequency_variances(fit);
  Paths paths = fit.paths();
  for (Index l = 0; l < fit.count(); ++l) {
    const PerAxis edge = fit.grid().canonical_alias(paths.omega.row(l));
    const auto distances = (edge - paths.omega.row(l)).array();
    if ((distances.square() <= square(tuning::kEdgeSigmas) * variances.row(l).array()).all()) paths.omega.row(l) = edge;
  }
  if (paths.omega != fit.paths().omega) fit = refined(fit, std::move(paths), options);
}

}  // namespace pbce
