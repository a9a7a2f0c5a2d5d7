#include "pbce/estimators/learned.hpp"

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr double kNegligibleWeight = 0.01;  // below which an estimate is not worth its cost
constexpr int kNoiseRounds = 3;             // of the mixture's reading, which moves with the level it assumes

std::vector<ComponentView> component_views(const Site& site, const MatrixXcd& mixing) {
  std::vector<ComponentView> views;
  views.reserve(site.covariances.size());
  for (Index k = 0; k < site.support.size(); ++k)
    views.emplace_back(mixing, site.covariances[k], site.support[k], highest_snr(site.level_weights));
  return views;
}

ArrayXd mean_eigenvalues(const Site& site, const MatrixXcd& mixing) {
  MatrixXcd mean = MatrixXcd::Zero(mixing.cols(), mixing.cols());
  for (Index k = 0; k < site.support.size(); ++k)
    mean += site.support[k] / site.support.sum() * site.covariances[k];
  return ComponentView(mixing, mean, site.support.sum(), highest_snr(site.level_weights)).values;
}

/// In noise variances: the error that the components have from being fitted to few snapshots. Each of a
/// component's dimensions errs along every other one in which the site has power.
double fitting_error(const MixtureView& mixture, const MixtureView::Posterior& posterior,
                     const ArrayXd& site_values) {
  const auto dimensions = [](const ArrayXd& values, double snr) {
    return (1 - (1 + snr * values).inverse()).sum();
  };
  double error = 0;
  for (const MixtureView::Share& share : posterior.shares) {
    const ComponentView& component = mixture.components()[share.component];
    const double own = dimensions(component.values, share.snr);
    const double others = std::max(dimensions(site_values, share.snr * component.support) - own, 0.0);
    error += share.weight * others * std::min(own / component.support, 1.0);
  }
  return error;
}

double unless_negligible(double weight) { return weight < kNegligibleWeight ? 0 : weight; }

/// `misfit` is an estimate of the squared error that a change adds, in noise variances.
double gate(double misfit, double allowed) {
  return unless_negligible(
      1 / (1 + std::exp(std::min((misfit - allowed) / tuning::kMisfitScale, -kLeastExponent))));
}

/// The mean over the whole grid.
double whole_error(const Dictionary& dictionary, const ErrorModel& error) {
  double sum = error.level + error.unobserved * static_cast<double>(dictionary.unobserved()) /
                                 static_cast<double>(dictionary.entries());
  for (Index d = 0; d < dictionary.dimensions(); ++d) sum += error.growth[d] * dictionary.parameter(d).spread;
  return sum;
}

/// An estimate's degrees of freedom are about its expected error, in noise variances.
double degrees_of_freedom(const Dictionary& dictionary, const Estimate& estimate, Index snapshots) {
  return static_cast<double>(snapshots) * estimate.error.mean(dictionary) * dictionary.total_weight() /
         std::max(estimate.noise_var, tuning::kNoiseFloor);
}

/// For an estimate that has found its own noise level.
NoiseEvidence evidence_of(const Dictionary& dictionary, const Observation& y, const Estimate& estimate) {
  const double fitted =
      static_cast<double>(estimate.paths.count()) *
      (static_cast<double>(y.snapshots) + static_cast<double>(dictionary.free_parameters()) / 2);
  return {{estimate.noise_var, std::max(y.energy - fitted, 1.0)},
          !estimate.is_flat && (estimate.flags & kNoiseUncertain) != 0,
          {},
          y.energy,
          false,
          estimate.paths.count() > 0};
}

/// For one that was told a level. More noise than that passes for channel, so an estimate that keeps most of
/// the data says nothing.
NoiseEvidence residual_evidence(const Dictionary& dictionary, const Observation& y,
                                const Estimate& estimate) {
  Split residual = observed_values(dictionary, y);
  add_scaled(-1, measured_values(dictionary, estimate.channel.entries()), residual);
  const double dof = std::max(y.energy - degrees_of_freedom(dictionary, estimate, y.snapshots), 1.0);
  return {{residual.squared_norm() / dof, dof},
          2 * dof < y.energy,
          {},
          y.energy,
          true,
          estimate.paths.count() > 0};
}

}  // namespace

