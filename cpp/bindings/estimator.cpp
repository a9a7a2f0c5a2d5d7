#include "estimator.hpp"

#include <numeric>

#include "pbce/lattice/grid.hpp"

namespace pbce::bindings {
namespace {

using Shape = std::vector<Index>;

Index size_of(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
}

Shape joined(const Shape& batch, std::initializer_list<Index> rest) {
  Shape shape;
  shape.reserve(batch.size() + rest.size() + 1);
  shape.insert(shape.end(), batch.begin(), batch.end());
  shape.insert(shape.end(), rest);
  return shape;
}

/// An array of (batch, rows, ...) that holds NaN, and the rows of one item in it.
struct Padded {
  Padded(const Shape& batch, std::initializer_list<Index> rest)
      : array(joined(batch, rest)), rows(*rest.begin()), columns(size_of({rest.begin() + 1, rest.end()})) {
    std::fill_n(array.mutable_data(), array.size(), std::numeric_limits<double>::quiet_NaN());
  }
  auto operator[](Index item) {
    return Eigen::Map<MatrixXd>(array.mutable_data() + item * rows * columns, columns, rows).transpose();
  }

  Array<double> array;
  Index rows, columns;
};

/// The private fields of `pbce.Result` that `predict` reads, in their order there; None if no item has any.
template <class Real>
py::object pack_model(const Dictionary& dictionary, const Layout& layout,
                      const std::vector<Estimate>& estimates) {
  const auto is_fitted = [](const Estimate& estimate) { return estimate.fitted.gains.cols() > 0; };
  if (std::none_of(estimates.begin(), estimates.end(), is_fitted)) return py::none();
  const Index axes = dictionary.dimensions();
  Index paths = 1, nodes = 0, cuts = 0;
  for (const Estimate& estimate : estimates) {
    paths = std::max(paths, estimate.fitted.omega.rows());
    for (const Spread& spread : estimate.spread) {
      nodes = std::max(nodes, spread.omega.size());
      cuts = std::max(cuts, static_cast<Index>(spread.cuts.size()));
    }
  }
  Padded omega(layout.batch, {paths, axes}), variances(layout.batch, {paths, axes}),
      spectrum(layout.batch, {nodes, axes, 3}), edges(layout.batch, {2 + cuts, axes});
  ComplexArray<Real> gains(joined(layout.batch, {paths, layout.snapshots}));
  for (Index item = 0; item < static_cast<Index>(estimates.size()); ++item) {
    const Estimate& estimate = estimates[item];
    const FittedPaths& fitted = estimate.fitted;
    write_gains<Real>(fitted.gains,
                      {gains.mutable_data() + item * paths * layout.snapshots, paths, layout.snapshots});
    if (!is_fitted(estimate)) continue;
    omega[item].row(0).setZero();  // so that a fit of no paths is told from no fit
    if (fitted.omega.rows() > 0) {
      omega[item].topRows(fitted.omega.rows()) = fitted.omega;
      variances[item].topRows(fitted.omega.rows()) = fitted.variances;
    }
    for (Index d = 0; d < axes; ++d) {
      const Parameter& parameter = dictionary.parameter(d);
      edges[item].col(parameter.caller_index).head(2) << parameter.observed_span.low,
          parameter.observed_span.high;
      if (estimate.spread.empty()) continue;
      const Spread& spread = estimate.spread[d];
      spectrum[item].block(0, 3 * d, spread.omega.size(), 3) << spread.omega, spread.power, spread.variances;
      std::copy(spread.cuts.begin(), spread.cuts.end(), edges[item].col(d).begin() + 2);
    }
  }
  return py::make_tuple(omega.array, gains, variances.array, spectrum.array, edges.array);
}

/// The paths of all items, padded to the longest list. Each estimate is emptied once it is written.
template <class Real>
std::array<py::object, 4> pack_paths(const Estimator& estimator, const Layout& layout,
                                     std::vector<Estimate>& estimates, int threads) {
  const Index axes = estimator.dictionary->dimensions(), items = static_cast<Index>(estimates.size());
  Index paths = estimator.least_paths;
  for (const Estimate& estimate : estimates) paths = std::max(paths, estimate.paths.count());
  const Shape of_omega =
      layout.listed || axes > 1 ? joined(layout.batch, {paths, axes}) : joined(layout.batch, {paths});
  Array<double> power(joined(layout.batch, {paths})), omega(of_omega), omega_std(of_omega);
  ComplexArray<Real> gains(joined(layout.batch, {paths, layout.snapshots}));
  double *to_power = power.mutable_data(), *to_omega = omega.mutable_data(),
         *to_std = omega_std.mutable_data();
  std::complex<Real>* to_gains = gains.mutable_data();

  for_each_item(items, threads, [&](Index item) {
    constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
    const Estimate estimate = std::move(estimates[item]);
    for (Index l = 0, row = item * paths; l < paths; ++l, ++row) {
      const bool found = l < estimate.paths.count();
      to_power[row] = found ? estimate.paths.power[l] : 0;
      for (Index d = 0; d < axes; ++d) {
        to_omega[row * axes + d] = found ? estimate.paths.omega(l, d) : kNone;
        to_std[row * axes + d] = found ? estimate.omega_std(l, d) : kNone;
      }
    }
    write_gains<Real>(estimate.gains, {to_gains + item * paths * layout.snapshots, paths, layout.snapshots});
  });
  return {power, gains, omega, omega_std};
}

/// The mean power of an entry, roughly. The paths tell it where they are all of the channel, and else some
/// entries do.
template <class Real>
double entry_power(const Estimate& estimate, const Snapshots<Real>& channel) {
  constexpr Index kEnough = 1024;
  if (estimate.spread.empty() && estimate.fitted.omega.rows() <= estimate.paths.count())
    return estimate.paths.power.sum() / static_cast<double>(channel.rows());
  double sum = 0, count = 0;
  for (Index k = 0, step = 2 * (channel.size() / kEnough / 2) + 1; k < channel.size(); k += step, ++count)
    sum += std::norm(Complex(channel.data()[k]));
  return sum / count;
}

/// Each item's noise variance, which may be read without the GIL.
class GivenNoise {
 public:
  GivenNoise(const std::optional<NoiseLevels>& levels, Index items) {
    if (!levels) return;
    const auto* array = std::get_if<Array<double>>(&*levels);
    if (array != nullptr && array->size() != items) throw py::value_error("noise_var does not fit the batch");
    values_ = array != nullptr ? array->data() : std::get_if<double>(&*levels);
    stride_ = array != nullptr ? 1 : 0;
  }

