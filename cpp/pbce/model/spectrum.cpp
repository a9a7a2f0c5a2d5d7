#include "pbce/model/spectrum.hpp"

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

ArrayXd steps(const ArrayXd& values) {
  return values.tail(values.size() - 1) - values.head(values.size() - 1);
}

/// One between the nodes of neighbouring cells, and zero across a gap.
ArrayXd links(const Nodes& nodes) { return (steps(nodes.cell) == 1).cast<double>(); }

/// Of the prior on a node's place, whose standard deviation is half a cell.
double stiffness(const Nodes& nodes) { return square(2 / nodes.spacing); }

/// Laplace's term of a random walk is asinh of this for each node.
ArrayXd freedom(const ArrayXd& information, double roughness) { return roughness * (information / 8).sqrt(); }

double price_of_powers(const ArrayXd& log_power, const ArrayXd& linked, const ArrayXd& information,
                       double roughness) {
  const ArrayXd free = freedom(information, roughness);
  return (linked * (1 + (steps(log_power) / roughness).square()).log()).sum() +
         (free + (1 + free.square()).sqrt()).log().sum();
}

/// Solves (diag(curvature) + the chain's springs) x = force, by Thomas's algorithm.
ArrayXd solve_chain(ArrayXd curvature, const ArrayXd& springs, ArrayXd force) {
  const Index last = springs.size();
  curvature.head(last) += springs;
  curvature.tail(last) += springs;
  for (Index k = 0; k < last; ++k) {
    const double share = springs[k] / curvature[k];
    curvature[k + 1] -= share * springs[k];
    force[k + 1] += share * force[k];
  }
  force[last] /= curvature[last];
  for (Index k = last - 1; k >= 0; --k) force[k] = (force[k] + springs[k] * force[k + 1]) / curvature[k];
  return force;
}

struct Powers {
  ArrayXd change, information;  // of their logarithms
  double roughness, cost;
};

/// Each node is taken as some independent values that have one Wiener gain, and `ratio` times the expected
/// energy. That has the likelihood's slope and curvature, and is exact for a flat spectrum.
Powers best_powers(const Nodes& nodes, const NodeSlopes& slopes, const ArrayXd& ratio, double roughness) {
  const ArrayXd gain = (slopes.information / (slopes.determined + kTiny)).max(kEpsilon).min(1 - kEpsilon);
  const ArrayXd count = slopes.determined / gain, start = nodes.power.log(), linked = links(nodes);
  ArrayXd change = ArrayXd::Zero(nodes.count());
  for (Index step = 0;; ++step) {
    const ArrayXd signal = gain * change.exp(), level = 1 - gain + signal, share = signal / level;
    const ArrayXd information = count * share.square(), free = freedom(information, roughness);
    if (2 * step >= tuning::kCandidates) {
      const double cost = (count * (level.log() + ratio / level)).sum();
      return {change, information, roughness,
              cost + price_of_powers(start + change, linked, information, roughness)};
    }
    ArrayXd force = count * share * (ratio / level - 1) - (1 - share) * free / (1 + free.square()).sqrt();
    // Far from the optimum, the slope itself bounds the step.
    const ArrayXd curvature = information.max(force.abs() / tuning::kNodeStep) + square(tuning::kNegligible);
    const ArrayXd rise = steps(start + change), springs = 2 * linked / (square(roughness) + rise.square());
    force.head(rise.size()) += springs * rise;
    force.tail(rise.size()) -= springs * rise;
    change += solve_chain(curvature, springs, force);
  }
}

