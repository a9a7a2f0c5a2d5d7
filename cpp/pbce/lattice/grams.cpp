#include "pbce/lattice/grams.hpp"

#include <array>

namespace pbce {
namespace {

constexpr Index kNoAxis = -1;

/// Adds the entries of paths l and m. `sum(d, e)` is the sum of weight * conj(a_l) a_m, times the positions
/// on the axes d <= e.
template <class Sum>
EIGEN_ALWAYS_INLINE void add_pair(Grams& grams, Index axes, Index l, Index m, Sum sum) {
  const Index count = grams.aa.cols();
  const auto add = [&](MatrixXcd& matrix, Index d, Index e, Complex value) {
    matrix(d * count + l, e * count + m) += value;
    if (l != m) matrix(d * count + m, e * count + l) += std::conj(value);
  };
  add(grams.aa, 0, 0, sum(kNoAxis, kNoAxis));
  for (Index d = 0; d < axes; ++d) {
    add(grams.ea, d, 0, sum(kNoAxis, d));
    for (Index e = 0; e < axes; ++e) add(grams.ee, d, e, sum(std::min(d, e), std::max(d, e)));
  }
}

/// The sums of weight * position^k * conj(a_l) a_m along one axis. Without weights, all are one.
AxisMoments summed_moments(const Split& factor, Index l, Index m, const double* weights,
                           const ArrayXd& positions) {
  ComplexLanes zeroth, first, second;
  for (Index i = 0; i < factor.rows(); i += kLanes) {
    const ComplexLanes term = inner(factor.load(i, l), factor.load(i, m));
    const Lanes weight = weights != nullptr ? Lanes::load(weights + i) : Lanes::all(1);
    const Lanes position = Lanes::load(&positions[i]);
    zeroth = zeroth + term * weight;
    first = first + term * (weight * position);
    second = second + term * (weight * position * position);
  }
  return {zeroth.sum(), first.sum(), second.sum()};
}

/// Adds the entries of a product of weights. `moments(d, l, m)` are those along an axis.
template <Index Axes, class MomentsOf>
void add_term(Index rows, Grams& grams, MomentsOf moments) {
  Pacer pace;
  for (Index m = 0; m < grams.aa.cols(); ++m) {
    pace((m + 1) * (4 * rows + 100));
    for (Index l = 0; l <= m; ++l) {
      AxisMoments sums[Axes];
      for (Index d = 0; d < Axes; ++d) sums[d] = moments(d, l, m);
      // Each of up to two derivatives raises the power of the position on its axis.
      add_pair(grams, Axes, l, m, [&](Index first, Index second) {
        Complex value = sums[0][int{first == 0} + int{second == 0}];
        for (Index d = 1; d < Axes; ++d) value *= sums[d][int{first == d} + int{second == d}];
        return value;
      });
    }
  }
}

/// `weights` has those of each axis, or is null. Given `omega`, long axes use the closed form where it holds.
void add_term(const Grid& grid, Extent extent, const std::vector<Split>& factors,
              const std::vector<ArrayXd>* weights, const MatrixXd* omega, Grams& grams) {
  double level[kMaxAxes] = {};  // of an axis's weights and factors, where the closed form is used
  for (Index d = 0; d < grid.dimensions() && omega != nullptr; ++d) {
    const AxisSamples& samples = grid.samples(d, extent);
    const double first = weights != nullptr ? (*weights)[d][0] : 1;
    if (samples.has_quick_moments() &&
        (weights == nullptr || ((*weights)[d].head(samples.size()) == first).all()))
      level[d] = first / (d == 0 ? grid.total_weight() : 1);
  }
  const auto moments = [&](Index d, Index l, Index m) -> AxisMoments {
    const AxisSamples& samples = grid.samples(d, extent);
    if (level[d] == 0)
      return summed_moments(factors[d], l, m, weights != nullptr ? (*weights)[d].data() : nullptr,
                            samples.positions());
    const AxisMoments sums = samples.quick_moments((*omega)(l, d) - (*omega)(m, d));
    return {level[d] * sums[0], level[d] * sums[1], level[d] * sums[2]};
  };
  const Index rows = grid.samples(0, extent).size();
  if (grid.dimensions() == 1) add_term<1>(rows, grams, moments);
  if (grid.dimensions() == 2) add_term<2>(rows, grams, moments);
  if (grid.dimensions() == 3) add_term<3>(rows, grams, moments);
  if (grid.dimensions() == 4) add_term<4>(rows, grams, moments);
}

using Pair = std::pair<Index, Index>;

/// Sums over the observed entries for a register of pairs of paths, one axis inside the next.
class EntrySums {
 public:
  /// Where the sum times the positions on the axes d <= e is held. Those within the first axes come first.
  static constexpr Index place(Index d, Index e) { return (e + 1) * (e + 2) / 2 + d + 1; }
  using Sums = std::array<ComplexLanes, (kMaxAxes + 1) * (kMaxAxes + 2) / 2>;

