#include "pbce/estimators/listing.hpp"

#include <cstdio>
#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

using Group = std::vector<Index>;

/// Joins groups for as long as the sum of two has much less energy than one of them alone. `cross` holds the
/// real inner products of the paths' parts of the channel.
std::vector<Group> cancelling_groups(MatrixXd cross, const std::vector<Index>& paths) {
  std::vector<Group> groups(cross.rows());
  for (const Index l : paths) groups[l] = {l};
  for (;;) {
    double least = KNOB("CANCEL", 0.5);
    Index first = 0, second = 0;
    for (const Index l : paths) {
      for (const Index m : paths) {
        if (m >= l || groups[l].empty() || groups[m].empty() || !(cross(l, m) < 0)) continue;
        const double left = (cross(l, l) + cross(m, m) + 2 * cross(l, m)) / std::max(cross(l, l), cross(m, m));
        if (left < least) std::tie(least, first, second) = std::tuple(left, m, l);
      }
    }
    if (first == second) break;
    cross.row(first) += cross.row(second);
    cross.col(first) += cross.col(second);
    groups[first].insert(groups[first].end(), groups[second].begin(), groups[second].end());
    groups[second].clear();
  }
  groups.erase(std::remove(groups.begin(), groups.end(), Group()), groups.end());
  return groups;
}

/// From one frequency to the nearest alias of another.
PerAxis offset(const Grid& grid, const PerAxis& from, const PerAxis& to) {
  PerAxis difference = to - from;
  for (Index d = 0; d < difference.size(); ++d) difference[d] = std::remainder(difference[d], grid.axis(d).period());
  return difference;
}

/// The least distance of two of the group's paths, in standard errors.
double resolution(const Grid& grid, const Estimate& estimate, const Group& group) {
  double least = kInfinity;
  for (const Index l : group) {
    for (const Index m : group) {
      if (m >= l) continue;
      const PerAxis apart = offset(grid, estimate.paths.omega.row(l), estimate.paths.omega.row(m));
      const auto spread = estimate.omega_std.row(l).array() + estimate.omega_std.row(m).array();
      least = std::min(least, (apart.array() / (spread + kTiny)).matrix().norm());
    }
  }
  return least;
}

struct Listed {
  PerAxis omega, omega_std;
  double power;
  Eigen::RowVectorXcd gains;
};

/// One path at the group's centre of power, with the gains that come closest to the group's sum. Its standard
/// error covers the members' spread.
Listed merged(const Grid& grid, const Estimate& estimate, const Group& group, double energy) {
  const auto size = static_cast<Index>(group.size());
  const MatrixXcd gains = estimate.gains(group, Eigen::all);
  const VectorXd weights = gains.rowwise().squaredNorm() / gains.squaredNorm();
  const PerAxis origin = estimate.paths.omega.row(group[0]);
  MatrixXd offsets(size, grid.dimensions());
  for (Index k = 0; k < size; ++k) offsets.row(k) = offset(grid, origin, estimate.paths.omega.row(group[k]));
  const PerAxis centre = weights.transpose() * offsets;
  const MatrixXd variances = (offsets.rowwise() - centre).cwiseAbs2() + estimate.omega_std(group, Eigen::all).cwiseAbs2();

  MatrixXd omega(size + 1, grid.dimensions());
  omega << grid.canonical_alias(origin + centre), estimate.paths.omega(group, Eigen::all);
  const MatrixXcd overlap = Atoms(grid, omega).grams().aa.topRightCorner(1, size);
  return {omega.row(0), (weights.transpose() * variances).cwiseSqrt(), energy / static_cast<double>(gains.cols()),
          overlap.lazyProduct(gains)};
}

}  // namespace

void list_paths(const Fit& fit, Estimate& estimate) {
  const Grid& grid = fit.grid();
  const Index count = fit.count();
  const std::vector<Index> inside = paths_in_range(fit);
  const bool all_inside = static_cast<Index>(inside.size()) == count;
  if (!all_inside) estimate.flags |= kOutsideRange;
  // A path can only be cancelled by one that overlaps it.
  const MatrixXcd& gram = fit.grams().aa;
  if (all_inside && (gram.cwiseAbs2().array() > 1 - KNOB("CANCEL", 0.5)).count() <= count) return;

  const auto gains = estimate.gains.topRows(count);
  const MatrixXd cross = gram.cwiseProduct(gains.conjugate().lazyProduct(gains.transpose())).real();
  std::vector<Listed> list;
  const auto add = [&](Index l) {
    list.push_back({estimate.paths.omega.row(l), estimate.omega_std.row(l), estimate.paths.power[l], estimate.gains.row(l)});
  };
  for (const Group& group : cancelling_groups(cross, inside)) {
    const double energy = std::max(cross(group, group).sum(), 0.0);
    if (KNOB("DEBUGL", 0) && group.size() > 1) printf("group %zu res %.1f cancel %.1f dB, share %.1f dB\n", group.size(), resolution(grid, estimate, group), 10 * std::log10(cross(group, group).maxCoeff() / energy), 10 * std::log10(energy / fit.observation().energy));
    if (group.size() == 1 || resolution(grid, estimate, group) > KNOB("RES", 4)) {
      for (const Index l : group) add(l);
    } else {
      list.push_back(merged(grid, estimate, group, energy));
    }
  }
  for (Index l = count; l < estimate.paths.count(); ++l) add(l);
  const auto size = static_cast<Index>(list.size());
  if (size == estimate.paths.count()) return;

  estimate.fitted = {estimate.paths.omega.topRows(count), gains};
  estimate.paths = {MatrixXd(size, grid.dimensions()), VectorXd(size)};
  estimate.omega_std.resize(size, grid.dimensions());
  estimate.gains.resize(size, Eigen::NoChange);
  for (Index l = 0; l < size; ++l) {
    estimate.paths.omega.row(l) = list[l].omega;
    estimate.paths.power[l] = list[l].power;
    estimate.omega_std.row(l) = list[l].omega_std;
    estimate.gains.row(l) = list[l].gains;
  }
}

}  // namespace pbce
