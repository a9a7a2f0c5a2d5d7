// The matrix stays the same when it is conjugated and its rows and columns are reversed. So on the sums s and
// the differences d of entries at mirrored places, it acts by real numbers, in half the operations:
//
//   s' = Re(a + b) s + j Im(a - b) d,   d' = j Im(a + b) s + Re(a - b) d,
//
// where a and b are the matrix's entries in the columns of the two places.
#include "pbce/linalg/toeplitz.hpp"

#include "pbce/base/parallel.hpp"

namespace pbce {
namespace {

/// Column m of the matrix starts at row n - 1 - m of `diagonals`. `folded` has room for two columns each.
template <int Count>
void apply_to_columns(ConstView diagonals, Index n, ConstView y, View folded, View to) {
  const Index half = (n + 1) / 2;
  for (int c = 0; c < Count; ++c) {
    for (Index m = 0; m < half; ++m) {
      const double share = 2 * m + 1 == n ? 0.25 : 0.5;  // the middle entry is its own mirror image
      folded.set(m, 2 * c, share * (y(m, c) + y(n - 1 - m, c)));
      folded.set(m, 2 * c + 1, share * (y(m, c) - y(n - 1 - m, c)));
    }
  }
  for (Index i = 0; i < half; i += kLanes) {
    if (n > 1000) checkpoint();
    ComplexLanes sums[Count], gaps[Count];
    for (Index m = 0; m < half; ++m) {
      const ComplexLanes a = diagonals.load(n - 1 - m + i, 0), b = diagonals.load(m + i, 0), plus = a + b,
                         minus = a - b;
      for (int c = 0; c < Count; ++c) {
        const auto s = ComplexLanes::all(folded(m, 2 * c)), d = ComplexLanes::all(folded(m, 2 * c + 1));
        sums[c] = {(sums[c].re + plus.re * s.re) - minus.im * d.im,
                   (sums[c].im + plus.re * s.im) + minus.im * d.re};
        gaps[c] = {(gaps[c].re + minus.re * d.re) - plus.im * s.im,
                   (gaps[c].im + minus.re * d.im) + plus.im * s.re};
      }
    }
    for (int c = 0; c < Count; ++c) {
      double upper[2][kLanes], lower[2][kLanes];
      (sums[c] + gaps[c]).store(upper[0], upper[1]);
      (sums[c] - gaps[c]).store(lower[0], lower[1]);
      for (Index k = 0; k < std::min(kLanes, half - i); ++k) {
        to.set(i + k, c, {upper[0][k], upper[1][k]});
        to.set(n - 1 - i - k, c, {lower[0][k], lower[1][k]});
      }
    }
  }
}

}  // namespace

Split apply_toeplitz(const VectorXcd& column, const Split& y) {
  const Index n = y.rows();
  Split diagonals = Split::zero(2 * n + kLanes, 1), folded((n + 1) / 2, 4), result(n, y.cols());
  for (Index lag = 0; lag < n; ++lag) {
    diagonals.set(n - 1 - lag, 0, std::conj(column[lag]));
    diagonals.set(n - 1 + lag, 0, column[lag]);
  }
  for (Index t = 0; t < y.cols(); t += 2) {
    if (t % 64 == 62) checkpoint();
    const auto apply = t + 2 <= y.cols() ? apply_to_columns<2> : apply_to_columns<1>;
    apply(diagonals.view(), n, y.view().from(0, t), folded.view(), result.view().from(0, t));
  }
  return result;
}

}  // namespace pbce
