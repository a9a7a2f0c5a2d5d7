#include "pbce/learning/mixture_fit.hpp"

#include <numeric>

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/learning/component.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/eigensolver.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

// Of a component for a setup. Each takes a decomposition in each iteration.
constexpr Index kMostViews = 1024;
constexpr double kLeastSupport = 3;       // captures, below which a component is dropped
constexpr double kLeastShare = 0.01;      // of a capture, below which it is left out of a component's step
constexpr double kLeastSeenPower = 1e-8;  // of a direction against the best seen, for it to count as observed
constexpr double kRoughPower = 1e-4;  // against the spectrum's mean: what no steering vector can interpolate
constexpr Index kPatience = 8;  // growth ends at so many times the components of the best mixture so far

/// The fit works in the directions of the basis that some setup observes, scaled so that they all are
/// observed alike on average.
class MixtureFit {
 public:
  MixtureFit(MixtureProblem problem, const Workers& workers);
  MixtureFits run();

 private:
  struct State {
    std::vector<Component> components;
    Expectation expectation;
  };
  using Members = std::vector<std::vector<Moments::Member>>;  // by setup

  void expect(bool hold_out);
  std::vector<Members> members(bool hold_out) const;
  Component maximise(Index k, const Members& members) const;
  void iterate(int iterations, bool hold_out);
  std::vector<Component> halves(Index k, const Members& members) const;
  bool split();
  void confine_patterns();
  ArrayXd held_out_likelihoods() const;
  MatrixXcd extended(const Component& component, const MatrixXcd& of_spectrum) const;
  FittedMixture in_basis(const ArrayXd& site_spectrum) const;
  Index setups() const { return static_cast<Index>(mixings_.size()); }
  Index count() const { return static_cast<Index>(state_.components.size()); }

  const Workers& workers_;
  MatrixXcd basis_atoms_;
  MatrixXcd to_observed_;
  std::vector<MatrixXcd> mixings_;
  Shapes shapes_;
  Index most_components_;
  State state_;
  std::vector<MixtureView> views_;
  double work_ = 0;  // in iterations of one component
};

MixtureFit::MixtureFit(MixtureProblem problem, const Workers& workers)
    : workers_(workers),
      basis_atoms_(std::move(problem.atoms)),
      mixings_(std::move(problem.mixings)),
      most_components_(std::clamp<Index>(kMostViews / setups(), 1, tuning::kSiteComponents)),
      state_{{}, Expectation(std::move(problem.captures))} {
  const std::vector<ReducedCapture>& captures = state_.expectation.captures();
  ArrayXd shares = ArrayXd::Zero(setups());
  shapes_.trace = 0;
  for (const ReducedCapture& capture : captures) {
    shares[capture.setup] += 1 / static_cast<double>(captures.size());
    shapes_.trace += capture.z.values / (capture.z.snapshots * static_cast<double>(captures.size()));
  }
  MatrixXcd gram = MatrixXcd::Zero(basis_atoms_.rows(), basis_atoms_.rows());
  for (Index s = 0; s < setups(); ++s) gram += shares[s] * inner(Split::from(mixings_[s]));
  const Eigenpairs pairs = leading_eigenpairs(Split::from(gram), gram.rows());
  const VectorXd gains =
      pairs.values.head((pairs.values.array() > kLeastSeenPower * pairs.values[0]).count()).cwiseSqrt();
  const MatrixXcd directions = pairs.vectors.dense().leftCols(gains.size());
  to_observed_ = gains.asDiagonal() * directions.adjoint();
  for (MatrixXcd& mixing : mixings_)
    mixing = small_product(mixing, directions * gains.cwiseInverse().asDiagonal());

  shapes_.atoms = small_product(to_observed_, basis_atoms_);
  shapes_.pattern_span = Split(gains.size(), 0);
  state_.components = {spectral_component(shapes_, problem.spectrum, static_cast<double>(captures.size()))};
}

void MixtureFit::expect(bool hold_out) {
  // The levels' weights lag behind a falling noise level.
  double snr = highest_snr(state_.expectation.conditions().level_weights);
  for (Index i = 0; i < static_cast<Index>(state_.expectation.captures().size()); ++i)
    snr = std::max(snr, 1 / std::max(state_.expectation.noise_level(i), kEpsilon) - 1);
  std::vector<std::vector<ComponentView>> parts(setups(), std::vector<ComponentView>(count()));
  workers_(setups() * count(), [&](Index task) {
    const Component& component = state_.components[task % count()];
    parts[task / count()][task % count()] = {mixings_[task / count()], component.covariance,
                                             component.support, snr};
  });
  views_.clear();
  views_.reserve(setups());
  std::vector<const MixtureView*> views(setups());
  for (Index s = 0; s < setups(); ++s) views[s] = &views_.emplace_back(std::move(parts[s]));
  state_.expectation.step(views, hold_out, workers_);
}

