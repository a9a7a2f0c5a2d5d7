#include "pbce/manifold/manifold_atoms.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// The places at which the observed energy of a path is checked, and how many of them share a Gram matrix.
constexpr Index kEnergyProbes = 128, kProbesAtOnce = 16;
// So few of them can miss the mean by this factor.
constexpr double kEnergyProbeError = 2;

VectorXd inverse_norms(const Manifold& manifold, const MatrixXcd& gram, Index paths) {
  return gram.diagonal()
      .head(paths)
      .real()
      .cwiseMax(kLeastEnergy * manifold.total_weight())
      .cwiseSqrt()
      .cwiseInverse();
}

}  // namespace

ManifoldAtoms::ManifoldAtoms(const Manifold& manifold, const MatrixXd& omega)
    : manifold_(&manifold),
      omega_(omega),
      vectors_(manifold, omega, Extent::observed, Derivatives::with),
      gram_(vectors_.gram()),
      inverse_norms_(inverse_norms(manifold, gram_, omega.rows())),
      along_(omega.size()) {
  const Index count = omega.rows();
  for (Index i = 0; i < along_.size(); ++i)
    along_[i] = gram_(count + i, i % count) * square(inverse_norms_[i % count]);
  gram_ = normalised(std::move(gram_));
}

void ManifoldAtoms::normalise_rows(MatrixXcd& matrix) const {
  const Index count = omega_.rows();
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index first = count; first < matrix.rows(); first += count) {
      for (Index l = 0; l < count; ++l)
        matrix(first + l, j) =
            (matrix(first + l, j) - along_[first - count + l] * matrix(l, j)) * inverse_norms_[l];
    }
    for (Index l = 0; l < count; ++l) matrix(l, j) *= inverse_norms_[l];
  }
}

MatrixXcd ManifoldAtoms::normalised(MatrixXcd gram) const {
  normalise_rows(gram);
  gram.adjointInPlace();
  normalise_rows(gram);
  return gram;
}

Grams ManifoldAtoms::grams() const {
  const Index count = omega_.rows(), size = omega_.size();
  return {gram_.topLeftCorner(count, count), gram_.bottomLeftCorner(size, count),
          gram_.bottomRightCorner(size, size)};
}

MatrixXcd ManifoldAtoms::inner_with(const Split& data, Derivatives derivatives) const {
  Split weighted;
  if (manifold_->weights().size() > 0) manifold_->weigh(weighted = data);
  MatrixXcd sums = vectors_.correlate(weighted.cols() > 0 ? weighted : data, derivatives);
  normalise_rows(sums);
  return sums;
}

Atoms::Projections ManifoldAtoms::project(const Split& data) const {
  const MatrixXcd sums = inner_with(data, Derivatives::with);
  return {sums.topRows(omega_.rows()), sums.bottomRows(omega_.size())};
}

MatrixXcd ManifoldAtoms::correlate(const Split& data) const { return inner_with(data, Derivatives::without); }

Split ManifoldAtoms::synthesise(const MatrixXcd& gains) const {
  Split sum = vectors_.synthesise(inverse_norms_.asDiagonal() * gains);
  manifold_->weigh(sum);
  return sum;
}

Split ManifoldAtoms::residual(const Split& data, const MatrixXcd& gains) const {
  Split result = synthesise(gains);
  result.for_each_column([&](Index j) { result.parts(j) = data.parts(j) - result.parts(j); });
  return result;
}

Channel ManifoldAtoms::channel(const MatrixXcd& gains, const MatrixXd& variances) const {
  return FactoredVectors(*manifold_, omega_, Extent::full, Derivatives::without, variances)
      .synthesise(inverse_norms_.asDiagonal() * gains);
}

MatrixXcd ManifoldAtoms::whole_gram() const {
  return normalised(FactoredVectors(*manifold_, omega_, Extent::full, Derivatives::with).gram());
}

ArrayXd ManifoldAtoms::visibility() const {
  return (inverse_norms_.array().square() * vectors_.mean_power().max(kLeastEnergy) *
          manifold_->total_weight())
      .inverse();
}

Atoms::Energy ManifoldAtoms::observed_energy() const {
  if (!manifold_->has_matrix()) return {};
  return {(inverse_norms_.array().square() * manifold_->total_weight()).inverse(), -2 * along_.imag()};
}

std::shared_ptr<const Atoms> Manifold::atoms(const MatrixXd& omega) const {
  return std::make_shared<ManifoldAtoms>(*this, omega);
}

VectorXcd Manifold::caller_gains(const MatrixXd& omega) const {
  const MatrixXcd gram = FactoredVectors(*this, omega, Extent::observed, Derivatives::without).gram();
  VectorXcd gains = std::sqrt(static_cast<double>(entries_)) * inverse_norms(*this, gram, omega.rows());
  for (const Dimension& axis : axes_) {
    // A spherical wave keeps phase zero at the centre, from which its distance is measured.
    const auto* line = dynamic_cast<const LineResponse*>(axis.response.get());
    for (Index l = 0; l < gains.size() && line != nullptr && line->parameters() == 1; ++l)
      gains[l] *= phasor(omega(l, axis.first_parameter) * line->origin());
  }
  return gains;
}

/// So far the total weight is the energy of a white channel, which is the mean over a line's whole period. An
/// operator may see the ranges far worse than that, as a whitening does where noise arrives from all real
/// directions.
void Manifold::probe_energies() {
  ArrayXd observed(kEnergyProbes), whole(kEnergyProbes);
  MatrixXd places(kProbesAtOnce, dimensions());
  for (Index first = 0; first < kEnergyProbes; first += kProbesAtOnce) {
    for (Index k = 0; k < kProbesAtOnce; ++k) {
      for (Index d = 0; d < dimensions(); ++d)
        places(k, d) = parameter(d).low + scattered(first + k, d) * parameter(d).width();
    }
    const FactoredVectors vectors(*this, places, Extent::observed, Derivatives::without);
    observed.segment(first, kProbesAtOnce) = vectors.gram().diagonal().real();
    whole.segment(first, kProbesAtOnce) = vectors.mean_power();
  }
  const double mean = observed.sum() / whole.sum();
  total_weight_ = std::clamp(kEnergyProbeError * mean, kEpsilon * total_weight_, total_weight_);
  dim_fraction_ = (observed <= tuning::kDimVisibility * total_weight_ * whole).cast<double>().mean();
}

}  // namespace pbce
