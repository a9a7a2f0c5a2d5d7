#include "pbce/lattice/mask_structure.hpp"

#include <array>

namespace pbce {
namespace {

using Terms = std::vector<std::vector<ArrayXd>>;
using Lattice = std::array<std::array<Index, kMaxAxes>, kMaxAxes>;  // upper triangular; rows span it

constexpr Index kMostAliases = 4096;  // each is visited whenever a frequency moves

bool proportional(const double* a, double a_sum, const double* b, double b_sum, Index size) {
  for (Index i = 0; i < size; ++i) {
    if (std::abs(a[i] * b_sum - b[i] * a_sum) > 1e-14 * a[i] * b_sum) return false;
  }
  return true;
}

/// Groups the slices along axis `last` that are multiples of each other, and splits one of each group in
/// turn. Stops once it has more than `most` terms.
Terms split_terms(const double* weights, Index size, const std::vector<Index>& sizes, Index last,
                  Index most) {
  const Index count = sizes[last];
  ArrayXd along = ArrayXd::Zero(round_up(count, kLanes));
  if (last == 0) {
    along.head(count) = Eigen::Map<const ArrayXd>(weights, count);
    return {{along}};
  }
  const Index slice = size / count;
  ArrayXd sums = Eigen::Map<const MatrixXd>(weights, slice, count).colwise().sum().transpose();
  Terms terms;
  Pacer pace;
  for (Index i = 0; i < count && static_cast<Index>(terms.size()) <= most; ++i) {
    const double sum = sums[i];
    if (sum == 0) continue;
    pace(size);
    along.setZero();
    for (Index k = i; k < count; ++k) {
      if (sums[k] > 0 && proportional(weights + i * slice, sum, weights + k * slice, sums[k], slice)) {
        along[k] = sums[k] / sum;
        sums[k] = 0;
      }
    }
    const Index left = most - static_cast<Index>(terms.size());
    for (auto& term : split_terms(weights + i * slice, slice, sizes, last - 1, left)) {
      term.push_back(along);
      terms.push_back(std::move(term));
    }
  }
  return terms;
}

/// Adds a vector to the lattice by Euclid's algorithm on the rows, and keeps the entries small.
void extend(Lattice& basis, std::array<Index, kMaxAxes> vector, Index size) {
  const auto reduce = [size](auto& row, const auto& by, Index d) {
    const Index times = row[d] / by[d];
    for (Index e = d; e < size; ++e) row[e] -= times * by[e];
  };
  for (Index d = 0; d < size; ++d) {
    while (vector[d] != 0) {
      if (basis[d][d] != 0) reduce(vector, basis[d], d);
      if (vector[d] != 0) std::swap(vector, basis[d]);
    }
    for (Index above = 0; above < d && basis[d][d] != 0; ++above) reduce(basis[above], basis[d], d);
  }
}

/// The area of the lattice's cell, which is the number of aliases; zero while it is flat.
double cell(const Lattice& basis, Index size) {
  double area = 1;
  for (Index d = 0; d < size; ++d) area *= static_cast<double>(std::abs(basis[d][d]));
  return area;
}

/// The lattice of the differences between observed entries, in steps of each axis.
Lattice difference_lattice(const ArrayXd& weights, const std::vector<Axis>& axes) {
  const auto size = static_cast<Index>(axes.size());
  Lattice basis{};
  for (Index d = 0; d < size; ++d) basis[d][d] = axes[d].observed.size() == 1 ? 1 : 0;
  std::optional<std::array<Index, kMaxAxes>> origin;
  Pacer pace;
  for (Index entry = 0; entry < weights.size() && cell(basis, size) != 1; ++entry) {
    if (weights[entry] == 0) continue;
    pace(50);
    std::array<Index, kMaxAxes> point{};
    for (Index d = 0, rest = entry; d < size; rest /= axes[d].observed.size(), ++d) {
      point[d] = axes[d].observed.indices()[rest % axes[d].observed.size()];
    }
    if (!origin) origin = point;
    for (Index d = 0; d < size; ++d) point[d] = (point[d] - (*origin)[d]) / axes[d].step;
    extend(basis, point, size);
  }
  return basis;
}

}  // namespace

Terms product_terms(const ArrayXd& weights, const std::vector<Index>& sizes, Index most) {
  Terms terms =
      split_terms(weights.data(), weights.size(), sizes, static_cast<Index>(sizes.size()) - 1, most);
  if (static_cast<Index>(terms.size()) > most) terms.clear();
  return terms;
}

SparseWeights::SparseWeights(const ArrayXd& weights, Index height) : starts{0} {
  const Index count = (weights > 0).count();
  rows.reserve(count);
  values.reserve(count);
  Pacer pace;
  for (Index first = 0; first < weights.size(); first += height) {
    pace(4 * height);
    for (Index i = 0; i < height; ++i) {
      if (!(weights[first + i] > 0)) continue;
      rows.push_back(static_cast<std::int32_t>(i));
      values.push_back(weights[first + i]);
    }
    starts.push_back(static_cast<Index>(rows.size()));
  }
}

std::vector<PerAxis> joint_aliases(const ArrayXd& weights, const std::vector<Axis>& axes) {
  const auto size = static_cast<Index>(axes.size());
  const Lattice basis = difference_lattice(weights, axes);
  const double count = cell(basis, size);
  if (count == 0 || count > kMostAliases) {
    throw std::invalid_argument(
        "mask leaves only entries on a diagonal line or plane of the grid, or too few to tell the axes' "
        "frequencies apart. Observe more entries, or estimate along fewer axes.");
  }
  // An alias turns each basis vector by whole turns: solve for each choice of turns by back-substitution.
  std::vector<PerAxis> aliases;
  for (Index choice = 0; choice < static_cast<Index>(count); ++choice) {
    PerAxis shift(size);
    for (Index d = size - 1, rest = choice; d >= 0; rest /= std::abs(basis[d][d]), --d) {
      double angle = 2 * kPi * static_cast<double>(rest % std::abs(basis[d][d]));
      for (Index e = d + 1; e < size; ++e)
        angle -= static_cast<double>(basis[d][e] * axes[e].step) * shift[e];
      shift[d] = angle / static_cast<double>(basis[d][d] * axes[d].step);
    }
    aliases.push_back(shift);
  }
  return aliases;
}

}  // namespace pbce
