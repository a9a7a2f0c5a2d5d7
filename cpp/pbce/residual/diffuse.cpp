#include "pbce/residual/diffuse.hpp"

#include <array>

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// The terms of the regression: four shapes, and the intercept.
constexpr int kWhite = 0, kFloor = 1, kClusters = 2, kPeaks = 3, kIntercept = 4;
constexpr int kShapes = 4, kRightSide = 5;

using Coefficients = Eigen::Matrix<double, kShapes + 1, 1>;
using NormalEquations = Eigen::Matrix<double, kShapes + 1, kShapes + 2>;  // the matrix, and the right side

struct Model {
  Coefficients coefficients;
  double peak_base = 0;  // the intercept of the step before

  double noise() const { return coefficients[kIntercept]; }
};

/// Non-negative least squares, by coordinate descent. The intercept moves only if the noise is to be learnt.
void solve_non_negative(const NormalEquations& equations, bool learn_noise, Coefficients& coefficients) {
  const double least_noise = coefficients[kIntercept] / tuning::kMostNoiseDrop;
  const Coefficients reciprocals = equations.diagonal().cwiseInverse();
  Coefficients slope =
      equations.col(kRightSide) - equations.leftCols<kShapes + 1>().lazyProduct(coefficients);
  for (int sweep = 0; sweep < tuning::kRegressionSweeps; ++sweep) {
    for (int k = 0; k < kShapes + int{learn_noise}; ++k) {
      const double least = k == kIntercept ? least_noise : 0;
      if (!(equations(k, k) > 0) || (coefficients[k] == least && slope[k] <= 0)) continue;
      const double step = slope[k] * reciprocals[k], to_least = least - coefficients[k];
      coefficients[k] = step > to_least ? coefficients[k] + step : least;
      for (int j = 0; j <= kShapes; ++j) slope[j] -= std::max(step, to_least) * equations(j, k);
    }
  }
}

/// The regression of the residual's periodogram on the shapes.
class WhittleRegression {
 public:
  WhittleRegression(const Fit& fit, const Scan& scan, const ResidualSpectrum& residual, const ArrayXd& prior)
      : scan_(scan),
        residual_(residual),
        prior_(prior),
        has_aliases_(fit.dictionary().aliases() > 1),
        dof_per_point_(fit.observation().independent_snapshots() * scan.per_point().values) {
    const auto sums = sum_blocks(scan.points(), [&](Block b) {
      const BlockArray count = dof(b);
      return Eigen::Array3d((count * b(residual.periodogram)).sum(), count.sum(), b(scan.searched()).sum());
    });
    const QuietRows& quiet = residual.quiet;
    quiet_ = {{{dof_per_point_ * quiet.searched.count, quiet.searched.mean, 1},
               {has_aliases_ ? 0 : dof_per_point_ * quiet.unsearched.count, quiet.unsearched.mean, 0}}};
    dof_ = sums[1] + quiet_[0].dof + quiet_[1].dof;
    mean_ = (sums[0] + quiet_[0].dof * quiet_[0].mean + quiet_[1].dof * quiet_[1].mean) / dof_;
    const double searched = (sums[2] + quiet.searched.count) / static_cast<double>(scan.whole_points());
    noise_shows_outside_ = !has_aliases_ && searched < tuning::kMostSearchedFraction;
  }

  /// Of the periodogram.
  double mean() const { return mean_; }

  void prepare_shapes(const ScanKernels& kernels, bool learn_noise) {
    // White power cannot be told from noise, unless the noise is known or shows alone outside the ranges.
    white_ = !learn_noise || noise_shows_outside_ ? 1 : 0;
    // A point must not predict itself, or noise would pass for a spectrum. So the mean of its neighbours
    // leaves out the guard cells, and what the point itself leaks into the others.
    const double weight = kernels.reference.total() - kernels.guard.total() - kernels.sidelobe_leakage;
    const double scale = weight > 1e-6 ? 1 / weight : 0;  // a tiny grid is all guard cells
    ArrayXd excess = from_blocks(scan_.points(), [&](Block b) {
      return b(residual_.unexplained) * (b(residual_.periodogram) - mean_);
    });
    const double quiet = residual_.quiet.mean();
    neighbours_ = kernels.reference(excess, quiet - mean_);
    excess = kernels.guard(excess, quiet - mean_);
    for_blocks(scan_.points(), [&](Block b) {
      const auto own =
          kernels.sidelobe_leakage * b(residual_.unexplained) * (b(residual_.periodogram) - mean_);
      b(neighbours_) = mean_ + (b(neighbours_) - b(excess) - own) * scale;
    });
    quietest_ = scan_.is_narrowed() ? quiet : neighbours_.minCoeff();
  }