Adaptation without_trials(const Site& site) {
  // The SNR may be another than the site was learnt at. So may the site, which only the mixture can tell from
  // one capture.
  return {{{}, (site.level_weights + 1.0 / kLevels) / 2}, {false, site.trust.mixture, site.trust.basis}};
}

Baseline baseline(const Soft& soft, const Observation& y, std::optional<double> noise_var,
                  const std::optional<SharedNoise>& shared, const PathPrior* site) {
  const SiteOdds odds = site != nullptr ? std::cref(*site) : SiteOdds();
  std::optional<Estimate> told;
  if (shared && !noise_var) {
    told = soft(y, shared->level, odds);
    const NoiseEvidence evidence = residual_evidence(soft.dictionary(), y, *told);
    if (!evidence.doubted && shared->covers(evidence)) return {*std::move(told), evidence};
  }
  // With the noise unknown, paths hide each other, and one that is made dearer can hide all the rest.
  Estimate estimate = soft(y, noise_var, noise_var ? odds : nullptr);
  const NoiseEvidence evidence = evidence_of(soft.dictionary(), y, estimate);
  return {std::move(estimate), evidence, std::move(told)};
}

/// Steps 1 and 2.
struct Learned::Reading {
  Estimate baseline;
  Split values;
  MatrixXcd coordinates;
  MixtureView::Posterior posterior;
  double noise_var = 0;
  bool noise_in_doubt = false;
  bool is_cleaner = false;  ///< than the captures that share a level, so that it shows what they could not
  bool like_the_trials = false;  ///< whether there were any, and its noise level is no exception among them
};

/// Step 3.
struct Learned::Candidate {
  MatrixXcd x, baseline_x;  ///< its estimate, and the baseline, in the basis
  ErrorModel error;
  Split residual;  ///< of the baseline. This and the next two are at the observed values.
  Split change;    ///< from `baseline_x` to `x`
  Split outside;   ///< the baseline outside the basis
  Eigen::Vector2d gates = Eigen::Vector2d::Zero();
  Eigen::Vector2d whole = Eigen::Vector2d::Zero();  ///< see `Trial`
  /// How much better its predicted error compares at the observed values than on the whole grid.
  double flattery = 1;
};

Learned::Learned(std::shared_ptr<const Soft> soft, std::shared_ptr<const Site> site)
    : soft_(std::move(soft)),
      site_(std::move(site)),
      path_prior_(soft_->scan(), site_->paths),
      basis_(dictionary(), site_->basis),
      mixture_(component_views(*site_, basis_.mixing)),
      site_values_(mean_eigenvalues(*site_, basis_.mixing)) {}

Learned::Reading Learned::read(const Observation& y, std::optional<double> noise_var,
                               const Adaptation& adaptation, double noise_unit) const {
  std::optional<SharedNoise> shared = adaptation.conditions.noise;
  if (shared) shared = shared->scaled(1 / (noise_unit * square(y.scale)));
  // Where all may be noise, a site's lack of paths says nothing, and the level is all that there is to trust.
  const Trust& trust = adaptation.trust;
  const bool all_noise = shared && shared->is_everything;
  const bool told = all_noise ? trust.mixture > 0 : trust.paths;
  Baseline first = baseline(soft(), y, noise_var, told ? shared : std::nullopt,
                            trust.paths && !all_noise ? &path_prior_ : nullptr);
  Reading reading{std::move(first.estimate), observed_values(dictionary(), y), {}, {}};
  reading.coordinates = basis_.coordinates(reading.values);
  const Reduced z = basis_.reduce(reading.values, reading.coordinates);
  const ArrayXd energies = mixture_.energies(z);

  NoiseEvidence& evidence = first.evidence;
  double next = noise_var.value_or(shared ? shared->level : evidence.by_paths.level);
  for (int round = 0; round < kNoiseRounds && (round == 0 || next != reading.noise_var); ++round) {
    reading.noise_var = next;
    reading.posterior = mixture_.weigh(z, energies, next, adaptation.conditions.level_weights);
    evidence.by_mixture = reading.posterior.quiet;
    next = noise_var.value_or(noise_level(evidence, shared));
  }
  const bool covered = shared && shared->covers(evidence);
  if (covered && first.refuted) reading.baseline = *std::move(first.refuted);
  reading.is_cleaner = shared && !covered && reading.noise_var < shared->low;
  reading.like_the_trials = adaptation.tried && (covered || !shared);
  reading.noise_in_doubt = evidence.doubted && !covered && !(evidence.own() && evidence.mixture_is_lower());
  return reading;
}

