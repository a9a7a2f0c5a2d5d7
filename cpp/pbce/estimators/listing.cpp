#include "pbce/estimators/listing.hpp"

#include "pbce/base/median.hpp"
#include "pbce/base/order.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

using Group = std::vector<Index>;

constexpr double kPeakTolerance = 1e-3;  // beamwidths: far below the standard error of any group

Index size_of(const Group& group) { return static_cast<Index>(group.size()); }

bool holds(const Group& group, Index l) { return std::find(group.begin(), group.end(), l) != group.end(); }

struct Listed {
  PerAxis omega, omega_std;
  double power;
  Eigen::RowVectorXcd gains;
};

/// The fit's paths, of which some are still open: in range, and not yet listed.
class Pieces {
 public:
  Pieces(const Fit& fit, const Detection& found, bool counted, const Estimate& estimate, Group open)
      : dictionary_(&fit.dictionary()),
        found_(&found),
        estimate_(&estimate),
        counted_(counted),
        all_(open),
        open_(std::move(open)),
        links_(fit.count()) {
    const MatrixXcd& gram = fit.grams().aa;
    const MatrixXcd& gains = estimate.gains;
    for (const Index l : open_) {
      for (const Index m : open_) {
        if (m >= l) break;
        const double apart = std::norm(gram(l, m)) > 0.5 ? 0 : beams(omega(l), m);
        if (apart < tuning::kChainBeams && 2 * std::norm(gains.row(l).dot(gains.row(m))) >
                                               gains.row(l).squaredNorm() * gains.row(m).squaredNorm()) {
          links_[l].push_back({m, apart});
          links_[m].push_back({l, apart});
          any_linked_ = any_linked_ || apart < 1;
        }
      }
    }
    if (!any_linked_) return;
    const MatrixXcd products = row_products(gains);
    cross_ = gram.cwiseProduct(products).real();
    spectrum_ = small_product(gram.conjugate(), products).cwiseProduct(gram).rowwise().sum().real();
  }

  bool any_linked() const { return any_linked_; }
  bool done() const { return open_.empty(); }

  /// Lists the highest point that is open.
  Listed next() {
    const auto is_lower = [&](Index a, Index b) { return spectrum_[a] < spectrum_[b]; };
    const Index leader = any_linked_ ? *std::max_element(open_.begin(), open_.end(), is_lower) : open_[0];
    // The leader may lie at one side of the peak, so the neighbours of its neighbours count too. So do those
    // that are listed, or what they leave would look clean.
    const Group round = linked_to(leader, 1, 2, all_);
    const Group chain = linked_to(leader, tuning::kChainBeams, round.size() > 1 ? open_.size() : 0, open_);
    if (chain.size() == 1 || are_clean(round, chain)) {
      // Among clean paths, two may still cancel.
      const Group pair = with_nearest(leader);
      if (pair.size() > 1 && round.size() > 2 && !are_clean(pair, pair)) {
        close(pair);
        return merged(pair, peak(pair, omega(leader)));
      }
      close({leader});
      return {omega(leader), estimate_->omega_std.row(leader), estimate_->paths.power[leader],
              estimate_->gains.row(leader)};
    }
    const Peak top = peak(chain, omega(leader));
    const Group group = under(top, leader, chain);
    close(group);
    return merged(group, group.size() == chain.size() ? top : peak(group, top.omega));
  }

 private:
  /// To a piece that is near and has the same waveform.
  struct Link {
    Index piece;
    double beams;
  };
  struct Peak {
    PerAxis omega;
    Eigen::RowVectorXcd gains;
  };

  void close(const Group& group) {
    open_.erase(std::remove_if(open_.begin(), open_.end(), [&](Index l) { return holds(group, l); }),
                open_.end());
  }

  PerAxis omega(Index l) const { return estimate_->paths.omega.row(l); }
  double beams(const PerAxis& from, Index l) const { return dictionary_->beams_apart(from, omega(l)); }
  double product(const Group& a, const Group& b) const { return cross_(viewed(a), viewed(b)).sum(); }

