#include <pybind11/stl.h>

#include "batch.hpp"
#include "pbce/base/memory.hpp"
#include "pbce/doa/bartlett.hpp"
#include "pbce/doa/covariance.hpp"
#include "pbce/doa/spectra.hpp"
#include "pbce/doa/subspace.hpp"
#include "pbce/estimators/entry_errors.hpp"
#include "pbce/estimators/parametric.hpp"
#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce::bindings {
namespace {

enum class SpectrumKind { bartlett, capon, music };

/// Refuses a batch whose results cannot be held, with the working copies of some.
template <class Value>
void require_results(Index items, Index values) {
  require_memory(static_cast<double>(items) * static_cast<double>(values) * sizeof(Value), "The result",
                 "Ask for a smaller one, or pass a part of the batch at a time.");
}

ComplexArray<double> steering_vectors(const Array<double>& omega, Index antennas, int threads) {
  const Index items = omega.shape(0), paths = omega.shape(1);
  require_results<Complex>(items, antennas * paths);
  ComplexArray<double> result({items, antennas, paths});
  const double* in = omega.data();
  Complex* out = result.mutable_data();
  for_each_item(items, threads, [&](Index item) {
    write_steering(Eigen::Map<const VectorXd>(in + item * paths, paths),
                   {out + item * antennas * paths, antennas, paths});
  });
  return result;
}

/// `scale` times each frequency; or the angle in degrees of which that is the sine, clipped to the visible
/// range.
Array<double> physical(const Array<double>& omega, double scale, bool is_sine) {
  Array<double> result(py::array::ShapeContainer(omega.shape(), omega.shape() + omega.ndim()));
  std::transform(omega.data(), omega.data() + omega.size(), result.mutable_data(), [=](double value) {
    return is_sine ? std::asin(std::clamp(scale * value, -1.0, 1.0)) * (180 / kPi) : scale * value;
  });
  return result;
}

/// Each entry's error, in this shape. `terms` has each item's level, its growth for each parameter, the most
/// that those add, and what an unobserved entry adds. `positions` has, for each parameter, its axis and the
/// squared positions along that.
Array<double> entry_errors(const Array<double>& terms,
                           const std::vector<std::pair<Index, Array<double>>>& positions,
                           const Array<bool>& unobserved, const std::vector<Index>& shape, int threads) {
  const Index count = static_cast<Index>(positions.size()) + 3, items = terms.size() / count,
              entries = unobserved.size();
  std::vector<ArrayXd> no_drift(positions.back().first + 1);
  for (const auto& [axis, squares] : positions) no_drift[axis].setZero(squares.size());
  Array<double> result(shape);
  if (result.size() != items * entries) throw py::value_error("the shape does not fit the grid");
  double* out = result.mutable_data();
  for_each_item(items, threads, [&](Index item) {
    const double* own = terms.data() + item * count;
    EntryErrors errors{own[0], no_drift, own[count - 2], own[count - 1]};
    for (const auto& [axis, squares] : positions)
      errors.drift[axis] += *++own * Eigen::Map<const ArrayXd>(squares.data(), squares.size());
    write_entry_errors(errors, unobserved.data(), out + item * entries);
  });
  return result;
}

/// A matrix times each item. NumPy's product would start BLAS threads, whatever the caller allows.
py::object products(const ComplexArray<double>& matrix, const py::array& array, int threads) {
  return with_batch(array, [&](const auto& y, auto real) {
    constexpr Index kColumnsAtOnce = 64;
    using Value = std::complex<decltype(real)>;
    if (matrix.shape(1) != y.entries) throw py::value_error("the matrix does not fit y");
    const Split factor = Split::from(matrix_of(matrix));
    const Index rows = factor.rows(), parts = round_up(y.snapshots, kColumnsAtOnce) / kColumnsAtOnce;
    require_results<Value>(y.items, rows * y.snapshots);
    Array<Value> result({y.items, rows, y.snapshots});
    Value* out = result.mutable_data();
    for_each_item(y.items * parts, threads, [&](Index k) {
      const Index item = k / parts, first = k % parts * kColumnsAtOnce;
      const Index count = std::min(kColumnsAtOnce, y.snapshots - first);
      const Split some = multiply(factor, y[item].middleCols(first, count).template cast<Complex>());
      for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; j < count; ++j)
          out[(item * rows + i) * y.snapshots + first + j] = Value(some(i, j));
      }
    });
    return result;
  });
}

py::object covariances(const py::array& array, int threads) {
  return with_batch(array, [&](const auto& y, auto real) {
    using Real = decltype(real);
    const Index n = y.entries;
    require_results<std::complex<Real>>(y.items + std::min<Index>(y.items, threads), n * n);
    ComplexArray<Real> result({y.items, n, n});
    auto* out = result.mutable_data();
    for_each_item(y.items, threads,
                  [&](Index item) { sample_covariance<Real>(y[item], {out + item * n * n, n, n}); });
    return result;
  });
}

py::object bartlett_spectra(const py::array& array, Index points, int threads) {
  return with_batch(array, [&](const auto& y, auto real) {
    using Real = decltype(real);
    require_results<Real>(y.items, points);
    const auto scan = interruptibly([&] { return BartlettScan<Real>(y.entries, points); });
    Array<Real> result({y.items, points});
    auto* out = result.mutable_data();
    for_each_item(y.items, threads, [&](Index item) { scan(y[item], out + item * points); });
    return result;
  });
}

