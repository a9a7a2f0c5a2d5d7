#pragma once

#include "pbce/manifold/manifold.hpp"

namespace pbce {

/// The vectors B of L paths on a manifold as they come, with any norm, and j times their derivatives. Column
/// (d + 1) L + l belongs to path l and parameter d. They are sums of Kronecker products, one for each node of
/// beam squint, and only the factors are held. The manifold's weights are part of `gram` alone.
class FactoredVectors {
 public:
  /// O(L) times the size of each factor's matrix, or its entries, for each node. With `variances`, they
  /// `fade`.
  FactoredVectors(const Manifold& manifold, const MatrixXd& omega, Extent extent, Derivatives derivatives,
                  const MatrixXd& variances = {});

  /// B^H diag(w^2) B.
  MatrixXcd gram() const;
  /// B^H Y: of all columns, or of the vectors alone.
  MatrixXcd correlate(const Split& data, Derivatives derivatives) const;
  /// The vectors times a row of gains each.
  Split synthesise(const MatrixXcd& gains) const;
  /// Of each path's response on the whole grid, in an entry.
  const ArrayXd& mean_power() const { return mean_power_; }

 private:
  /// The factors after the first, at one frequency.
  using Node = std::vector<Split>;

  Split evaluate(const Manifold::Factor& factor, const MatrixXd& omega, double scale, Derivatives derivatives,
                 bool first_node);
  /// The first of factor f's columns that go into block `kind` of B.
  Index start(std::size_t f, Index kind) const;
  /// The product of a node's factors in one block of B: a row for each path, a column for each of a
  /// snapshot's.
  MatrixXcd across(const Node& node, Index kind) const;
  /// Calls visit(subband, number of the node in it, the first factor's rows there, those times the node's
  /// weights, node).
  template <class Visit>
  void for_each_node(Visit visit) const;

  const Manifold* manifold_;
  Extent extent_;
  Index paths_;
  Index kinds_;  // the blocks of B: the vectors, and the derivatives by each parameter
  MatrixXd variances_;
  ArrayXd mean_power_;
  Split first_;
  std::vector<Node> nodes_;
};

}  // namespace pbce
