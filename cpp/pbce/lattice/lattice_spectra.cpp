// `LatticeScan::spectra_of`. The scan's first transform is oversampled at least twice, so its value at any
// frequency follows from the nearest rows, by a windowed sinc.
#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/lattice/lattice_scan.hpp"

namespace pbce {
namespace {

// The window is exp(beta (sqrt(1 - x^2) - 1)), as in Barnett, Magland and af Klinteberg, "A parallel
// non-uniform fast Fourier transform library based on an 'exponential of semicircle' kernel". It leaves an
// error of about exp(-beta).
constexpr Index kSincReach = 20, kSincTaps = 2 * kSincReach;
constexpr double kBeta = kPi / 2 * kSincReach;

constexpr Index kLeastIndices = 3 * kSincTaps;  // with fewer, the direct sums are as quick
constexpr Index kMostValues = 4'194'304;        // 64 MB
constexpr Index kMostTerms = 4;                 // of the weights; more cost as much as a transform

using Taps = Eigen::Array<double, kSincTaps, 1>;

/// The kernel and its derivative at the distances fraction + kSincReach - 1 - k, for a fraction from 0 to 1.
std::pair<Taps, Taps> kernel_at(double fraction) {
  const Taps x = (kSincReach - 1) - Taps::LinSpaced(0, kSincTaps - 1) + fraction;
  const Taps root = (1 - (x * (1.0 / kSincReach)).square()).max(kEpsilon).sqrt();
  const Taps window = (kBeta * (root - 1)).exp();
  const Complex turn = fraction < 0.5 ? phasor(kPi * fraction) : -phasor(kPi * (fraction - 1));
  Taps sinc, slope;
  for (Index k = 0; k < kSincTaps; ++k) {
    constexpr double kNearZero = 2e-3;  // below which the quotients cancel, and the series are exact
    const double angle = kPi * x[k], sign = (kSincReach - 1 - k) % 2 == 0 ? 1 : -1, inverse = 1 / angle;
    const bool near_zero = std::abs(angle) < kNearZero;
    sinc[k] = near_zero ? 1 - square(angle) / 6 * (1 - square(angle) / 20) : sign * turn.imag() * inverse;
    slope[k] =
        kPi * (near_zero ? -angle / 3 * (1 - square(angle) / 10) : (sign * turn.real() - sinc[k]) * inverse);
  }
  // At the very ends, the window's slope has a pole that the window itself cannot be seen beside.
  return {sinc * window, (slope - kBeta / square(kSincReach) * sinc * x / root.max(0.1)) * window};
}

class LatticeSpectra final : public DataSpectra {
 public:
  /// A spectrum is smoothest with phase zero at the middle index, which `turns_` gives it.
  LatticeSpectra(const LatticeScan& scan, Split spectra)
      : scan_(&scan), grid_(&scan.grid()), spectra_(std::move(spectra)), turns_(spectra_.rows(), 1) {
    constexpr Index kRestart = 64;  // products in a row, before their rounding adds up
    const Index period = 2 * scan.length(0), steps = grid_->axis(0).span() - 1;
    const auto turn = [&](Index row) {
      return phasor(-2 * kPi * static_cast<double>(row * steps % period) / static_cast<double>(period));
    };
    const Complex ratio = turn(1);
    for (Index first = 0; first < turns_.rows(); first += kRestart) {
      Geometric turns(turn(first), ratio);
      for (Index k = first; k < std::min(first + kRestart, turns_.rows()); k += kLanes)
        turns_.store(k, 0, turns.next());
    }
    parallel_for_inner(spectra_.cols(), spectra_.rows(), [&](Index j) {
      const View column = spectra_.view().from(0, j);
      for (Index k = 0; k < spectra_.rows(); k += kLanes)
        column.store(k, 0, column.load(k, 0) * turns_.load(k));
    });
  }

  Grams grams(const Atoms& atoms) const override { return lattice(atoms).quick_grams(); }

  Atoms::Projections project(const Atoms& atoms) const override {
    const MatrixXd& omega = lattice(atoms).omega();
    const Index count = omega.rows();
    MatrixXcd along(2 * count, spectra_.cols());
    parallel_for_inner(count, 6 * kSincTaps * spectra_.cols(), [&](Index l) {
      interpolate(omega(l, 0), &along(l, 0), &along(count + l, 0), along.rows());
    });
    return lattice(atoms).across_other_axes(along);
  }

