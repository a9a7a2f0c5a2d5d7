#include "pbce/linalg/householder.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/tridiagonal.hpp"

namespace pbce {
namespace {

/// Sets the rest of the last register after `rows` to zero.
void truncate(Split& matrix, Index j, Index rows) {
  const Index last = (rows - 1) / kLanes * kLanes;
  matrix.store(last, j,
               matrix.load(last, j) * less(Lanes::ramp(), Lanes::all(static_cast<double>(rows - last))));
}

/// Replaces x, the first k rows of column k, by v such that (I - v v^H) x is zero but for its last entry,
/// which is returned.
Complex make_reflector(Split& matrix, Index k) {
  truncate(matrix, k, k);
  const double length = std::sqrt(dot(matrix, k, matrix, k, k).real());
  const Complex last = matrix(k - 1, k);
  const double size = std::sqrt(std::norm(last));
  const Complex image = size > 1e-140 ? last * (-length / size) : Complex(-length);
  const Lanes scale = Lanes::all(length > 1e-140 ? 1 / std::sqrt(length * (length + size)) : 0);
  matrix.set(k - 1, k, last - image);
  for (Index r = 0; r < k; r += kLanes) matrix.store(r, k, matrix.load(r, k) * scale);
  return image;
}

/// Reduces the matrix from its last column to its first, so that the rows in work always start a register.
/// Each pass over the block applies the last reflector v, as A -= v w^H + w v^H, and multiplies by the next.
/// The reflectors stay in their columns. `phase` makes the result real.
Tridiagonal reduce(Split& a, VectorXcd& phase) {
  const Index n = a.rows();
  Tridiagonal result{VectorXd(n), VectorXd(n - 1)};
  Split work = Split::zero(n, 2);
  phase.setOnes(n);
  for (Index k = n - 1; k >= 0; --k) {
    if (n > 200) checkpoint();
    const Index v = std::min(k + 1, n - 1), w = k % 2, product = 1 - w;  // w is zero at first
    add_multiple(-std::conj(work(k, w)), a, v, a, k, k + 1);
    add_multiple(-std::conj(a(k, v)), work, w, a, k, k + 1);
    result.diagonal[k] = a.re(k)[k];
    if (k == 0) break;

    const Complex image = make_reflector(a, k);
    const double size = std::sqrt(std::norm(image));
    result.off_diagonal[k - 1] = size;
    phase[k - 1] = size > 1e-140 ? phase[k] * image / size : phase[k];

    for (Index r = 0; r < k; r += kLanes) {
      const ComplexLanes v_rows = a.load(r, v), w_rows = work.load(r, w);
      ComplexLanes by_re, by_im;
      double* re = a.re() + r;
      const Index to_im = a.padded_rows(), stride = a.stride();
      const double *v_re = a.re(v), *w_re = work.re(w), *next_re = a.re(k);
      for (Index j = 0; j < k; ++j, re += stride) {
        ComplexLanes entry = ComplexLanes::load(re, re + to_im);
        entry.subtract_inner(ComplexLanes::all({w_re[j], w_re[j + to_im]}), v_rows);
        entry.subtract_inner(ComplexLanes::all({v_re[j], v_re[j + to_im]}), w_rows);
        entry.store(re, re + to_im);
        by_re = by_re + entry * Lanes::all(next_re[j]);
        by_im = by_im + entry * Lanes::all(next_re[j + to_im]);
      }
      work.store(r, product, {by_re.re - by_im.im, by_re.im + by_im.re});
    }
    truncate(work, product, k);
    add_multiple(-0.5 * dot(a, k, work, product, k).real(), a, k, work, product, k);
  }
  return result;
}

/// The first `count` pairs of the tridiagonal matrix, as those of the matrix that `reduce` was given.
Eigenpairs reflect_back(const Split& reflectors, const VectorXcd& phase, const RealEigenpairs& real,
                        Index count) {
  const Index n = reflectors.rows();
  Split vectors(n, count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < n; ++i) vectors.set(i, j, phase[i] * real.vectors(i, j));
  }
  for (Index k = 1; k < n; ++k) {
    if (n > 200) checkpoint();
    for (Index j = 0; j < count; ++j)
      add_multiple(-dot(reflectors, k, vectors, j, k), reflectors, k, vectors, j, k);
  }
  return {real.values.head(count), std::move(vectors)};
}

}  // namespace

Eigenpairs leading_by_householder(Split matrix, Index count, bool shortcut) {
  VectorXcd phase;
  const Tridiagonal reduced = reduce(matrix, phase);
  std::optional<RealEigenpairs> real = shortcut ? leading_by_bisection(reduced, count) : std::nullopt;
  const bool used_fallback = !real;
  if (!real) real = leading_by_qr(reduced, count);
  Eigenpairs pairs = reflect_back(matrix, phase, *real, real->rank());
  pairs.used_fallback = used_fallback;
  return pairs;
}

Eigenpairs all_eigenpairs(Split matrix) {
  VectorXcd phase;
  const RealEigenpairs real = leading_by_qr(reduce(matrix, phase), matrix.rows());
  return reflect_back(matrix, phase, real, matrix.rows());
}

}  // namespace pbce