Learned::Candidate Learned::candidate(const Reading& reading) const {
  const Estimate& base = reading.baseline;
  const MixtureView::Mean mean = mixture_.mean(reading.coordinates, reading.posterior);
  const auto entries = static_cast<double>(dictionary().entries());
  const double of_fit =
      reading.posterior.noise_var * fitting_error(mixture_, reading.posterior, site_values_);
  const double whole = (mean.error + of_fit * entries / static_cast<double>(dictionary().observed())) /
                       (square(basis_.gain) * entries);
  const Split base_channel = base.channel.entries();
  Candidate found{mean.x / basis_.gain,
                  inner(site_->basis, as_vectors(dictionary(), base_channel)),
                  {whole, PerAxis::Zero(dictionary().dimensions())},
                  reading.values,
                  {},
                  {}};
  const double observed = (mean.observed_error + of_fit) / dictionary().total_weight();
  if (dictionary().unobserved() > 0 && observed < whole) {
    found.error.level = observed;
    found.error.unobserved = (whole - observed) * entries / static_cast<double>(dictionary().unobserved());
  }
  found.outside = measured_values(dictionary(), base_channel);
  add_scaled(-1, found.outside, found.residual);
  const double base_energy = found.outside.squared_norm();
  add_scaled(-1, basis_.measure(found.baseline_x), found.outside);
  found.change = basis_.measure(found.x - found.baseline_x);
  found.whole = {(found.x - found.baseline_x).squaredNorm(),
                 std::max(base_channel.squared_norm() - found.baseline_x.squaredNorm(), 0.0)};
  if (reading.noise_in_doubt || reading.is_cleaner) return found;

  // Stein's estimate of the change in the squared error.
  const Index snapshots = reading.values.cols();
  const double noise = std::max(reading.noise_var, tuning::kNoiseFloor);
  const double base_dof = degrees_of_freedom(dictionary(), base, snapshots);
  const double own_dof =
      static_cast<double>(snapshots) * (mean.observed_error / reading.posterior.noise_var + mean.leverage);
  const double outside_energy = found.outside.squared_norm();
  const double inside_dof = base_dof * std::max(1 - outside_energy / (base_energy + kTiny), 0.0);
  const double misfit = (found.change.squared_norm() - 2 * real_inner(found.change, found.residual)) / noise +
                        2 * (own_dof - inside_dof);
  const double allowed = reading.like_the_trials ? tuning::kMisfitAllowed : 0;
  found.gates = {gate(misfit, allowed), gate(outside_energy / noise - 2 * base_dof, allowed)};
  found.flattery = std::max(
      whole * base.error.mean(dictionary()) / (observed * whole_error(dictionary(), base.error) + kTiny),
      1.0);
  return found;
}

Eigen::Vector2d Learned::term_weights(const Trust& trust, const Eigen::Vector2d& gates) {
  const double inside = trust.mixture * gates[0];
  return {inside, inside * trust.basis * gates[1]};
}