  EntrySums(const Grid& grid, const std::vector<Split>& factors, const Pair* pairs, Index count)
      : grid_(grid) {
    for (const Split& factor : factors) {
      Split& product = products_.emplace_back(Split::zero(factor.rows() * kLanes, 1));
      for (Index s = 0; s < count; ++s) {
        for (Index i = 0; i < factor.rows(); ++i)
          product.set(i * kLanes + s, 0, std::conj(factor(i, pairs[s].first)) * factor(i, pairs[s].second));
      }
    }
  }

  /// Over the axes up to `last`, which is not the first, in slice number `slice` of the later ones.
  Sums operator()(Index last, Index slice) {
    const AxisSamples& samples = grid_.axis(last).observed;
    Sums sums;
    for (Index i = 0; i < samples.size(); ++i) {
      const ComplexLanes product = products_[last].load(i * kLanes);
      const Lanes position = Lanes::all(samples.positions()[i]);
      const auto add = [&](const auto& part) {
        for (Index k = 0; k < place(kNoAxis, last); ++k) sums[k].add_product(product, part[k]);
        const ComplexLanes moved = product * position;
        sums[place(kNoAxis, last)].add_product(moved, part[0]);
        for (Index d = 0; d < last; ++d) sums[place(d, last)].add_product(moved, part[place(kNoAxis, d)]);
        sums[place(last, last)].add_product(moved * position, part[0]);
      };
      const Index within = slice * samples.size() + i;
      last == 1 ? add(along_column(within)) : add((*this)(last - 1, within));
    }
    return sums;
  }

 private:
  std::array<ComplexLanes, 3> along_column(Index j) {
    const SparseWeights& weights = grid_.sparse_weights();
    const double* positions = grid_.axis(0).observed.positions().data();
    const Split& product = products_[0];
    pace_(10 * (weights.starts[j + 1] - weights.starts[j]) + 50);
    ComplexLanes zeroth, first, second;
    for (Index k = weights.starts[j]; k < weights.starts[j + 1]; ++k) {
      const Index i = weights.rows[k];
      const Lanes position = Lanes::all(positions[i]);
      const ComplexLanes term = product.load(i * kLanes) * Lanes::all(weights.values[k]);
      zeroth = zeroth + term;
      first = first + term * position;
      second = second + term * (position * position);
    }
    return {zeroth, first, second};
  }

  const Grid& grid_;
  std::vector<Split> products_;  // conj(a_l) a_m on each axis, with a register for each index
  Pacer pace_;
};

void add_by_entries(const Grid& grid, const std::vector<Split>& factors, Grams& grams) {
  std::vector<Pair> pairs;
  for (Index m = 0; m < grams.aa.cols(); ++m) {
    for (Index l = 0; l <= m; ++l) pairs.emplace_back(l, m);
  }
  const auto total = static_cast<Index>(pairs.size());
  parallel_for_inner(round_up(total, kLanes) / kLanes, 10 * grid.observed(), [&](Index group) {
    const Pair* some = &pairs[group * kLanes];
    const Index count = std::min(kLanes, total - group * kLanes);
    const EntrySums::Sums sums = EntrySums(grid, factors, some, count)(grid.dimensions() - 1, 0);
    Split lanes(kLanes, static_cast<Index>(sums.size()));
    for (Index k = 0; k < lanes.cols(); ++k) lanes.store(0, k, sums[k]);
    for (Index s = 0; s < count; ++s) {
      add_pair(grams, grid.dimensions(), some[s].first, some[s].second,
               [&](Index d, Index e) { return lanes(s, EntrySums::place(d, e)); });
    }
  });
}

Grams zero_grams(Index count, Index axes) {
  return {MatrixXcd::Zero(count, count), MatrixXcd::Zero(axes * count, count),
          MatrixXcd::Zero(axes * count, axes * count)};
}

}  // namespace

Grams grams_of(const Grid& grid, const std::vector<Split>& factors, const MatrixXd* omega) {
  Grams grams = zero_grams(factors[0].cols(), grid.dimensions());
  if (grid.weight_terms().empty()) add_by_entries(grid, factors, grams);
  for (const auto& term : grid.weight_terms()) add_term(grid, Extent::observed, factors, &term, omega, grams);
  return grams;
}

Grams whole_grams_of(const Grid& grid, const std::vector<Split>& factors, const MatrixXd& omega) {
  Grams grams = zero_grams(omega.rows(), grid.dimensions());
  add_term(grid, Extent::full, factors, nullptr, &omega, grams);
  return grams;
}

}  // namespace pbce
