#include "pbce/learning/mixture_view.hpp"

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/linalg/eigensolver.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

// An eigenvalue is left out if it is below this part of both its standard error and the largest one.
constexpr double kNegligibleEigenvalue = 0.25;
// A component is left out of a capture's posterior if it is so many nats behind the best.
constexpr double kNegligibleShareNats = 5;
constexpr double kRareLevels = 0.01;
// Of a whole snapshot. Beyond it, a fit would lose the noise in the rounding of the covariances.
constexpr double kHighestSnapshotSnr = 1e7;

}  // namespace

ComponentView::ComponentView(const MatrixXcd& mixing, const MatrixXcd& covariance, double support,
                             double highest_snr)
    : power(covariance.trace().real()), support(support) {
  const Split cross = multiply(Split::from(covariance), mixing.adjoint());
  const Eigenpairs pairs = leading_eigenpairs(multiply(Split::from(mixing), cross.dense()), mixing.rows());
  const double largest = pairs.values.size() > 0 ? pairs.values[0] : 0;
  values =
      pairs.values.head((pairs.values.array() >
                         kNegligibleEigenvalue * std::min(largest, 1 / (highest_snr * std::sqrt(support))))
                            .count());
  const MatrixXcd kept = pairs.vectors.dense().leftCols(values.size());
  vectors = Split::from(kept);
  synthesis = multiply(cross, kept);

  wiener_gains.resize(kLevels, values.size());
  log_det.setZero();
  for (Index i = 0; i < values.size(); ++i) {
    const Levels total = 1 + values[i] * level_snrs();
    wiener_gains.col(i) = values[i] * level_snrs() / total;
    log_det += total.log();
  }
}

double highest_snr(const Levels& level_weights) {
  Index level = kLevels - 1;
  while (level > 0 && level_weights.tail(kLevels - level).sum() < kRareLevels) --level;
  return level_snrs()[level];
}

MixtureView::MixtureView(std::vector<ComponentView> components)
    : components_(std::move(components)), first_{0}, log_weights_(components_.size()) {
  for (const ComponentView& component : components_)
    first_.push_back(first_.back() + component.values.size());
  adjoint_ = Split(first_.back(), components_[0].vectors.rows());
  for (Index k = 0; k < log_weights_.size(); ++k) {
    const Split& vectors = components_[k].vectors;
    log_weights_[k] = components_[k].support;
    for (Index j = 0; j < vectors.cols(); ++j) {
      for (Index i = 0; i < vectors.rows(); ++i) adjoint_.set(first_[k] + j, i, std::conj(vectors(i, j)));
    }
  }
  log_weights_ = (log_weights_ / log_weights_.sum()).log();
}

ArrayXd MixtureView::energies(const Reduced& z) const {
  const Split projected = multiply(adjoint_, z.root);
  ArrayXd sums = ArrayXd::Zero(projected.rows());
  projected.for_each_column([&](Index t) {
    sums += Eigen::Map<const ArrayXd>(projected.re(t), sums.size()).square() +
            Eigen::Map<const ArrayXd>(projected.im(t), sums.size()).square();
  });
  return sums;
}

MixtureView::Posterior MixtureView::weigh(const Reduced& z, const ArrayXd& energies, double noise_var,
                                          const Levels& level_weights) const {
  const double snapshot_energy = (z.energy + z.outside_energy) / z.snapshots;
  const double noise = std::max({noise_var, snapshot_energy / kHighestSnapshotSnr,
                                 snapshot_energy * z.snapshots / (z.values * level_snrs()[kLevels - 1])});
  const Index count = log_weights_.size();
  const Levels log_levels = level_weights.log();
  Eigen::Array<double, kLevels, Eigen::Dynamic> nats(kLevels, count);
  ArrayXd best(count);
  for (Index k = 0; k < count; ++k) {
    const ComponentView& component = components_[k];
    Levels explained = Levels::Zero();
    for (Index i = 0; i < component.values.size(); ++i)
      explained += energies[first_[k] + i] * component.wiener_gains.col(i).array();
    nats.col(k) = explained * (1 / noise) - z.snapshots * component.log_det + log_levels + log_weights_[k];
    best[k] = nats.col(k).maxCoeff();
  }

  Posterior posterior{{}, Levels::Zero(), 0, noise, {}};
  const double top = best.maxCoeff();
  const Levels log_snrs = Levels::LinSpaced(kLowestLevel, kLowestLevel + kLevels - 1) * std::log(2.0);
  posterior.shares.reserve((best >= top - kNegligibleShareNats).count());
  for (Index k = 0; k < count; ++k) {
    if (best[k] < top - kNegligibleShareNats) continue;
    const Levels odds = (nats.col(k) - top).max(kLeastExponent / 2).exp();
    posterior.shares.push_back({k, odds, odds.sum(), std::exp((odds * log_snrs).sum() / odds.sum())});
    posterior.level_likelihood += odds;
  }
  const double total = posterior.level_likelihood.sum();
  for (Share& share : posterior.shares) {
    share.probability *= 1 / total;
    share.weight /= total;
  }
  posterior.level_likelihood /= level_weights;
  posterior.log_likelihood = top + std::log(total) - z.energy / noise -
                             z.snapshots * static_cast<double>(z.root.rows()) * std::log(noise);
  posterior.quiet = quiet_reading(z, energies, posterior.shares);
  return posterior;
}

