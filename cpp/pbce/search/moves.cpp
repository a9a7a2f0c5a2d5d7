#include "pbce/search/moves.hpp"

#include <utility>

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

/// The squared correlations of a fit's paths, with zeros on the diagonal.
MatrixXd overlaps(const Fit& fit) {
  const VectorXd inverse_norms = fit.grams().aa.diagonal().real().cwiseMax(kEpsilon).cwiseInverse();
  MatrixXd overlap = inverse_norms.asDiagonal() * fit.grams().aa.cwiseAbs2() * inverse_norms.asDiagonal();
  overlap.diagonal().setZero();
  return overlap;
}

/// One step of the spectrum and the noise, of which the part `stride` is taken; and then one of the paths.
Fit stepped(const Fit& fit, const Diffuse::Slopes& slopes, bool learn_noise, double stride) {
  const Diffuse& diffuse = *fit.diffuse();
  const Observation& y = fit.observation();
  double noise_var = fit.noise_var();
  if (learn_noise) {
    // One value is imagined to have this noise, which so stays where the diffuse part leaves it no modes.
    const double dof = std::max(fit.residual_dof() - y.independent_snapshots() * diffuse.determined(), 0.0);
    noise_var = std::max(noise_var * std::pow((slopes.left / noise_var + 1) / (dof + 1), stride),
                         tuning::kNoiseFloor);
  }
  Spectrum spectrum;
  double level = fit.noise_var() / noise_var;
  for (Index p = 0; p < fit.dictionary().dimensions(); ++p) {
    Nodes& nodes = spectrum.emplace_back(
        improved(diffuse.spectrum()[p], slopes.nodes[p], fit.dictionary().parameter(p), stride, p == 0));
    level *= nodes.power.sum();
    nodes.power /= nodes.power.sum();
  }
  spectrum[0].power *= level;
  auto next =
      std::make_shared<const Diffuse>(diffuse.partition(), std::move(spectrum), y.independent_snapshots());
  Fit moved(fit.dictionary(), y, fit.paths(), noise_var, Fit::Use::refine,
            std::make_shared<const Background>(std::move(next), y));
  if (moved.count() > 0) refine(moved, {false, tuning::kRefineTolerance, 1});
  return moved;
}

/// The nats that are worth a step beside a diffuse part. An error of one noise variance in a mode costs one.
double least_gain(const Fit& fit) {
  const double modes = fit.observation().independent_snapshots() * fit.diffuse()->determined();
  return tuning::kMinor * (tuning::kMarginNats + tuning::kNegligible * modes);
}

Diffuse::Slopes slopes_of(const Fit& fit) {
  const Diffuse& diffuse = *fit.diffuse();
  if (fit.count() == 0) return diffuse.slopes(fit.observation().data, fit.noise_var(), {});
  const Split paths = diffuse.coordinates(fit.paths().omega, Derivatives::without);
  return diffuse.slopes(fit.residual(), fit.noise_var(),
                        multiply(paths, fit.posterior().covariance_factor.adjoint()));
}

}  // namespace

Index identifiable_paths(const Dictionary& dictionary, double snapshots) {
  const auto axes = static_cast<double>(dictionary.free_parameters());
  const auto most =
      static_cast<Index>(static_cast<double>(dictionary.observed()) * snapshots / (snapshots + axes));
  return std::min(most, dictionary.observed() - 1);
}

Moves Moves::in_fixed_noise() const {
  Moves moves(*scan_, *lobes_, *evidence_, false);
  moves.least_odds_ = tuning::kSureNats;
  return moves;
}

Moves Moves::roughly_on(const Scan& rows) const {
  Moves moves = *this;
  moves.scan_ = &rows;
  moves.options_.tolerance = tuning::kMarginNats / 2;
  return moves;
}

Judged Moves::judge(Fit fit) const {
  const double evidence = (*evidence_)(fit);
  return {std::move(fit), evidence};
}

Judged Moves::refit(const Fit& like, Paths paths) const {
  RefineOptions options = options_;
  if (like.diffuse() != nullptr) options.tolerance = least_gain(like);
  return judge(refined(like, std::move(paths), options));
}

const ResidualScan& Moves::residual(Judged& judged) const {
  if (!judged.residual || &judged.residual->scan() != scan_)
    judged.residual = std::make_shared<const ResidualScan>(judged.fit, *scan_);
  return *judged.residual;
}

