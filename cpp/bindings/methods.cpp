// A function for each method that plans it.
#include <pybind11/stl.h>

#include "estimator.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/estimators/conditional_mean.hpp"
#include "pbce/estimators/given_frequencies.hpp"
#include "pbce/estimators/parametric.hpp"
#include "pbce/estimators/soft.hpp"

namespace pbce::bindings {
namespace {

using SharedGrid = std::shared_ptr<Grid>;
using SharedDictionary = std::shared_ptr<Dictionary>;

template <class Method, class Kind, class... Arguments>
Estimator plan(const std::shared_ptr<Kind>& grid, std::optional<Index> paths, Arguments&&... arguments) {
  const auto method = interruptibly(
      [&] { return std::make_shared<const Method>(*grid, std::forward<Arguments>(arguments)...); });
  const auto function = [method](const Observation& y, std::optional<double> noise_var, Index) {
    return (*method)(y, noise_var);
  };
  return {grid, function, paths.value_or(0)};
}

/// The points that the methods which search scan along each parameter, in the caller's order.
std::vector<Index> scan_shape(const SharedDictionary& dictionary) {
  const std::vector<Index> lengths = within_horizon(dictionary)->scan_shape();
  std::vector<Index> shape(lengths.size());
  for (Index d = 0; d < dictionary->dimensions(); ++d)
    shape[dictionary->parameter(d).caller_index] = lengths[d];
  return shape;
}

Estimator plan_soft(const SharedDictionary& grid, std::optional<Index> paths, Index max_paths) {
  return plan<Soft>(within_horizon(grid), paths, paths, max_paths);
}

Estimator plan_parametric(const SharedDictionary& grid, Index snapshots, std::optional<Index> paths,
                          Angles angles, Filter filter, Index subarray,
                          const std::optional<Array<double>>& power) {
  const bool by_subspace = angles == Angles::root_music || angles == Angles::esprit;
  return plan<Parametric>(by_subspace ? grid : within_horizon(grid), paths, snapshots, paths,
                          ParametricOptions{angles, filter, subarray, vector_of(power)});
}

Estimator plan_asymptotic_cme(const SharedGrid& grid, std::optional<Index> paths,
                              const std::optional<Array<double>>& power) {
  return plan<AsymptoticCme>(grid, paths, paths, vector_of(power));
}

Estimator plan_gridded_cme(const SharedGrid& grid, std::optional<Index> paths, const Array<double>& omega,
                           const Array<double>& relative_power, double total_power, Index most_entries) {
  return plan<SampledPriorCme>(grid, paths, paths, matrix_of(omega), matrix_of(relative_power), total_power,
                               most_entries);
}

Estimator plan_exact_cme(const SharedGrid& grid, std::optional<Index> paths,
                         const std::shared_ptr<Prior>& prior, double effort, std::uint64_t seed) {
  return plan<ExactCme>(grid, paths, paths, prior ? prior : std::make_shared<Prior>(Prior::flat()), effort,
                        seed);
}

/// `values` is (components, rank) and `vectors` (components, rank, antennas). Eigenvalues of zero are
/// skipped.
Estimator plan_mixture(const SharedGrid& grid, std::optional<Index> paths, const Array<double>& log_weights,
                       const Array<double>& values, const Array<Complex>& vectors) {
  const Index count = log_weights.size(), rank = values.shape(1), n = grid->entries();
  if (values.size() != count * rank || vectors.size() != count * rank * n)
    throw py::value_error("the mixture does not fit the array");
  std::vector<Eigenpairs> components;
  for (Index k = 0; k < count; ++k) {
    const Eigen::Map<const VectorXd> all(values.data() + k * rank, rank);
    const Index kept = (all.array() > 0).count();
    Eigenpairs component{VectorXd(kept), Split(n, kept)};
    for (Index r = 0, j = 0; r < rank; ++r) {
      if (!(all[r] > 0)) continue;
      for (Index i = 0; i < n; ++i) component.vectors.set(i, j, vectors.data()[(k * rank + r) * n + i]);
      component.values[j++] = all[r];
    }
    components.push_back(std::move(component));
  }
  return plan<MixtureCme>(grid, paths, paths,
                          std::make_shared<const Mixture>(components, vector_of<double>(log_weights)));
}

/// The LMMSE filter for each item's own paths. `omega` is (items, paths, axes), with NaN for no path.
Estimator plan_known_paths(const SharedDictionary& grid, const Array<double>& omega,
                           const std::optional<Array<double>>& power) {
  const Index count = omega.shape(1), axes = omega.shape(2);
  const auto function = [grid, count, axes, all_omega = vector_of<double>(omega),
                         all_power = vector_of(power)](const Observation& y, std::optional<double> noise_var,
                                                       Index item) {
    Paths paths{MatrixXd(0, axes), VectorXd(0)};
    for (Index l = item * count; l < (item + 1) * count; ++l) {
      PerAxis frequency(axes);
      for (Index d = 0; d < axes; ++d) frequency[d] = all_omega[l * axes + grid->parameter(d).caller_index];
      if (!frequency.hasNaN()) paths.add(frequency, all_power.size() > 0 ? all_power[l] : 0);
    }
    std::optional<VectorXd> known;
    if (all_power.size() > 0) known = paths.power.cwiseQuotient(power_scales(*grid, y, paths.omega));
    return make_estimate(fit_frequencies(*grid, y, paths.omega, known, noise_var));
  };
  return {grid, function, count};
}

}  // namespace

void bind_estimators(py::module_& module) {
  py::class_<Prior, std::shared_ptr<Prior>>(module, "Prior", py::module_local())
      .def(py::init(
          [](const Array<double>& mass, double total_power) { return Prior(matrix_of(mass), total_power); }));
  py::class_<Layout>(module, "Layout", py::module_local())
      .def(py::init<std::vector<Index>, Index, bool, std::vector<Index>>());
  py::class_<Estimator>(module, "Estimator", py::module_local()).def("run", &run);

  py::enum_<Angles>(module, "Angles", py::module_local())
      .value("root_music", Angles::root_music)
      .value("esprit", Angles::esprit)
      .value("bartlett", Angles::bartlett)
      .value("maximum_likelihood", Angles::maximum_likelihood);
  py::enum_<Filter>(module, "Filter", py::module_local())
      .value("lmmse", Filter::lmmse)
      .value("favourable", Filter::favourable)
      .value("least_squares", Filter::least_squares);
  module.attr("SMOOTH_IF_NEEDED") = kSmoothIfNeeded;
  module.attr("SMOOTH_ALWAYS") = kSmoothAlways;
  module.attr("SMOOTH_NEVER") = kSmoothNever;

  module.attr("MOST_PATHS") = tuning::kMostPaths;

  module.def("scan_shape", &scan_shape);
  module.def("soft", &plan_soft);
  module.def("parametric", &plan_parametric);
  module.def("asymptotic_cme", &plan_asymptotic_cme);
  module.def("gridded_cme", &plan_gridded_cme);
  module.def("exact_cme", &plan_exact_cme);
  module.def("mixture", &plan_mixture);
  module.def("known_paths", &plan_known_paths);
}

}  // namespace pbce::bindings
