// What Eigen's general routines take for the jobs of the kernels in kernels.cpp, on the same draws.
#include "harness.hpp"

// After the core's own way of including Eigen.
#include <Eigen/Eigenvalues>
#include <unsupported/Eigen/FFT>

#include "pbce/doa/null_spectrum.hpp"
#include "pbce/doa/subspace.hpp"
#include "pbce/fourier/polynomial.hpp"

namespace pbce::bench {
namespace {

MatrixXcd dense(const Data& y) { return y; }

MatrixXcd lower_outer(const MatrixXcd& y) {
  MatrixXcd sum = MatrixXcd::Zero(y.rows(), y.rows());
  sum.selfadjointView<Eigen::Lower>().rankUpdate(y);
  return sum;
}

void inner_product_eigen(State& state) {
  measure(state, dense, [](const MatrixXcd& y) { return MatrixXcd(y.adjoint() * y); });
}
BENCHMARK(inner_product_eigen)->Apply(shapes);

void outer_product_eigen(State& state) { measure(state, dense, lower_outer); }
BENCHMARK(outer_product_eigen)->Apply(shapes);

void path_product_eigen(State& state) {
  const MatrixXcd x = MatrixXcd::Random(kPaths, kPaths);
  measure(state, path_rows, [&](const MatrixXcd& y) { return MatrixXcd(x.lazyProduct(y)); });
}
BENCHMARK(path_product_eigen)->Apply(shapes);

void eigenpairs_eigen(State& state) {
  measure(state, state.range(0), state.range(0), lower_outer,
          [](const MatrixXcd& c) { return Eigen::SelfAdjointEigenSolver<MatrixXcd>(c); });
}
BENCHMARK(eigenpairs_eigen)->Apply(orders);

/// Transforms each column, padded with zeros to `points`.
void time_fft(State& state, Index antennas, Index snapshots, Index points) {
  Eigen::FFT<double> fft;
  MatrixXcd spectra(points, snapshots);
  const auto padded = [&](const Data& y) {
    MatrixXcd columns = MatrixXcd::Zero(points, snapshots);
    columns.topRows(antennas) = y;
    return columns;
  };
  measure(state, antennas, snapshots, padded, [&](const MatrixXcd& y) {
    for (Index t = 0; t < snapshots; ++t) fft.fwd(&spectra(0, t), &y(0, t), points);
    return spectra.data();
  });
}

void fft_of_snapshots_eigen(State& state) { time_fft(state, state.range(0), state.range(1), state.range(0)); }
BENCHMARK(fft_of_snapshots_eigen)->Apply(shapes);

void fft_padded_eigen(State& state) { time_fft(state, 64, 1, state.range(0)); }
BENCHMARK(fft_padded_eigen)->Apply(point_counts);

void roots_eigen(State& state) {
  const Autocorrelation<double> lags(state.range(0));
  const auto companion = [&](const Data& y) {
    const MatrixXcd c =
        NullSpectrum(lags(dominant_subspace(split(y), kPaths).vectors)).coefficients().dense();
    const Index degree = c.rows() - 1;
    MatrixXcd matrix = MatrixXcd::Zero(degree, degree);
    matrix.diagonal(-1).setOnes();
    matrix.col(degree - 1) = -c.topRows(degree) / c(degree, 0);
    return matrix;
  };
  measure(state, state.range(0), 16, companion,
          [](const MatrixXcd& matrix) { return Eigen::ComplexEigenSolver<MatrixXcd>(matrix, false); });
}
BENCHMARK(roots_eigen)->Apply(orders);

}  // namespace
}  // namespace pbce::bench
