#include "pbce/search/local_moves.hpp"

#include "pbce/model/estimate.hpp"
#include "pbce/search/candidates.hpp"

namespace pbce {
namespace {

Fit without(const Fit& fit, Index path, const RefineOptions& options) {
  Paths paths = fit.paths();
  paths.remove(path);
  return refined(fit, std::move(paths), options);
}

/// The paths that stay. Of neighbours that are not worth their price only the worst goes, as the others may
/// be once it has.
std::vector<Index> worth_keeping(const Fit& fit, const Score& score) {
  const ArrayXd surplus = score.surplus(fit, ArrayXd::Ones(fit.count()));
  std::vector<Index> kept;
  for (Index l = 0; l < fit.count(); ++l) {
    bool keep = surplus[l] > -tuning::kPruneHysteresis;
    for (Index m = 0; m < fit.count() && !keep; ++m) {
      keep = std::pair(surplus[m], m) < std::pair(surplus[l], l) &&
             std::norm(fit.grams().aa(l, m)) > tuning::kNeighbourOverlap;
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

Lobes::Doubt refit_remote_paths(Fit& fit, const Lobes& lobes, const Score& score,
                                const RefineOptions& options) {
  Lobes::Doubt doubt;
  for (Index l = 0, moves = 0; l < fit.count(); ++l) {
    const bool has_neighbour =
        (fit.grams().aa.col(l).cwiseAbs2().array() > tuning::kNeighbourOverlap).count() > 1;
    if (!has_neighbour || !(lobes.remoteness(fit.paths().omega.row(l)) > 0)) continue;
    const MatrixXd places = lobes.of(fit.paths().omega.row(l));
    std::optional<Fit> rival;
    double log_odds = -kInfinity;
    for (Index k = 1; k < places.rows(); ++k) {
      Paths paths = fit.paths();
      paths.omega.row(l) = places.row(k);
      Fit trial = refined(fit, std::move(paths), options);
      prune(trial, score, options);
      if (const double nats = score.log_odds(trial, fit); nats > log_odds) {
        log_odds = nats;
        rival = std::move(trial);
      }
    }
    if (rival && log_odds > tuning::kLobeHysteresis && ++moves <= fit.count()) {
      fit = *std::move(rival);
      doubt = {};
      l = -1;  // the others may now be better off elsewhere too
    } else if (log_odds > -tuning::kAmbiguousNats) {
      doubt.ambiguous = true;
      doubt.misplaced_power += fit.entry_power()[l] / (1 + std::exp(-log_odds));
    }
  }
  return doubt;
}

void prune(Fit& fit, const Score& score, const RefineOptions& options) {
  for (std::vector<Index> kept = worth_keeping(fit, score); static_cast<Index>(kept.size()) < fit.count();
       kept = worth_keeping(fit, score)) {
    Fit fewer = refined(fit, fit.paths().subset(kept), options);
    // Paths can be worth their price only together, by the noise level that they lower.
    if (score.log_odds(fewer, fit) < 0) break;
    fit = std::move(fewer);
  }
  while (fit.count() > 1) {
    MatrixXd overlap = fit.grams().aa.cwiseAbs2();
    overlap.diagonal().setZero();
    Index first = 0, second = 0;
    if (overlap.maxCoeff(&first, &second) < tuning::kTwinOverlap) return;
    Fit merged = without(fit, fit.paths().power[first] < fit.paths().power[second] ? first : second, options);
    if (score.log_odds(merged, fit) < 0) return;
    fit = std::move(merged);
  }
}

std::optional<Coupling> simplify(Fit& fit, Index fewest, const Score& score, const RefineOptions& options) {
  if (fit.count() < 2) return std::nullopt;
  if (Coupling coupling(fit, options.learn_noise);
      coupling.power_inflation().maxCoeff() < tuning::kCoupledInflation)
    return coupling;
  refine_jointly(fit, options);
  while (fit.count() > std::max<Index>(fewest, 1)) {
    Coupling coupling(fit, options.learn_noise);
    Index spare = 0;
    if (score.surplus(fit, coupling.power_inflation()).minCoeff(&spare) > 0) return coupling;
    Fit fewer = refined(fit, compensated(fit, coupling, spare), options);
    refine_jointly(fewer, options);
    if (!(score.log_odds(fewer, fit) >= 0)) return coupling;
    fit = std::move(fewer);
  }
  return std::nullopt;
}

void drop_weakest(Fit& fit, Index most, const RefineOptions& options) {
  for (auto inside = paths_in_range(fit); static_cast<Index>(inside.size()) > most;
       inside = paths_in_range(fit)) {
    Index weakest = 0;
    fit.detection_statistic()(inside).minCoeff(&weakest);
    fit = without(fit, inside[weakest], options);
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
    const PerAxis edge = fit.dictionary().canonical_alias(paths.omega.row(l));
    const auto distances = (edge - paths.omega.row(l)).array();
    if ((distances.square() <= square(tuning::kEdgeSigmas) * variances.row(l).array()).all())
      paths.omega.row(l) = edge;
  }
  if (paths.omega != fit.paths().omega) fit = refined(fit, std::move(paths), options);
}

}  // namespace pbce
