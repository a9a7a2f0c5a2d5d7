#include "pbce/manifold/squint.hpp"

#include <numeric>

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// How far a product of two responses may turn from the middle of a subband, in radians. Wider subbands take
// fewer nodes in all, and more for each tone.
constexpr double kInterpolatedPhase = 4;
constexpr double kInterpolationError = 1e-14;

/// Runs of the tones in ascending order, none wider than `width`, each with a node in its middle.
std::vector<Subband> runs_within(const ArrayXd& scales, double width) {
  std::vector<Index> order(scales.size());
  std::iota(order.begin(), order.end(), Index{0});
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return scales[a] < scales[b]; });
  std::vector<Subband> runs;
  for (const Index tone : order) {
    if (runs.empty() || scales[tone] - scales[runs.back().tones[0]] > width) runs.emplace_back();
    runs.back().tones.push_back(tone);
    runs.back().nodes[0] = (scales[runs.back().tones[0]] + scales[tone]) / 2;
  }
  return runs;
}

/// With n nodes, exp(j phase x) on [-1, 1] errs by at most 2 (phase / 2)^n / n!.
Index nodes_for(double phase) {
  Index count = 1;
  double error = phase;
  while (error > kInterpolationError) error *= phase / 2 / static_cast<double>(++count);
  return count;
}

}  // namespace

std::vector<Subband> interpolated_subbands(const ArrayXd& scales, double largest_phase) {
  std::vector<Subband> subbands;
  for (Subband& run : runs_within(scales, kInterpolatedPhase / (largest_phase + kTiny))) {
    const double middle = run.nodes[0], reach = scales[run.tones.back()] - middle;
    const Index count = nodes_for(2 * largest_phase * reach), tones = static_cast<Index>(run.tones.size());
    if (count >= tones) {
      for (const Index tone : run.tones) subbands.push_back({{tone}, scales.segment(tone, 1)});
      continue;
    }
    const ArrayXd nodes = ArrayXd::NullaryExpr(count, [count](Index q) {
      return std::cos(kPi * (static_cast<double>(q) + 0.5) / static_cast<double>(count));
    });
    const ArrayXd places = (scales(run.tones) - middle) / reach;
    run.nodes = middle + reach * nodes;
    run.weights.setOnes(tones, count);
    for (Index q = 0; q < count; ++q) {  // Lagrange's polynomials
      for (Index other = 0; other < count; ++other) {
        if (other != q) run.weights.col(q).array() *= (places - nodes[other]) / (nodes[q] - nodes[other]);
      }
    }
    subbands.push_back(std::move(run));
  }
  return subbands;
}

std::vector<Subband> constant_subbands(const ArrayXd& scales, double largest_phase) {
  return runs_within(scales, std::sqrt(12.0) * tuning::kScanPhaseError / (largest_phase + kTiny));
}

}  // namespace pbce
