#include "pbce/estimators/listing.hpp"

#include <tuple>

#include "pbce/base/order.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

using Group = std::vector<Index>;

double resolved_sigmas() { return std::sqrt(2 * (tuning::kSureNats + tuning::kMarginNats)); }

/// The fewest open groups that cancel the leader, and none if no number of them does. They are taken in the
/// order of their overlap with those before, since a chain of paths can cancel though no two of them do.
Group cancellers(const MatrixXd& cross, const MatrixXd& overlap, Index leader, Group open) {
  Group taken;
  VectorXd nearness = overlap.col(leader), with_sum = cross.col(leader);
  for (double energy = cross(leader, leader);
       !(energy < tuning::kCancelledFraction * cross(leader, leader));) {
    if (open.empty()) return {};
    const auto next = std::max_element(open.begin(), open.end(),
                                       [&](Index a, Index b) { return nearness[a] < nearness[b]; });
    energy += 2 * with_sum[*next] + cross(*next, *next);
    with_sum += cross.col(*next);
    nearness = nearness.cwiseMax(overlap.col(*next));
    taken.push_back(*next);
    open.erase(next);
  }
  return taken;
}

/// Groups of which none is cancelled by weaker ones. `cross` holds the real inner products of the paths'
/// parts of the channel, and `overlap` the squared correlations of their steering vectors.
std::vector<Group> cancelling_groups(MatrixXd cross, MatrixXd overlap, Group open) {
  std::vector<Group> members(cross.rows()), groups;
  for (const Index l : open) members[l] = {l};
  while (!open.empty()) {
    const auto strongest = std::max_element(open.begin(), open.end(),
                                            [&](Index a, Index b) { return cross(a, a) < cross(b, b); });
    const Index leader = *strongest;
    open.erase(strongest);
    const Group others = cancellers(cross, overlap, leader, open);
    for (const Index l : others) {
      cross.row(leader) += cross.row(l);
      cross.col(leader) += cross.col(l);
      overlap.col(leader) = overlap.col(leader).cwiseMax(overlap.col(l));
      overlap.row(leader) = overlap.row(leader).cwiseMax(overlap.row(l));
      members[leader].insert(members[leader].end(), members[l].begin(), members[l].end());
      open.erase(std::find(open.begin(), open.end(), l));
    }
    if (others.empty()) {
      groups.push_back(members[leader]);
    } else {
      open.push_back(leader);  // what is left of them may be cancelled in turn
    }
  }
  return groups;
}

/// The least distance of two of the group's paths, in standard errors.
double resolution(const Dictionary& dictionary, const Estimate& estimate, const Group& group) {
  double least = kInfinity;
  for (const Index l : group) {
    for (const Index m : group) {
      if (m >= l) continue;
      const PerAxis apart = dictionary.offset(estimate.paths.omega.row(l), estimate.paths.omega.row(m));
      const auto spread = estimate.omega_std.row(l).array() + estimate.omega_std.row(m).array();
      least = std::min(least, (apart.array() / (spread + kTiny)).matrix().norm());
    }
  }
  return least;
}

/// Whether a group is so unsure of its place that it may lie on a member of another.
bool may_lie_on(const Dictionary& dictionary, const Estimate& estimate, const Group& group,
                const Group& other) {
  const PerAxis reach =
      resolved_sigmas() * estimate.omega_std(viewed(group), Eigen::all).colwise().minCoeff();
  for (const Index l : group) {
    for (const Index m : other) {
      const PerAxis apart = dictionary.offset(estimate.paths.omega.row(l), estimate.paths.omega.row(m));
      if ((apart.array() / (reach.array() + kTiny)).matrix().norm() <= 1) return true;
    }
  }
  return false;
}

/// What is left of a chain of cancelling paths can be a group that shows in no spectrum of the channel, as it
/// only takes away the excess of another. Such a group joins the one that it cancels most. A true weak path
/// may cancel a sidelobe too, but is sure of its place.
void join_remainders(const Dictionary& dictionary, const Estimate& estimate, const MatrixXd& cross,
                     std::vector<Group>& groups) {
  for (std::size_t k = 0; k < groups.size();) {
    const double energy = cross(viewed(groups[k]), viewed(groups[k])).sum();
    double share = energy, least = 0;
    std::size_t cancelled = k;
    for (std::size_t j = 0; j < groups.size(); ++j) {
      const double product = j == k ? 0 : cross(viewed(groups[k]), viewed(groups[j])).sum();
      share += product;
      if (product < least) std::tie(least, cancelled) = std::pair(product, j);
    }
    const bool in_chain = cancelled != k && groups[k].size() + groups[cancelled].size() > 2;
    if (!in_chain || share >= tuning::kCancelledFraction * energy ||
        !may_lie_on(dictionary, estimate, groups[k], groups[cancelled])) {
      ++k;
      continue;
    }
    groups[cancelled].insert(groups[cancelled].end(), groups[k].begin(), groups[k].end());
    groups.erase(groups.begin() + static_cast<std::ptrdiff_t>(k));
    k = 0;
  }
}

