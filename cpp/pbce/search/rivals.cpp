#include "pbce/search/rivals.hpp"

namespace pbce {
namespace {

/// The squared correlations of the paths that lie outside each other's main lobes, and zero for the others.
ArrayXXd sidelobe_overlaps(const Fit& fit) {
  ArrayXXd overlap = fit.grams().aa.cwiseAbs2();
  for (Index l = 0; l < fit.count(); ++l) {
    for (Index m = 0; m < fit.count(); ++m) {
      if (fit.dictionary().beams_apart(fit.paths().omega.row(l), fit.paths().omega.row(m)) < 1)
        overlap(l, m) = 0;
    }
  }
  return overlap;
}

bool is_among(const Dictionary& dictionary, const PerAxis& omega, const std::vector<PerAxis>& places) {
  return std::any_of(places.begin(), places.end(), [&](const PerAxis& place) {
    return dictionary.beams_apart(omega, place) < tuning::kSamePlaceBeams;
  });
}

/// The path with most to lose from being false, of those that were not yet tried.
std::optional<Index> most_exposed(const Fit& fit, double least, const std::vector<PerAxis>& tried) {
  const ArrayXXd overlap = sidelobe_overlaps(fit);
  const ArrayXd power = fit.paths().power.array();
  std::optional<Index> chosen;
  double most = least * power.sum();
  for (Index l = 0; l < fit.count(); ++l) {
    const double exposure = (overlap.col(l) * power.min(power[l])).sum();
    if (exposure <= most || is_among(fit.dictionary(), fit.paths().omega.row(l), tried)) continue;
    most = exposure;
    chosen = l;
  }
  return chosen;
}

Fit without_group(const Fit& fit, Index path) {
  std::vector<Index> others;
  for (Index m = 0; m < fit.count(); ++m) {
    if (std::norm(fit.grams().aa(m, path)) < tuning::kGroupOverlap) others.push_back(m);
  }
  return {fit.dictionary(), fit.observation(), fit.paths().subset(others), fit.noise_var(), Fit::Use::filter};
}

/// Whether each path of one has one of the other's beside it.
bool is_covered(const Fit& fit, const Fit& by) {
  std::vector<PerAxis> places(by.count());
  for (Index l = 0; l < by.count(); ++l) places[l] = by.paths().omega.row(l);
  for (Index l = 0; l < fit.count(); ++l) {
    if (!is_among(fit.dictionary(), fit.paths().omega.row(l), places)) return false;
  }
  return true;
}

/// Keeps the better of two fits that have the same paths, or else both. The best stays first.
void enter(Fit fit, const Score& score, std::vector<Fit>& fits) {
  auto place = std::find_if(fits.begin(), fits.end(), [&](const Fit& other) {
    return is_covered(fit, other) || is_covered(other, fit);
  });
  if (place == fits.end()) {
    place = fits.insert(place, std::move(fit));
  } else if (score.log_odds(fit, *place) > 0) {
    *place = std::move(fit);
  }
  if (score.log_odds(*place, fits[0]) > 0) std::swap(*place, fits[0]);
}

}  // namespace

ArrayXd Rivals::probabilities(double temperature) const {
  const ArrayXd odds = (log_odds / temperature).max(kLeastExponent).min(0.0).exp();
  return odds / (1 + odds.sum());
}

Rivals try_rivals(Fit& fit, const Growth& growth, const Scan& scan, Index most) {
  if (fit.count() < 2 || !(scan.has_irregular_lobes() || fit.dictionary().compression() < 1)) return {};
  const double least =
      scan.has_irregular_lobes() ? tuning::kLeastExposure : tuning::kLeastExposureWithoutLobes;
  const Score& score = growth.score();
  std::vector<Fit> fits{fit};
  std::vector<PerAxis> tried;
  for (Index regrowths = 0; regrowths < tuning::kMostRegrowths;) {
    const std::optional<Index> path = most_exposed(fits[0], least, tried);
    if (!path) break;
    tried.emplace_back(fits[0].paths().omega.row(*path));
    const Fit rest = without_group(fits[0], *path);
    const Candidates starts = ResidualScan(rest, scan).in_range(score, tuning::kMostCandidates);
    for (Index k = 0, used = 0; k < starts.paths.count() && used < tuning::kStartsOfGroup; ++k) {
      const PerAxis start = starts.paths.omega.row(k);
      if (is_among(rest.dictionary(), start, tried)) continue;
      tried.push_back(start);
      if (k == 0) continue;  // where growth has started before
      Paths paths = rest.paths();
      paths.add(start, starts.paths.power[k]);
      Fit started = refined(rest, std::move(paths), growth.options());
      enter(growth.from(std::move(started), Growth::Zone::as_they_come, most).fit, score, fits);
      ++used;
      ++regrowths;
    }
  }

  fit = std::move(fits[0]);
  fits.erase(fits.begin());
  ArrayXd log_odds(fits.size());
  for (Index k = 0; k < log_odds.size(); ++k) log_odds[k] = score.log_odds(fits[k], fit);
  return {std::move(fits), std::move(log_odds)};
}

}  // namespace pbce