/// The components' own power is not subtracted: the likelihood cannot tell a flat floor of theirs from noise.
NoiseReading MixtureView::quiet_reading(const Reduced& z, const ArrayXd& energies,
                                        const std::vector<Share>& shares) const {
  double energy = z.energy + z.outside_energy, dof = z.values, fitted = 0;
  for (const Share& share : shares) {
    const ComponentView& component = components_[share.component];
    const double errors = share.snr * std::sqrt(component.support) / tuning::kQuietErrors;
    const auto occupied = 1 - (1 + (errors * component.values).square()).inverse();
    energy -= share.weight * (occupied * energies.segment(first_[share.component], occupied.size())).sum();
    dof -= share.weight * z.snapshots * occupied.sum();
    fitted += share.weight * std::min(occupied.sum() / component.support, 1.0);
  }
  // A component with about as many dimensions as snapshots holds those snapshots' noise too.
  dof *= 1 - square(fitted);
  return dof > 1 ? NoiseReading{std::max(energy, 0.0) / dof, dof} : NoiseReading{};
}

MixtureView::Mean MixtureView::mean(const MatrixXcd& coordinates, const Posterior& posterior) const {
  const Split z = Split::from(coordinates);
  const auto snapshots = static_cast<double>(z.cols());
  Split x = Split::zero(components_[0].synthesis.rows(), z.cols()), seen = Split::zero(z.rows(), z.cols());
  Mean mean;
  for (const Share& share : posterior.shares) {
    const ComponentView& component = components_[share.component];
    const Levels levels = share.probability / share.weight, snrs = levels * level_snrs();
    const ArrayXd gains = component.wiener_gains.transpose().lazyProduct(levels.matrix());
    const MatrixXcd filtered = gains.matrix().asDiagonal() * inner(component.vectors, z);
    const Split own =
        multiply(component.synthesis, component.values.inverse().matrix().asDiagonal() * filtered);
    add_scaled(share.weight, own, x);
    add_scaled(share.weight, multiply(component.vectors, filtered), seen);

    // Each eigenvector errs by its Wiener gain times the noise. What none of them shows is missed whole.
    double error = 0, unseen = component.power;
    for (Index i = 0; i < gains.size(); ++i) {
      const double reach = component.synthesis.parts(i).square().sum() / component.values[i];
      error += gains[i] * reach / component.values[i];
      unseen -= reach;
    }
    error += snrs.sum() * std::max(unseen, 0.0);
    mean.leverage += share.weight * (static_cast<double>(z.rows()) - gains.sum()) *
                     std::min(gains.sum() / component.support, 1.0);
    mean.error += share.weight * (posterior.noise_var * error + own.squared_norm() / snapshots);
    mean.observed_error +=
        share.weight * (posterior.noise_var * gains.sum() + filtered.squaredNorm() / snapshots);
  }
  // That leaves the spread of the components' estimates round their mean.
  mean.error = std::max(mean.error - x.squared_norm() / snapshots, 0.0);
  mean.observed_error = std::max(mean.observed_error - seen.squared_norm() / snapshots, 0.0);
  mean.x = x.dense();
  return mean;
}

}  // namespace pbce
