#include "pbce/fourier/toeplitz.hpp"

#include "pbce/base/transpose.hpp"

namespace pbce {

/// Of the circulant matrix, over its order. They are real.
Split ToeplitzProduct::eigenvalues(const VectorXcd& column) const {
  const Index length = fft_.length();
  const double scale = 1 / static_cast<double>(length);
  Split values = Split::zero(length, 1), scratch(length, 1);
  values.set(0, 0, scale * column[0]);
  for (Index lag = 1; lag < column.size(); ++lag) {
    values.set(lag, 0, scale * column[lag]);
    values.set(length - lag, 0, scale * std::conj(column[lag]));
  }
  fft_.forward(values, scratch, 1);
  return values;
}

Split ToeplitzProduct::operator()(const VectorXcd& column, const Split& y) const {
  const Index order = y.rows(), length = fft_.length(), lanes = y.cols() == 1 ? 1 : kLanes;
  const Split gains = eigenvalues(column);
  Split product(order, y.cols());
  parallel_ranges(round_up(y.cols(), lanes) / lanes, 80 * length, [&](Index first, Index end) {
    // A register holds one entry of several snapshots. Each transform starts where the last has ended.
    Split values(length * lanes, 1), scratch(length * lanes, 1);
    for (Index t = first * lanes; t < end * lanes; t += lanes) {
      const Index used = std::min(lanes, y.cols() - t), filled = used == lanes ? order * lanes : 0;
      std::fill(values.re() + filled, values.re() + values.rows(), 0);
      std::fill(values.im() + filled, values.im() + values.rows(), 0);
      transpose(y.view().from(0, t), values.view().with_stride(lanes), order, used);
      fft_.forward(values, scratch, lanes);
      for (Index i = 0, k = 0; i < values.rows(); i += kLanes, ++k)
        values.store(i, 0,
                     values.load(i) * (lanes == 1 ? Lanes::load(gains.re() + i) : Lanes::all(gains.re()[k])));
      fft_.backward(values, scratch, lanes);
      transpose(values.view().with_stride(lanes), product.view().from(0, t), used, order);
    }
  });
  return product;
}

}  // namespace pbce