  /// With those `among` some pieces that so many links lead to, each shorter than `reach`.
  Group linked_to(Index piece, double reach, std::size_t links, const Group& among) const {
    Group group{piece};
    for (std::size_t k = 0; links > 0 && k < group.size(); --links) {
      for (const std::size_t end = group.size(); k < end; ++k) {
        for (const auto [m, apart] : links_[group[k]]) {
          if (apart < reach && !holds(group, m) && holds(among, m)) group.push_back(m);
        }
      }
    }
    return group;
  }

  /// With the nearest open piece within a beamwidth, if there is one.
  Group with_nearest(Index piece) const {
    Link nearest{piece, 1};
    for (const Link& link : links_[piece]) {
      if (link.beams < nearest.beams && holds(open_, link.piece)) nearest = link;
    }
    return nearest.piece == piece ? Group{piece} : Group{piece, nearest.piece};
  }

  /// For each of them, the distance to the nearest other one, in standard errors.
  ArrayXd resolutions(const Group& group) const {
    ArrayXd least = ArrayXd::Constant(size_of(group), kInfinity);
    for (Index k = 0; k < least.size(); ++k) {
      for (Index j = 0; j < k; ++j) {
        const auto spread = estimate_->omega_std.row(group[k]) + estimate_->omega_std.row(group[j]);
        const PerAxis apart = dictionary_->offset(omega(group[k]), omega(group[j]));
        const double sigmas = (apart.array() / (spread.array() + kTiny)).matrix().norm();
        least[k] = std::min(least[k], sigmas);
        least[j] = std::min(least[j], sigmas);
      }
    }
    return least;
  }

  /// The nats by which a diffuse part fits better, if it has taken the place of some of them.
  double lead_over(const Group& group) const {
    const auto beside = found_->best().fit.paths().omega.rowwise();
    const auto kept = std::count_if(beside.begin(), beside.end(), [&](const auto& path) {
      return std::any_of(group.begin(), group.end(), [&](Index l) { return beams(path, l) < 0.5; });
    });
    return kept < size_of(group) ? found_->best().evidence - found_->sharp.evidence : 0;
  }

  /// A distortion takes ever weaker pieces until it reaches the noise, so most of them are barely resolved.
  /// Two paths are no coincidence, but more may be, and so may paths that cancel.
  bool are_clean(const Group& group, const Group& chain) const {
    const double strongest = cross_.diagonal()(viewed(group)).maxCoeff(), sure = tuning::kSureNats;
    const bool cancel =
        std::min(product(group, group), product(chain, chain)) < tuning::kCancelledFraction * strongest;
    double doubt = cancel ? sure + tuning::kMarginNats : 0;
    if (!counted_) {
      // Nodes pay nothing for their places, so a diffuse part gains a few nats even on each clean path. Its
      // lead may also come from elsewhere, so against two paths it counts for little.
      const double lead = lead_over(group);
      doubt += group.size() > 2 ? sure + lead : std::clamp(lead - 2 * sure, 0.0, sure);
    }
    return square(median(resolutions(group))) / 2 >= doubt;
  }

  /// Of the matched filter of their sum, by Gauss-Newton steps that stay among them.
  Peak peak(const Group& group, const PerAxis& start) const {
    const Index size = size_of(group), dimensions = start.size();
    const MatrixXcd gains = estimate_->gains(viewed(group), Eigen::all);
    MatrixXd places(size + 1, dimensions), offsets(size, dimensions);
    for (Index k = 0; k < size; ++k) {
      places.row(k + 1) = omega(group[k]);
      offsets.row(k) = dictionary_->offset(start, omega(group[k]));
    }
    const auto own = Eigen::seqN(0, dimensions, size + 1);  // its derivatives
    PerAxis shift = PerAxis::Zero(dimensions);
    for (int steps = 0;; ++steps) {
      places.row(0) = dictionary_->canonical_alias(start + shift);
      const Grams grams = dictionary_->atoms(places)->grams();
      const MatrixXcd output = small_product(grams.aa.topRightCorner(1, size), gains);
      const MatrixXcd turned = small_product(grams.ea.rightCols(size)(own, Eigen::all), gains);
      const MatrixXd curvature = grams.ee(own, own).real() * (output.squaredNorm() + kTiny);
      const PerAxis step = cholesky_solve(curvature, -turned.lazyProduct(output.adjoint()).imag());
      shift = (shift + step).cwiseMax(offsets.colwise().minCoeff()).cwiseMin(offsets.colwise().maxCoeff());
      const double moved =
          dictionary_->beams_apart(places.row(0), dictionary_->canonical_alias(start + shift));
      if (!(moved > kPeakTolerance) || steps == tuning::kRefineSteps) return {places.row(0), output};
    }
  }

