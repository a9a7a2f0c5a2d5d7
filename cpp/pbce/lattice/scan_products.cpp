// `LatticeScan::subtract_explained`, from the scans of the steering vectors' factors.
#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

// Beyond so many products, an FFT of the whole grid is cheaper than their sum.
constexpr Index kMostProducts = 96;

/// For each of the grid's weight terms, the scan of a steering vector is the product of its factors' scans.
void subtract_by_products(const LatticeScan& scan, const LatticeAtoms& atoms, const MatrixXcd& root,
                          ArrayXd& unexplained) {
  const Grid& grid = scan.grid();
  const auto terms = static_cast<Index>(grid.weight_terms().size());
  const Index count = root.rows(), products = count * terms;
  std::vector<MatrixXcd> responses;  // for each axis: a row for each product, a column for each frequency
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Split& factor = atoms.axis_factor(d);
    Split weighted(factor.rows(), products);
    for (Index p = 0; p < products; ++p) {
      for (Index i = 0; i < factor.rows(); i += kLanes) {
        weighted.store(i, p, factor.load(i, p / terms) * Lanes::load(&grid.weight_terms()[p % terms][d][i]));
      }
    }
    responses.push_back(scan.along_axis(weighted, d));
  }
  const Split first = Split::from(responses[0].transpose());
  const MatrixXcd mixes = root.adjoint() / std::sqrt(grid.total_weight());

  parallel_for_inner(
      scan.points() / scan.length(0), scan.length(0) * products * count / 2, [&](Index column) {
        MatrixXcd weights(products, count);
        for (Index p = 0; p < products; ++p) {
          Complex across = 1;
          for (Index d = 1, rest = column; d < grid.dimensions(); rest /= scan.length(d), ++d)
            across *= responses[d](p, rest % scan.length(d));
          weights.row(p) = across * mixes.row(p / terms);
        }
        const Split values = multiply(first, weights);
        for (Index l = 0; l < count; ++l) {
          const Eigen::Map<const ArrayXd> re(values.re(l), values.rows()), im(values.im(l), values.rows());
          unexplained.segment(column * values.rows(), values.rows()) -= re.square() + im.square();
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
