#include "pbce/doa/spectra.hpp"

#include "pbce/base/memory.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

/// The polynomial's rounding is relative to the inverse's largest eigenvalue, and must stay below its
/// smallest.
void require_regular(double inverse_trace, double power) {
  if (inverse_trace * power < 1e12) return;
  throw std::invalid_argument(
      "y's covariance is singular: it has no noise, or a dead antenna. Give a loading, such as 0.001.");
}

}  // namespace

ArrayXd Spectra::response(const Split& basis) const {
  if (by_lags_) {
    ArrayXd values(by_lags_->correlogram.points());
    by_lags_->correlogram(by_lags_->autocorrelation(basis), 1 / static_cast<double>(length_), values.data());
    return values;
  }
  ArrayXd values = ArrayXd::Zero(adjoint_.rows());
  const MatrixXcd columns = basis.dense();
  Pacer pace;
  for (Index first = 0; first < basis.cols(); first += kLanes) {
    pace(kLanes * length_ * values.size());
    const Split some = multiply(adjoint_, columns.middleCols(first, std::min(kLanes, basis.cols() - first)));
    for (Index j = 0; j < some.cols(); ++j) {
      values += Eigen::Map<const ArrayXd>(some.re(j), some.rows()).square() +
                Eigen::Map<const ArrayXd>(some.im(j), some.rows()).square();
    }
  }
  return values;
}

ArrayXd Spectra::bartlett(const Split& y) const {
  const auto snapshots = static_cast<double>(y.cols());
  if (by_lags_ || y.cols() <= 2 * length_) return response(y) / snapshots;
  const MatrixXcd filtered = multiply(adjoint_, outer(y).dense()).dense();
  return filtered.cwiseProduct(adjoint_.dense().conjugate()).rowwise().sum().real().cwiseMax(0) / snapshots;
}

void Spectra::music(const Split& signal, Eigen::Map<ArrayXd> spectrum) const {
  spectrum = (1 - response(signal)).max(kEpsilon).inverse();
}

ArrayXd Spectra::inverse_by_covariance(const Split& y, double power, double added) const {
  MatrixXcd root = outer(y).dense();
  root /= static_cast<double>(y.cols());
  root.diagonal().array() += added;
  inverse_cholesky_factor(root);
  require_regular(root.squaredNorm(), power);
  return response(Split::from(root.adjoint()));
}

/// By Woodbury's identity, added C^-1 = I - Y (Y^H Y + T added I)^-1 Y^H.
ArrayXd Spectra::inverse_by_snapshots(const Split& y, double power, double added) const {
  const double ridge = static_cast<double>(y.cols()) * added;
  MatrixXcd root = inner(y);
  root.diagonal().array() += ridge;
  inverse_cholesky_factor(root);
  require_regular((static_cast<double>(y.rows() - y.cols()) + ridge * root.squaredNorm()) / added, power);
  return (1 - response(multiply(y, root.adjoint()))) / added;
}

void Spectra::capon(const Split& y, double loading, Eigen::Map<ArrayXd> spectrum) const {
  const auto n = static_cast<double>(length_), t = static_cast<double>(y.cols());
  require_memory(2 * (n * t + square(std::min(n, t))) * sizeof(Complex), "Capon's spectrum",
                 "Use fewer antennas or snapshots, or bartlett.");
  const double power = y.squared_norm() / (n * t);
  if (power == 0) {
    spectrum.setZero();
    return;
  }
  const ArrayXd inverse = t < n ? inverse_by_snapshots(y, power, loading * power)
                                : inverse_by_covariance(y, power, loading * power);
  spectrum = inverse.max(1 / (power * (n + loading))).inverse();
}

}  // namespace pbce