  std::optional<ArrayXd> residual_power(const Scan& narrowed, const Split& /*data*/, const Atoms& atoms,
                                        const MatrixXcd& gains, double /*noise_var*/) const override {
    const auto terms = static_cast<Index>(grid_->weight_terms().size());
    if (!narrowed.is_narrowed() || terms == 0 || terms > kMostTerms) return std::nullopt;
    const auto& scan = dynamic_cast<const LatticeScan&>(narrowed);
    const std::vector<Index>& rows = scan.rows();
    Split residual(scan.length(0), spectra_.cols());
    parallel_for_inner(residual.cols(), 2 * residual.rows(), [&](Index j) {
      const ConstView from = spectra_.view().from(0, j);
      const View to = residual.view().from(0, j);
      for (Index k = 0; k < residual.rows(); ++k) to.set(k, 0, from(rows[k], 0));
    });
    const Split responses = responses_at(scan, lattice(atoms));
    const MatrixXcd spread = lattice(atoms).weighted_spread(gains * (-1 / std::sqrt(grid_->total_weight())));
    parallel_ranges(residual.cols(), residual.rows() * spread.rows() + 1, [&](Index first, Index end) {
      multiply(responses.view(), residual.rows(), spread.middleCols(first, end - first),
               residual.view().from(0, first), Write::add);
    });
    return scan.power_of_spectra(residual);
  }

  /// Hann's taper is a sum of three rows that lie a beamwidth apart.
  ArrayXd row_energy() const override {
    const Index length = scan_->length(0), beam = std::lround(scan_->points_per_beam(0));
    ArrayXd energy = ArrayXd::Zero(round_up(length, kLanes));
    parallel_ranges(energy.size() / kLanes, 4 * kLanes * spectra_.cols(), [&](Index first, Index end) {
      for (Index j = 0; j < spectra_.cols(); ++j) {
        const ConstView column = spectra_.view().from(0, j);
        for (Index k = first * kLanes; k < end * kLanes; k += kLanes) {
          const ComplexLanes sum =
              column.load(k + beam, 0) + (column.load(k, 0) + column.load(k + 2 * beam, 0)) * Lanes::all(0.5);
          (Lanes::load(&energy[k]) + sum.norm()).store(&energy[k]);
        }
      }
    });
    std::rotate(energy.data(), energy.data() + length - beam, energy.data() + length);
    return energy.head(length);
  }

 private:
  static const LatticeAtoms& lattice(const Atoms& atoms) { return dynamic_cast<const LatticeAtoms&>(atoms); }

  /// The spectra of the first axis's weighted factors, on a narrowed scan's rows.
  Split responses_at(const LatticeScan& scan, const LatticeAtoms& atoms) const {
    const std::vector<Index>& rows = scan.rows();
    if (const auto& kernels = scan.dirichlet_kernels())
      return Split::from((*kernels)(atoms.omega().col(0), 1 / std::sqrt(grid_->total_weight())));
    Split responses = scan.along_axis(atoms.weighted_factor(0), 0);
    for (Index p = 0; p < responses.cols(); ++p) {
      for (Index k = 0; k < responses.rows(); ++k) responses.set(k, p, responses(k, p) * turns_(rows[k]));
    }
    return responses;
  }

  /// Writes each column's projection on a path's factor, and on that times the positions, `stride` apart.
  void interpolate(double omega, Complex* plain, Complex* moved, Index stride) const {
    const Axis& axis = grid_->axis(0);
    const double spacing = scan_->axis(0).band.spacing, place = omega / spacing, below = std::floor(place);
    const auto [kernel, slope] = kernel_at(place - below);
    const Index start = static_cast<Index>(below) - kSincReach + 1, row = modulo(start, scan_->length(0));
    // The atoms have phase zero at the centre. Over an odd number of steps, each period turns the sign.
    const ArrayXd& positions = axis.observed.positions();
    const double middle = (positions[0] + positions[axis.observed.size() - 1]) / 2;
    const bool turned = (start - row) / scan_->length(0) % 2 != 0 && axis.span() % 2 == 0;
    const Complex turn = (turned ? -1.0 : 1.0) * phasor(omega * middle),
                  of_slope = turn * Complex(0, -1 / spacing);
    for (Index j = 0; j < spectra_.cols(); ++j) {
      const ConstView column = spectra_.view().from(row, j);
      ComplexLanes value, derivative;
      for (Index k = 0; k < kSincTaps; k += kLanes) {
        value = value + column.load(k, 0) * Lanes::load(&kernel[k]);
        derivative = derivative + column.load(k, 0) * Lanes::load(&slope[k]);
      }
      plain[j * stride] = turn * value.sum();
      moved[j * stride] = middle * plain[j * stride] + of_slope * derivative.sum();
    }
  }

  const LatticeScan* scan_;
  const Grid* grid_;
  Split spectra_;  // the first rows are repeated after the last, so that no sum wraps round
  Split turns_;    // of each row
};

}  // namespace

std::shared_ptr<const DataSpectra> LatticeScan::spectra_of(const Split& data) const {
  if (dimensions() == 1) return spectra_of_line(data);
  const Axis& first = grid_->axis(0);
  const bool suits = first.observed.size() >= kLeastIndices && !axis(0).is_window() &&
                     length(0) >= 2 * first.span() && length(0) * data.cols() <= kMostValues;
  if (!suits) return nullptr;
  std::vector<Index> rows(length(0) + kSincTaps);
  for (Index k = 0; k < length(0) + kSincTaps; ++k) rows[k] = k < length(0) ? k : k - length(0);
  return std::make_shared<const LatticeSpectra>(
      *this, transforms_->front().forward(data.view(), data.cols(), rows, scale()));
}

}  // namespace pbce
