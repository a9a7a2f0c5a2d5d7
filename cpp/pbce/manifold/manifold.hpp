/// The dictionary of any responses, seen through any operators: a path gives w . (B_1 x ... x B_F) a(omega).
///
/// Each factor B covers one axis or a few neighbouring ones, and is a matrix or the identity. The caller has
/// whitened the noise. The weights w are real, one for each value of y, and zero where it is not observed.
/// The steering vector a is the Kronecker product of the axes' responses. Under beam squint that holds for
/// each tone alone.
///
/// Factors are held with the largest first, or with the tones first if there is squint. Their axes, and
/// those axes' parameters, follow in the order in which they run through memory, the fastest first.
#pragma once

#include "pbce/dictionary/response.hpp"
#include "pbce/lattice/grid.hpp"
#include "pbce/manifold/squint.hpp"

namespace pbce {

/// What the caller says of a parameter.
struct ParameterSpec {
  Interval range;   ///< where paths are listed; without a period, it must be finite
  Interval domain;  ///< where they are sought at most, if there is no period
  Interval limits;  ///< see `Parameter`
  double period = kInfinity;
  Interval blind_beyond = {};  ///< see `Parameter`
  Quantity quantity = Quantity::other;
};

struct ManifoldAxis {
  std::shared_ptr<const Response> response;
  /// Either the lattice's description, for plane waves at whole indices with no squint...
  std::optional<AxisSpec> lattice;
  /// ...or each parameter's.
  std::vector<ParameterSpec> parameters;
  bool squints = false;  ///< whether it is an array whose response follows the tones' frequencies
};

struct ManifoldSpec {
  std::vector<ManifoldAxis> axes;
  struct Operator {
    Index first_axis = 0, axes = 1;
    MatrixXcd matrix;  ///< its columns count those axes' entries in C order
  };
  std::vector<Operator> operators;  ///< in the order of the axes
  ArrayXd weights;                  ///< on one flattened snapshot of y; empty for ones
  /// With beam squint: the axis of the tones, which has no operator, and their frequencies against the
  /// carrier's.
  std::optional<Index> tone_axis;
  ArrayXd tone_scales;
};

/// Number k of a sequence that covers [0, 1) evenly, in each of several dimensions d.
inline double scattered(Index k, Index d) {
  constexpr double kPrimes[kMaxParameters] = {5, 2, 3, 7, 11, 13};
  const double place = 0.5 + static_cast<double>(k) * (std::sqrt(kPrimes[d]) - 1) / 2;
  return place - std::floor(place);
}

class Manifold final : public Dictionary {
 public:
  explicit Manifold(const ManifoldSpec& spec);

  std::shared_ptr<const Atoms> atoms(const MatrixXd& omega) const override;
  std::unique_ptr<const Scan> make_scan() const override;
  std::vector<Index> scan_shape() const override;
  VectorXcd caller_gains(const MatrixXd& omega) const override;
  Split measure(const Split& channel) const override;
  Structure structure() const override;

  struct Dimension : ManifoldAxis {
    Index first_parameter = 0;
    ArrayXd weights;  ///< of its entries in the observation, summed over the other axes
  };
  /// The axes, in this class's order.
  const std::vector<Dimension>& axes() const { return axes_; }

  struct Factor {
    Index first_axis = 0, axes = 1;
    Index first_parameter = 0, parameters = 0;
    Index entries = 1;
    std::vector<Index> seen;  ///< the indices of its dimension of y at which anything was observed
    Split matrix, adjoint;    ///< those rows of B, and their adjoint; empty for the identity
    Split folded;             ///< those rows again, if the axes are symmetric lines: see folding.hpp
    /// If each row is a Kronecker product, as for pairs of beams: its part along each axis, a row each.
    std::vector<Split> by_axis;

    bool has_matrix() const { return matrix.cols() > 0; }
    Index size(Extent extent) const {
      return extent == Extent::full ? entries : static_cast<Index>(seen.size());
    }
  };
  const std::vector<Factor>& factors() const { return factors_; }
  bool has_matrix() const;
  /// The part of the ranges that those hardly see.
  double dim_fraction() const { return dim_fraction_; }

  /// w in the observed layout, with the first factor fastest; empty for ones.
  const ArrayXd& weights() const { return weights_; }
  /// Multiplies a matrix in the observed layout by w.
  void weigh(Split& matrix) const;
  /// w^2 as a sum of products, each with a padded vector for every factor; empty for ones.
  const std::vector<std::vector<ArrayXd>>& weight_terms() const { return weight_terms_; }

  bool has_squint() const { return tone_scales_.size() > 0; }
  const ArrayXd& tone_scales() const { return tone_scales_; }
  /// Of all the arrays together; see squint.hpp.
  double largest_phase() const { return largest_phase_; }
  /// The atoms' subbands of the first factor's rows. Without squint there is one, which lists no tones.
  const std::vector<Subband>& subbands(Extent extent) const {
    return extent == Extent::observed ? observed_subbands_ : full_subbands_;
  }

  /// The lattice of the axes that are one and have no operator, with the weights summed over the others. Its
  /// aliases and quasi-grating lobes are this dictionary's too.
  const std::optional<Grid>& lattice() const { return lattice_; }
  /// A shift of that lattice's frequencies, as one of all the parameters.
  PerAxis from_lattice(const PerAxis& shift) const;
  /// Where a parameter without a period is sought at most.
  const Interval& domain(Index d) const { return domains_[d]; }

 private:
  void arrange(const ManifoldSpec& spec);
  void measure_weights(const ManifoldSpec& spec);
  void describe_lattice();
  void describe_parameters();
  void probe_energies();

  std::vector<Dimension> axes_;
  std::vector<Factor> factors_;
  ArrayXd weights_;
  std::vector<std::vector<ArrayXd>> weight_terms_;
  ArrayXd tone_scales_;
  double largest_phase_ = 0;
  double dim_fraction_ = 0;
  std::vector<Subband> observed_subbands_{1}, full_subbands_{1};
  std::optional<Grid> lattice_;
  std::vector<Index> lattice_parameters_;  // by the lattice's caller's order
  std::vector<Interval> domains_;
};

}  // namespace pbce