/// Calls body(observation, row of the result) for each item of a uniform array.
template <class Body>
py::object spectra_of(const py::array& array, Index points, int threads, Body body) {
  return with_batch(array, [&](const auto& y, auto) {
    const Grid grid = Grid::uniform(y.entries);
    require_results<double>(y.items, points);
    Array<double> result({y.items, points});
    double* out = result.mutable_data();
    for_each_item(y.items, threads, [&](Index item) {
      body(observe(grid, y[item]), Eigen::Map<ArrayXd>(out + item * points, points));
    });
    return result;
  });
}

py::object music_spectra(const py::array& array, Index paths, Index points, int threads) {
  const Subarray subarray(array.shape(1), array.shape(2), paths);
  const auto spectra = interruptibly([&] { return Spectra(subarray.length, points); });
  return spectra_of(array, points, threads, [&](const Observation& y, const Eigen::Map<ArrayXd>& row) {
    spectra.music(subarray.subspace(y.data, paths).vectors, row);
  });
}

py::object capon_spectra(const py::array& array, Index points, double loading, int threads) {
  const auto spectra =
      interruptibly([antennas = array.shape(1), points] { return Spectra(antennas, points); });
  return spectra_of(array, points, threads, [&](const Observation& y, Eigen::Map<ArrayXd> row) {
    spectra.capon(y.data, loading, row);
    row *= square(y.scale);
  });
}

/// `vectors` is (points, antennas), each of unit norm.
py::object spectra_of_any_array(const py::array& array, const Array<Complex>& vectors, SpectrumKind kind,
                                Index paths, double loading, int threads) {
  if (vectors.shape(1) != array.shape(1)) throw py::value_error("y does not fit the array");
  const Spectra spectra(matrix_of(vectors));
  return spectra_of(array, vectors.shape(0), threads, [&](const Observation& y, Eigen::Map<ArrayXd> row) {
    if (kind == SpectrumKind::music) return spectra.music(dominant_subspace(y.data, paths).vectors, row);
    if (kind == SpectrumKind::bartlett) row = spectra.bartlett(y.data);
    if (kind == SpectrumKind::capon) spectra.capon(y.data, loading, row);
    row *= square(y.scale);
  });
}

Array<double> no_frequencies(Index items, Index paths) {
  Array<double> omega({items, paths});
  std::fill_n(omega.mutable_data(), omega.size(), std::numeric_limits<double>::quiet_NaN());
  return omega;
}

py::object frequencies(const py::array& array, Index paths, Angles angles, int threads) {
  return with_batch(array, [&](const auto& y, auto) {
    const Grid grid = Grid::uniform(y.entries);
    const SubspaceAngles method(grid, y.snapshots, paths, angles == Angles::root_music, kSmoothIfNeeded);
    Array<double> omega = no_frequencies(y.items, paths);
    double* out = omega.mutable_data();
    for_each_item(y.items, threads, [&](Index item) {
      const MatrixXd found = method(observe(grid, y[item]), paths);
      std::copy_n(found.data(), found.size(), out + item * paths);
    });
    return omega;
  });
}

/// Root-MUSIC with or without its short cuts, so that the two can be compared.
py::object music_roots(const py::array& array, Index paths, bool shortcut) {
  return with_batch(array, [&](const auto& y, auto) {
    const Grid grid = Grid::uniform(y.entries);
    const RootMusic root_music(y.entries);
    Array<double> omega = no_frequencies(y.items, paths);
    Array<bool> used_fallback(y.items);
    double* out = omega.mutable_data();
    bool* flags = used_fallback.mutable_data();
    for_each_item(y.items, default_threads(), [&](Index item) {
      const Eigenpairs signal = dominant_subspace(observe(grid, y[item]).data, paths, shortcut);
      const Frequencies found = root_music(signal.vectors, paths, shortcut);
      std::copy_n(found.omega.data(), found.omega.size(), out + item * paths);
      flags[item] = signal.used_fallback || found.used_fallback;
    });
    return py::make_tuple(omega, used_fallback);
  });
}

}  // namespace

void bind_kernels(py::module_& module) {
  module.def("keep_freed_memory", &keep_freed_memory);
  module.def("physical", &physical);
  module.def("entry_errors", &entry_errors);
  module.def("steering", &steering_vectors);
  module.def("frequencies", &frequencies);
  module.def("products", &products);
  module.def("sample_covariance", &covariances);
  module.def("bartlett", &bartlett_spectra);
  module.def("music", &music_spectra);
  module.def("capon", &capon_spectra);
  py::enum_<SpectrumKind>(module, "SpectrumKind", py::module_local())
      .value("bartlett", SpectrumKind::bartlett)
      .value("capon", SpectrumKind::capon)
      .value("music", SpectrumKind::music);
  module.def("spectra", &spectra_of_any_array);
  module.def("music_roots", &music_roots, py::arg("y"), py::arg("paths"), py::arg("shortcut"));
}

}  // namespace pbce::bindings
