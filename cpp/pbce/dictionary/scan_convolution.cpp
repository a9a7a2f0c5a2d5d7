#include "pbce/dictionary/scan_convolution.hpp"

#include "pbce/base/blocks.hpp"

namespace pbce {
namespace {

constexpr Index kValuesPerCheckpoint = 262'144;
constexpr Index kStripWidth = 96;  // so that the strips within the widest kernel stay in the first cache

/// Convolves `size` values from `in` on. `pair(k)` gives the offsets of their k-th neighbours on both sides.
template <class Pair>
void convolve(const double* in, double* out, Index size, const std::vector<double>& taps, Pair pair) {
  const auto count = static_cast<Index>(taps.size());
  const auto run = [=, weights = taps.data()](auto pack, auto registers, Index i) {
    using P = decltype(pack);
    P sum[registers];
    for (int r = 0; r < registers; ++r) sum[r] = P::all(weights[0]) * P::load(in + i + r * P::width);
    for (Index k = 1; k < count; ++k) {
      const auto [before, after] = pair(k);
      for (int r = 0; r < registers; ++r) {
        const double* centre = in + i + r * P::width;
        sum[r] = sum[r] + P::all(weights[k]) * (P::load(centre + before) + P::load(centre + after));
      }
    }
    for (int r = 0; r < registers; ++r) sum[r].store(out + i + r * P::width);
  };
  // The last registers overlap the ones before, which is quicker than single values.
  if (size >= 4 * kLanes) {
    for (Index i = 0; i < size; i += 4 * kLanes)
      run(Lanes{}, std::integral_constant<int, 4>{}, std::min(i, size - 4 * kLanes));
  } else if (size >= kLanes) {
    for (Index i = 0; i < size; i += kLanes)
      run(Lanes{}, std::integral_constant<int, 1>{}, std::min(i, size - kLanes));
  } else {
    for (Index i = 0; i < size; ++i) run(Pack<double, double>{}, std::integral_constant<int, 1>{}, i);
  }
}

/// Where position i lies on an axis that continues beyond its ends.
Index continued(Index i, Index length, bool wraps) {
  if (i < 0) return wraps ? i + length : -1 - i;
  return i < length ? i : wraps ? i - length : 2 * length - 1 - i;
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
  runs_ = {{0, lengths_[0], 0}};
  line_length_ = lengths_[0];
}

ScanConvolution ScanConvolution::narrowed(const Scan& scan) const {
  ScanConvolution part = *this;
  const std::vector<Index>& rows = scan.rows();
  const auto radius = static_cast<Index>(taps_[0].size()) - 1;
  part.runs_.clear();
  part.lengths_[0] = scan.length(0);
  Index place = 0;
  for (Index k = 0; k < scan.length(0); ++k, ++place) {
    const Index gap = rows[k] - (k > 0 ? rows[k - 1] + 1 : 0);
    place += std::min(gap, radius);
    if (k == 0 || gap > 0) part.runs_.push_back({k, 0, place});
    ++part.runs_.back().size;
  }
  part.line_length_ = place + std::min(lengths_[0] - 1 - rows.back(), radius);
  return part;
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

/// Each line is copied out with its gaps filled and its ends continued.
void ScanConvolution::along_first(const ArrayXd& in, double left_out, ArrayXd& out) const {
  const Index height = lengths_[0], radius = static_cast<Index>(taps_[0].size()) - 1;
  parallel_ranges(in.size() / height, height * (radius + 8), [&](Index first, Index end) {
    // Two take turns, as values that have only just been stored are slow to load at another alignment.
    ArrayXXd lines = ArrayXXd::Constant(line_length_ + 2 * radius, 2, left_out);
    for (Index j = first; j <= end; ++j) {
      if (j < end) {
        double* line = &lines(radius, j % 2);
        for (const Run& run : runs_) std::copy_n(&in[j * height + run.row], run.size, line + run.place);
        if (wraps_[0]) {
          std::copy_n(line + line_length_ - radius, radius, line - radius);
          std::copy_n(line, radius, line + line_length_);
        } else {
          std::reverse_copy(line, line + radius, line - radius);
          std::reverse_copy(line + line_length_ - radius, line + line_length_, line + line_length_);
        }
      }
      if (j == first) continue;
      for (const Run& run : runs_) {
        for (Index i = 0; i < run.size; i += kValuesPerCheckpoint) {
          if (i > 0) checkpoint();
          convolve(&lines(radius + run.place + i, (j - 1) % 2), &out[(j - 1) * height + run.row + i],
                   std::min(kValuesPerCheckpoint, run.size - i), taps_[0],
                   [](Index k) { return std::pair(-k, k); });
        }
      }
    }
  });
}

/// Neighbours lie `stride` apart, so whole strips of values are convolved at once.
void ScanConvolution::along_other(std::size_t d, Index stride, const ArrayXd& in, ArrayXd& out) const {
  const Index length = lengths_[d], radius = static_cast<Index>(taps_[d].size()) - 1;
  std::vector<Index> offsets(length + 2 * radius);
  for (Index i = -radius; i < length + radius; ++i)
    offsets[radius + i] = continued(i, length, wraps_[d]) * stride;
  const Index strips = std::max<Index>(stride / kStripWidth, 1),
              tasks = in.size() / (stride * length) * strips;
  parallel_for_inner(tasks * length, stride / strips * (radius + 4), [&](Index task) {
    const Index i = task % length, strip = task / length % strips;
    const Index first = strip * stride / strips, end = (strip + 1) * stride / strips;
    const Index* around = &offsets[radius + i];
    const Index start = task / (length * strips) * length * stride + *around + first;
    convolve(&in[start], &out[start], end - first, taps_[d],
             [around](Index k) { return std::pair(around[-k] - *around, around[k] - *around); });
  });
}

ArrayXd ScanConvolution::operator()(const ArrayXd& values, double left_out) const {
  ArrayXd result = unset_array(values.size()), other;
  along_first(values, left_out, result);
  Index stride = lengths_[0];
  for (std::size_t d = 1; d < lengths_.size(); stride *= lengths_[d], ++d) {
    if (taps_[d].size() == 1 && taps_[d][0] == 1) continue;
    if (other.size() == 0) other = unset_array(values.size());
    along_other(d, stride, result, other);
    result.swap(other);
  }
  return result;
}

}  // namespace pbce
