// `LatticeScan::subtract_explained`, from the scans of the steering vectors' factors.
#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/lattice/lattice_scan.hpp"

namespace pbce {
namespace {

// Beyond so many products, an FFT of the whole grid is cheaper than their sum.
constexpr Index kMostProducts = 96;
constexpr int kMixesAtOnce = 4;  // that share each load of the products

/// A register of the first axis's responses, which are complex or real.
EIGEN_ALWAYS_INLINE ComplexLanes load_responses(const Split& x, Index i, Index p) { return x.load(i, p); }
EIGEN_ALWAYS_INLINE Lanes load_responses(const MatrixXd& x, Index i, Index p) {
  return Lanes::load(&x(i, p));
}

/// Subtracts from `to` each row's squared norm in `Count` columns of X W. `weights` points at the first of
/// them, and only their first `depth` entries are not zero.
template <int Count, class Matrix>
void subtract_squares(const Matrix& x, Index rows, const Complex* weights, Index depth, double* to) {
  for (Index i = 0, stride = x.cols(); i < rows; i += kLanes) {
    ComplexLanes sums[Count], squares;
    for (Index p = 0; p < depth; ++p) {
      for (int c = 0; c < Count; ++c)
        sums[c].add_product(ComplexLanes::all(weights[p + c * stride]), load_responses(x, i, p));
    }
    for (const ComplexLanes& sum : sums) squares.add_squares(sum);
    if (i + kLanes <= rows) {
      (Lanes::load(to + i) - (squares.re + squares.im)).store(to + i);
    } else {
      double last[kLanes];
      (squares.re + squares.im).store(last);
      for (Index s = 0; i + s < rows; ++s) to[i + s] -= last[s];
    }
  }
}

/// The same for all columns, where W is upper triangular in blocks of `terms` rows.
template <class Matrix>
void subtract_squares(const Matrix& x, Index rows, const MatrixXcd& weights, Index terms, double* to) {
  // The odd columns go first, where they are short.
  Index l = weights.cols() % kMixesAtOnce;
  if (l == 1) subtract_squares<1>(x, rows, weights.data(), terms, to);
  if (l == 2) subtract_squares<2>(x, rows, weights.data(), 2 * terms, to);
  if (l == 3) subtract_squares<3>(x, rows, weights.data(), 3 * terms, to);
  for (; l < weights.cols(); l += kMixesAtOnce)
    subtract_squares<kMixesAtOnce>(x, rows, &weights(0, l), (l + kMixesAtOnce) * terms, to);
}

/// For each of the grid's weight terms, the scan of a steering vector is the product of its factors' scans.
/// `along_first` has those of the first axis: a row for each frequency, and a column for each product.
template <class Matrix>
void subtract_by_products(const LatticeScan& scan, const LatticeAtoms& atoms, const Matrix& along_first,
                          const MatrixXcd& root, ArrayXd& unexplained) {
  const Grid& grid = scan.grid();
  const auto terms = static_cast<Index>(grid.weight_terms().size());
  const Index count = root.rows(), products = count * terms, height = scan.length(0);
  Split along[kMaxAxes];
  for (Index d = 1; d < grid.dimensions(); ++d) along[d] = scan.along_axis(atoms.weighted_factor(d), d);
  const double scale = 1 / std::sqrt(grid.total_weight());

  parallel_ranges(scan.points() / height, height * products * count / 2, [&](Index first, Index end) {
    MatrixXcd weights = MatrixXcd::Zero(products, count);
    for (Index column = first; column < end; ++column) {
      Index place[kMaxAxes];
      for (Index d = 1, rest = column; d < grid.dimensions(); rest /= scan.length(d), ++d)
        place[d] = rest % scan.length(d);
      for (Index p = 0; p < products; ++p) {
        Complex across = scale;
        for (Index d = 1; d < grid.dimensions(); ++d) across *= along[d](place[d], p);
        for (Index path = p / terms, l = path; l < count; ++l)
          weights(p, l) = across * std::conj(root(l, path));
      }
      subtract_squares(along_first, height, weights, terms, &unexplained[column * height]);
    }
  });
}

}  // namespace

void LatticeScan::subtract_explained(const Atoms& atoms, const MatrixXcd& root, ArrayXd& values) const {
  const Index products = root.rows() * static_cast<Index>(grid_->weight_terms().size());
  if (products == 0 || products > kMostProducts || (dimensions() == 1 && !dirichlet_kernels_))
    return Scan::subtract_explained(atoms, root, values);
  const auto& factors = dynamic_cast<const LatticeAtoms&>(atoms);
  if (dirichlet_kernels_) {
    subtract_by_products(*this, factors, (*dirichlet_kernels_)(factors.omega().col(0), scale()), root,
                         values);
  } else {
    subtract_by_products(*this, factors, along_axis(factors.weighted_factor(0), 0), root, values);
  }
}

}  // namespace pbce
