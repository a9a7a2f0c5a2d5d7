/// Simulated inputs, and the loop that times a kernel on them.
#pragma once

#include <benchmark/benchmark.h>

#include <random>

#include "pbce/base/split.hpp"

namespace pbce::bench {

using benchmark::State;
using Data = RowMatrix<double>;

constexpr Index kPaths = 3;

/// `kPaths` equal paths at uniform frequencies in noise of unit variance, at an SNR of 0 dB.
inline Data simulate(Index antennas, Index snapshots, std::mt19937& engine) {
  std::normal_distribution<double> normal(0, std::sqrt(0.5));
  const auto gaussian = [&] { return Complex{normal(engine), normal(engine)}; };
  Data y = Data::NullaryExpr(antennas, snapshots, gaussian);
  for (Index path = 0; path < kPaths; ++path) {
    const double omega = std::uniform_real_distribution<double>(-kPi, kPi)(engine);
    for (Index t = 0; t < snapshots; ++t) {
      const Complex gain = gaussian() / std::sqrt(kPaths);
      for (Index n = 0; n < antennas; ++n) y(n, t) += gain * phasor(-omega * n);
    }
  }
  return y;
}

template <class Real>
ConstSnapshots<Real> view(const RowMatrix<Real>& y) {
  return {y.data(), y.rows(), y.cols()};
}

/// Times kernel(prepare(y)) without `prepare`. The draws take turns, since the cost of an iteration depends
/// on the data, and a branch predictor would learn a single draw by heart.
template <class Prepare, class Kernel>
void measure(State& state, Index antennas, Index snapshots, Prepare prepare, Kernel kernel) {
  constexpr size_t kDraws = 16;
  std::mt19937 engine(1);
  std::vector<std::invoke_result_t<Prepare, Data>> inputs;
  while (inputs.size() < kDraws) inputs.push_back(prepare(simulate(antennas, snapshots, engine)));
  size_t turn = 0;
  for ([[maybe_unused]] auto iteration : state) {
    auto output = kernel(inputs[turn++ % kDraws]);
    benchmark::DoNotOptimize(output);
    benchmark::ClobberMemory();
  }
}

/// The same for a benchmark whose first two arguments are the antennas and the snapshots.
template <class Prepare, class Kernel>
void measure(State& state, Prepare prepare, Kernel kernel) {
  measure(state, state.range(0), state.range(1), prepare, kernel);
}

inline Split split(const Data& y) { return Split::from(y); }

/// A matrix with a row for each path.
inline MatrixXcd path_rows(const Data& y) { return y.topRows(kPaths); }

// The sizes at which a kernel and its counterpart in eigen.cpp are both timed.
inline constexpr auto shapes = [](auto* b) {
  b->ArgNames({"N", "T"})->Args({16, 64})->Args({64, 16})->Args({64, 64})->Args({256, 64});
  b->Unit(benchmark::kMicrosecond);
};
inline constexpr auto orders = [](auto* b) {
  b->ArgName("N")->Arg(16)->Arg(64)->Arg(256)->Unit(benchmark::kMicrosecond);
};
inline constexpr auto point_counts = [](auto* b) {
  b->ArgName("points")->Arg(1021)->Arg(1024)->Arg(4096)->Unit(benchmark::kMicrosecond);
};
inline constexpr auto long_lines = [](auto* b) {
  b->ArgNames({"N", "T"})->Args({64, 16})->Args({256, 1})->Args({256, 16})->Unit(benchmark::kMicrosecond);
};
inline constexpr auto links = [](auto* b) {
  b->ArgNames({"tones", "antennas"})->Args({64, 32})->Args({256, 64})->Unit(benchmark::kMicrosecond);
};
inline constexpr auto headline = [](auto* b) {
  b->ArgNames({"N", "T"})->Args({64, 16})->Unit(benchmark::kMicrosecond);
};

}  // namespace pbce::bench