/// Where a chain is cut into groups is down to rounding, and its pieces may also add up. So pieces that may
/// each lie on the other are one. Two single paths are no chain, and stay apart.
void join_pieces(const Dictionary& dictionary, const Estimate& estimate, std::vector<Group>& groups) {
  for (std::size_t k = 1; k < groups.size();) {
    const Group& piece = groups[k];
    const auto before = groups.begin() + static_cast<std::ptrdiff_t>(k);
    const auto other = std::find_if(groups.begin(), before, [&](const Group& group) {
      return piece.size() + group.size() > 2 && may_lie_on(dictionary, estimate, piece, group) &&
             may_lie_on(dictionary, estimate, group, piece);
    });
    if (other == before) {
      ++k;
      continue;
    }
    other->insert(other->end(), piece.begin(), piece.end());
    groups.erase(before);
    k = 1;
  }
}

struct Listed {
  PerAxis omega, omega_std;
  double power;
  Eigen::RowVectorXcd gains;
};

/// One path at the mean frequency of the group's sum, with the gains that come closest to that sum. Its
/// standard error covers the members' spread. `shares` are their inner products with the sum.
Listed merged(const Dictionary& dictionary, const Estimate& estimate, const Group& group,
              const VectorXd& shares) {
  const auto size = static_cast<Index>(group.size());
  const MatrixXcd gains = estimate.gains(viewed(group), Eigen::all);
  const double energy = std::max(shares.sum(), kTiny);
  const PerAxis origin = estimate.paths.omega.row(group[0]);
  MatrixXd offsets(size, dictionary.dimensions());
  for (Index k = 0; k < size; ++k)
    offsets.row(k) = dictionary.offset(origin, estimate.paths.omega.row(group[k]));
  const PerAxis centre = (shares.transpose().lazyProduct(offsets) / energy)
                             .cwiseMax(offsets.colwise().minCoeff())
                             .cwiseMin(offsets.colwise().maxCoeff());
  const VectorXd weights = gains.rowwise().squaredNorm() / gains.squaredNorm();
  // Where one member errs the others make up for it, so their sum is as sure as the surest of them, and at
  // least as sure as the beam is wide.
  PerAxis variance = estimate.omega_std(viewed(group), Eigen::all).colwise().minCoeff().cwiseAbs2();
  for (Index d = 0; d < variance.size(); ++d)
    variance[d] = std::min(variance[d], 1 / (dictionary.parameter(d).variance + kTiny));
  variance += weights.transpose().lazyProduct((offsets.rowwise() - centre).cwiseAbs2());

  MatrixXd omega(size + 1, dictionary.dimensions());
  omega << dictionary.canonical_alias(origin + centre), estimate.paths.omega(viewed(group), Eigen::all);
  const MatrixXcd overlap = dictionary.atoms(omega)->grams().aa.topRightCorner(1, size);
  return {omega.row(0), variance.cwiseSqrt(), energy / static_cast<double>(gains.cols()),
          overlap.lazyProduct(gains)};
}

}  // namespace

void list_paths(const Fit& fit, Estimate& estimate) {
  const Dictionary& dictionary = fit.dictionary();
  const Index count = fit.count();
  const std::vector<Index> inside = paths_in_range(fit);
  const bool all_inside = static_cast<Index>(inside.size()) == count;
  if (!all_inside) estimate.flags |= kOutsideRange;
  // By Gershgorin's theorem, paths that overlap so little in all cannot cancel each other.
  const MatrixXcd& gram = fit.grams().aa;
  const MatrixXd overlap = gram.cwiseAbs2();
  if (all_inside && (overlap.cwiseSqrt().rowwise().sum().array() < 2 - tuning::kCancelledFraction).all())
    return;

  const auto gains = estimate.gains.topRows(count);
  const MatrixXd cross = gram.cwiseProduct(row_products(gains)).real();
  std::vector<Listed> list;
  const auto add = [&](Index l) {
    list.push_back({estimate.paths.omega.row(l), estimate.omega_std.row(l), estimate.paths.power[l],
                    estimate.gains.row(l)});
  };
  std::vector<Group> groups = cancelling_groups(cross, overlap, inside);
  join_remainders(dictionary, estimate, cross, groups);
  join_pieces(dictionary, estimate, groups);
  for (const Group& group : groups) {
    if (group.size() == 1 || resolution(dictionary, estimate, group) > resolved_sigmas()) {
      for (const Index l : group) add(l);
    } else {
      list.push_back(
          merged(dictionary, estimate, group, cross(viewed(group), viewed(group)).rowwise().sum()));
    }
  }
  const auto size = static_cast<Index>(list.size());
  if (size == estimate.paths.count()) return;

  if (estimate.fitted.gains.cols() == 0)
    estimate.fitted = {estimate.paths.omega, gains, MatrixXd::Zero(count, dictionary.dimensions())};
  estimate.paths = {MatrixXd(size, dictionary.dimensions()), VectorXd(size)};
  estimate.omega_std.resize(size, dictionary.dimensions());
  estimate.gains.resize(size, Eigen::NoChange);
  for (Index l = 0; l < size; ++l) {
    estimate.paths.omega.row(l) = list[l].omega;
    estimate.paths.power[l] = list[l].power;
    estimate.omega_std.row(l) = list[l].omega_std;
    estimate.gains.row(l) = list[l].gains;
  }
}

}  // namespace pbce
