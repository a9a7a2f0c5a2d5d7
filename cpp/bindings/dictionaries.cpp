// The dictionaries, and the responses that a manifold is made of.
#include <pybind11/stl.h>

#include <array>

#include "batch.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/dictionary/observation.hpp"
#include "pbce/manifold/factored.hpp"
#include "pbce/manifold/measured_response.hpp"

namespace pbce::bindings {
namespace {

using Ends = std::pair<double, double>;
/// The indices, the range, the horizon and the quantity.
using LatticeAxis = std::tuple<Array<std::int64_t>, double, double, double, Quantity>;
/// The range, the domain, the limits, the period, where the search is blind, and the quantity.
using GivenParameter = std::tuple<Ends, Ends, Ends, double, Ends, Quantity>;
using GivenAxis =
    std::tuple<std::shared_ptr<Response>, std::optional<LatticeAxis>, std::vector<GivenParameter>, bool>;
using GivenOperator = std::tuple<Index, Index, Array<Complex>>;

AxisSpec spec_of(const LatticeAxis& axis) {
  const auto& [indices, low, high, horizon, quantity] = axis;
  return {{indices.data(), indices.data() + indices.size()}, low, high, horizon, quantity};
}

std::shared_ptr<Grid> make_grid(const std::vector<LatticeAxis>& axes,
                                const std::optional<Array<Complex>>& factor) {
  std::vector<AxisSpec> specs(axes.size());
  std::transform(axes.begin(), axes.end(), specs.begin(), spec_of);
  const Eigen::Map<const VectorXcd> gains(factor ? factor->data() : nullptr, factor ? factor->size() : 0);
  return interruptibly([&] { return std::make_shared<Grid>(specs, gains); });
}

std::shared_ptr<Manifold> make_manifold(const std::vector<GivenAxis>& axes,
                                        const std::vector<GivenOperator>& operators,
                                        const std::optional<Array<double>>& weights,
                                        std::optional<Index> tone_axis,
                                        const std::optional<Array<double>>& tone_scales) {
  ManifoldSpec spec{{}, {}, vector_of(weights), tone_axis, vector_of(tone_scales)};
  const auto interval = [](const Ends& ends) { return Interval{ends.first, ends.second}; };
  for (const auto& [response, lattice, parameters, squints] : axes) {
    spec.axes.push_back({response, lattice ? std::optional(spec_of(*lattice)) : std::nullopt, {}, squints});
    for (const auto& [range, domain, limits, period, blind, quantity] : parameters)
      spec.axes.back().parameters.push_back(
          {interval(range), interval(domain), interval(limits), period, interval(blind), quantity});
  }
  for (const auto& [first, count, matrix] : operators)
    spec.operators.push_back({first, count, matrix_of(matrix)});
  return interruptibly([&] { return std::make_shared<Manifold>(spec); });
}

/// The centre, the period and the variance of each parameter, in the caller's order.
std::vector<std::tuple<double, double, double>> geometry(const Dictionary& dictionary) {
  std::vector<std::tuple<double, double, double>> all(dictionary.dimensions());
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& parameter = dictionary.parameter(d);
    all[parameter.caller_index] = {parameter.centre, parameter.period, parameter.variance};
  }
  return all;
}

/// The rows of one item of `omega`, which is (items, paths, parameters), in the dictionary's order.
MatrixXd paths_of(const Dictionary& dictionary, const double* omega, Index paths, Index item) {
  const Index size = dictionary.dimensions();
  return MatrixXd::NullaryExpr(paths, size, [&](Index l, Index d) {
    return omega[(item * paths + l) * size + dictionary.parameter(d).caller_index];
  });
}

/// For each item, `FactoredVectors::gram` with the derivatives in the caller's order.
Array<Complex> raw_grams(const Manifold& manifold, const Array<double>& omega) {
  const Index items = omega.shape(0), paths = omega.shape(1), size = paths * (1 + manifold.dimensions());
  if (omega.shape(2) != manifold.dimensions()) throw py::value_error("omega does not fit the axes");
  std::vector<Index> order(size);
  for (Index i = 0; i < size; ++i)
    order[i < paths ? i : (1 + manifold.parameter(i / paths - 1).caller_index) * paths + i % paths] = i;
  Array<Complex> result({items, size, size});
  for_each_item(items, default_threads(), [&, from = omega.data(), to = result.mutable_data()](Index item) {
    const FactoredVectors vectors(manifold, paths_of(manifold, from, paths, item), Extent::observed,
                                  Derivatives::with);
    Snapshots<double>(to + item * size * size, size, size) = vectors.gram()(order, order);
  });
  return result;
}

/// (items, entries, snapshots): the sum of the responses, each times its row of gains.
Array<Complex> sum_of_paths(const Manifold& manifold, const Array<double>& omega,
                            const Array<Complex>& gains) {
  const Index items = omega.shape(0), paths = omega.shape(1), snapshots = gains.shape(2),
              entries = manifold.entries();
  if (omega.shape(2) != manifold.dimensions() || gains.size() != items * paths * snapshots)
    throw py::value_error("the paths do not fit the axes");
  Array<Complex> result({items, entries, snapshots});
  const Complex* rows = gains.data();
  for_each_item(items, default_threads(), [&, from = omega.data(), to = result.mutable_data()](Index item) {
    const FactoredVectors vectors(manifold, paths_of(manifold, from, paths, item), Extent::full,
                                  Derivatives::without);
    const Split channel =
        vectors.synthesise(ConstSnapshots<double>(rows + item * paths * snapshots, paths, snapshots));
    write_channel<double>(manifold, channel, 1, {to + item * entries * snapshots, entries, snapshots});
  });
  return result;
}

/// (points, entries), for `theta` of (points, parameters).
Array<Complex> responses(const Response& response, const Array<double>& theta) {
  if (theta.shape(1) != response.parameters()) throw py::value_error("theta does not fit the response");
  const MatrixXd points = matrix_of(theta);
  Array<Complex> result({points.rows(), response.size()});
  Eigen::Map<MatrixXcd>(result.mutable_data(), response.size(), points.rows()) =
      interruptibly([&] { return response(points, 1, Derivatives::without).dense(); });
  return result;
}

std::optional<std::array<double, 3>> mirror(const Response& response) {
  const std::optional<Direction> direction = response.direction(ArrayXd::Ones(response.size()));
  if (!direction || !direction->mirror) return std::nullopt;
  const Eigen::Vector3d& normal = *direction->mirror;
  return std::array{normal.x(), normal.y(), normal.z()};
}

}  // namespace

