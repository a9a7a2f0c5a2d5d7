#include "pbce/posterior/kronecker.hpp"

#include "pbce/base/median.hpp"
#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/householder.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

// A tensor is held flat in a matrix of any shape, with the first axis fastest and the snapshot slowest. An
// axis is worked on while it is the fastest, and then becomes the slowest.

/// The tensor with a row for each index of its fastest axis.
template <class Tensor>
auto unfolded(const Tensor& tensor, Index rows) {
  return tensor.reshaped(rows, tensor.size() / rows);
}

/// Applies the adjoint of `matrix` along the fastest axis, which becomes the slowest.
MatrixXcd adjoint_along(const MatrixXcd& matrix, const MatrixXcd& tensor) {
  return inner(Split::from(matrix), Split::from(unfolded(tensor, matrix.rows()))).transpose();
}

/// After all axes have had their turn the snapshot is the fastest. This gives each its column again.
MatrixXcd by_snapshot(const MatrixXcd& tensor, Index snapshots) {
  return unfolded(tensor, snapshots).transpose();
}

ArrayXd outer_product(const ArrayXd& fast, const ArrayXd& slow) {
  return (fast.matrix() * slow.matrix().transpose()).reshaped();
}

/// exp(-j omega position), with a column for each frequency.
Split phasors(const AxisSamples& samples, const ArrayXd& omega) {
  Split columns(samples.size(), omega.size());
  for (Index k = 0; k < omega.size(); ++k) samples.write_phasors(omega[k], 1, columns, k);
  return columns;
}

/// A diag(weights) B^H.
Split weighted_outer(const Split& a, const ArrayXd& weights, const Split& b) {
  return multiply(a, weights.matrix().asDiagonal() * b.dense().adjoint());
}

/// A circular mean with triangular weights, which end one beamwidth away.
ArrayXd smoothed(const ArrayXd& values, double points_per_beam) {
  const double reach = tuning::kKroneckerSmoothing * points_per_beam;
  const Index size = values.size();
  ArrayXd sum = values;
  double total = 1;
  for (Index shift = 1; static_cast<double>(shift) < reach; ++shift) {
    const double weight = 1 - static_cast<double>(shift) / reach;
    for (Index k = 0; k < size; ++k)
      sum[k] += weight * (values[modulo(k - shift, size)] + values[(k + shift) % size]);
    total += 2 * weight;
  }
  return sum / total;
}

}  // namespace

bool KroneckerModel::suits(const LatticeScan& scan) {
  const Grid& grid = scan.grid();
  bool suits = grid.free_parameters() > 1 && grid.weight_terms().size() == 1 && !scan.has_window();
  for (Index d = 0; d < grid.dimensions(); ++d)
    suits = suits && grid.axis(d).span() <= tuning::kLongestKroneckerAxis;
  return suits;
}

bool KroneckerModel::may_describe(const Fit& fit) {
  return median(fit.paths().power) >
         tuning::kLeastMedianShare * static_cast<double>(fit.dictionary().observed());
}

KroneckerModel::KroneckerModel(const LatticeScan& scan, const Observation& y, std::optional<double> noise_var)
    : grid_(&scan.grid()), scan_(&scan), factors_(scan.dimensions()) {
  const Grid& grid = *grid_;
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Axis& axis = grid.axis(d);
    Factor& factor = factors_[d];
    factor.omega = scan.frequencies(d).unaryExpr([&axis](double omega) { return axis.nearest_alias(omega); });
    const double margin = axis.period / static_cast<double>(scan.length(d));
    factor.in_range = (factor.omega > axis.low - margin && factor.omega < axis.high + margin).cast<double>();
    factor.amplitude = grid.weight_terms()[0][d].head(axis.observed.size()).sqrt();
    factor.steering =
        Split::from(factor.amplitude.matrix().asDiagonal() * phasors(axis.observed, factor.omega).dense());
  }
  const double snapshots = y.independent_snapshots();
  const MatrixXcd data = samples(y);
  start(data, noise_var, snapshots);
  for (int round = 0;; ++round) {
    checkpoint();
    decompose();
    const MatrixXcd rotated = modes(data);
    const ArrayXd energy = rotated.rowwise().squaredNorm(), channel = eigenvalues();
    for (int step = 0; step < 2 && !noise_var; ++step) {
      const ArrayXd left = noise_var_ / (channel + noise_var_);
      noise_var_ = std::max((energy * left.square()).sum() / (snapshots * left.sum()), tuning::kNoiseFloor);
    }
    cost_ = (snapshots * (channel + noise_var_).log() + energy / (channel + noise_var_)).sum();
    if (round == tuning::kKroneckerRounds) break;
    improve(rotated, snapshots);
  }
}