  /// One step of Fisher scoring: least squares, weighted by the inverse square of the present model.
  Model improved(const Model& present, bool learn_noise) const {
    Model next{present.coefficients, present.noise()};
    NormalEquations equations = sum_blocks(scan_.points(), [&](Block b) {
      const BlockArray weight = dof(b) / (present.noise() + spectrum(b, present)).square();
      const BlockArray columns[] = {white_ * b(scan_.searched()), floor_shape(b), clusters_shape(b),
                                    peak_shape(b, next.peak_base)};
      NormalEquations sums;
      for (int k = 0; k < kShapes; ++k) {
        const BlockArray weighted = weight * columns[k];
        for (int j = 0; j <= k; ++j) sums(j, k) = sums(k, j) = (weighted * columns[j]).sum();
        sums(kIntercept, k) = sums(k, kIntercept) = weighted.sum();
        sums(k, kRightSide) = (weighted * b(residual_.periodogram)).sum();
      }
      sums(kIntercept, kIntercept) = weight.sum();
      sums(kIntercept, kRightSide) = (weight * b(residual_.periodogram)).sum();
      return sums;
    });
    for (const QuietPart& part : quiet_) {
      Eigen::Matrix<double, kShapes + 2, 1> row;
      row << shapes_of(part), part.mean;
      equations += part.dof / square(expected(part, present)) * row.head<kShapes + 1>() * row.transpose();
    }
    solve_non_negative(equations, learn_noise, next.coefficients);
    return next;
  }

  /// By the Whittle likelihood, against a spectrum that is `flat` everywhere.
  double log_likelihood_ratio(const Model& model, double flat) const {
    double nats = sum_blocks(scan_.points(), [&](Block b) {
      const BlockArray ratio = flat / (model.noise() + spectrum(b, model));
      return (dof(b) * (b(residual_.periodogram) * (1 - ratio) * (1 / flat) + ratio.log())).sum();
    });
    for (const QuietPart& part : quiet_) {
      const double ratio = flat / expected(part, model);
      nats += part.dof * (part.mean * (1 - ratio) / flat + std::log(ratio));
    }
    return nats;
  }

  /// See `Diffuse::misfit`.
  double misfit(const Diffuse& diffuse) const {
    double sum = sum_blocks(scan_.points(), [&](Block b) {
      return (dof(b) * b(residual_.periodogram) / diffuse.background(b)).sum();
    });
    for (const QuietPart& part : quiet_) sum += part.dof * part.mean / diffuse.noise;
    return sum / dof_;
  }

  /// The fitted spectrum times `probability`. Its white term becomes `white`, and its other terms fade out
  /// where the whole is below `faint`.
  ArrayXd faded_spectrum(const Model& model, double faint, double white, double probability) const {
    return from_blocks(scan_.points(), [&](Block b) -> BlockArray {
      const BlockArray all = spectrum(b, model);
      const auto shaped = all - model.coefficients[kWhite] * b(scan_.searched());
      return probability *
             (white * b(scan_.searched()) + shaped * all.square() / (all.square() + square(faint)));
    });
  }

 private:
  /// The quiet rows' points within the ranges, or those outside.
  struct QuietPart {
    double dof, mean, searched;
  };
  /// Only the white shape and the intercept reach there.
  Coefficients shapes_of(const QuietPart& part) const {
    return white_ * part.searched * Coefficients::Unit(kWhite) + Coefficients::Unit(kIntercept);
  }
  double expected(const QuietPart& part, const Model& model) const {
    return shapes_of(part).dot(model.coefficients);
  }

  /// The number of independent values that each point stands for. An alias only repeats another point's.
  BlockArray dof(Block b) const {
    BlockArray count = dof_per_point_ * b(residual_.unexplained);
    if (has_aliases_) count *= b(scan_.searched());
    if (!scan_.is_homogeneous()) count *= scan_.visibility(b) * scan_.area(b);
    return count;
  }
  /// Zero in the quietest part of the spectrum, and level elsewhere.
  BlockArray floor_shape(Block b) const {
    return b(scan_.searched()) * (b(neighbours_) - quietest_).max(0.0).min(tuning::kFloorShapeCap * mean_);
  }
  /// By how much the prior exceeds a uniform one.
  BlockArray clusters_shape(Block b) const { return (b(prior_) - 1).max(0.0); }
  /// By how much the neighbours exceed `base`.
  BlockArray peak_shape(Block b, double base) const {
    return b(scan_.searched()) * (b(neighbours_) - base).max(0.0);
  }

