#pragma once

#include "pbce/manifold/factored.hpp"

namespace pbce {

/// A manifold's vectors, brought to unit norm. Their Gram matrices are made at once, as they hold the norms.
class ManifoldAtoms final : public Atoms {
 public:
  ManifoldAtoms(const Manifold& manifold, const MatrixXd& omega);

  Grams grams() const override;
  Projections project(const Split& data) const override;
  MatrixXcd correlate(const Split& data) const override;
  Split synthesise(const MatrixXcd& gains) const override;
  Split residual(const Split& data, const MatrixXcd& gains) const override;
  Channel channel(const MatrixXcd& gains, const MatrixXd& variances = {}) const override;
  MatrixXcd whole_gram() const override;
  ArrayXd visibility() const override;
  Energy observed_energy() const override;

 private:
  MatrixXcd inner_with(const Split& data, Derivatives derivatives) const;
  /// Turns B^H X into [A E]^H X.
  void normalise_rows(MatrixXcd& matrix) const;
  MatrixXcd normalised(MatrixXcd gram) const;

  const Manifold* manifold_;
  MatrixXd omega_;
  FactoredVectors vectors_;
  MatrixXcd gram_;
  VectorXd inverse_norms_;
  VectorXcd along_;  // of each derivative along its vector, conjugated
};

}  // namespace pbce
