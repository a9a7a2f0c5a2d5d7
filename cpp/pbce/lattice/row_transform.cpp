#include "pbce/lattice/row_transform.hpp"

namespace pbce {
namespace {

constexpr Index kValuesInBlock = 2048;  // 32 kB
constexpr Index kRowsInLine = 8;        // of the cache, and in the widest register

/// Writes |value(i)|^2 for so many rows, where `value` gives a register of them.
template <class Value>
EIGEN_ALWAYS_INLINE void write_squares(Index rows, Write write, double* to, Value value) {
  Index i = 0;
  for (; i + kLanes <= rows; i += kLanes) {
    const Lanes squares = value(i).norm();
    (write == Write::add ? Lanes::load(to + i) + squares : squares).store(to + i);
  }
  if (i == rows) return;
  double last[kLanes];
  value(i).norm().store(last);
  for (Index s = 0; i + s < rows; ++s) to[i + s] = (write == Write::add ? to[i + s] : 0) + last[s];
}

}  // namespace

Index RowTransform::rows_at_once(Index points_in_row) {
  return std::max<Index>(kValuesInBlock / points_in_row / kRowsInLine, 1) * kRowsInLine;
}

RowTransform::RowTransform(const std::vector<ScanTransform>& transforms, Index deferred_axis)
    : transforms_(&transforms), deferred_axis_(deferred_axis) {
  Index most = 1;
  for (Index d = 1; d < axes(); ++d) {
    points_in_row_ *= transforms[d].length();
    most *= std::max(transforms[d].length(), size_back(d));
  }
  most_values_ = rows_at_once(points_in_row_) * most;
}

View RowTransform::next_place() {
  if (room_.cols() == 0) {
    room_ = Split(most_values_, 2);
    scratch_ = Split(2 * rows_at_once(points_in_row_) * points_in_row_, 1);
  }
  turn_ = 1 - turn_;
  return last_place();
}

Index RowTransform::size_back(Index d) const {
  return d == deferred_axis_ ? (*transforms_)[d].length() : (*transforms_)[d].size(Extent::full);
}

// In both directions, the rows and all axes before d make the lanes of the transform along d. Each
// combination of the later axes is a slice of its own.

ConstView RowTransform::forward(ConstView in, Index rows, Index end) {
  const std::vector<ScanTransform>& transforms = *transforms_;
  Index lanes = rows, slices = 1;
  for (Index d = 1; d < axes(); ++d) slices *= transforms[d].size(Extent::observed);
  for (Index d = 1; d < end; lanes *= transforms[d++].length()) {
    const Index size = transforms[d].size(Extent::observed), length = transforms[d].length();
    const View out = next_place().with_stride(lanes);
    slices /= size;
    for (Index u = 0; u < slices; ++u)
      transforms[d].forward(in.from(0, u * size), out.from(0, u * length), scratch_.view(), lanes);
    in = out.with_stride(lanes * length);
  }
  return in;
}

View RowTransform::forward(ConstView in, Index rows) {
  forward(in, rows, axes());
  if (axes() == 1) copy_columns(in, next_place(), rows, 1);
  return last_place().with_stride(rows);
}

void RowTransform::write_power(ConstView in, Index rows, Write write, double* to, Index stride) {
  const Index lanes = round_up(rows, kLanes);
  const MatrixXcd& last = transforms_->back().forward_matrix();
  if (axes() == 1 || last.size() == 0) {
    const ConstView values = forward(in, lanes, axes()).with_stride(lanes);
    for (Index j = 0; j < points_in_row_; ++j)
      write_squares(rows, write, to + j * stride, [=](Index i) { return values.load(i, j); });
    return;
  }
  // A short last axis is transformed on the way. Its matrix has ones for the first index.
  const ConstView values = forward(in, lanes, axes() - 1);
  const Index inner = points_in_row_ / last.cols(), size = last.rows();
  for (Index k = 0; k < last.cols(); ++k) {
    const Complex* factors = &last(0, k);
    const ComplexLanes second = ComplexLanes::all(size > 1 ? factors[1] : 0);
    for (Index j = 0; j < inner; ++j) {
      const ConstView line = values.from(j * lanes, 0);
      write_squares(rows, write, to + (k * inner + j) * stride, [=](Index i) {
        ComplexLanes sum = multiply_add(second, line.load(i, size > 1 ? 1 : 0), line.load(i, 0));
        for (Index n = 2; n < size; ++n) sum.add_product(ComplexLanes::all(factors[n]), line.load(i, n));
        return sum;
      });
    }
  }
}

void RowTransform::backward(View spectra, View out, Index rows) {
  const std::vector<ScanTransform>& transforms = *transforms_;
  Index lanes = rows * points_in_row_, slices = 1;
  for (Index d = axes() - 1; d > 0; slices *= size_back(d--)) {
    const Index size = size_back(d), length = transforms[d].length();
    lanes /= length;
    if (d == deferred_axis_) continue;
    const View in = spectra.with_stride(lanes);
    spectra = d == 1 ? out : next_place().with_stride(lanes);
    for (Index u = 0; u < slices; ++u)
      transforms[d].backward(in.from(0, u * length), spectra.from(0, u * size), scratch_.view(), lanes);
  }
  if (spectra.re != out.re) copy_columns(spectra.with_stride(rows), out, rows, slices);
}

}  // namespace pbce
