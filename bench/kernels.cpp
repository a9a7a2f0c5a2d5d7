// One microbenchmark for each kernel of the core, from the bottom up. A name that eigen.cpp repeats with the
// suffix `_eigen` does the same job there, so a filter such as --benchmark_filter=eigenpairs shows both.
#include <memory>

#include "harness.hpp"
#include "pbce/base/parallel.hpp"
#include "pbce/dictionary/peaks.hpp"
#include "pbce/dictionary/snapshot_summary.hpp"
#include "pbce/doa/bartlett.hpp"
#include "pbce/doa/covariance.hpp"
#include "pbce/doa/subspace.hpp"
#include "pbce/estimators/given_frequencies.hpp"
#include "pbce/estimators/parametric.hpp"
#include "pbce/estimators/soft.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/householder.hpp"
#include "pbce/linalg/lanczos.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/linalg/small_product.hpp"
#include "pbce/linalg/tridiagonal.hpp"
#include "pbce/manifold/manifold.hpp"
#include "pbce/manifold/subarray_transform.hpp"
#include "pbce/manifold/transform_choice.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/noise_correlation.hpp"
#include "pbce/model/refine.hpp"
#include "pbce/model/unexplained.hpp"
#include "pbce/posterior/mcmc.hpp"
#include "pbce/posterior/mixture.hpp"
#include "pbce/posterior/quadrature.hpp"
#include "pbce/posterior/sampled_prior.hpp"

