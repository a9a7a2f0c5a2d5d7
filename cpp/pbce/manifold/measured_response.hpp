#pragma once

#include "pbce/dictionary/response.hpp"

namespace pbce {

/// The knots of a B-spline along one angle. It has as many coefficients as knots, less degree + 1.
struct Knots {
  static constexpr Index kMostDegree = 5;
  ArrayXd places;
  Index degree = 0;

  Index coefficients() const { return places.size() - degree - 1; }
};

/// An array that is known by a table over azimuth, and perhaps elevation: a tensor-product spline.
class MeasuredResponse final : public Response {
 public:
  /// `coefficients` has a row for each antenna, and a column for each product of B-splines, with the azimuth
  /// fastest. Over a whole circle the azimuth wraps; other angles are held at the table's ends.
  MeasuredResponse(const MatrixXcd& coefficients, std::vector<Knots> knots, bool whole_circle);

  /// A table holds for one frequency, so `scale` has no effect.
  Split operator()(const Eigen::Ref<const MatrixXd>& theta, double scale,
                   Derivatives derivatives) const override;
  bool has_unit_modulus() const override { return false; }
  double largest_phase(double /*reach*/) const override { return 0; }
  std::optional<Direction> direction(const ArrayXd& /*weights*/) const override {
    return Direction{0, parameters() > 1 ? std::optional<Index>(1) : std::nullopt};
  }

 private:
  Split coefficients_;
  std::vector<Knots> knots_;
  bool whole_circle_;
};

}  // namespace pbce