/// The data with white noise and the phases of the entries' gains removed: a column for each snapshot.
MatrixXcd KroneckerModel::samples(const Observation& y) const {
  ArrayXd amplitude = ArrayXd::Ones(1);
  for (const Factor& factor : factors_) amplitude = outer_product(amplitude, factor.amplitude);
  return amplitude.inverse().matrix().asDiagonal() * unfolded(y.data.dense(), amplitude.size());
}

/// The same along the eigenvectors of C.
MatrixXcd KroneckerModel::modes(MatrixXcd samples) const {
  const Index snapshots = samples.cols();
  for (const Factor& factor : factors_) samples = adjoint_along(factor.vectors, samples);
  return by_snapshot(samples, snapshots);
}

/// Those of the channel's covariance, in the order of `modes`.
ArrayXd KroneckerModel::eigenvalues() const {
  ArrayXd values = ArrayXd::Ones(1);
  for (const Factor& factor : factors_) values = outer_product(values, factor.values);
  return values;
}

void KroneckerModel::start(const MatrixXcd& data, std::optional<double> noise_var, double snapshots) {
  const double values = snapshots * static_cast<double>(data.rows());
  noise_var_ = kInfinity;
  MatrixXcd tensor = data;
  for (Index d = 0; d < grid_->dimensions(); ++d) {
    Factor& factor = factors_[d];
    const Index size = factor.amplitude.size();
    const MatrixXcd lines = unfolded(tensor, size);
    const MatrixXcd filtered = multiply(outer(Split::from(lines)), factor.steering.dense()).dense();
    const ArrayXd periodogram =
        factor.steering.dense().conjugate().cwiseProduct(filtered).colwise().sum().real().transpose();
    factor.spectrum =
        smoothed(periodogram, scan_->points_per_beam(d)) / (values * factor.amplitude.square().mean());
    noise_var_ = std::min(noise_var_, median(factor.spectrum));
    tensor = lines.transpose();
  }
  noise_var_ = std::max(noise_var.value_or(noise_var_), tuning::kNoiseFloor);
  for (Factor& factor : factors_) {
    factor.spectrum = (factor.spectrum - noise_var_).max(tuning::kKroneckerFloor * noise_var_);
    factor.spectrum /= (factor.spectrum * factor.in_range).sum();
  }
  factors_[0].spectrum *=
      static_cast<double>(data.rows()) / grid_->total_weight();  // the data has unit power
}

void KroneckerModel::decompose() {
  for (Factor& factor : factors_) {
    const Eigenpairs pairs =
        all_eigenpairs(weighted_outer(factor.steering, factor.spectrum * factor.in_range, factor.steering));
    factor.values = pairs.values.cwiseMax(0);
    factor.vectors = pairs.vectors.dense();
    factor.projected = inner(pairs.vectors, factor.steering);
  }
}

/// Each value of a spectrum is multiplied by the ratio of the cost's two derivatives by it: that of the fit
/// to the data, over that of log det C.
void KroneckerModel::improve(const MatrixXcd& modes, double snapshots) {
  const ArrayXd channel = eigenvalues(), precision = (channel + noise_var_).inverse();
  const MatrixXcd weighted = precision.matrix().asDiagonal() * modes;
  // Every axis corrects the overall level, which must be done only once.
  const double level =
      (channel * weighted.rowwise().squaredNorm().array()).sum() / (snapshots * (channel * precision).sum());
  for (Index d = 0, faster = 1; d < grid_->dimensions(); faster *= factors_[d].values.size(), ++d) {
    Factor& factor = factors_[d];
    const Index size = factor.values.size();
    ArrayXd others = ArrayXd::Ones(1);  // the other axes' eigenvalues
    for (const Factor& each : factors_)
      others = outer_product(others, &each == &factor ? ArrayXd::Ones(size) : each.values);
    const MatrixXcd scaled = others.sqrt().matrix().asDiagonal() * weighted;
    const Split moments = outer(Split::from(unfolded(MatrixXcd(unfolded(scaled, faster).transpose()), size)));
    const VectorXd volume =
        unfolded(MatrixXd(unfolded(ArrayXd(others * precision), faster).transpose()), size).rowwise().sum();
    const ArrayXd of_data = factor.projected.conjugate()
                                .cwiseProduct(multiply(moments, factor.projected).dense())
                                .colwise()
                                .sum()
                                .real()
                                .transpose();
    const ArrayXd of_volume = snapshots * factor.projected.cwiseAbs2().transpose().lazyProduct(volume);
    const ArrayXd updated = factor.spectrum * (of_data / of_volume).max(kEpsilon) / (d == 0 ? 1 : level);
    factor.spectrum = smoothed(updated.log(), scan_->points_per_beam(d)).exp();
  }
}