Learned::Trial Learned::trial(const Observation& y, const Split& other, std::optional<double> noise_var,
                              const Adaptation& adaptation, double noise_unit) const {
  const Reading reading = read(y, noise_var, adaptation, noise_unit);
  Candidate found = candidate(reading);
  Split& left = found.residual;
  add_scaled(-1, reading.values, left);
  add_scaled(1, other, left);
  const double cross = -real_inner(found.change, found.outside);
  Trial trial{left.squared_norm(),
              {},
              {real_inner(found.change, left), -real_inner(found.outside, left)},
              found.gates,
              found.whole,
              whole_error(dictionary(), reading.baseline.error) *
                  static_cast<double>(dictionary().entries() * y.snapshots)};
  trial.gram << found.change.squared_norm(), cross, cross, found.outside.squared_norm();
  return trial;
}

/// Step 4.
void Learned::follow(const Candidate& found, const Adaptation& adaptation, Estimate& estimate) const {
  // Trials see only the observed values. If the mixture is the worse at filling in the others, its odds fall.
  Eigen::Vector2d weights = term_weights(adaptation.trust, found.gates);
  weights /= 1 + (1 - std::min(weights[0], tuning::kSurestWeight)) * (found.flattery - 1);
  const double inside = weights[0], outside = weights[site_->basis.cols() == dictionary().entries() ? 0 : 1];
  const MatrixXcd x = inside * found.x + (outside - inside) * found.baseline_x;
  estimate.spread.clear();
  estimate.channel.scale(1 - outside);
  estimate.channel.add(as_channel(dictionary(), multiply(site_->basis, x)));

  // The worse estimate is taken to err as the better one does, and by an independent part besides. Without
  // trials, the mixture is not believed to be the better.
  ErrorModel& error = estimate.error;
  const double before = whole_error(dictionary(), error);
  const bool better = adaptation.tried && whole_error(dictionary(), found.error) < before;
  const double share = better ? 1 - square(1 - outside) : square(outside);
  error.level += share * (found.error.level - error.level);
  error.growth *= 1 - share;
  error.unobserved += share * (found.error.unobserved - error.unobserved);
  const auto entries = static_cast<double>(dictionary().entries());
  const double moved = weights.cwiseAbs2().dot(found.whole) / (entries * static_cast<double>(x.cols()));
  // Trials have shown the move to be a gain. That is a second reading of the error, of half the weight.
  if (adaptation.tried)
    error.level *=
        std::sqrt(std::clamp((before - moved) / (whole_error(dictionary(), error) + kTiny), 0.5, 1.0));
  if (dictionary().unobserved() > 0) {
    // The mixture knows nothing of blind spots, and the error falls by no more than the channel has moved.
    const double least = square(std::max(std::sqrt(before) - std::sqrt(moved), 0.0));
    error.unobserved += std::max(least - whole_error(dictionary(), error), 0.0) * entries /
                        static_cast<double>(dictionary().unobserved());
  }
  if (outside > 0.5) estimate.flags &= ~kNoiseUncertain;
  if (const auto& shared = adaptation.conditions.noise; shared && shared->is_everything)
    estimate.flags |= kNoiseUncertain;
}

Estimate Learned::operator()(const Observation& y, std::optional<double> noise_var,
                             const Adaptation& adaptation, double noise_unit) const {
  if (y.energy == 0 || soft().paths() == 0) return soft()(y, noise_var);
  Reading reading = read(y, noise_var, adaptation, noise_unit);
  std::optional<Candidate> found;
  if (unless_negligible(adaptation.trust.mixture) > 0) found = candidate(reading);
  Estimate estimate = std::move(reading.baseline);
  if (!reading.noise_in_doubt) estimate.noise_var = reading.noise_var;
  if (found && found->gates[0] > 0) follow(*found, adaptation, estimate);
  // The mixture may have learnt that there is no channel. It still cannot rule out a path as weak as the
  // noise.
  const double unseen = estimate.noise_var / (dictionary().total_weight() * std::sqrt(y.snapshots));
  if (estimate.paths.count() == 0) estimate.error.level = std::max(estimate.error.level, unseen);
  return estimate;
}

}  // namespace pbce
