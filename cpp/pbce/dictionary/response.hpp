/// What the entries of one axis give for a path, as a function of that axis's one or two parameters.
#pragma once

#include "pbce/base/split.hpp"
#include "pbce/dictionary/parameters.hpp"

namespace pbce {

enum class Derivatives { without, with };

class Response {
 public:
  virtual ~Response() = default;

  Index size() const { return size_; }
  Index parameters() const { return parameters_; }

  /// `theta` has a row for each of L paths. The first L columns are their responses, and each parameter adds
  /// L more: j times the derivative by it. `scale` is the frequency against the carrier's.
  virtual Split operator()(const Eigen::Ref<const MatrixXd>& theta, double scale,
                           Derivatives derivatives) const = 0;

  /// Whether every entry has modulus one.
  virtual bool has_unit_modulus() const { return true; }
  /// Whether the entries, read backwards, are always their own conjugates.
  virtual bool is_symmetric() const { return false; }
  /// The largest phase of any entry at the carrier, where the first parameter is within `reach` of zero.
  virtual double largest_phase(double reach) const = 0;
  /// If the parameters are azimuth and perhaps elevation: what the entries with a weight cannot tell apart.
  virtual std::optional<Direction> direction(const ArrayXd& /*weights*/) const { return std::nullopt; }

 protected:
  Response(Index size, Index parameters) : size_(size), parameters_(parameters) {}
  /// Unset, for so many paths.
  Split columns(Index paths, Derivatives derivatives) const {
    return {size_, paths * (derivatives == Derivatives::with ? 1 + parameters_ : 1)};
  }

 private:
  Index size_, parameters_;
};

/// Both hold the vectors of `paths` paths and then their derivatives, and so does their Kronecker product.
Split kronecker_product(const Split& fast, const Split& slow, Index paths);

/// The same for the product entry by entry.
Split entrywise_product(const Split& fast, const Split& slow, Index paths);

/// Averages each column's wave over a Gaussian error of its frequency, with one of these variances. That
/// fades it with the distance from the observed span. Row i has the index positions[i] + origin.
void fade(const Interval& observed_span, const Eigen::Ref<const ArrayXd>& positions, double origin,
          const Eigen::Ref<const VectorXd>& variances, Split& columns);

/// Entries along a line, at any real indices, with phase zero at `origin`. A plane wave is
/// exp(-j omega (index - origin)).
///
/// With the `spacing` of the indices in wavelengths, waves are spherical. Then omega is 2 pi spacing times
/// the sine of the angle, and the second parameter is one over the distance, both seen from the origin.
class LineResponse final : public Response {
 public:
  LineResponse(const ArrayXd& indices, double origin, std::optional<double> spacing = {});

  Split operator()(const Eigen::Ref<const MatrixXd>& theta, double scale,
                   Derivatives derivatives) const override;
  bool is_symmetric() const override { return !spacing_ && (positions() == -positions().reverse()).all(); }
  double largest_phase(double reach) const override { return reach * positions().abs().maxCoeff(); }

  double origin() const { return origin_; }
  /// index - origin.
  Eigen::Map<const ArrayXd> positions() const { return {positions_.data(), size()}; }
  /// The step of which all differences of the indices are whole multiples; zero unless they are whole
  /// numbers.
  Index step() const { return step_; }
  /// By how much a path lags at any position, in radians at the carrier.
  double phase(double position, const PerAxis& theta) const;

 private:
  ArrayXd positions_;  // padded to whole registers
  double origin_;
  std::optional<double> spacing_;
  Index step_ = 0;
};

/// Antennas anywhere in space: exp(+j 2 pi position . u), for the `unit_vector` u of the direction.
class ArrayResponse final : public Response {
 public:
  /// A row of three coordinates for each antenna, in wavelengths. The elevation is zero unless it is a
  /// parameter.
  ArrayResponse(const MatrixXd& positions, bool with_elevation);

  Split operator()(const Eigen::Ref<const MatrixXd>& theta, double scale,
                   Derivatives derivatives) const override;
  double largest_phase(double /*reach*/) const override {
    return 2 * kPi * positions_.rowwise().norm().maxCoeff();
  }
  std::optional<Direction> direction(const ArrayXd& weights) const override;

 private:
  MatrixXd positions_;  // padded to whole registers
};

}  // namespace pbce
