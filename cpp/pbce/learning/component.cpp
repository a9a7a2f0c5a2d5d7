#include "pbce/learning/component.hpp"

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/eigensolver.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr int kRoundsPerStep = 2;     // of spectrum and patterns in turn, which is cheaper than a new step
constexpr double kMostChange = 4;     // of a spectrum's point in a round, as all points move at once
constexpr double kLeastPoint = 1e-4;  // against signal or noise, whichever is less, so that it can come back
constexpr double kUnseenWeight = 1e-3;       // of the old covariance, where none of the captures is observed
constexpr double kMostSnapshotEnergy = 1.5;  // against its expected one, once its level is chosen
constexpr int kPowerIterations = 6;          // a split needs only the sign of a rough eigenvector

MatrixXcd times(const MatrixXcd& a, const MatrixXcd& b) { return multiply(Split::from(a), b).dense(); }

/// A B A^H.
MatrixXcd sandwich(const MatrixXcd& a, const MatrixXcd& b) { return times(times(a, b), a.adjoint()); }

MatrixXcd inverse_of(MatrixXcd matrix) {
  inverse_cholesky_factor(matrix);
  return outer(Split::from(matrix.adjoint())).dense();
}

/// a^H X a for each column a.
ArrayXd quadratic_forms(const MatrixXcd& x, const MatrixXcd& atoms, const Split& split_atoms) {
  const Split product = multiply(Split::from(x), atoms);
  return ArrayXd::NullaryExpr(atoms.cols(),
                              [&](Index p) { return (product.parts(p) * split_atoms.parts(p)).sum(); });
}

/// The directions within `span` along which a sample covariance exceeds `background` by more than chance.
/// Their power is shrunk as is best in the spiked covariance model. `largest_share` is that of the weightiest
/// snapshot in the sample.
MatrixXcd spikes(const MatrixXcd& sample, const MatrixXcd& background, const Split& span, double snapshots,
                 double largest_share) {
  if (span.cols() == 0) return MatrixXcd(span.rows(), 0);
  const Split filters = multiply(Split::from(inverse_of(background)), span.dense());
  MatrixXcd whitening = inner(span, filters);
  inverse_cholesky_factor(whitening);
  const MatrixXcd whitened = sandwich(multiply(filters, whitening.adjoint()).dense().adjoint(), sample);

  const double aspect = static_cast<double>(span.cols()) / snapshots;
  // A snapshot far stronger than the others makes a spike of its own, noise and all. Up to the root of the
  // aspect, a spike stays at the edge of Marchenko and Pastur's law.
  const double by_chance =
      std::max(std::sqrt(aspect), kMostSnapshotEnergy * largest_share * static_cast<double>(span.cols()));
  const double edge = (1 + by_chance) * (1 + aspect / by_chance);
  // Most components have few patterns, and a few eigenpairs cost far less than all.
  Eigenpairs pairs;
  for (Index count = 2;; count *= 4) {
    pairs = leading_eigenpairs(Split::from(whitened), count);
    if (pairs.values.size() < count || pairs.values[count - 1] <= edge) break;
  }
  const Index count = (pairs.values.array() > edge).count();
  const ArrayXd excess = pairs.values.head(count).array() - 1 - aspect;
  const ArrayXd power = (excess + (excess.square() - 4 * aspect).max(0.0).sqrt()) / 2;
  const ArrayXd alignment = (1 - aspect / power.square()).max(0.0) / (1 + aspect / power);
  const MatrixXcd weights =
      pairs.vectors.dense().leftCols(count) * (power * alignment).sqrt().matrix().asDiagonal();
  return multiply(span, times(whitening.adjoint(), weights)).dense();
}

}  // namespace

MatrixXcd spectral_covariance(Split atoms, const ArrayXd& spectrum) {
  atoms.for_each_column([&](Index p) { atoms.parts(p) *= std::sqrt(spectrum[p]); });
  return outer(atoms).dense();
}

Split Moments::add(const MatrixXcd& mixing, const ComponentView& view, const std::vector<Member>& members) {
  Index columns = 0;
  for (const Member& member : members) columns += member.z->root.cols();
  Split whitened(mixing.rows(), columns);
  Index j = 0;
  for (const Member& member : members) {
    const double factor = std::sqrt(member.weight * member.snr / member.noise_var);
    for (Index t = 0; t < member.z->root.cols(); ++t, ++j) {
      for (Index i = 0; i < whitened.rows(); ++i) whitened.set(i, j, factor * member.z->root(i, t));
    }
  }
  MatrixXcd explained = inner(view.vectors, whitened);
  ArrayXd gains(view.values.size()), gain_sums = ArrayXd::Zero(view.values.size());
  double snrs = 0;
  j = 0;
  for (const Member& member : members) {
    const double count = member.weight * member.z->snapshots;
    gains = member.snr * view.values / (1 + member.snr * view.values);
    for (Index t = 0; t < member.z->root.cols(); ++t, ++j) explained.col(j).array() *= gains;
    gain_sums += count * member.snr * gains;
    snrs += count * member.snr;
    snapshots += count;
    largest_term = std::max(largest_term, member.weight * member.snr);
    squared_snr_sum += count * square(member.snr);
  }
  snr_sum += snrs;
  add_scaled(-1, multiply(view.vectors, explained), whitened);

  MatrixXcd precision = -spectral_covariance(view.vectors, gain_sums);
  precision.diagonal().array() += snrs;
  seen += sandwich(mixing.adjoint(), outer(whitened).dense());
  expected += sandwich(mixing.adjoint(), precision);
  return whitened;
}

