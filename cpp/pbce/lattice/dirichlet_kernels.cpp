#include "pbce/lattice/dirichlet_kernels.hpp"

namespace pbce {

DirichletKernels::DirichletKernels(const Axis& axis, Index length)
    : indices_(axis.observed.size()), step_(axis.step), length_(length), phasors_(length, 2) {
  const double spacing = kPi / static_cast<double>(length);
  for (Index k = 0; k < length; ++k) {
    phasors_.set(k, 0, phasor(spacing * static_cast<double>(k)));
    phasors_.set(k, 1, phasor(spacing * static_cast<double>(k * indices_ % (2 * length))));
  }
}

DirichletKernels::DirichletKernels(const DirichletKernels& whole, std::vector<Index> rows)
    : indices_(whole.indices_),
      step_(whole.step_),
      length_(whole.length_),
      rows_(std::move(rows)),
      phasors_(static_cast<Index>(rows_.size()), 2) {
  for (Index j = 0; j < 2; ++j) {
    for (Index k = 0; k < phasors_.rows(); ++k) phasors_.set(k, j, whole.phasors_(rows_[k], j));
  }
}

/// The kernel repeats after pi, with its sign turned if n is even.
double DirichletKernels::exactly(double x) const {
  const auto n = static_cast<double>(indices_);
  const Index periods = std::llround(x / kPi);
  const double rest = x - static_cast<double>(periods) * kPi;
  const double value = rest == 0 ? n : std::sin(n * rest) / std::sin(rest);
  return indices_ % 2 == 0 && periods % 2 != 0 ? -value : value;
}

std::optional<Index> DirichletKernels::place_of(Index row) const {
  if (rows_.empty()) return row;
  const auto place = std::lower_bound(rows_.begin(), rows_.end(), row);
  return place != rows_.end() && *place == row ? std::optional(place - rows_.begin()) : std::nullopt;
}

MatrixXd DirichletKernels::operator()(const Eigen::Ref<const VectorXd>& omega, double size) const {
  const double spacing = kPi / static_cast<double>(length_);
  const ConstView of_rows = phasors_.view();
  MatrixXd kernels(phasors_.padded_rows(), omega.size());
  for (Index l = 0; l < omega.size(); ++l) {
    const double x = omega[l] * static_cast<double>(step_) / 2;
    const auto once = ComplexLanes::all(phasor(x));
    const auto n_times = ComplexLanes::all(size * phasor(static_cast<double>(indices_) * x));
    for (Index k = 0; k < kernels.rows(); k += kLanes)
      (inner(n_times, of_rows.load(k, 1)).im / inner(once, of_rows.load(k, 0)).im).store(&kernels(k, l));
    for (Index k = phasors_.rows(); k < kernels.rows(); ++k) kernels(k, l) = 0;
    // At the nearest row, that quotient may be of two roundings.
    const Index nearest = modulo(std::llround(x / spacing), length_);
    if (const std::optional<Index> k = place_of(nearest))
      kernels(*k, l) = size * exactly(spacing * static_cast<double>(nearest) - x);
  }
  return kernels;
}

}  // namespace pbce