  BlockArray spectrum(Block b, const Model& model) const {
    const Coefficients& coefficients = model.coefficients;
    return (coefficients[kWhite] * white_) * b(scan_.searched()) + coefficients[kFloor] * floor_shape(b) +
           coefficients[kClusters] * clusters_shape(b) +
           coefficients[kPeaks] * peak_shape(b, model.peak_base);
  }

  const Scan& scan_;
  const ResidualSpectrum& residual_;
  const ArrayXd& prior_;
  bool has_aliases_;
  double dof_per_point_;
  std::array<QuietPart, 2> quiet_ = {};
  double dof_ = 0;  // of all points
  double mean_ = 0;
  bool noise_shows_outside_ = false;
  double white_ = 0;     // one if the white shape takes part
  ArrayXd neighbours_;   // the mean periodogram of each point's reference cells
  double quietest_ = 0;  // the least of those, or the mean of the quiet rows
};

/// Whether much of the noise level can be what the spectrum's sidelobes carry to its quietest part.
bool leaks_into_noise(const Fit& fit, const Scan& scan, const ScanKernels& kernels,
                      const ResidualSpectrum& residual, const Diffuse& diffuse) {
  const double allowed = tuning::kMostLeakage * diffuse.noise;
  if (diffuse.spectrum.sum() < allowed * static_cast<double>(scan.whole_points())) return false;
  Index point = 0;  // where the regression gives the noise most weight
  kernels.reference(residual.unexplained / (diffuse.noise + diffuse.spectrum)).maxCoeff(&point);
  PerAxis omega = scan.omega(point);
  if (scan.is_narrowed()) omega[0] = residual.quiet.quietest;
  const ArrayXd beam = scan.power(fit.dictionary().unit_path(omega));
  return sum_blocks(scan.points(),
                    [&](Block b) { return (scan.cells(b) * b(beam) * b(diffuse.spectrum)).sum(); }) > allowed;
}

Diffuse regress(const Fit& fit, const Scan& scan, const WhittleRegression& regression, bool learn_noise) {
  const double flat = learn_noise ? regression.mean() : 1;
  Model best = regression.improved({flat * Coefficients::Unit(kIntercept)}, learn_noise), model = best;
  double most_nats = regression.log_likelihood_ratio(best, flat), nats = most_nats, change = nats;
  if (std::abs(nats) < tuning::kDiffuseScreenNats) return {};
  // A step also moves the base of a shape, so it can overshoot badly before later ones come back.
  for (int round = 1; round < tuning::kDiffuseRounds && std::abs(change) > tuning::kDiffuseTolerance;
       ++round) {
    model = regression.improved(model, learn_noise);
    change = regression.log_likelihood_ratio(model, flat) - nats;
    nats += change;
    if (nats < most_nats) continue;
    best = model;
    most_nats = nats;
  }

  // Where many beams share the same values, noise alone has more shapes to show.
  const double log_odds = most_nats - tuning::kDiffuseNats * std::sqrt(scan.redundancy());
  const double probability = 1 / (1 + std::exp(-std::max(log_odds, kLeastExponent)));
  const double white = best.coefficients[kWhite], noise = best.noise();
  const double faint = tuning::kFaintSigmas * noise / std::sqrt(fit.observation().independent_snapshots());
  // A little white power above a given noise variance goes to the noise; much of it stays channel.
  const double ambiguous_white = learn_noise ? 0 : white / (1 + square(square(white / tuning::kNoiseError)));
  const double chance = tuning::kWhitePowerSigmas / std::sqrt(fit.residual_dof());
  return {regression.faded_spectrum(best, faint, white - ambiguous_white, probability),
          probability * (noise + ambiguous_white) + (1 - probability),
          probability * std::max(ambiguous_white - chance, 0.0)};
}

}  // namespace

Diffuse fit_diffuse(const Fit& fit, const Scan& scan, const ScanKernels& kernels,
                    const ResidualSpectrum& residual, const ArrayXd& prior, bool learn_noise) {
  WhittleRegression regression(fit, scan, residual, prior);
  // The paths are fitted no finer than the noise floor, so a shape below it is only what they have missed.
  const double least = std::max(tuning::kLeastResidualLevel, tuning::kNoiseFloor / fit.noise_var());
  if (!(regression.mean() > least)) return {};
  regression.prepare_shapes(kernels, learn_noise);
  Diffuse diffuse = regress(fit, scan, regression, learn_noise);
  diffuse.leaky = learn_noise && leaks_into_noise(fit, scan, kernels, residual, diffuse);
  if (!learn_noise && fit.dictionary().restricted()) diffuse.misfit = regression.misfit(diffuse);
  return diffuse;
}

}  // namespace pbce
