#include "pbce/manifold/subarray_transform.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// The standard deviation of x^2 on [-1, 1].
constexpr double kParabolaSpread = 0.298;

}  // namespace

Index SubarrayTransform::span(const LineResponse& line) {
  return std::llround(line.positions().maxCoeff() - line.positions().minCoeff()) / line.step() + 1;
}

Index SubarrayTransform::subarrays(const LineResponse& line, const MatrixXd& points, double scale) {
  const double first = line.positions().minCoeff(), last = line.positions().maxCoeff();
  double sag = 0;  // of the wavefront's middle, against the line between its ends
  for (Index p = 0; p < points.rows() && line.parameters() > 1; ++p) {
    const PerAxis theta = points.row(p);
    sag = std::max(sag, std::abs((line.phase(first, theta) + line.phase(last, theta)) / 2 -
                                 line.phase((first + last) / 2, theta)));
  }
  const double count = std::ceil(std::sqrt(kParabolaSpread * scale * sag / tuning::kScanPhaseError));
  return std::clamp<Index>(static_cast<Index>(count), 1, span(line));
}

SubarrayTransform::SubarrayTransform(const LineResponse& line, const MatrixXd& points, double scale)
    : points_(points.rows()),
      subarrays_(subarrays(line, points, scale)),
      length_(round_up(span(line), subarrays_) / subarrays_),
      fft_(next_fast_length(static_cast<Index>(2 * tuning::kOversampling * static_cast<double>(length_)))),
      rows_(line.size()),
      terms_(points_ * subarrays_) {
  const double first = line.positions().minCoeff(), step = static_cast<double>(line.step());
  for (Index i = 0; i < line.size(); ++i) {
    const Index place = std::llround((line.positions()[i] - first) / step);
    rows_[i] = place % length_ * subarrays_ + place / length_;
  }
  // The line through a subarray's two Gauss points is the best fit to its phase.
  const double middle = static_cast<double>(length_ - 1) / 2,
               reach = static_cast<double>(length_) / std::sqrt(12.0);
  const double spacing = 2 * kPi / static_cast<double>(fft_.length());
  parallel_for_inner(points_, 100 * subarrays_, [&](Index p) {
    const PerAxis theta = points.row(p);
    for (Index s = 0; s < subarrays_; ++s) {
      const double centre = first + step * (static_cast<double>(s * length_) + middle);
      const double before = scale * line.phase(centre - step * reach, theta);
      const double after = scale * line.phase(centre + step * reach, theta);
      const double frequency = std::round((after - before) / (2 * reach) / spacing);
      const Complex weight = phasor((before + after) / 2 - frequency * spacing * middle);
      const Index row = modulo(static_cast<Index>(frequency), fft_.length()) * subarrays_ + s;
      terms_[p * subarrays_ + s] = {static_cast<std::int32_t>(row), static_cast<float>(weight.real()),
                                    static_cast<float>(weight.imag())};
    }
  });
}

Split SubarrayTransform::subarray_spectra(const MatrixXcd& lines, Index first, Index lanes) const {
  Split tile = Split::zero(fft_.length() * subarrays_ * lanes, 1), scratch(tile.rows(), 1);
  for (Index c = 0; c < std::min(lanes, lines.cols() - first); ++c) {
    for (Index i = 0; i < lines.rows(); ++i) tile.set(rows_[i] * lanes + c, 0, lines(i, first + c));
  }
  fft_.forward(tile, scratch, subarrays_ * lanes);
  return tile;
}

void SubarrayTransform::forward_some(const MatrixXcd& lines, Index first, Split& spectra) const {
  const Index used = std::min(kLanes, lines.cols() - first);
  const Split tile = subarray_spectra(lines, first, kLanes);
  const double *tile_re = tile.re(), *tile_im = tile.im();
  const Term* term = terms_.data();
  for (Index p = 0; p < points_; ++p) {
    ComplexLanes by_re, by_im;  // apart, so that no sum waits for the last
    for (const Term* end = term + subarrays_; term < end; ++term) {
      const ComplexLanes value =
          ComplexLanes::load(tile_re + term->row * kLanes, tile_im + term->row * kLanes);
      by_re = by_re + value * Lanes::all(term->re);
      by_im = by_im + value * Lanes::all(term->im);
    }
    double re[kLanes], im[kLanes];
    ComplexLanes{by_re.re - by_im.im, by_re.im + by_im.re}.store(re, im);
    for (Index c = 0; c < used; ++c) spectra.set(p, first + c, {re[c], im[c]});
  }
}

/// Single precision is enough, as each term is only the nearest of an FFT's values.
void SubarrayTransform::forward_one(const MatrixXcd& lines, Index column, Split& spectra) const {
  const Split tile = subarray_spectra(lines, column, 1);
  const double unit = tile.parts(0).abs().maxCoeff() + kTiny;
  Eigen::Array4Xf turned(4, tile.rows());  // each value times 1 and times j
  for (Index k = 0; k < tile.rows(); ++k) {
    const std::complex<float> value(tile(k) * (1 / unit));
    turned.col(k) << value.real(), -value.imag(), value.imag(), value.real();
  }
  double *re = spectra.re(column), *im = spectra.im(column);
  const Term* term = terms_.data();
  for (Index p = 0; p < points_; ++p) {
    Eigen::Array4f sum = Eigen::Array4f::Zero();
    for (const Term* end = term + subarrays_; term < end; ++term)
      sum += turned.col(term->row) * Eigen::Array4f(term->re, term->im, term->re, term->im);
    re[p] = unit * (sum[0] + sum[1]);
    im[p] = unit * (sum[2] + sum[3]);
  }
}

Split SubarrayTransform::forward(const MatrixXcd& lines) const {
  Split spectra(points_, lines.cols());
  for (Index first = 0; first < lines.cols(); first += kLanes)
    first + 1 == lines.cols() ? forward_one(lines, first, spectra) : forward_some(lines, first, spectra);
  return spectra;
}

}  // namespace pbce
