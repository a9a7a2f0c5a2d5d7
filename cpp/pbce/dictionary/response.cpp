#include "pbce/dictionary/response.hpp"

#include <Eigen/Eigenvalues>
#include <numeric>

#include "pbce/base/phasors.hpp"

namespace pbce {
namespace {

// An array is flat if it is this thin, in wavelengths: coordinates that were rounded to four decimals are.
constexpr double kFlatThickness = 1e-4;
// A component of its normal that is smaller than this does not decide the side.
constexpr double kLeastComponent = 1e-3;

/// A phase and its derivatives by the two parameters.
template <class P>
struct Lag {
  P phase, by_first, by_second;
};

/// The path to an entry at x is longer than that to the origin by (2 x s + x^2 b) / (1 + root), where s is
/// the sine, b one over the distance, and root the ratio of the two lengths. This form holds for b = 0 too.
template <class P>
Lag<P> spherical_lag(P position, double spacing, double omega, double inverse_distance) {
  const P one = P::all(1), two = P::all(2), turn = P::all(2 * kPi);
  const P x = position * P::all(spacing), sine = P::all(omega / (2 * kPi * spacing)),
          b = P::all(inverse_distance);
  const P excess = x * (two * sine + x * b), root = sqrt(max(one + excess * b, P::all(kEpsilon)));
  const P longer = excess / (one + root), slope = one / root;
  return {turn * longer, position * slope, turn * (x * x - longer * longer) * slope * P::all(0.5)};
}

/// Writes exp(-j scale phase) for path l, and its derivatives if there are columns for them.
template <class LagAt>
void write_path(Split& to, Index l, Index paths, double scale, LagAt lag_at) {
  const Lanes factor = Lanes::all(scale);
  for (Index i = 0; i < to.rows(); i += kLanes) {
    const Lag<Lanes> lag = lag_at(i);
    const ComplexLanes value = phasors(Lanes::all(-scale) * lag.phase);
    to.store(i, l, value);
    if (to.cols() > paths) to.store(i, paths + l, value * (factor * lag.by_first));
    if (to.cols() > 2 * paths) to.store(i, 2 * paths + l, value * (factor * lag.by_second));
  }
  for (Index j = l; j < to.cols(); j += paths) to.clear_padding(j);
}

std::pair<Index, Index> factors_of_column(Index j, Index fast_columns, Index paths) {
  return j < fast_columns ? std::pair(j, j % paths) : std::pair(j % paths, j - fast_columns + paths);
}

}  // namespace

Split kronecker_product(const Split& fast, const Split& slow, Index paths) {
  Split product(fast.rows() * slow.rows(), fast.cols() + slow.cols() - paths);
  product.for_each_column([&](Index j) {
    const auto [of_fast, of_slow] = factors_of_column(j, fast.cols(), paths);
    for (Index k = 0; k < slow.rows(); ++k) {
      const Complex factor = slow(k, of_slow);
      const Eigen::Map<const ArrayXd> re(fast.re(of_fast), fast.rows()), im(fast.im(of_fast), fast.rows());
      Eigen::Map<ArrayXd>(product.re(j) + k * fast.rows(), fast.rows()) =
          factor.real() * re - factor.imag() * im;
      Eigen::Map<ArrayXd>(product.im(j) + k * fast.rows(), fast.rows()) =
          factor.real() * im + factor.imag() * re;
    }
  });
  return product;
}

Split entrywise_product(const Split& fast, const Split& slow, Index paths) {
  Split product(fast.rows(), fast.cols() + slow.cols() - paths);
  product.for_each_column([&](Index j) {
    const auto [of_fast, of_slow] = factors_of_column(j, fast.cols(), paths);
    for (Index i = 0; i < fast.rows(); i += kLanes)
      product.store(i, j, fast.load(i, of_fast) * slow.load(i, of_slow));
  });
  return product;
}

void fade(const Interval& observed_span, const Eigen::Ref<const ArrayXd>& positions, double origin,
          const Eigen::Ref<const VectorXd>& variances, Split& columns) {
  for (Index i = 0; i < columns.rows(); ++i) {
    const double index = positions[i] + origin;
    const double beyond = index - std::clamp(index, observed_span.low, observed_span.high);
    for (Index l = 0; l < columns.cols() && beyond != 0; ++l)
      columns.set(i, l,
                  columns(i, l) * std::exp(std::max(-variances[l] * square(beyond) / 2, kLeastExponent / 4)));
  }
}

LineResponse::LineResponse(const ArrayXd& indices, double origin, std::optional<double> spacing)
    : Response(indices.size(), spacing ? 2 : 1),
      positions_(ArrayXd::Zero(round_up(size(), kLanes))),
      origin_(origin),
      spacing_(spacing) {
  positions_.head(size()) = indices - origin;
  if ((indices != indices.round()).any()) return;
  for (const double index : indices) step_ = std::gcd(step_, static_cast<Index>(index - indices[0]));
  step_ = std::max<Index>(step_, 1);
}

double LineResponse::phase(double position, const PerAxis& theta) const {
  if (!spacing_) return theta[0] * position;
  return spherical_lag(Pack<double, double>{position}, *spacing_, theta[0], theta[1]).phase.raw;
}

Split LineResponse::operator()(const Eigen::Ref<const MatrixXd>& theta, double scale,
                               Derivatives derivatives) const {
  Split result = columns(theta.rows(), derivatives);
  Pacer pace;
  for (Index l = 0; l < theta.rows(); ++l) {
    pace(20 * size());
    write_path(result, l, theta.rows(), scale, [&](Index i) {
      const Lanes position = Lanes::load(&positions_[i]);
      if (spacing_) return spherical_lag(position, *spacing_, theta(l, 0), theta(l, 1));
      return Lag<Lanes>{Lanes::all(theta(l, 0)) * position, position, position};
    });
  }
  return result;
}

ArrayResponse::ArrayResponse(const MatrixXd& positions, bool with_elevation)
    : Response(positions.rows(), with_elevation ? 2 : 1),
      positions_(MatrixXd::Zero(round_up(size(), kLanes), 3)) {
  positions_.topRows(size()) = positions;
}

Split ArrayResponse::operator()(const Eigen::Ref<const MatrixXd>& theta, double scale,
                                Derivatives derivatives) const {
  Split result = columns(theta.rows(), derivatives);
  Pacer pace;
  for (Index l = 0; l < theta.rows(); ++l) {
    pace(20 * size());
    const Complex round = -2 * kPi * phasor(theta(l, 0)), up = parameters() > 1 ? phasor(theta(l, 1)) : 1.0;
    write_path(result, l, theta.rows(), scale, [&](Index i) {
      const Lanes x = Lanes::load(&positions_(i, 0)), y = Lanes::load(&positions_(i, 1));
      const Lanes ahead = x * Lanes::all(round.real()) + y * Lanes::all(round.imag());
      const Lanes aside = y * Lanes::all(round.real()) - x * Lanes::all(round.imag());
      const Lanes above = Lanes::load(&positions_(i, 2)) * Lanes::all(-2 * kPi);
      const Lanes cosine = Lanes::all(up.real()), sine = Lanes::all(up.imag());
      return Lag<Lanes>{ahead * cosine + above * sine, aside * cosine, above * cosine - ahead * sine};
    });
  }
  return result;
}

std::optional<Direction> ArrayResponse::direction(const ArrayXd& weights) const {
  Direction direction{0, parameters() > 1 ? std::optional<Index>(1) : std::nullopt};
  // With no elevation, only the antennas' shadows on the ground count.
  const Index space = parameters() + 1;
  const VectorXd seen = (weights > 0).cast<double>();
  MatrixXd offsets = positions_.topLeftCorner(size(), space);
  offsets.rowwise() -= (seen.transpose().lazyProduct(offsets) / seen.sum()).eval();
  offsets = seen.asDiagonal() * offsets;
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
  moments.topLeftCorner(space, space) = offsets.transpose().lazyProduct(offsets);
  if (space == 2) moments(2, 2) = moments.trace() + 1;
  Eigen::Vector3d normal = Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>(moments).eigenvectors().col(0);
  if (offsets.lazyProduct(normal.head(space)).cwiseAbs().maxCoeff() > kFlatThickness) return direction;

  // The side of +x is taken; if the plane holds that axis, that of +y, and else that of +z.
  const double leading = *std::find_if(normal.begin(), normal.end(),
                                       [](double part) { return std::abs(part) > kLeastComponent; });
  direction.mirror = leading > 0 ? normal : -normal;
  return direction;
}

}  // namespace pbce