namespace pbce::bench {
namespace {

template <class Real>
RowMatrix<Real> in_precision(const Data& y) {
  return y.cast<std::complex<Real>>();
}

Split signal_subspace(const Data& y) { return dominant_subspace(split(y), kPaths).vectors; }

// Linear algebra

void inner_product(State& state) {
  measure(state, split, [](const Split& y) { return inner(y); });
}
BENCHMARK(inner_product)->Apply(shapes);

void outer_product(State& state) { measure(state, split, outer); }
BENCHMARK(outer_product)->Apply(shapes);

void tall_product(State& state) {
  const MatrixXcd x = MatrixXcd::Random(state.range(1), kPaths);
  measure(state, split, [&](const Split& y) { return multiply(y, x); });
}
BENCHMARK(tall_product)->Apply(shapes);

void path_product(State& state) {
  const MatrixXcd x = MatrixXcd::Random(kPaths, kPaths);
  measure(state, path_rows, [&](const MatrixXcd& y) { return small_product(x, y); });
}
BENCHMARK(path_product)->Apply(shapes);

template <class Real>
void covariance(State& state) {
  RowMatrix<Real> c(state.range(0), state.range(0));
  measure(state, in_precision<Real>, [&](const RowMatrix<Real>& y) {
    sample_covariance<Real>(view(y), {c.data(), c.rows(), c.cols()});
    return c.data();
  });
}
BENCHMARK(covariance<double>)->Apply(shapes);
BENCHMARK(covariance<float>)->Apply(shapes);

void cholesky(State& state) {
  const auto gram = [](const Data& y) { return inner(split(y)); };
  measure(state, gram, [](MatrixXcd matrix) { return inverse_cholesky_factor(matrix); });
}
BENCHMARK(cholesky)->Apply(headline);

void tridiagonal(State& state, bool bisection) {
  const Index n = state.range(0);
  const auto dominant = [&](const Data& y) {
    return Tridiagonal{y.col(0).cwiseAbs2().array() + 2, y.col(1).head(n - 1).real().array().sin().abs()};
  };
  measure(state, n, 2, dominant, [&](const Tridiagonal& matrix) {
    return bisection ? leading_by_bisection(matrix, kPaths) : leading_by_qr(matrix, kPaths);
  });
}
BENCHMARK_CAPTURE(tridiagonal, bisection, true)->Apply(orders);
BENCHMARK_CAPTURE(tridiagonal, qr, false)->Apply(orders);

template <class Solver>
void eigenpairs(State& state, Solver solver) {
  const auto gram = [](const Data& y) { return outer(split(y)); };
  measure(state, state.range(0), state.range(0), gram, solver);
}
BENCHMARK_CAPTURE(eigenpairs, lanczos, [](const Split& c) {
  return leading_by_lanczos(c, kPaths);
})->Apply(orders);
BENCHMARK_CAPTURE(eigenpairs, householder, [](const Split& c) {
  return leading_by_householder(c, kPaths, true);
})->Apply(orders);

void subspace(State& state) {
  measure(state, split, [](const Split& y) { return dominant_subspace(y, kPaths); });
}
BENCHMARK(subspace)->Apply(shapes);

void subspace_smoothed(State& state) {
  const Index length = default_subarray(state.range(0), kPaths);
  measure(state, state.range(0), 1, split,
          [&](const Split& y) { return smoothed_subspace(y, length, kPaths); });
}
BENCHMARK(subspace_smoothed)->Apply(orders);

// Spectra

void fft_of_snapshots(State& state) {
  const Fft<double> fft(state.range(0));
  Split scratch = Split::zero(state.range(0) * state.range(1), 1);
  const auto interleaved = [](const Data& y) { return Split::from(y.reshaped<Eigen::RowMajor>()); };
  measure(state, interleaved, [&](Split y) {
    fft.forward(y, scratch, state.range(1));
    return y;
  });
}
BENCHMARK(fft_of_snapshots)->Apply(shapes);

void fft_padded(State& state) { measure(state, 64, 1, split, TrigPolyEvaluator<double>(64, state.range(0))); }
BENCHMARK(fft_padded)->Apply(point_counts);

void autocorrelation(State& state) { measure(state, split, Autocorrelation<double>(state.range(0))); }
BENCHMARK(autocorrelation)->Apply(shapes);

template <class Real>
void bartlett(State& state) {
  const BartlettScan<Real> scan(64, state.range(0));
  std::vector<Real> spectrum(state.range(0));
  measure(state, 64, 16, in_precision<Real>, [&](const RowMatrix<Real>& y) {
    scan(view(y), spectrum.data());
    return spectrum.data();
  });
}
BENCHMARK(bartlett<double>)->Apply(point_counts);
BENCHMARK(bartlett<float>)->Apply(point_counts);

// Conditional means

void gridded(State& state) {
  const Index n = state.range(0);
  const SampledPriorPosterior posterior(kPi * ArrayXd::Random(16 * n), n);
  measure(state, split, [&](const Split& y) { return posterior(y, n, 1); });
}
BENCHMARK(gridded)->Apply(shapes);

void quadrature(State& state, bool flat) {
  const Index n = state.range(0), cells = 1 << 16;
  const Prior prior = flat ? Prior::flat() : Prior(MatrixXd::Constant(cells, 1, 1.0 / cells), n);
  const Autocorrelation<double> lags(n);
  measure(state, split, [&](const Split& y) { return integrate_one_path(y, lags(y), prior, n, 1, 1); });
}
BENCHMARK_CAPTURE(quadrature, known_power, false)->Apply(shapes);
BENCHMARK_CAPTURE(quadrature, flat, true)->Apply(shapes);

void mixture(State& state) {
  const Index count = 64, rank = 8;
  std::vector<Eigenpairs> components;
  for (Index k = 0; k < count; ++k)
    components.push_back(dominant_subspace(Split::from(MatrixXcd::Random(state.range(0), rank)), rank));
  const Mixture model(components, ArrayXd::Zero(count));
  measure(state, split, [&](const Split& y) { return model(y, 1, 1); });
}
BENCHMARK(mixture)->Apply(shapes);

// Roots

void roots(State& state, bool shortcut) {
  const RootMusic root_finder(state.range(0));
  measure(state, state.range(0), 16, signal_subspace,
          [&](const Split& u) { return root_finder(u, kPaths, shortcut); });
}
BENCHMARK_CAPTURE(roots, nearest, true)->Apply(orders);
BENCHMARK_CAPTURE(roots, all, false)->Apply(orders);

void null_spectrum(State& state) {
  const Autocorrelation<double> lags(state.range(0));
  const auto spectrum = [&](const Data& y) { return NullSpectrum(lags(signal_subspace(y))); };
  measure(state, spectrum, [](const NullSpectrum& d) { return d({0.3, 0.01}); });
}
BENCHMARK(null_spectrum)->Apply(headline);

// Grids

void grid_with_pilots(State& state) {
  std::vector<AxisSpec> axes(2);
  for (Index k = 0; k < 624; ++k) axes[0].indices.push_back(k);
  for (Index k = 0; k < 14; ++k) axes[1].indices.push_back(k);
  const auto staggered = [](Index entry) { return Complex((entry / 14 + entry % 14) % 4 == 0); };
  const VectorXcd mask = VectorXcd::NullaryExpr(624 * 14, staggered);
  for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(Grid(axes, mask).observed());
}
BENCHMARK(grid_with_pilots)->Unit(benchmark::kMicrosecond);

void parallel_loop(State& state) {
  for ([[maybe_unused]] auto iteration : state) {
    parallel_for(1000, default_threads(), [](Index item) { benchmark::DoNotOptimize(item); });
  }
}
BENCHMARK(parallel_loop)->Unit(benchmark::kMicrosecond)->UseRealTime();

// Manifolds. Each kernel has its counterpart in dense Eigen next to it.

enum class Form { core, dense };

constexpr double kSpacing = 0.5;  // of the antennas, in wavelengths

LineResponse line_of(Index n, std::optional<double> spacing = {}) {
  const auto last = static_cast<double>(n - 1);
  return {ArrayXd::LinSpaced(n, 0, last), last / 2, spacing};
}

ManifoldAxis lattice_axis(Index n) {
  AxisSpec spec;
  for (Index k = 0; k < n; ++k) spec.indices.push_back(k);
  return {std::make_shared<LineResponse>(line_of(n)), spec, {}};
}

MatrixXcd by_columns(const Data& y) { return y; }

/// Three points a beamwidth, at eight distances down to twice the aperture.
void near_field_transform(State& state, Form form) {
  const Index n = state.range(0);
  const LineResponse line = line_of(n, kSpacing);
  const double aperture = kSpacing * static_cast<double>(n);
  const MatrixXd points =
      points_of({{-kPi, 2 * kPi / static_cast<double>(3 * n), 3 * n}, {0, 1 / (14 * aperture), 8}});
  if (form == Form::core) {
    const SubarrayTransform transform(line, points, 1);
    return measure(state, by_columns, [&](const MatrixXcd& y) { return transform.forward(y); });
  }
  const MatrixXcd table = line(points, 1, Derivatives::without).dense().adjoint();
  measure(state, by_columns, [&](const MatrixXcd& y) { return MatrixXcd(table * y); });
}
BENCHMARK_CAPTURE(near_field_transform, subarrays, Form::core)->Apply(long_lines);
BENCHMARK_CAPTURE(near_field_transform, dense, Form::dense)->Apply(long_lines);

/// Tones by antennas, which are seen through a quarter as many beams.
struct Hybrid {
  explicit Hybrid(const State& state)
      : tones(state.range(0)),
        beams(MatrixXcd::Random(state.range(1) / 4, state.range(1))),
        manifold({{lattice_axis(tones), lattice_axis(beams.cols())}, {{1, 1, beams}}, {}, {}, {}}) {}