bool offer(Judged& best, Judged trial, double margin) {
  const bool better = trial.evidence > best.evidence + margin;
  if (better) best = std::move(trial);
  return better;
}

bool compete(Judged& best, Judged trial, std::vector<Judged>& rivals) {
  const bool better = trial.evidence > best.evidence + tuning::kMarginNats;
  if (better) std::swap(trial, best);
  rivals.push_back(std::move(trial));
  return better;
}

double Moves::grow(Judged& best, Index most, ResidualScan::Ranking ranking) const {
  double gain = 0;
  std::optional<Judged> ahead;  // a fit that gains too little so far
  // Pruning can undo a round, so the rounds are counted too.
  for (Index round = 0; round < 2 * most && best.fit.count() < most; ++round) {
    Judged& from = ahead ? *ahead : best;
    const Index count = from.fit.count(), wanted = std::max(tuning::kCandidates, count / 2);
    const Peaks peaks = residual(from).peaks(from.fit, *evidence_, wanted, tuning::kMinor, ranking);
    // On few values a peak's odds say little, and a trial is quick.
    const double least =
        least_odds_ - (count > 0 && options_.learn_noise ? tuning::kFewValues / from.fit.residual_dof() : 0);
    std::vector<Index> chosen;
    for (Index k = 0; k < peaks.paths.count() && count + static_cast<Index>(chosen.size()) < most; ++k) {
      if (peaks.log_odds[k] > (chosen.empty() ? least : uses::kManyPeaks ? tuning::kSureNats : kInfinity))
        chosen.push_back(k);
    }
    if (chosen.empty()) return 0;
    Judged trial = refit(from.fit, with_peaks(from.fit, peaks, chosen));
    if (ranking != ResidualScan::Ranking::usual) relocate(trial);
    prune(trial);
    const Index added = trial.fit.count() - count;
    gain = (trial.evidence - from.evidence) / static_cast<double>(std::max<Index>(added, 1));
    if (trial.evidence > best.evidence + tuning::kMarginNats) {
      best = std::move(trial);
      ahead.reset();
    } else if (uses::kLookingAhead && added > 0 && gain > 0) {
      ahead = std::move(trial);
    } else {
      return 0;
    }
  }
  return gain;
}

/// Of neighbours that fall short only the worst goes, as the others may be worth their price once it has.
void Moves::prune(Judged& best) const {
  while (best.fit.count() > 0) {
    const Fit& fit = best.fit;
    const ArrayXd surplus = evidence_->surplus(fit, ArrayXd::Ones(fit.count()));
    if (surplus.minCoeff() >= 0) return;
    const MatrixXd overlap = overlaps(fit);
    std::vector<Index> kept;
    for (Index l = 0; l < fit.count(); ++l) {
      bool keep = surplus[l] >= 0;
      for (Index m = 0; m < fit.count() && !keep; ++m)
        keep = std::pair(surplus[m], m) < std::pair(surplus[l], l) && overlap(l, m) > tuning::kNegligible;
      if (keep) kept.push_back(l);
    }
    if (!offer(best, refit(fit, fit.paths().subset(kept)))) return;
  }
}

void Moves::merge(Judged& best, Index fewest) const {
  for (bool first = true; uses::kMerging && best.fit.count() > 1;) {
    Index one = 0, other = 0;
    const double overlap = overlaps(best.fit).maxCoeff(&one, &other);
    if (overlap < tuning::kNegligible) return;
    // Twins make the information singular.
    if (overlap > 1 - tuning::kLeastUnexplained && best.fit.count() > fewest) {
      Paths paths = best.fit.paths();
      paths.power[one] += paths.power[other];
      paths.remove(other);
      Judged fewer = refit(best.fit, std::move(paths));
      prune(fewer);
      if (offer(best, std::move(fewer))) continue;
    }
    Coupling coupling(best.fit, options_.learn_noise);
    if (first && coupling.power_inflation().maxCoeff() < 2) return;
    if (std::exchange(first, false)) {
      Fit joint = best.fit;
      refine_jointly(joint, options_);
      const std::shared_ptr<const ResidualScan> residual = best.residual;
      if (offer(best, judge(std::move(joint)))) coupling = Coupling(best.fit, options_.learn_noise);
      best.residual = residual;
    }
    Index spare = 0;
    if (best.fit.count() <= fewest ||
        evidence_->surplus(best.fit, coupling.power_inflation()).minCoeff(&spare) > 0)
      return;
    Fit fewer = refined(best.fit, compensated(best.fit, coupling, spare), options_);
    refine_jointly(fewer, options_);
    if (!offer(best, judge(std::move(fewer)))) return;
    prune(best);
  }
}