std::vector<MixtureFit::Members> MixtureFit::members(bool hold_out) const {
  std::vector<Members> all(count(), Members(setups()));
  const Expectation& expectation = state_.expectation;
  for (std::size_t i = 0; i < expectation.captures().size(); ++i) {
    const ReducedCapture& capture = expectation.captures()[i];
    const MixtureView::Posterior& posterior = expectation.posteriors()[i];
    for (const MixtureView::Share& share : posterior.shares) {
      if (share.weight > kLeastShare && !(hold_out && capture.held_out))
        all[share.component][capture.setup].push_back(
            {&capture.z, posterior.noise_var, share.weight, share.snr});
    }
  }
  return all;
}

/// Its support is zero if too few captures belong to it.
Component MixtureFit::maximise(Index k, const Members& members) const {
  Moments moments(shapes_.atoms.rows());
  double captures = 0;
  for (Index s = 0; s < setups(); ++s) {
    if (!members[s].empty()) moments.add(mixings_[s], views_[s].components()[k], members[s]);
    for (const Moments::Member& member : members[s]) captures += member.weight;
  }
  return captures < kLeastSupport ? Component() : improved(shapes_, state_.components[k], moments);
}

/// Each iteration ends with an expectation step, and needs one before it.
void MixtureFit::iterate(int iterations, bool hold_out) {
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const std::vector<Members> all = members(hold_out);
    std::vector<Component> next(count());
    workers_(count(), [&](Index k) { next[k] = maximise(k, all[k]); });
    const auto is_dropped = [](const Component& component) { return component.support == 0; };
    next.erase(std::remove_if(next.begin(), next.end(), is_dropped), next.end());
    if (!next.empty()) state_.components = std::move(next);
    expect(hold_out);
    // Growth to the most components takes twice the work of its last stage, and step 3 half as much as that
    // stage.
    work_ += static_cast<double>(count());
    workers_.progress(
        std::min(work_ / (2.5 * static_cast<double>(tuning::kSiteIterations * most_components_)), 1.0));
  }
}

/// Two components, or none if it cannot be split. The features weigh a direction by its Wiener gain, so that
/// neither the noise nor the strongest path alone decides.
std::vector<Component> MixtureFit::halves(Index k, const Members& members) const {
  const Component& parent = state_.components[k];
  const Eigenpairs pairs = leading_eigenpairs(Split::from(parent.covariance), parent.covariance.rows());
  const MatrixXcd root = pairs.values.cwiseSqrt().asDiagonal() * pairs.vectors.dense().adjoint();
  std::vector<Index> first{0};
  std::vector<double> weights;
  for (const auto& of_setup : members) {
    for (const Moments::Member& member : of_setup) {
      first.push_back(first.back() + member.z->root.cols());
      weights.push_back(member.weight);
    }
  }
  if (weights.empty()) return {};
  Split features(root.rows(), first.back());
  Moments unused(root.cols());
  for (Index s = 0, column = 0; s < setups(); ++s) {
    if (members[s].empty()) continue;
    const Split part = multiply(Split::from(small_product(root, mixings_[s].adjoint())),
                                unused.add(mixings_[s], views_[s].components()[k], members[s]).dense());
    part.for_each_column([&](Index j) { features.parts(column++) = part.parts(j); });
  }
  const std::vector<bool> second =
      two_kinds(std::move(features), first,
                Eigen::Map<const ArrayXd>(weights.data(), static_cast<Index>(weights.size())));

  std::vector<Members> sides(2, Members(setups()));
  for (Index s = 0, i = 0; s < setups(); ++s) {
    for (const Moments::Member& member : members[s]) sides[second[i++] ? 1 : 0][s].push_back(member);
  }
  std::vector<Component> both{maximise(k, sides[0]), maximise(k, sides[1])};
  if (both[0].support == 0 || both[1].support == 0) both.clear();
  return both;
}

/// The largest components first, as far as there is room. Says whether any was split.
bool MixtureFit::split() {
  const std::vector<Members> all = members(true);
  std::vector<Index> order(count());
  std::iota(order.begin(), order.end(), Index{0});
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return state_.components[a].support > state_.components[b].support;
  });
  std::vector<std::vector<Component>> parts(count());
  workers_(std::min(count(), most_components_ - count()), [&](Index rank) {
    const Index k = order[rank];
    if (state_.components[k].support >= tuning::kLeastToSplit) parts[k] = halves(k, all[k]);
  });
  std::vector<Component> next;
  for (Index k = 0; k < count(); ++k) {
    if (parts[k].empty()) next.push_back(state_.components[k]);
    next.insert(next.end(), parts[k].begin(), parts[k].end());
  }
  const bool grew = next.size() > state_.components.size();
  state_.components = std::move(next);
  return grew;
}

