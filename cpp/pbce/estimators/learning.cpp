#include "pbce/estimators/learning.hpp"

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/learning/mean_spectrum.hpp"
#include "pbce/learning/mixture_fit.hpp"

namespace pbce {
namespace {

constexpr Index kBasisColumns = 2048;    // snapshots of all captures together, from which the basis is found
constexpr Index kCapturesInRound = 128;  // which give a shared noise level to a few percent
constexpr int kAdaptingSteps = 3;
// The parts of the time that steps 1 and 3 typically take, for the progress bar.
constexpr double kDefaultMethodPart = 0.25, kMixturePart = 0.6;

using Plans = std::vector<std::shared_ptr<const Soft>>;

/// At uneven places, as a file may cycle through its antennas or its users.
bool is_held_out(Index capture) {
  const Index group = capture / tuning::kHeldOutEvery;
  constexpr double kGoldenRatio = 0.6180339887498949;
  const double place = kGoldenRatio * static_cast<double>(group);
  return capture % tuning::kHeldOutEvery ==
         static_cast<Index>((place - std::floor(place)) * static_cast<double>(tuning::kHeldOutEvery));
}

/// The factor from a noise level of the scaled observation to the batch's units.
double unit_of(const Capture& capture) { return capture.noise_unit * square(capture.y.scale); }

/// What is kept of step 1.
struct FirstLook {
  NoiseEvidence evidence;
  MatrixXd omega;
  Split completed;  // some snapshots of y, with the estimate where nothing is observed; if a basis must be
                    // found
};

FirstLook first_look(const Soft& soft, const Capture& capture, Index columns,
                     std::optional<SharedNoise> shared) {
  const Dictionary& dictionary = soft.dictionary();
  if (shared) shared = shared->scaled(1 / unit_of(capture));
  const Baseline found = baseline(soft, capture.y, capture.noise_var, shared);
  const Estimate& estimate = found.estimate;
  FirstLook look{found.evidence, estimate.paths.omega, {}};
  for (Index d = 0; d < dictionary.dimensions(); ++d)
    look.omega.col(dictionary.parameter(d).caller_index) = estimate.paths.omega.col(d);
  if (columns == 0) return look;

  const auto some = [&](const Split& all) {
    Split kept(all.rows(), columns);
    kept.for_each_column([&](Index j) { kept.parts(j) = all.parts(j * all.cols() / columns); });
    return kept;
  };
  look.completed = some(as_vectors(dictionary, estimate.channel.entries()));
  Split left = some(observed_values(dictionary, capture.y));
  add_scaled(-1, measured_values(dictionary, as_channel(dictionary, look.completed)), left);
  add_scaled(1, as_vectors(dictionary, soft.scan().restore(as_data(dictionary, left))), look.completed);
  return look;
}

/// Step 1. The captures are taken in interleaved rounds, and the first shows whether they share a noise
/// level.
std::vector<FirstLook> first_looks(const Plans& plans, const std::vector<Capture>& captures, bool for_basis,
                                   const Workers& workers) {
  const auto count = static_cast<Index>(captures.size());
  const Index columns = for_basis ? std::clamp<Index>(kBasisColumns / count, 1, captures[0].y.snapshots) : 0;
  // Whole groups of `is_held_out` are left out of the basis, so that both kinds remain.
  const Index every = (count + kBasisColumns - 1) / kBasisColumns;
  const Index rounds = std::max<Index>(count / kCapturesInRound, 1);
  std::vector<FirstLook> looks(count);
  std::optional<SharedNoise> shared;
  for (Index round = 0; round < rounds; ++round) {
    workers((count - round + rounds - 1) / rounds, [&](Index k) {
      const Index i = round + k * rounds;
      looks[i] = first_look(*plans[captures[i].setup], captures[i],
                            i / tuning::kHeldOutEvery % every == 0 ? columns : 0, shared);
    });
    workers.progress(kDefaultMethodPart * static_cast<double>(round + 1) / static_cast<double>(rounds));
    if (round > 0) continue;
    std::vector<NoiseEvidence> evidence;
    for (Index i = 0; i < count; i += rounds)
      evidence.push_back(looks[i].evidence.scaled(unit_of(captures[i])));
    shared = shared_noise(evidence);
    if (shared) shared->doubted = false;  // the first round is too small to say
  }
  return looks;
}

/// Side by side. Each look's own matrix is freed.
Split completed_snapshots(std::vector<FirstLook>& looks, bool held_out) {
  std::vector<Split*> parts;
  for (Index i = 0; i < static_cast<Index>(looks.size()); ++i) {
    if (is_held_out(i) == held_out && looks[i].completed.cols() > 0) parts.push_back(&looks[i].completed);
  }
  Split all(parts[0]->rows(), parts[0]->cols() * static_cast<Index>(parts.size()));
  Index column = 0;
  for (Split* one : parts) {
    one->for_each_column([&](Index j) { all.parts(column++) = one->parts(j); });
    *one = {};
  }
  return all;
}

PathRecord path_record(const std::vector<FirstLook>& looks, bool hold_out) {
  std::vector<const MatrixXd*> lists;
  Index total = 0, longest = 0;
  for (Index i = 0; i < static_cast<Index>(looks.size()); ++i) {
    if (hold_out && is_held_out(i)) continue;
    lists.push_back(&looks[i].omega);
    total += looks[i].omega.rows();
    longest = std::max(longest, looks[i].omega.rows());
  }
  PathRecord record{MatrixXd(total, looks[0].omega.cols()), ArrayXd::Zero(longest + 1)};
  Index row = 0;
  for (const MatrixXd* omega : lists) {
    record.omega.middleRows(row, omega->rows()) = *omega;
    record.counts[omega->rows()] += 1;
    row += omega->rows();
  }
  return record;
}

/// That of the commonest setup's training captures.
MeanSpectrum spectrum_of(const Plans& plans, const std::vector<Capture>& captures,
                         const std::vector<FirstLook>& looks, const Workers& workers) {
  const auto count = static_cast<Index>(captures.size());
  ArrayXd counts = ArrayXd::Zero(static_cast<Index>(plans.size()));
  for (Index i = 0; i < count; ++i) counts[captures[i].setup] += is_held_out(i) ? 0 : 1;
  Index setup = 0;
  counts.maxCoeff(&setup);
  std::vector<const Observation*> scanned;
  double noise = 0;
  for (Index i = 0; i < count; ++i) {
    if (captures[i].setup != setup || is_held_out(i)) continue;
    scanned.push_back(&captures[i].y);
    noise += looks[i].evidence.by_paths.level / counts[setup];
  }
  return mean_spectrum(plans[setup]->scan(), scanned, noise, workers);
}

ReducedCapture reduced(const Dictionary& dictionary, const BasisView& view, const Capture& capture,
                       const NoiseEvidence& evidence) {
  const Split values = observed_values(dictionary, capture.y);
  return {capture.setup, view.reduce(values, view.coordinates(values)), unit_of(capture), capture.noise_var,
          evidence};
}

MixtureProblem mixture_problem(const Plans& plans, const std::vector<Capture>& captures,
                               const std::vector<FirstLook>& looks, const MeanSpectrum& spectrum,
                               const Split& basis, const Workers& workers) {
  MixtureProblem problem{std::vector<ReducedCapture>(captures.size()),
                         {},
                         spectrum.atoms_in(basis, workers),
                         spectrum.sharpened()};
  std::vector<std::unique_ptr<BasisView>> views(plans.size());
  workers(static_cast<Index>(plans.size()),
          [&](Index s) { views[s] = std::make_unique<BasisView>(plans[s]->dictionary(), basis); });
  for (const auto& view : views) problem.mixings.push_back(view->mixing);
  workers(static_cast<Index>(captures.size()), [&](Index i) {
    const Index setup = captures[i].setup;
    problem.captures[i] = reduced(plans[setup]->dictionary(), *views[setup], captures[i], looks[i].evidence);
    problem.captures[i].held_out = is_held_out(i);
  });
  return problem;
}

Site site_of(Split basis, FittedMixture mixture, PathRecord paths) {
  return {std::move(basis), std::move(mixture.covariances),
          mixture.support,  mixture.conditions.level_weights,
          std::move(paths), {}};
}

/// Step 4.
Trust held_out_trust(const Plans& plans, const std::vector<Capture>& captures, Site trained,
                     const Conditions& conditions, const std::vector<double>& noise_levels,
                     const Workers& workers) {
  const auto site = std::make_shared<const Site>(std::move(trained));
  std::vector<Tested> tested;
  std::vector<bool> needed(plans.size());
  for (Index i = 0; i < static_cast<Index>(captures.size()); ++i) {
    if (!is_held_out(i)) continue;
    tested.push_back({&captures[i], noise_levels[i]});
    needed[captures[i].setup] = true;
  }
  std::vector<std::unique_ptr<Learned>> owned(plans.size());
  std::vector<const Learned*> learned(plans.size());
  workers(static_cast<Index>(plans.size()), [&](Index s) {
    if (needed[s]) learned[s] = (owned[s] = std::make_unique<Learned>(plans[s], site)).get();
  });
  // The prior on paths gains on average, but too little for trials to show, and on few captures less than
  // chance moves the error.
  Trust beforehand = kNoTrust;
  beforehand.paths = static_cast<Index>(captures.size()) >= tuning::kCapturesForPathPrior;
  return fit_trust(learned, tested, {conditions, beforehand, true}, Repeats::if_few, workers);
}

}  // namespace

Learnt learn(const Plans& plans, const std::vector<Capture>& captures, const Workers& workers) {
  const Index entries = plans[0]->dictionary().entries();
  const bool whole_basis = basis_size(entries) == entries;
  std::vector<FirstLook> looks = first_looks(plans, captures, !whole_basis, workers);
  const MeanSpectrum spectrum = spectrum_of(plans, captures, looks, workers);
  Split basis;
  workers(1, [&](Index) {
    basis = whole_basis ? Split::from(MatrixXcd::Identity(entries, entries))
                        : site_basis(spectrum.draws(), completed_snapshots(looks, false),
                                     completed_snapshots(looks, true));
  });
  Workers fitting = workers;
  fitting.progress = [&](double part) { workers.progress(kDefaultMethodPart + kMixturePart * part); };
  MixtureFits fits = fit_mixture(mixture_problem(plans, captures, looks, spectrum, basis, workers), fitting);

  const Conditions conditions = fits.with_all.conditions, before = fits.without_held_out.conditions;
  const Trust trust = held_out_trust(
      plans, captures, site_of(basis, std::move(fits.without_held_out), path_record(looks, true)), before,
      fits.noise_levels, workers);
  Learnt learnt{site_of(std::move(basis), std::move(fits.with_all), path_record(looks, false)),
                {conditions, trust, true}};
  learnt.site.trust = trust;
  workers.progress(1);
  return learnt;
}

Adaptation adapt(const std::vector<const Learned*>& plans, const std::vector<Capture>& captures,
                 const Workers& workers) {
  const auto count = static_cast<Index>(captures.size());
  std::vector<ReducedCapture> all(count);
  ArrayXd path_nats(count);
  workers(count, [&](Index i) {
    const Learned& plan = *plans[captures[i].setup];
    const Baseline found = baseline(plan.soft(), captures[i].y, captures[i].noise_var, {});
    all[i] = reduced(plan.soft().dictionary(), plan.basis(), captures[i], found.evidence);
    path_nats[i] = plan.path_prior().log_odds(found.estimate.paths);
  });
  std::vector<const MixtureView*> views(plans.size());
  std::transform(plans.begin(), plans.end(), views.begin(),
                 [](const Learned* plan) { return &plan->mixture(); });
  Expectation expectation(std::move(all));
  for (int step = 0; step < kAdaptingSteps; ++step) expectation.step(views, false, workers);

  std::vector<Tested> tested(count);
  for (Index i = 0; i < count; ++i) tested[i] = {&captures[i], expectation.noise_level(i)};
  // Paths that the site's prior does not expect give another site away sooner than trials do.
  const bool elsewhere = path_nats.mean() < -tuning::kFalseAlarmNats;
  Adaptation adaptation{expectation.conditions(), elsewhere ? kNoTrust : plans[0]->site().trust, true};
  adaptation.trust = fit_trust(plans, tested, adaptation, Repeats::never, workers);
  return adaptation;
}

}  // namespace pbce
