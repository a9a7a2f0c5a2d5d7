// `LatticeScan::spectra_of_line`. The scan of an even line follows from the lags of Y Y^H. Taking paths out
// changes that matrix by one of low rank,
//
//   R R^H = Y Y^H - W A^H - A W^H,   where W = Y X^H - A X X^H / 2,
//
// and the lags of each of its terms are running sums. So a residual is scanned with no FFT of its snapshots.
//
// The data is also kept folded, which halves the operations of a projection: see folding.hpp.
#include <utility>

#include "pbce/base/transpose.hpp"
#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/linalg/folding.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

constexpr Index kLeastSnapshotsPerPath = 2;  // with fewer, their FFTs are as quick
constexpr Index kLeastSnapshots = 6;

// The lags are differences, which round as the larger terms do. That may be this much of the noise variance.
constexpr double kMostRounding = 1e-8;

Split transposed(const Split& data) {
  Split result(data.cols(), data.rows());
  transpose(data.view(), result.view(), data.rows(), data.cols());
  return result;
}

class LineSpectra final : public DataSpectra {
 public:
  LineSpectra(const Grid& grid, const Correlogram<double>& correlogram, const Split& data, Split lags)
      : positions_(&grid.axis(0).observed.positions()),
        correlogram_(&correlogram),
        lags_(std::move(lags)),
        folded_(folded(transposed(data))) {}

  Atoms::Projections project(const Atoms& atoms) const override {
    const Split& a = dynamic_cast<const LatticeAtoms&>(atoms).factor(0);
    const Index n = a.rows(), count = a.cols(), half = (n + 1) / 2, snapshots = folded_.rows();
    MatrixXd weights(n, 2 * count);  // those of A, and those of E over j
    for (Index l = 0; l < count; ++l) {
      const Eigen::Map<const ArrayXd> re(a.re(l), n), im(a.im(l), n);
      weights.col(l) << re.head(half), im.tail(n - half);
      weights.col(count + l) << -im.head(half), re.tail(n - half);
      weights.col(count + l).array() *= positions_->head(n);
    }
    const Split sums = multiply_real(folded_, weights);
    Atoms::Projections projections{MatrixXcd(count, snapshots), MatrixXcd(count, snapshots)};
    for (Index l = 0; l < count; ++l) {
      const ConstView plain = sums.view().from(0, l), moved = sums.view().from(0, count + l);
      for (Index t = 0; t < snapshots; ++t) {
        projections.a(l, t) = plain(t, 0);
        projections.e(l, t) = {-moved.im[t], moved.re[t]};
      }
    }
    return projections;
  }

  std::optional<ArrayXd> residual_power(const Scan& scan, const Split& data, const Atoms& atoms,
                                        const MatrixXcd& gains, double noise_var) const override {
    const double rounding = kEpsilon * (lags_(0).real() + gains.squaredNorm());
    if (scan.is_narrowed() || kLeastSnapshotsPerPath * gains.rows() > gains.cols() ||
        rounding > kMostRounding * noise_var)
      return std::nullopt;
    const Split& a = dynamic_cast<const LatticeAtoms&>(atoms).factor(0);
    Split w = multiply(data, gains.adjoint()), lags = lags_;
    multiply(a.view(), a.rows(), -0.5 * row_products(gains).conjugate(), w.view(), Write::add);
    for (Index l = 0; l < a.cols(); ++l) subtract_lags(w.view().from(0, l), a.view().from(0, l), lags.view());
    ArrayXd power(scan.points());
    (*correlogram_)(lags, 1 / static_cast<double>(a.rows()), power.data());
    return power;
  }

 private:
  /// Those of w a^H + a w^H, for a steering vector a.
  void subtract_lags(ConstView w, ConstView a, View lags) const {
    const Index n = lags_.rows();
    VectorXcd before(n + 1);  // the sums of w conj(a) before each entry
    Complex sum = 0;
    for (Index i = 0; i < n; ++i) before[i] = std::exchange(sum, sum + w(i, 0) * std::conj(a(i, 0)));
    before[n] = sum;
    const Complex inverse = 1.0 / a(0, 0);
    for (Index k = 0; k < n; ++k)
      lags.set(k, 0, lags(k, 0) - a(k, 0) * inverse * (sum - before[k] + std::conj(before[n - k])));
  }

  const ArrayXd* positions_;
  const Correlogram<double>* correlogram_;
  Split lags_;
  Split folded_;
};

}  // namespace

std::shared_ptr<const DataSpectra> LatticeScan::spectra_of_line(const Split& data) const {
  if (!by_lags_ || !is_even() || data.cols() < kLeastSnapshots) return nullptr;
  return std::make_shared<const LineSpectra>(*grid_, by_lags_->correlogram, data,
                                             by_lags_->autocorrelation(data));
}

}  // namespace pbce
