#include "pbce/manifold/measured_response.hpp"

#include <array>

#include "pbce/linalg/columns.hpp"

namespace pbce {
namespace {

/// The B-splines that are not zero at a place, from number `first` on, and their slopes.
struct Basis {
  Index first = 0, count = 1;
  std::array<double, Knots::kMostDegree + 1> values{1}, slopes{};
};

/// By the recursion of Cox and de Boor, which raises the degree one step at a time.
Basis basis_at(const Knots& knots, double place, bool wraps) {
  const double* t = knots.places.data();
  const Index degree = knots.degree, end = knots.coefficients();
  if (wraps) place = t[degree] + kPi + wrap(place - t[degree] - kPi);
  place = std::clamp(place, t[degree], t[end]);
  const Index span = std::upper_bound(t + degree + 1, t + end, place) - t - 1;

  Basis basis{span - degree, degree + 1};
  for (Index order = 1; order <= degree; ++order) {
    double value = 0, slope = 0;  // what each spline of the degree before hands to the next
    for (Index k = 0; k < order; ++k) {
      const double left = t[span + 1 + k - order], right = t[span + 1 + k];
      const double share = basis.values[k] / (right - left);
      basis.values[k] = value + (right - place) * share;
      basis.slopes[k] = slope - static_cast<double>(order) * share;
      value = (place - left) * share;
      slope = static_cast<double>(order) * share;
    }
    basis.values[order] = value;
    basis.slopes[order] = slope;
  }
  return basis;
}

}  // namespace

MeasuredResponse::MeasuredResponse(const MatrixXcd& coefficients, std::vector<Knots> knots, bool whole_circle)
    : Response(coefficients.rows(), static_cast<Index>(knots.size())),
      coefficients_(Split::from(coefficients)),
      knots_(std::move(knots)),
      whole_circle_(whole_circle) {
  Index count = knots_.empty() || knots_.size() > 2 ? -1 : 1;
  for (const Knots& along : knots_) count *= along.degree <= Knots::kMostDegree ? along.coefficients() : 0;
  if (count != coefficients.cols())
    throw std::invalid_argument("the spline's knots do not fit its coefficients");
}

Split MeasuredResponse::operator()(const Eigen::Ref<const MatrixXd>& theta, double /*scale*/,
                                   Derivatives derivatives) const {
  const Index paths = theta.rows();
  Split result = columns(paths, derivatives);
  result.set_zero();
  Pacer pace;
  for (Index l = 0; l < paths; ++l) {
    pace(100 * size());
    const Basis round = basis_at(knots_[0], theta(l, 0), whole_circle_);
    const Basis up = parameters() > 1 ? basis_at(knots_[1], theta(l, 1), false) : Basis{};
    for (Index e = 0; e < up.count; ++e) {
      for (Index a = 0; a < round.count; ++a) {
        const Index column = (up.first + e) * knots_[0].coefficients() + round.first + a;
        const Complex factors[] = {round.values[a] * up.values[e],
                                   {0, round.slopes[a] * up.values[e]},
                                   {0, round.values[a] * up.slopes[e]}};
        for (Index k = 0; k * paths < result.cols(); ++k)
          add_multiple(factors[k], coefficients_, column, result, k * paths + l, size());
      }
    }
  }
  return result;
}

}  // namespace pbce