Component spectral_component(const Shapes& shapes, const ArrayXd& spectrum, double support) {
  const MatrixXcd covariance = spectral_covariance(Split::from(shapes.atoms), spectrum);
  const double factor = shapes.trace / (covariance.trace().real() + kTiny);
  return {factor * spectrum, MatrixXcd(covariance.rows(), 0), factor * covariance, support};
}

Component improved(const Shapes& shapes, const Component& old, const Moments& moments) {
  // Captures of any SNRs and masks give the same gradient as plain snapshots x + n with this sample
  // covariance, where n has this covariance.
  const double snr = moments.snr_sum / moments.snapshots;
  const auto mean_of = [&](const MatrixXcd& sum) {
    MatrixXcd mean = sum * ((1 - kUnseenWeight) / moments.snapshots);
    mean.diagonal().array() += kUnseenWeight * snr / (1 + snr * shapes.trace);
    return mean;
  };
  const MatrixXcd seen = mean_of(moments.seen), expected = mean_of(moments.expected);
  const MatrixXcd total = inverse_of(expected);
  const MatrixXcd sample = sandwich(total, seen), noise = total - old.covariance;
  // The strongest captures decide the weak directions, so unequal SNRs leave fewer that count.
  const double snapshots = square(moments.snr_sum) / moments.squared_snr_sum;

  const Split atoms = Split::from(shapes.atoms);
  ArrayXd spectrum = old.spectrum;
  MatrixXcd patterns, covariance = old.covariance;
  for (int round = 0; round < kRoundsPerStep; ++round) {
    // Each point is multiplied by the channel's power along its filter, against what the model has there.
    const MatrixXcd model = noise + covariance, precision = round == 0 ? expected : inverse_of(model);
    const MatrixXcd excess = sample - (1 + tuning::kSpectrumPenalty / std::sqrt(snapshots)) * model;
    const ArrayXd change = quadratic_forms(sandwich(precision, excess), shapes.atoms, atoms) /
                           quadratic_forms(sandwich(precision, covariance), shapes.atoms, atoms).max(kTiny);
    spectrum = (spectrum * (1 + change).max(1 / kMostChange).min(kMostChange)).max(kLeastPoint / (1 + snr));

    covariance = spectral_covariance(atoms, spectrum);
    patterns = spikes(sample, noise + covariance, shapes.pattern_span, snapshots,
                      moments.largest_term / moments.snr_sum);
    covariance += outer(Split::from(patterns)).dense();
  }
  if (!covariance.allFinite()) return old;  // the noise was lost in rounding
  const double factor = shapes.trace / (covariance.trace().real() + kTiny);
  return {factor * spectrum,        std::sqrt(factor) * patterns, factor * covariance, moments.snapshots, snr,
          std::min(1 / factor, 1.0)};
}

std::vector<bool> two_kinds(Split features, const std::vector<Index>& first, const ArrayXd& weights) {
  const Index count = weights.size();
  const auto for_each_column = [&](const auto& body) {
    for (Index i = 0; i < count; ++i) {
      for (Index j = first[i]; j < first[i + 1]; ++j) body(i, j);
    }
  };
  ArrayXd energy = ArrayXd::Constant(count, kTiny);
  for_each_column([&](Index i, Index j) { energy[i] += features.parts(j).square().sum(); });
  for_each_column([&](Index i, Index j) { features.parts(j) /= std::sqrt(energy[i]); });
  const MatrixXcd dense = features.dense();

  ArrayXd score = gaussian_matrix(count, 1, 0).dense().real();
  const auto centre = [&] { score -= (weights * score).sum() / weights.sum(); };
  for (int iteration = 0; iteration < kPowerIterations; ++iteration) {
    centre();
    Split weighted = features;
    for_each_column([&](Index i, Index j) { weighted.parts(j) *= weights[i] * score[i]; });
    const Split product = multiply(multiply(weighted, dense.adjoint()), dense);
    score.setZero();
    for_each_column([&](Index i, Index j) { score[i] += (product.parts(j) * features.parts(j)).sum(); });
    score /= score.abs().maxCoeff() + kTiny;
  }
  centre();
  std::vector<bool> second(count);
  for (Index i = 0; i < count; ++i) second[i] = score[i] > 0;
  return second;
}

}  // namespace pbce