void Moves::relocate(Judged& best) const {
  const Dictionary& dictionary = best.fit.dictionary();
  if (!uses::kRelocating || (lobes_->empty() && !dictionary.restricted())) return;
  Paths paths = best.fit.paths();
  const std::vector<Lobes::Places> places = lobes_->rate(best.fit, *evidence_);
  for (Index l = 0; l < paths.count(); ++l) {
    Index likeliest = 0;
    if (!places.empty()) (places[l].log_likelihood + places[l].log_prior).maxCoeff(&likeliest);
    if (likeliest > 0) paths.omega.row(l) = places[l].omega.row(likeliest);
    const PerAxis inside = dictionary.canonical_alias(paths.omega.row(l));
    if (dictionary.beams_apart(inside, paths.omega.row(l)) < 1) paths.omega.row(l) = inside;
  }
  if (paths.omega != best.fit.paths().omega) offer(best, refit(best.fit, std::move(paths)));
}

void Moves::regrow(Judged& best, Index most, std::vector<Judged>& rivals) const {
  const bool all = scan_->has_irregular_lobes() || best.fit.dictionary().compression() < 1;
  if (!all && lobes_->empty()) return;
  const auto ranking = all ? ResidualScan::Ranking::by_evidence : ResidualScan::Ranking::usual;
  const auto is_suspect = [&](const PerAxis& omega) {
    double density = 1;
    for (Index d = 0; d < omega.size(); ++d) density *= evidence_->place(d)(omega[d]);
    return all || density < 0.5;
  };
  std::vector<bool> tried(best.fit.count());
  for (Index growths = 0; uses::kRegrowing && growths < tuning::kCandidates;) {
    const Fit& fit = best.fit;
    const MatrixXd overlap = overlaps(fit);
    Index leader = -1;
    for (Index l = 0; l < fit.count(); ++l) {
      if (!tried[l] && is_suspect(fit.paths().omega.row(l)) &&
          (leader < 0 || fit.paths().power[l] > fit.paths().power[leader]))
        leader = l;
    }
    if (leader < 0) return;
    std::vector<Index> others;
    for (Index l = 0; l < fit.count(); ++l) {
      const bool joins = l == leader || overlap(l, leader) > tuning::kNegligible;
      tried[l] = tried[l] || joins;
      if (!joins) others.push_back(l);
    }
    if (static_cast<Index>(others.size()) + 1 == fit.count()) continue;

    Judged rest = judge(fit.with(fit.paths().subset(others)));
    const Peaks peaks = residual(rest).peaks(rest.fit, *evidence_, all ? tuning::kCandidates / 3 : 1,
                                             tuning::kMinor, ranking);
    bool changed = false;
    for (Index k = 0; k < peaks.paths.count(); ++k, ++growths) {
      Judged trial = refit(rest.fit, with_peaks(rest.fit, peaks, {k}));
      grow(trial, most, ranking);
      changed = compete(best, std::move(trial), rivals) || changed;
    }
    if (changed) tried.assign(best.fit.count(), false);
  }
}

void Moves::fit_spectrum(Judged& best, double to_beat) const {
  double stride = 1;
  Diffuse::Slopes slopes = slopes_of(best.fit);
  for (int round = 0; round < tuning::kRefineSteps; ++round) {
    checkpoint();
    const double before = best.evidence;
    const bool taken = offer(best, judge(stepped(best.fit, slopes, options_.learn_noise, stride)));
    const double gain = best.evidence - before;
    if (!taken && stride < 1) return;
    stride = taken ? 1 : square(tuning::kNodeStep);
    if (!taken) continue;
    if (gain < least_gain(best.fit) || best.evidence + (tuning::kRefineSteps - round) * gain / 4 < to_beat)
      return;
    slopes = slopes_of(best.fit);
  }
}

}  // namespace pbce
