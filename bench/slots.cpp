// The kernels that fill in a slot: pilots on every other tone of two symbols in 14, and twelve paths. Where a
// short cut has a plain counterpart, the two share a name.
#include "harness.hpp"
#include "pbce/dictionary/row_set.hpp"
#include "pbce/estimators/soft.hpp"
#include "pbce/lattice/grid.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/model/unexplained.hpp"
#include "pbce/search/lumps.hpp"

namespace pbce::bench {
namespace {

constexpr Index kSymbols = 14, kSlotPaths = 12;

Grid pilot_grid(Index tones, Index antennas) {
  std::vector<AxisSpec> axes;
  for (const Index size : {tones, kSymbols, antennas}) {
    AxisSpec& axis = axes.emplace_back();
    for (Index i = 0; i < size; ++i) axis.indices.push_back(i);
  }
  return Grid(axes, VectorXcd::NullaryExpr(tones * kSymbols * antennas, [=](Index entry) {
                return entry / (kSymbols * antennas) % 2 == 0 && entry / antennas % kSymbols % 9 == 2 ? 1.0
                                                                                                      : 0.0;
              }));
}

/// Within a tenth of the delays, and 20 dB of each other.
Paths slot_paths(const Grid& grid) {
  const Eigen::Array3d widths(0.15, 2.7, 0.05);
  return {MatrixXd::Random(kSlotPaths, 3) * widths.matrix().asDiagonal(),
          static_cast<double>(grid.observed()) / 3 * ArrayXd::LinSpaced(kSlotPaths, 0, -4.6).exp()};
}

Observation noisy_pilots(const Grid& grid, const Paths& paths, unsigned seed = 1) {
  std::mt19937 engine(seed);
  std::normal_distribution<double> part(0, 0.22);  // an SNR of 10 dB
  RowMatrix<double> y(grid.entries(), 1);
  write_channel<double>(grid, grid.atoms(paths.omega)->channel(paths.power.cwiseSqrt().cast<Complex>()), 1,
                        {y.data(), y.rows(), 1});
  for (Index i = 0; i < y.size(); ++i) y(i) += Complex(part(engine), part(engine));
  return observe(grid, view(y));
}

/// One draw, with all that any step takes as its input.
struct Slot {
  Slot(Index tones, Index antennas) : grid(pilot_grid(tones, antennas)), output(grid.entries(), 1) {
    y.spectra = soft.scan().spectra_of(y.data);
    rows = rows_with_energy(soft.scan(), y);
    if (!rows) throw std::logic_error("the paths should fill few rows");
  }

  Grid grid;
  Soft soft{grid, std::nullopt};
  Paths paths = slot_paths(grid);
  Observation y = noisy_pilots(grid, paths);
  Fit fit{grid, y, paths, 0.1};
  std::unique_ptr<const Scan> rows;
  std::optional<Fit> diffuse =
      with_lumps(fit, {{{0, 0.3, 10}}, {{0, 5.4, 1}}, {{0, 0.1, 1}}}, paths.subset({}), 1);
  PathSearch search{grid};
  Observation before = noisy_pilots(grid, paths, 2);
  Detection earlier = search.detect(before, {});
  Channel channel = soft(y, std::nullopt).channel;
  RowMatrix<float> output;
};

template <class Kernel>
void slot(State& state, Kernel kernel) {
  Slot one(state.range(0), state.range(1));
  for ([[maybe_unused]] auto iteration : state) {
    auto output = kernel(one);
    benchmark::DoNotOptimize(output);
    benchmark::ClobberMemory();
  }
}

std::complex<float>* write_slot(Slot& s, double error) {
  write_channel<float>(s.grid, s.channel, 1, {s.output.data(), s.output.rows(), 1}, error);
  return s.output.data();
}

#define SLOT(name, ...)                                              \
  BENCHMARK_CAPTURE(slot, name, [](Slot& s) { return __VA_ARGS__; }) \
      ->ArgNames({"tones", "antennas"})                              \
      ->Args({624, 16})                                              \
      ->Unit(benchmark::kMicrosecond)

SLOT(spectra, s.soft.scan().spectra_of(s.y.data));
SLOT(row_energy, s.y.spectra->row_energy());
SLOT(project_plain, s.fit.atoms().project(s.y.data));
SLOT(project_from_spectra, s.y.spectra->project(s.fit.atoms()));
SLOT(grams_plain, s.fit.atoms().grams());
SLOT(grams_closed_form, s.y.spectra->grams(s.fit.atoms()));
SLOT(newton_step, cholesky_solve(s.fit.gauss_newton_hessian(), s.fit.gradient()));
SLOT(scan_whole, residual_power(s.fit, s.soft.scan()));
SLOT(scan_narrowed, residual_power(s.fit, *s.rows));
SLOT(unexplained_whole, unexplained_fraction(s.fit, s.soft.scan()));
SLOT(unexplained_narrowed, unexplained_fraction(s.fit, *s.rows));
SLOT(diffuse_modes,
     Diffuse(s.diffuse->diffuse()->partition(), s.diffuse->diffuse()->spectrum(), 1).log_det());
SLOT(diffuse_slopes, s.diffuse->diffuse()->slopes(s.y.data, 0.1, {}));
SLOT(diffuse_mean, s.diffuse->diffuse()->mean(s.y.data));
SLOT(write_double, write_slot(s, 0));
SLOT(write_single, write_slot(s, 1));
SLOT(search_afresh, s.search.detect(s.y, {}));
SLOT(search_from_earlier, s.search.detect(s.y, {{}, {}, {}, &s.earlier}));
SLOT(soft, s.soft(s.y, std::nullopt));

/// Of the memory for a small matrix.
void block_cached(State& state) {
  for ([[maybe_unused]] auto iteration : state) {
    void* block = allocate_block(2048);
    benchmark::DoNotOptimize(block);
    free_block(block);
  }
}
BENCHMARK(block_cached);

void block_from_malloc(State& state) {
  for ([[maybe_unused]] auto iteration : state) {
    void* block = Eigen::internal::aligned_malloc(2048);
    benchmark::DoNotOptimize(block);
    Eigen::internal::aligned_free(block);
  }
}
BENCHMARK(block_from_malloc);

}  // namespace
}  // namespace pbce::bench