  Index tones;
  MatrixXcd beams;
  Manifold manifold;
};

/// The Gram matrices and projections of a fit. The dense form is not even brought to unit norm.
void hybrid_atoms(State& state, Form form) {
  constexpr Index kCount = 8;
  const Hybrid link(state);
  const MatrixXd omega = kPi * MatrixXd::Random(kCount, 2);
  if (form == Form::core) {
    const auto observed = [&](const Data& y) { return observe(link.manifold, view(y)).data; };
    return measure(state, link.manifold.values(), 1, observed, [&](const Split& y) {
      const auto atoms = link.manifold.atoms(omega);
      return std::pair(atoms->grams(), atoms->project(y));
    });
  }
  const auto waves = [&](Index n, Index d) {  // and their derivatives
    MatrixXcd both(n, 2 * kCount);
    both.leftCols(kCount) =
        MatrixXcd::NullaryExpr(n, kCount, [&](Index i, Index l) { return phasor(-omega(l, d) * i); });
    both.rightCols(kCount) =
        VectorXd::LinSpaced(n, 0, static_cast<double>(n - 1)).asDiagonal() * both.leftCols(kCount);
    return both;
  };
  measure(state, link.manifold.values(), 1, by_columns, [&](const MatrixXcd& y) {
    const MatrixXcd slow = waves(link.tones, 0), fast = link.beams * waves(link.beams.cols(), 1);
    MatrixXcd columns(y.rows(), 3 * kCount), gram = MatrixXcd::Zero(3 * kCount, 3 * kCount);
    for (Index j = 0; j < columns.cols(); ++j) {
      const Index l = j % kCount, kind = j / kCount;
      Eigen::Map<MatrixXcd>(&columns(0, j), fast.rows(), slow.rows()).noalias() =
          fast.col(kind == 2 ? kCount + l : l) * slow.col(kind == 1 ? kCount + l : l).transpose();
    }
    gram.selfadjointView<Eigen::Lower>().rankUpdate(columns.adjoint());
    return std::pair(gram, MatrixXcd(columns.adjoint() * y));
  });
}
BENCHMARK_CAPTURE(hybrid_atoms, factored, Form::core)->Apply(links);
BENCHMARK_CAPTURE(hybrid_atoms, dense, Form::dense)->Apply(links);

/// The dense form has a table for each axis, with the beams and the norms already in it.
void hybrid_scan(State& state, Form form) {
  const Hybrid link(state);
  const auto scan = link.manifold.make_scan();
  if (form == Form::core) {
    const auto observed = [&](const Data& y) { return observe(link.manifold, view(y)).data; };
    return measure(state, link.manifold.values(), 1, observed,
                   [&](const Split& y) { return scan->power(y); });
  }
  const auto table = [&](Index n, Index d) {
    return line_of(n)(scan->frequencies(d).matrix(), 1, Derivatives::without).dense();
  };
  const MatrixXcd of_tones = table(link.tones, 0).colwise().normalized().adjoint();
  const MatrixXcd of_beams = (link.beams * table(link.beams.cols(), 1)).colwise().normalized().conjugate();
  measure(state, link.tones, link.beams.rows(), by_columns,
          [&](const MatrixXcd& y) { return MatrixXd((MatrixXcd(of_tones * y) * of_beams).cwiseAbs2()); });
}
BENCHMARK_CAPTURE(hybrid_scan, fft, Form::core)->Apply(links);
BENCHMARK_CAPTURE(hybrid_scan, dense, Form::dense)->Apply(links);

// The steps of an estimator

/// One draw, with all that any step takes as its input.
struct Solved {
  Solved(const PathSearch& search, const Data& data)
      : search(search),
        grid(search.dictionary()),
        scan(search.scan()),
        data(data),
        y(observe(grid, view(data))),
        fit(fit_frequencies(grid, y, bartlett_peaks(scan, y, kPaths), {}, {})),
        channel(make_estimate(fit).channel),
        spectra(scan.spectra_of(y.data)) {}

