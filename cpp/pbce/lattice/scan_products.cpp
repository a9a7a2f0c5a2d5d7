// `LatticeScan::subtract_explained`, from the scans of the steering vectors' factors.
#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/lattice/lattice_scan.hpp"

namespace pbce {
namespace {

// Beyond so many products, an FFT of the whole grid is cheaper than their sum.
constexpr Index kMostProducts = 96;
constexpr int kMixesAtOnce = 4;  // that share each load of the products

/// Subtracts from `to` each row's squared norm in `Count` columns of X W. `weights` points at the first of
/// them, and only their first `depth` entries are not zero.
template <int Count>
void subtract_squares(const Split& x, const Complex* weights, Index depth, double* to) {
  const ConstView products = x.view();
  for (Index i = 0, rows = x.rows(), stride = x.cols(); i < rows; i += kLanes) {
    ComplexLanes sums[Count], squares;
    for (Index p = 0; p < depth; ++p) {
      for (int c = 0; c < Count; ++c)
        sums[c].add_product(products.load(i, p), ComplexLanes::all(weights[p + c * stride]));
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
void subtract_squares(const Split& x, const MatrixXcd& weights, Index terms, double* to) {
  // The odd columns go first, where they are short.
  Index l = weights.cols() % kMixesAtOnce;
  if (l == 1) subtract_squares<1>(x, weights.data(), terms, to);
  if (l == 2) subtract_squares<2>(x, weights.data(), 2 * terms, to);
  if (l == 3) subtract_squares<3>(x, weights.data(), 3 * terms, to);
  for (; l < weights.cols(); l += kMixesAtOnce)
    subtract_squares<kMixesAtOnce>(x, &weights(0, l), (l + kMixesAtOnce) * terms, to);
}

/// For each of the grid's weight terms, the scan of a steering vector is the product of its factors' scans.
void subtract_by_products(const LatticeScan& scan, const LatticeAtoms& atoms, const MatrixXcd& root,
                          ArrayXd& unexplained) {
  const Grid& grid = scan.grid();
  const auto terms = static_cast<Index>(grid.weight_terms().size());
  const Index count = root.rows(), products = count * terms;
  std::vector<Split> responses;  // for each axis: a row for each frequency, a column for each product
  responses.reserve(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d)
    responses.push_back(scan.along_axis(atoms.weighted_factor(d), d));
  const MatrixXcd mixes = root.adjoint() / std::sqrt(grid.total_weight());

  const Index height = scan.length(0);
  parallel_ranges(scan.points() / height, height * products * count / 2, [&](Index first, Index end) {
    MatrixXcd weights = MatrixXcd::Zero(products, count);
    for (Index column = first; column < end; ++column) {
      Index place[kMaxAxes];
      for (Index d = 1, rest = column; d < grid.dimensions(); rest /= scan.length(d), ++d)
        place[d] = rest % scan.length(d);
      for (Index p = 0; p < products; ++p) {
        Complex across = 1;
        for (Index d = 1; d < grid.dimensions(); ++d) across *= responses[d](place[d], p);
        for (Index path = p / terms, l = path; l < count; ++l) weights(p, l) = across * mixes(path, l);
      }
      subtract_squares(responses[0], weights, terms, &unexplained[column * height]);
    }
  });
}

}  // namespace

void LatticeScan::subtract_explained(const Atoms& atoms, const MatrixXcd& root, ArrayXd& values) const {
  const Index products = root.rows() * static_cast<Index>(grid_->weight_terms().size());
  if (dimensions() == 1 || products == 0 || products > kMostProducts)
    return Scan::subtract_explained(atoms, root, values);
  subtract_by_products(*this, dynamic_cast<const LatticeAtoms&>(atoms), root, values);
}

}  // namespace pbce