/// Of a run within a beamwidth, the data shows little but the width, which single nodes change too slowly. So
/// such a run is stretched as a whole, by the ratio of what pulls it apart to what holds it together.
void stretch_narrow_runs(const Nodes& nodes, const NodeSlopes& slopes, double stride, Nodes& next) {
  for (const Run& found : runs_of(nodes)) {
    if (found.count == 1 || !found.is_narrow) continue;
    const auto run = Eigen::seqN(found.first, found.count);
    const ArrayXd offset = nodes.omega(run) - found.centre;
    const auto moment = [&](const ArrayXd& pull) { return 1 + 2 * std::max((pull * offset).sum(), 0.0); };
    const double ratio = moment((slopes.pull - slopes.model_pull)(run)) / moment(-slopes.model_pull(run));
    const ArrayXd shift = (std::pow(std::min(ratio, 2.0), stride * tuning::kNodeStep) - 1) * offset;
    next.omega(run) = nodes.omega(run) + shift;
    next.middle(run) += shift;
  }
}

}  // namespace

std::vector<Run> runs_of(const Nodes& nodes) {
  std::vector<Run> runs;
  for (Index first = 0, last = 0; first < nodes.count(); first = ++last) {
    while (last + 1 < nodes.count() && nodes.cell[last + 1] == nodes.cell[last] + 1) ++last;
    const auto run = Eigen::seq(first, last);
    const double power = nodes.power(run).sum(), centre = (nodes.power * nodes.omega)(run).sum() / power;
    const double variance = (nodes.power(run) * (nodes.omega(run) - centre).square()).sum() / power;
    runs.push_back(
        {first, last + 1 - first, power, centre, 12 * variance <= square(nodes.spacing / nodes.beams)});
  }
  return runs;
}

double price_of(const Nodes& nodes, const NodeSlopes& slopes) {
  // A run pays for its ends, and for its place by Laplace's method.
  double of_runs = 0;
  for (const Run& run : runs_of(nodes))
    of_runs += tuning::kMarginNats +
               std::log1p(slopes.curvature.segment(run.first, run.count).maxCoeff() / stiffness(nodes)) / 2;
  return price_of_powers(nodes.power.log(), links(nodes), slopes.information, nodes.roughness) + of_runs +
         stiffness(nodes) * (nodes.omega - nodes.middle).square().sum() / 2;
}

Nodes improved(const Nodes& nodes, const NodeSlopes& slopes, const Parameter& parameter, double stride,
               bool mend_level) {
  ArrayXd ratio = slopes.explained / (slopes.determined + kTiny);
  if (!mend_level) ratio *= slopes.determined.sum() / (slopes.explained.sum() + kTiny);
  Powers best = best_powers(nodes, slopes, ratio, nodes.roughness);
  for (const double roughness : {nodes.roughness / 2, nodes.roughness * 2}) {
    if (!uses::kLearntRoughness || stride < 1 || best.roughness != nodes.roughness ||
        roughness < tuning::kNegligible)
      continue;
    if (Powers other = best_powers(nodes, slopes, ratio, roughness); other.cost < best.cost)
      best = std::move(other);
  }

  Nodes next = nodes;
  next.power *= (stride * best.change).exp();
  const ArrayXd pull = slopes.pull - stiffness(nodes) * (nodes.omega - nodes.middle);
  if (uses::kMovingNodes)
    next.omega += stride * tuning::kNodeStep *
                  (pull / (slopes.curvature + stiffness(nodes))).max(-nodes.spacing).min(nodes.spacing);
  if (uses::kStretching) stretch_narrow_runs(nodes, slopes, stride, next);
  std::vector<Index> kept;
  const double least = tuning::kNegligible * std::min(nodes.beams, best.information.maxCoeff());
  for (Index k = 0; k < next.count(); ++k) {
    const double shift = parameter.nearest_alias(nodes.omega[k]) - nodes.omega[k],
                 alias = nodes.omega[k] + shift;
    const bool inside = parameter.bounded && alias >= parameter.low && alias <= parameter.high;
    const Interval ends = inside ? Interval{parameter.low - shift, parameter.high - shift} : parameter.limits;
    next.omega[k] = std::clamp(next.omega[k], ends.low, ends.high);
    if (!(best.information[k] < least)) kept.push_back(k);
  }
  const auto some = viewed(kept);
  return {next.cell(some), next.middle(some), next.omega(some), next.power(some),
          next.spacing,    next.beams,        best.roughness};
}

}  // namespace pbce
