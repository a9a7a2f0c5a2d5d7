#include "pbce/model/interpolation_error.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

/// [A E]^H [A E] on the whole grid, without the entries' gains.
MatrixXcd whole_gram(const Fit& fit) {
  const Grid& grid = fit.grid();
  const Index count = fit.count(), blocks = grid.dimensions() + 1;
  const Atoms atoms(grid, fit.paths().omega, Extent::full);
  MatrixXcd gram = MatrixXcd::Ones(blocks * count, blocks * count);
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Split& factor = atoms.axis_factor(d);
    Split both(factor.rows(), 2 * count);
    for (Index l = 0; l < count; ++l) {
      for (Index i = 0; i < factor.rows(); i += kLanes) {
        both.store(i, l, factor.load(i, l));
        both.store(i, count + l, factor.load(i, l) * Lanes::load(&grid.axis(d).full.positions()[i]));
      }
    }
    const MatrixXcd moments = inner(both);
    for (Index j = 0; j < blocks; ++j) {
      for (Index i = 0; i < blocks; ++i) {
        gram.block(i * count, j * count, count, count).array() *=
            moments.block(i == d + 1 ? count : 0, j == d + 1 ? count : 0, count, count).array();
      }
    }
  }
  return gram;
}

/// Two observed indices show nothing of the channel's curvature between them. So paths that only this axis
/// tells apart may really be others, with the same sum at those two indices. Returns the mean error of an
/// entry.
double curvature_error(const Fit& fit, Index thin) {
  const Grid& grid = fit.grid();
  const Axis& axis = grid.axis(thin);
  const auto positions = axis.full.positions().head(axis.full.size());
  const double bend =
      ((positions - axis.observed.positions()[0]) * (positions - axis.observed.positions()[1]) / 2)
          .square()
          .mean();
  MatrixXd elsewhere = fit.paths().omega;
  elsewhere.col(thin).setZero();
  const MatrixXd overlap = Atoms(grid, elsewhere).grams().aa.cwiseAbs2();
  const Paths& paths = fit.paths();
  double sum = 0;
  for (Index l = 0; l < fit.count(); ++l) {
    for (Index m = 0; m < l; ++m) {
      const double apart = paths.omega(l, thin) - paths.omega(m, thin);
      sum += std::min(paths.power[l], paths.power[m]) * std::pow(overlap(l, m), tuning::kConfusionExponent) *
             std::min(square(square(apart)) * bend, 1.0);
    }
  }
  return tuning::kCurvatureInDoubt * sum / grid.total_weight();
}

}  // namespace

double error_on_whole_grid(const Fit& fit) {
  const Index count = fit.count(), frequencies = count * fit.grid().dimensions();
  if (count == 0) return 0;
  const MatrixXcd gram = whole_gram(fit);
  const MatrixXcd& root = fit.posterior().covariance_factor;
  const MatrixXcd k = small_product(root.adjoint(), root);
  const double of_gains =
      fit.noise_var() * k.cwiseProduct(gram.topLeftCorner(count, count).conjugate()).sum().real();

  // When a frequency changes, the gains follow so as to fit the observed entries.
  MatrixXcd change(count + frequencies, frequencies);
  change << -small_product(k, fit.grams().ea.adjoint()), MatrixXcd::Identity(frequencies, frequencies);
  const MatrixXcd left = small_product(change.adjoint(), small_product(gram, change));
  const MatrixXcd& gains = fit.posterior().gains;
  const MatrixXcd moments = small_product(gains.conjugate(), gains.transpose());
  const Index axes = fit.grid().dimensions();
  const double of_frequencies =
      left.cwiseProduct(moments.replicate(axes, axes)).real().cwiseProduct(frequency_covariance(fit)).sum();
  return of_gains + of_frequencies / fit.observation().independent_snapshots();
}

double unobserved_error(const Fit& fit, const ErrorModel& error) {
  const Grid& grid = fit.grid();
  if (grid.observed() == grid.entries()) return 0;
  double mean = error.level;
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const AxisSamples& samples = grid.axis(d).full;
    mean += error.growth[d] * samples.positions().square().sum() / static_cast<double>(samples.size());
  }
  const auto entries = static_cast<double>(grid.entries());
  double missing = std::max(error_on_whole_grid(fit) - mean * entries, 0.0);
  for (Index d = 0; d < grid.dimensions(); ++d) {
    if (grid.axis(d).observed.size() == 2 && grid.axis(d).full.size() > 2)
      missing += entries * curvature_error(fit, d);
  }
  return std::clamp(missing / static_cast<double>(grid.entries() - grid.observed()), 0.0,
                    2 * fit.paths().power.sum() / grid.total_weight());
}

}  // namespace pbce