  const PathSearch& search;
  const Dictionary& grid;
  const Scan& scan;
  Data data;
  Observation y;
  Fit fit;
  Channel channel;
  std::shared_ptr<const DataSpectra> spectra;
};

template <class Kernel>
void step(State& state, Kernel kernel) {
  const Grid grid = Grid::uniform(state.range(0));
  const PathSearch search(grid);
  // On the heap, as the fit points at its observation.
  const auto solve = [&](const Data& y) { return std::make_unique<Solved>(search, y); };
  measure(state, solve, [&](const std::unique_ptr<Solved>& s) { return kernel(*s); });
}

#define STEP(name, ...) BENCHMARK_CAPTURE(step, name, [](Solved& s) { return __VA_ARGS__; })->Apply(headline)

Complex* write_back(Solved& s) {
  write_channel<double>(s.grid, s.channel, 1, {s.data.data(), s.data.rows(), s.data.cols()});
  return s.data.data();
}

Fit refined_copy(Fit fit) {
  refine(fit, {});
  return fit;
}

SampleAverage hundred_sweeps(const Solved& s) {
  static const Prior flat = Prior::flat();
  return sample_paths(s.fit, s.scan, flat, s.fit.paths().power.mean(), 100, 0);
}

STEP(observe, observe(s.grid, view(s.data)));
STEP(scan, s.scan.power(s.y.data));
STEP(bartlett_peaks, bartlett_peaks(s.scan, s.y, kPaths));
STEP(atoms, s.grid.atoms(s.fit.paths().omega));
STEP(grams, s.fit.atoms().grams());
STEP(project, s.fit.atoms().project(s.y.data));
STEP(spectra, s.scan.spectra_of(s.y.data));
STEP(project_from_spectra, s.spectra->project(s.fit.atoms()));
STEP(scan_residual, s.scan.power(s.fit.residual()));
STEP(scan_residual_from_spectra,
     s.spectra->residual_power(s.scan, s.y.data, s.fit.atoms(), s.fit.posterior().gains, 0.5));
STEP(synthesise, s.fit.atoms().synthesise(s.fit.posterior().gains));
STEP(lmmse, lmmse(s.fit.grams().aa, s.fit.projections().a, s.fit.paths().power, 0.5));
STEP(least_squares, least_squares(s.fit.grams().aa, s.fit.projections().a));
STEP(powers, estimate_powers(s.fit.posterior(), 0.5));
STEP(favourable, favourable_gains(s.fit.projections().a, s.fit.paths().power, 0.5));
STEP(fit, fit_frequencies(s.grid, s.y, s.fit.paths().omega, {}, {}));
STEP(refine, refined_copy(s.fit));
STEP(detection_threshold, detection_threshold(s.grid, s.y.snapshots, 0.02));
STEP(unexplained_fraction, unexplained_fraction(s.fit, s.scan));
STEP(detect_paths, s.search.detect(s.y, {}));
STEP(maximum_likelihood, s.search.maximum_likelihood(s.y, {kPaths, {}}));
STEP(mcmc, hundred_sweeps(s));
STEP(make_estimate, make_estimate(s.fit));
STEP(write_channel, write_back(s));

void scan_filter(State& state) {
  const Grid grid = Grid::uniform(state.range(0));
  const LatticeScan scan(grid);
  const ArrayXd weights = ArrayXd::Constant(scan.points(), scan.cells_per_point());
  const auto observed = [&](const Data& y) { return observe(grid, view(y)).data; };
  measure(state, observed, [&](const Split& y) { return scan.filter(y, weights); });
}
BENCHMARK(scan_filter)->Apply(shapes);

void toeplitz_product(State& state) {
  const ToeplitzProduct toeplitz(state.range(0));
  const VectorXcd column = VectorXcd::Ones(state.range(0));
  measure(state, split, [&](const Split& y) { return toeplitz(column, y); });
}
BENCHMARK(toeplitz_product)->Apply(shapes);

/// All that the search does with every snapshot of a long capture on a small array.
void long_capture(State& state, bool transposed) {
  const Grid grid = Grid::uniform(4);
  const Paths paths{Eigen::Vector2d(-1, 1), VectorXd::Ones(2)};
  const auto observation = [&](const Data& y) { return observe(grid, view(y)); };
  measure(state, 4, 2048, observation, [&](const Observation& y) {
    const TimeSeries series = transposed ? time_series(y) : nullptr;
    const std::optional<Observation> summary = summarise(y, 1, series);
    return noise_correlation_run(y, Fit(grid, *summary, paths, 0.5), series);
  });
}
BENCHMARK_CAPTURE(long_capture, plain, false)->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(long_capture, time_series, true)->Unit(benchmark::kMicrosecond);

// Whole estimators

void parametric(State& state, std::optional<Index> paths) {
  const Grid grid = Grid::uniform(state.range(0));
  const Parametric estimator(grid, state.range(1), paths, {});
  const auto observation = [&](const Data& y) { return observe(grid, view(y)); };
  measure(state, observation, [&](const Observation& y) { return estimator(y, {}); });
}
BENCHMARK_CAPTURE(parametric, paths_given, kPaths)->Apply(shapes);
BENCHMARK_CAPTURE(parametric, paths_counted, std::nullopt)->Apply(shapes);

void soft(State& state, std::optional<Index> paths) {
  const Grid grid = Grid::uniform(state.range(0));
  const Soft estimator(grid, paths);
  const auto observation = [&](const Data& y) { return observe(grid, view(y)); };
  measure(state, observation, [&](const Observation& y) { return estimator(y, {}); });
}
BENCHMARK_CAPTURE(soft, paths_given, kPaths)->Apply(shapes);
BENCHMARK_CAPTURE(soft, paths_counted, std::nullopt)->Apply(shapes);

}  // namespace
}  // namespace pbce::bench
