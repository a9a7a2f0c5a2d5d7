#include "pbce/manifold/transform_choice.hpp"

#include "pbce/base/memory.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/manifold/subarray_transform.hpp"

namespace pbce {
namespace {

// A table of up to so many values is faster than a non-uniform FFT.
constexpr Index kSmallTable = 16'384;
// An FFT may be this many times as long as the band that is wanted of it, or as the entries that fill it.
constexpr Index kMostFftWaste = 4;
// Tables take at most 2 GB, and each scan reads all of them.
constexpr double kMostTableValues = 0x1p27;

/// O(n P) for n entries and P points.
class TableTransform final : public AxisTransform {
 public:
  TableTransform(const Response& response, const MatrixXd& points, double scale)
      : adjoint_(points.rows(), response.size()) {
    constexpr Index kPointsAtOnce = 64;
    parallel_for_inner(
        round_up(points.rows(), kPointsAtOnce) / kPointsAtOnce, 20 * kPointsAtOnce * response.size(),
        [&](Index k) {
          const Index first = k * kPointsAtOnce, count = std::min(kPointsAtOnce, points.rows() - first);
          const Split some = response(points.middleRows(first, count), scale, Derivatives::without);
          for (Index i = 0; i < some.rows(); ++i) {
            for (Index p = 0; p < count; ++p) adjoint_.set(first + p, i, std::conj(some(i, p)));
          }
        });
  }

  Split forward(const MatrixXcd& lines) const override { return multiply(adjoint_, lines); }

 private:
  Split adjoint_;
};

/// The length of an FFT over a line's step whose points are the band's; zero if none is worth its cost.
Index fft_length(const LineResponse& line, const Band& band) {
  if (line.step() == 0) return 0;
  const double exact = 2 * kPi / (band.spacing * static_cast<double>(line.step()));
  if (exact > static_cast<double>(kMostFftWaste * band.length)) return 0;
  const Index length = std::llround(exact);
  const bool fits = std::abs(exact - static_cast<double>(length)) < 1e-6 && length >= band.length;
  return fits && next_fast_length(length) == length ? length : 0;
}

/// Plane waves on a line, each with a phase of its own: O(n + P log P).
class FourierTransform final : public AxisTransform {
 public:
  FourierTransform(const LineResponse& line, const Band& band)
      : points_(band.length), rows_(line.size()), shifts_(VectorXcd::Ones(line.size())) {
    const Index length = fft_length(line, band);
    const ArrayXd positions = line.positions() - (length > 0 ? line.positions()[0] : 0);
    if (length > 0) fft_.emplace(length);
    if (length == 0) nufft_.emplace(band, positions);
    for (Index i = 0; i < positions.size(); ++i) {
      rows_[i] = length > 0 ? modulo(std::llround(positions[i]) / line.step(), length) : i;
      if (length > 0) shifts_[i] = phasor(band.origin * positions[i]);
    }
  }

  Split forward(const MatrixXcd& lines) const override {
    Split spectra(points_, lines.cols());
    for_each_tile(lines.cols(), [&](Index first, Index used, Index lanes, Split& samples, Split& other) {
      samples.set_zero();
      double *const re = samples.re(), *const im = samples.im();
      for (Index i = 0; i < lines.rows(); ++i) {
        const double cosine = shifts_[i].real(), sine = shifts_[i].imag();
        for (Index s = 0, row = rows_[i] * lanes; s < used; ++s, ++row) {
          const Complex value = lines(i, first + s);
          re[row] += cosine * value.real() - sine * value.imag();
          im[row] += cosine * value.imag() + sine * value.real();
        }
      }
      if (fft_) fft_->forward(samples, other, lanes);
      if (nufft_) nufft_->forward(samples.view(), other.view(), lanes);
      const Split& tile = fft_ ? samples : other;
      const Index tiled = used == kLanes ? points_ / kLanes * kLanes : 0;
      for (Index k = 0; k < tiled; k += kLanes) {
        transpose_tile([&](Index i) { return tile.re() + (k + i) * kLanes; },
                       [&](Index s) { return spectra.re(first + s) + k; }, 1);
        transpose_tile([&](Index i) { return tile.im() + (k + i) * kLanes; },
                       [&](Index s) { return spectra.im(first + s) + k; }, 1);
      }
      for (Index s = 0; s < used; ++s) {
        for (Index k = tiled; k < points_; ++k) spectra.set(k, first + s, tile(k * lanes + s));
      }
    });
    return spectra;
  }

 private:
  /// Takes a register of columns at a time, with room for their samples and for their spectra or scratch.
  template <class Visit>
  void for_each_tile(Index columns, Visit visit) const {
    const Index lanes = std::min(columns, kLanes);
    Split samples((fft_ ? fft_->length() : shifts_.size()) * lanes, 1),
        other((fft_ ? fft_->length() : points_) * lanes, 1);
    for (Index first = 0; first < columns; first += lanes)
      visit(first, std::min(lanes, columns - first), lanes, samples, other);
  }

  Index points_;
  std::vector<Index> rows_;
  VectorXcd shifts_;  // bring the band's origin to the FFT's first point
  std::optional<Fft<double>> fft_;
  std::optional<Nufft> nufft_;
};

void require_tables(double values) {
  const char* advice =
      "Describe the array by Antennas axes with whole indices, narrow its ranges, or take fewer antennas or "
      "tones.";
  if (values > kMostTableValues)
    throw std::length_error(std::string("The table of this array's responses would take over 2 GB. ") +
                            advice);
  require_memory(values * sizeof(Complex), "The table of this array's responses", advice);
}

}  // namespace

MatrixXd points_of(const std::vector<Band>& bands) {
  Index count = 1;
  for (const Band& band : bands) count *= band.length;
  MatrixXd points(count, bands.size());
  for (Index d = 0, stride = 1; d < points.cols(); stride *= bands[d].length, ++d) {
    for (Index p = 0; p < count; ++p) points(p, d) = bands[d].frequency(p / stride % bands[d].length);
  }
  return points;
}

std::unique_ptr<const AxisTransform> make_transform(const Response& response, const std::vector<Band>& bands,
                                                    std::optional<double> scale, Index copies) {
  const auto* line = dynamic_cast<const LineResponse*>(&response);
  if (line != nullptr && bands.size() == 1 && !scale &&
      (fft_length(*line, bands[0]) > 0 || line->size() * bands[0].length > kSmallTable))
    return std::make_unique<FourierTransform>(*line, bands[0]);

  const MatrixXd points = points_of(bands);
  const double vectors = static_cast<double>(copies) * static_cast<double>(points.rows());
  const bool exact_is_cheap = vectors * static_cast<double>(response.size()) <= kSmallTable;
  if (line != nullptr && line->step() > 0 && !exact_is_cheap &&
      SubarrayTransform::span(*line) <= kMostFftWaste * line->size()) {
    require_tables(vectors *
                   static_cast<double>(SubarrayTransform::subarrays(*line, points, scale.value_or(1))));
    return std::make_unique<SubarrayTransform>(*line, points, scale.value_or(1));
  }
  require_tables(vectors * static_cast<double>(response.size()));
  return std::make_unique<TableTransform>(response, points, scale.value_or(1));
}

}  // namespace pbce