void bind_dictionaries(py::module_& module) {
  py::enum_<Quantity>(module, "Quantity", py::module_local())
      .value("other", Quantity::other)
      .value("delay", Quantity::delay)
      .value("doppler", Quantity::doppler);
  module.attr("EARLY_PART") = tuning::kEarlyPart;

  using SharedResponse = std::shared_ptr<Response>;
  py::class_<Response, SharedResponse>(module, "Response", py::module_local())
      .def("__call__", &responses)
      .def_property_readonly("mirror", &mirror);
  module.def(
      "line_response",
      [](const Array<double>& indices, double origin, std::optional<double> spacing) -> SharedResponse {
        return std::make_shared<LineResponse>(vector_of<double>(indices), origin, spacing);
      });
  module.def("array_response", [](const Array<double>& positions, bool with_elevation) -> SharedResponse {
    return std::make_shared<ArrayResponse>(matrix_of(positions), with_elevation);
  });
  module.def(
      "measured_response",
      [](const Array<Complex>& coefficients, const std::vector<std::pair<Array<double>, Index>>& splines,
         bool whole_circle) -> SharedResponse {
        std::vector<Knots> knots;
        knots.reserve(splines.size());
        for (const auto& [places, degree] : splines) knots.push_back({vector_of<double>(places), degree});
        return std::make_shared<MeasuredResponse>(matrix_of(coefficients), std::move(knots), whole_circle);
      });

  py::class_<Dictionary, std::shared_ptr<Dictionary>>(module, "Dictionary", py::module_local())
      .def_property_readonly("observed", &Dictionary::observed)
      .def_property_readonly("geometry", &geometry)
      .def_property_readonly("is_uniform_line", [](const Dictionary& dictionary) {
        const auto* grid = dynamic_cast<const Grid*>(&dictionary);
        return grid != nullptr && grid->is_uniform_line();
      });
  py::class_<Grid, Dictionary, std::shared_ptr<Grid>>(module, "Grid", py::module_local())
      .def(py::init(&make_grid));
  py::class_<Manifold, Dictionary, std::shared_ptr<Manifold>>(module, "Manifold", py::module_local())
      .def(py::init(&make_manifold))
      .def_property_readonly("dim_fraction", &Manifold::dim_fraction)
      .def("grams", &raw_grams)
      .def("sum_of_paths", &sum_of_paths);
}

}  // namespace pbce::bindings