/// To where the whole site has power. A pattern's error grows with the dimensions that it is sought in.
void MixtureFit::confine_patterns() {
  const Component& site = state_.components[0];
  const Eigenpairs pairs = leading_eigenpairs(Split::from(site.covariance), site.covariance.rows());
  const Index kept =
      (site.snr * pairs.values.array() > tuning::kQuietErrors / std::sqrt(site.support)).count();
  shapes_.pattern_span = Split::from(pairs.vectors.dense().leftCols(kept));
}

/// Zero for the others.
ArrayXd MixtureFit::held_out_likelihoods() const {
  const Expectation& expectation = state_.expectation;
  return ArrayXd::NullaryExpr(static_cast<Index>(expectation.captures().size()), [&](Index i) {
    return expectation.captures()[i].held_out ? expectation.posteriors()[i].log_likelihood : 0;
  });
}

/// Extends patterns from the observed directions to the whole basis. The site's spectrum interpolates what it
/// can tell from their noise. The rest goes back the way it came, but not into directions that are hardly
/// seen.
MatrixXcd MixtureFit::extended(const Component& component, const MatrixXcd& of_spectrum) const {
  const MatrixXcd cross = small_product(of_spectrum, to_observed_.adjoint());
  MatrixXcd factor = small_product(to_observed_, cross);
  const double rough =
      std::max(kRoughPower * factor.diagonal().real().mean(), 1 / (component.snr * component.support));
  factor.diagonal().array() += rough;
  inverse_cholesky_factor(factor);
  const ArrayXd seen = to_observed_.rowwise().squaredNorm();
  const VectorXd back = rough / seen.max(tuning::kDimVisibility * seen.mean());
  const MatrixXcd weights = small_product(factor.adjoint(), small_product(factor, component.patterns));
  return small_product(cross + to_observed_.adjoint() * back.asDiagonal(), weights);
}

FittedMixture MixtureFit::in_basis(const ArrayXd& site_spectrum) const {
  const Split atoms = Split::from(basis_atoms_);
  const MatrixXcd of_spectrum = spectral_covariance(atoms, site_spectrum);
  FittedMixture mixture{std::vector<MatrixXcd>(count()), ArrayXd(count()), state_.expectation.conditions()};
  workers_(count(), [&](Index k) {
    const Component& component = state_.components[k];
    MatrixXcd covariance = spectral_covariance(atoms, component.spectrum);
    if (component.patterns.cols() > 0)
      covariance += outer(Split::from(extended(component, of_spectrum))).dense();
    mixture.covariances[k] = component.shrinkage * covariance;
    mixture.support[k] = component.support;
  });
  return mixture;
}

MixtureFits MixtureFit::run() {
  expect(true);
  iterate(tuning::kSiteIterations, true);
  const ArrayXd site_spectrum = state_.components[0].spectrum;
  shapes_.pattern_span = Split::from(MatrixXcd::Identity(shapes_.atoms.rows(), shapes_.atoms.rows()));
  iterate(tuning::kSiteIterations, true);
  confine_patterns();

  State best = state_;
  ArrayXd best_nats = held_out_likelihoods();
  bool follows_best = true;
  // Captures that may be all noise would be sorted by their noise.
  const std::optional<SharedNoise> noise = state_.expectation.conditions().noise;
  if (noise && noise->is_everything) most_components_ = 1;
  for (Index most = 1;
       most < std::min(kPatience * static_cast<Index>(best.components.size()), most_components_); most *= 2) {
    if (!split()) break;
    expect(true);
    iterate(tuning::kSiteIterations, true);
    // The last fit has more captures, so the next size after the best is taken if it is within a standard
    // error.
    const ArrayXd gain = held_out_likelihoods() - best_nats;
    if (gain.sum() > (follows_best ? -gain.matrix().norm() : 0)) best = state_;
    follows_best = gain.sum() > 0;
    if (follows_best) best_nats += gain;
  }

  state_ = std::move(best);
  FittedMixture without_held_out = in_basis(site_spectrum);
  expect(false);
  iterate((tuning::kSiteIterations + 1) / 2, false);
  std::vector<double> noise_levels(state_.expectation.captures().size());
  for (std::size_t i = 0; i < noise_levels.size(); ++i)
    noise_levels[i] = state_.expectation.noise_level(static_cast<Index>(i));
  return {std::move(without_held_out), in_basis(site_spectrum), std::move(noise_levels)};
}

}  // namespace

MixtureFits fit_mixture(MixtureProblem problem, const Workers& workers) {
  return MixtureFit(std::move(problem), workers).run();
}

}  // namespace pbce
