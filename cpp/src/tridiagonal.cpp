#include "pbce/tridiagonal.hpp"

#include <Eigen/Eigenvalues>

#include "pbce/parallel.hpp"
#include "pbce/simd.hpp"

namespace pbce {
namespace {

// The Sturm recurrence waits on one multiply-add a row, so two registers of shifts cost little more than one.
constexpr int kShiftRegisters = 2;
constexpr double kShifts = kShiftRegisters * kLanes;

/// How many of the shifts low + step, low + 2 step, ... have more than `rank` eigenvalues above them.
double shifts_below(const VectorXd& diagonal, const VectorXd& coupling, double low, double step, Index rank) {
  const Lanes zero = Lanes::all(0), one = Lanes::all(1);
  Lanes shift[kShiftRegisters], minor[kShiftRegisters], previous[kShiftRegisters], changes[kShiftRegisters];
  for (int r = 0; r < kShiftRegisters; ++r) {
    shift[r] = Lanes::all(low) +
               (Lanes::ramp() + Lanes::all(static_cast<double>(r * kLanes + 1))) * Lanes::all(step);
    minor[r] = one;
    previous[r] = changes[r] = zero;
  }
  for (Index k = 0; k < diagonal.size(); ++k) {
    for (int r = 0; r < kShiftRegisters; ++r) {
      const Lanes next =
          (shift[r] - Lanes::all(diagonal[k])) * minor[r] - Lanes::all(coupling[k]) * previous[r];
      // A minor of exactly zero hides a change. The bracket then holds no eigenvalue, which `iterate`
      // notices.
      changes[r] = changes[r] + less(next * minor[r], zero);
      previous[r] = minor[r];
      minor[r] = next;
      if (k % 8 == 7) {  // before the minors can underflow
        const Lanes scale = one / (abs(minor[r]) + abs(previous[r]));
        minor[r] = minor[r] * scale;
        previous[r] = previous[r] * scale;
      }
    }
  }
  Lanes below = zero;
  for (const Lanes& above : changes) below = below + less(Lanes::all(static_cast<double>(rank)), above);
  return below.sum();
}

/// The matrix divided by a bound on its norm.
struct Scaled {
  explicit Scaled(const Tridiagonal& from)
      : norm(from.diagonal.maxCoeff() + (from.beside.size() > 0 ? 2 * from.beside.maxCoeff() : 0)),
        matrix{from.diagonal / norm, from.beside / norm},
        coupling(from.diagonal.size()) {
    coupling << 0, matrix.beside.cwiseAbs2().cwiseMax(1e-36);
  }

  /// A bound below `high` that exceeds the eigenvalue with `rank` others above it by at most `share`.
  double bisect(Index rank, double high, double share) const {
    double low = 0;
    while (high - low > share * high + kEpsilon / 4) {
      const double step = (high - low) / (kShifts + 1);
      low += step * shifts_below(matrix.diagonal, coupling, low, step, rank);
      high = low + step;
    }
    return high;
  }

  double norm;
  Tridiagonal matrix;
  VectorXd coupling;  ///< the square of what joins each row to the one before
};

/// Inverse iteration for column `j`, kept orthogonal to those before. Returns its eigenvalue if it converges.
std::optional<double> iterate(const Tridiagonal& t, double shift, Index j, MatrixXd& vectors) {
  const Index n = t.diagonal.size();
  VectorXd reciprocal(n), image(n);
  for (Index k = 0; k < n; ++k) {
    double pivot = t.diagonal[k] - shift - (k > 0 ? square(t.beside[k - 1]) * reciprocal[k - 1] : 0);
    if (std::abs(pivot) < 1e-20) pivot = 1e-20;
    reciprocal[k] = 1 / pivot;
  }
  auto x = vectors.col(j);
  for (Index k = 0; k < n; ++k) x[k] = 1 + 0.3 * static_cast<double>((k * 5 + j * 3) % 7);
  for (int round = 0; round < 5; ++round) {
    for (Index k = 1; k < n; ++k) x[k] -= t.beside[k - 1] * reciprocal[k - 1] * x[k - 1];
    x[n - 1] *= reciprocal[n - 1];
    for (Index k = n - 2; k >= 0; --k) x[k] = x[k] * reciprocal[k] - t.beside[k] * reciprocal[k] * x[k + 1];
    for (Index i = 0; i < j; ++i) x -= vectors.col(i).dot(x) * vectors.col(i);
    x *= 1 / x.norm();
    if (round == 0) continue;
    image = t.diagonal.cwiseProduct(x);
    image.head(n - 1) += t.beside.cwiseProduct(x.tail(n - 1));
    image.tail(n - 1) += t.beside.cwiseProduct(x.head(n - 1));
    const double value = x.dot(image);
    const bool in_bracket = std::abs(value - shift) <= 2e-8 * shift + 8 * kEpsilon;
    if (in_bracket && (image - value * x).norm() <= kEigenResidual * value + 8 * kEpsilon) return value;
  }
  return std::nullopt;
}

}  // namespace

double rough_eigenvalue(const Tridiagonal& matrix, Index rank) {
  constexpr double kShare = 0.01;
  const Scaled scaled(matrix);
  return scaled.norm > 0 ? (1 - kShare) * scaled.norm * scaled.bisect(rank, 1, kShare) : 0;
}

std::optional<RealEigenpairs> leading_by_bisection(const Tridiagonal& matrix, Index count) {
  const Index n = matrix.diagonal.size();
  const Scaled scaled(matrix);
  if (!(scaled.norm > 0)) return RealEigenpairs{VectorXd(0), MatrixXd(n, 0)};

  RealEigenpairs pairs{VectorXd(count), MatrixXd(n, count)};
  double shift = 1;
  for (Index j = 0; j < count; ++j) {
    if (n > 200) checkpoint();
    shift = scaled.bisect(j, shift, 1e-8);
    if (shift < 16 * kEpsilon) return RealEigenpairs{pairs.values.head(j), pairs.vectors.leftCols(j)};
    const auto value = iterate(scaled.matrix, shift, j, pairs.vectors);
    if (!value) return std::nullopt;
    pairs.values[j] = *value * scaled.norm;
  }
  return pairs;
}

RealEigenpairs leading_by_qr(const Tridiagonal& matrix, Index count) {
  // Eigen's test for convergence expects entries of the order of one.
  const double scale = std::max(matrix.diagonal.maxCoeff(), 1e-290);
  Eigen::SelfAdjointEigenSolver<MatrixXd> solver;
  solver.computeFromTridiagonal(VectorXd(matrix.diagonal / scale), VectorXd(matrix.beside / scale));
  if (solver.info() != Eigen::Success) throw std::runtime_error("the QR iteration did not converge");
  return {scale * solver.eigenvalues().tail(count).reverse(),
          solver.eigenvectors().rightCols(count).rowwise().reverse()};
}

}  // namespace pbce