  /// The pieces of a chain that lie in a peak's main lobe or are hidden by its sidelobes, and the nearest
  /// others until the two sides of the cut no longer cancel.
  Group under(const Peak& top, Index leader, const Group& chain) const {
    Group group, rest;
    for (const Index k : falling_order(size_of(chain), [&](Index k) { return beams(top.omega, chain[k]); })) {
      const Index l = chain[k];
      const PerAxis apart = dictionary_->offset(top.omega, omega(l));
      double skirt = top.gains.squaredNorm();
      for (Index d = 0; d < apart.size(); ++d)
        skirt /=
            std::max(square(apart[d] / (tuning::kSkirtBeams * dictionary_->parameter(d).beamwidth)), 1.0);
      (l == leader || beams(top.omega, l) < tuning::kLobeBeams || cross_(l, l) < skirt ? group : rest)
          .push_back(l);
    }
    for (; !rest.empty(); rest.pop_back()) {
      const double weaker = std::min(product(group, group), product(rest, rest));
      if (-product(group, rest) < tuning::kCancelledFraction * weaker) break;
      group.push_back(rest.back());
    }
    return group;
  }

  /// It has the power of their sum.
  Listed merged(const Group& group, const Peak& top) const {
    // Where one piece errs the others make up for it, so their sum is as sure as the surest of them, and at
    // least as sure as the beam is wide.
    PerAxis variance = estimate_->omega_std(viewed(group), Eigen::all).colwise().minCoeff().cwiseAbs2();
    for (Index d = 0; d < variance.size(); ++d)
      variance[d] = std::min(variance[d], 1 / (dictionary_->parameter(d).variance + kTiny));
    // What a piece has beyond the energy of their sum is cancelled.
    const double energy = std::max(product(group, group), kTiny);
    const ArrayXd weights = cross_.diagonal()(viewed(group)).array().min(energy) + kTiny;
    for (Index k = 0; k < weights.size(); ++k)
      variance += weights[k] / weights.sum() * dictionary_->offset(top.omega, omega(group[k])).cwiseAbs2();
    return {top.omega, variance.cwiseSqrt(), energy / static_cast<double>(top.gains.size()), top.gains};
  }

  const Dictionary* dictionary_;
  const Detection* found_;
  const Estimate* estimate_;
  bool counted_;
  Group all_, open_;
  std::vector<std::vector<Link>> links_;
  bool any_linked_ = false;
  MatrixXd cross_;     // the real inner products of the pieces' parts of the channel
  VectorXd spectrum_;  // of their sum, at each of them
};

}  // namespace

void list_paths(const Fit& fit, const Detection& found, bool counted, Estimate& estimate) {
  const Index count = fit.count(), dimensions = fit.dictionary().dimensions();
  Group inside = paths_in_range(fit);
  const bool all_inside = size_of(inside) == count;
  Pieces pieces(fit, found, counted, estimate, std::move(inside));
  if (all_inside && !pieces.any_linked()) return;
  std::vector<Listed> list;
  while (!pieces.done()) list.push_back(pieces.next());
  const auto size = static_cast<Index>(list.size());
  if (size == count) return;

  if (estimate.fitted.gains.cols() == 0)
    estimate.fitted = {estimate.paths.omega, estimate.gains, MatrixXd::Zero(count, dimensions)};
  estimate.paths = {MatrixXd(size, dimensions), VectorXd(size)};
  estimate.omega_std.resize(size, dimensions);
  estimate.gains.resize(size, Eigen::NoChange);
  for (Index l = 0; l < size; ++l) {
    estimate.paths.omega.row(l) = list[l].omega;
    estimate.paths.power[l] = list[l].power;
    estimate.omega_std.row(l) = list[l].omega_std;
    estimate.gains.row(l) = list[l].gains;
  }
}

}  // namespace pbce
