#include "pbce/dictionary/scan_convolution.hpp"

#include "pbce/base/blocks.hpp"

namespace pbce {
namespace {

constexpr Index kValuesPerCheckpoint = 262'144;

/// Convolves `size` values whose neighbours lie `stride` apart; `in` is readable that far beyond both ends.
void convolve(const double* in, double* out, Index size, Index stride, const std::vector<double>& taps) {
  const auto run = [&](auto pack, auto registers, Index i) {
    using P = decltype(pack);
    P sum[registers];
    for (int r = 0; r < registers; ++r) sum[r] = P::all(taps[0]) * P::load(in + i + r * P::width);
    for (Index k = 1, shift = stride; k < static_cast<Index>(taps.size()); ++k, shift += stride) {
      for (int r = 0; r < registers; ++r) {
        const double* centre = in + i + r * P::width;
        sum[r] = sum[r] + P::all(taps[k]) * (P::load(centre - shift) + P::load(centre + shift));
      }
    }
    for (int r = 0; r < registers; ++r) sum[r].store(out + i + r * P::width);
  };
  Index i = 0;
  for (; i + 4 * kLanes <= size; i += 4 * kLanes) run(Lanes{}, std::integral_constant<int, 4>{}, i);
  for (; i + kLanes <= size; i += kLanes) run(Lanes{}, std::integral_constant<int, 1>{}, i);
  for (; i < size; ++i) run(Pack<double, double>{}, std::integral_constant<int, 1>{}, i);
}

void copy_rows(const double* from, Index from_stride, double* to, Index to_stride, Index rows, Index width) {
  if (from_stride == width && to_stride == width) {
    std::copy_n(from, rows * width, to);
    return;
  }
  for (Index i = 0; i < rows; ++i)
    Eigen::Map<ArrayXd>(to + i * to_stride, width) = Eigen::Map<const ArrayXd>(from + i * from_stride, width);
}

}  // namespace

ScanConvolution::ScanConvolution(const Scan& scan, double reach, const std::function<double(double)>& shape,
                                 std::optional<Index> axis) {
  for (Index d = 0; d < scan.dimensions(); ++d) {
    const Index length = scan.length(d);
    const Index radius =
        axis.value_or(d) != d ? 0 : std::min(static_cast<Index>(reach * scan.points_per_beam(d)), length / 2);
    std::vector<double> taps;
    double sum = 0;
    for (Index k = 0; k <= radius; ++k) {
      // The point opposite is reached from both sides.
      taps.push_back(shape(static_cast<double>(k) / scan.points_per_beam(d)) / (2 * k == length ? 2 : 1));
      sum += (k == 0 ? 1 : 2) * taps.back();
    }
    lengths_.push_back(length);
    wraps_.push_back(scan.axis(d).wraps);
    taps_.push_back(std::move(taps));
    total_ *= sum;
  }
}

double ScanConvolution::at_origin(const ArrayXd& values) const {
  ArrayXd sums;
  for (auto d = static_cast<Index>(lengths_.size()) - 1; d >= 0; --d) {
    const ArrayXd& from = sums.size() > 0 ? sums : values;
    const Index slice = from.size() / lengths_[d];
    ArrayXd next = taps_[d][0] * from.head(slice);
    for (Index k = 1; k < static_cast<Index>(taps_[d].size()); ++k) {
      next += taps_[d][k] * (from.segment(k * slice, slice) + from.segment((lengths_[d] - k) * slice, slice));
    }
    sums = std::move(next);
  }
  return sums[0];
}

ArrayXd ScanConvolution::operator()(const ArrayXd& values) const {
  return (*this)(from_blocks(values.size(), [&](Block b) { return b(values); }));
}

ArrayXd ScanConvolution::operator()(ArrayXd&& values) const {
  Index stride = 1;
  for (std::size_t d = 0; d < lengths_.size(); stride *= lengths_[d], ++d) {
    // A strip of adjacent lines along the axis is copied out with its ends continued, and convolved in the
    // cache.
    const Index length = lengths_[d], radius = static_cast<Index>(taps_[d].size()) - 1;
    const Index width = std::min(stride, 4 * kLanes), strips = round_up(stride, width) / width;
    const Index tasks = values.size() / (stride * length) * strips;
    parallel_ranges(tasks, length * width * (radius + 2), [&](Index first, Index end) {
      ArrayXd in = ArrayXd::Zero((length + 2 * radius) * width), out(length * width);
      for (Index task = first; task < end; ++task) {
        const Index offset = task % strips * width, used = std::min(width, stride - offset);
        double* lines = &values[task / strips * stride * length + offset];
        copy_rows(lines, stride, &in[radius * width], width, length, used);
        if (wraps_[d]) {
          in.head(radius * width) = in.segment(length * width, radius * width);
          in.tail(radius * width) = in.segment(radius * width, radius * width);
        } else {
          copy_rows(&in[radius * width], width, &in[radius * width] - width, -width, radius, width);
          copy_rows(&in[(length + radius - 1) * width], -width, in.data() + (length + radius) * width, width,
                    radius, width);
        }
        for (Index i = 0; i < out.size(); i += kValuesPerCheckpoint) {
          if (i > 0) checkpoint();
          convolve(&in[radius * width + i], &out[i], std::min(kValuesPerCheckpoint, out.size() - i), width,
                   taps_[d]);
        }
        copy_rows(out.data(), width, lines, stride, length, used);
      }
    });
  }
  return std::move(values);
}

}  // namespace pbce