KroneckerModel::Peakiness KroneckerModel::peakiness(const Observation& y) const {
  const ArrayXd precision = (eigenvalues() + noise_var_).inverse();
  MatrixXcd whitened = precision.matrix().asDiagonal() * modes(samples(y));
  MatrixXd expected = precision;  // becomes a^H C^-1 a at each point of the scan
  for (const Factor& factor : factors_) {
    whitened = adjoint_along(factor.vectors.adjoint() * factor.amplitude.matrix().asDiagonal(), whitened);
    const MatrixXd lines = unfolded(expected, factor.values.size()), shares = factor.projected.cwiseAbs2();
    expected = lines.transpose().lazyProduct(shares);
  }
  const MatrixXcd by_entry = by_snapshot(whitened, y.snapshots);
  ArrayXd statistic =
      scan_->power(Split::from(unfolded(by_entry, y.data.rows()))) / expected.reshaped().array();
  const double snapshots = y.independent_snapshots();
  const auto excess = [&](double correction) {
    return snapshots * (correction * statistic.square().mean() / square(statistic.mean()) - 1) - 1;
  };
  Peakiness found{excess(1), kInfinity};

  // Dividing by the mean of n values takes one part in n T from the mean square.
  double correction = 1;
  for (Index d = 0; d < grid_->dimensions(); ++d) {
    const Index others = grid_->observed() / factors_[d].values.size();
    if (others < tuning::kLeastValuesForRidge) return found;
    correction *= 1 + 1 / (snapshots * static_cast<double>(others));
    ArrayXXd lines = unfolded(statistic, scan_->length(d));
    lines.colwise() /= ArrayXd(lines.rowwise().mean() + kTiny);
    statistic = lines.transpose().reshaped();
  }
  found.without_ridges = excess(correction);
  return found;
}

bool KroneckerModel::leaves_no_paths(const Observation& y) const {
  const Peakiness found = peakiness(y);
  return found.all < tuning::kMostKroneckerPeakiness ||
         (found.all < tuning::kMostRidgePeakiness &&
          found.without_ridges < tuning::kMostPeakinessWithoutRidges);
}

void KroneckerModel::filter(const Observation& y, Estimate& estimate) const {
  const ArrayXd channel = eigenvalues(), precision = (channel + noise_var_).inverse();
  MatrixXcd tensor = precision.matrix().asDiagonal() * modes(samples(y));
  ArrayXd explained = ArrayXd::Ones(1);  // by each mode, in the mean entry of the whole grid
  double power = 1;
  for (Index d = 0; d < grid_->dimensions(); ++d) {
    const Factor& factor = factors_[d];
    const ArrayXd spectrum = factor.spectrum * factor.in_range;
    // The covariance of each mode with the channel at each index.
    const MatrixXcd covariance =
        weighted_outer(Split::from(factor.projected), spectrum, phasors(grid_->axis(d).full, factor.omega))
            .dense();
    tensor = adjoint_along(covariance, tensor);
    explained = outer_product(explained, covariance.cwiseAbs2().rowwise().mean());
    power *= spectrum.sum();
  }
  estimate.channel = Split::from(unfolded(by_snapshot(tensor, y.snapshots), grid_->axis(0).full.size()));
  estimate.noise_var = noise_var_;

  const double level = noise_var_ * (channel * precision).sum() / grid_->total_weight();
  const double beyond = std::max(power - (explained * precision).sum() - level, 0.0);
  const auto entries = static_cast<double>(grid_->entries());
  const double unobserved = entries - static_cast<double>(grid_->observed());
  estimate.error = {level, PerAxis::Zero(grid_->dimensions()),
                    unobserved > 0 ? beyond * entries / unobserved : 0};
}

}  // namespace pbce
