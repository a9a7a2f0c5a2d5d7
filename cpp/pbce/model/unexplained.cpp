#include "pbce/model/unexplained.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

// Beyond so many products, an FFT of the whole grid is cheaper than their sum.
constexpr Index kMostProducts = 96;

/// Subtracts |R A^H a|^2 at each point a, where R is the posterior's covariance factor, by scanning each
/// column of A R^H.
void subtract_by_scans(const Fit& fit, const Scan& scan, ArrayXd& unexplained) {
  const Index batch = scan.is_small() ? kLanes : 1;
  for (Index first = 0; first < fit.count(); first += batch) {
    const Index count = std::min(batch, fit.count() - first);
    const MatrixXcd mixes = fit.posterior().covariance_factor.middleRows(first, count).adjoint();
    Split basis = fit.atoms().synthesise(mixes);
    apply_weights(fit.grid(), basis);
    const ArrayXd explained = scan.power(basis);
    for_blocks(scan.points(), [&](Block b) { b(unexplained) -= b(explained); });
  }
}

/// The same with no FFT of the whole grid. For each of the grid's weight terms, the scan of a steering vector
/// is the product of its factors' scans.
void subtract_by_products(const Fit& fit, const Scan& scan, ArrayXd& unexplained) {
  const Grid& grid = fit.grid();
  const auto terms = static_cast<Index>(grid.weight_terms().size());
  const Index count = fit.count(), products = count * terms;
  std::vector<MatrixXcd> responses;  // for each axis: a row for each product, a column for each frequency
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Split& factor = fit.atoms().axis_factor(d);
    Split weighted(factor.rows(), products);
    for (Index p = 0; p < products; ++p) {
      for (Index i = 0; i < factor.rows(); i += kLanes) {
        weighted.store(i, p, factor.load(i, p / terms) * Lanes::load(&grid.weight_terms()[p % terms][d][i]));
      }
    }
    responses.push_back(scan.along_axis(weighted, d));
  }
  const Split first = Split::from(responses[0].transpose());
  const MatrixXcd mixes = fit.posterior().covariance_factor.adjoint() / std::sqrt(grid.total_weight());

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

ArrayXd unexplained_fraction(const Fit& fit, const Scan& scan) {
  ArrayXd unexplained = from_blocks(scan.points(), [](Block b) { return ArrayXd::Ones(b.size); });
  if (fit.count() == 0) return unexplained;
  const Index products = fit.count() * static_cast<Index>(fit.grid().weight_terms().size());
  if (fit.grid().dimensions() > 1 && products > 0 && products <= kMostProducts) {
    subtract_by_products(fit, scan, unexplained);
  } else {
    subtract_by_scans(fit, scan, unexplained);
  }
  for_blocks(scan.points(), [&](Block b) { b(unexplained) = b(unexplained).max(tuning::kLeastUnexplained); });
  return unexplained;
}

}  // namespace pbce