  std::optional<double> operator[](Index item) const {
    return values_ != nullptr ? std::optional(values_[item * stride_]) : std::nullopt;
  }

 private:
  const double* values_ = nullptr;
  Index stride_ = 0;
};

template <class Real>
py::object run_batch(const Estimator& estimator, const Batch<Real>& y, const Shape& shape,
                     const Layout& layout, const GivenNoise& given, int threads) {
  const Dictionary& dictionary = *estimator.dictionary;
  const Index axes = dictionary.dimensions(), entries = dictionary.entries();
  Shape of_error = layout.batch;
  of_error.resize(shape.size(), 1);
  ComplexArray<Real> channel(shape);
  Array<double> error_mean(of_error), error_terms(joined(layout.batch, {3 + axes})), noise(layout.batch);
  Array<std::int64_t> paths(layout.batch), flags(layout.batch);
  auto* to_channel = channel.mutable_data();
  double *to_mean = error_mean.mutable_data(), *to_terms = error_terms.mutable_data(),
         *to_noise = noise.mutable_data();
  std::int64_t *to_paths = paths.mutable_data(), *to_flags = flags.mutable_data();
  std::vector<Estimate> estimates(y.items);

  for_each_item(y.items, threads, [&](Index item) {
    const Observation observation = observe(dictionary, y[item]);
    std::optional<double> noise_var = given[item];
    if (noise_var) noise_var = scaled_noise(*noise_var, observation);
    Estimate estimate = estimator.function(observation, noise_var, item);
    const Snapshots<Real> written(to_channel + item * entries * y.snapshots, entries, y.snapshots);
    write_channel<Real>(dictionary, estimate.channel, observation.scale, written,
                        estimate.error.mean(dictionary));
    estimate.channel = {};
    to_mean[item] = estimate.error.mean(dictionary) * square(observation.scale);
    to_caller_units(dictionary, observation.scale, estimate);
    double* terms = to_terms + item * (3 + axes);
    terms[0] = estimate.error.level;
    std::copy_n(estimate.error.growth.data(), axes, terms + 1);
    terms[1 + axes] = 2 * entry_power(estimate, written);  // the error of an estimate whose phase is random
    terms[2 + axes] = estimate.error.unobserved;
    to_flags[item] = estimate.flags;
    to_noise[item] = given[item].value_or(estimate.noise_var);
    to_paths[item] = estimate.paths.count();
    estimates[item] = std::move(estimate);
  });
  const bool flagged = std::any_of(to_flags, to_flags + y.items, [](std::int64_t set) { return set != 0; });
  const py::object model = pack_model<Real>(dictionary, layout, estimates);
  const auto [power, gains, omega, omega_std] = pack_paths<Real>(estimator, layout, estimates, threads);
  return py::make_tuple(channel, error_mean, paths, noise, power, gains, omega, omega_std, flags, model,
                        flagged, error_terms);
}

}  // namespace

std::shared_ptr<Dictionary> within_horizon(const std::shared_ptr<Dictionary>& dictionary) {
  const auto* grid = dynamic_cast<const Grid*>(dictionary.get());
  std::optional<Grid> cut = grid != nullptr ? grid->within_horizon() : std::nullopt;
  return cut ? std::make_shared<Grid>(*std::move(cut)) : dictionary;
}

py::object run(const Estimator& estimator, const py::array& array, const Layout& layout,
               const std::optional<NoiseLevels>& noise_var, int threads) {
  const Index items = size_of(layout.batch);
  const Shape shape =
      layout.channel.empty() ? Shape(array.shape(), array.shape() + array.ndim()) : layout.channel;
  if (size_of(shape) != items * estimator.dictionary->entries() * layout.snapshots)
    throw py::value_error("the channel's shape does not fit the plan");
  return with_batch(array, items, estimator.dictionary->values(), layout.snapshots, [&](const auto& y, auto) {
    return run_batch(estimator, y, shape, layout, {noise_var, items}, threads);
  });
}

}  // namespace pbce::bindings
