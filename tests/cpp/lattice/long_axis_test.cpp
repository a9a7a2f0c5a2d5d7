// The short cuts along a long axis, each against the plain sums that it stands for.
#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/model/unexplained.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

TEST(QuickMoments, MatchTheSumsAtAnyFrequency) {
  for (const Index size : {100, 333}) {
    std::vector<Index> indices(size);
    for (Index i = 0; i < size; ++i) indices[i] = 7 + 3 * i;
    const AxisSamples samples(indices, indices, 41.3);
    ASSERT_TRUE(samples.has_quick_moments());
    const ArrayXd positions = samples.positions().head(size);
    // Round zero, round the end of the power series, and round a whole period.
    const double edge = 1 / (3 * static_cast<double>(size)), period = 2 * kPi / 3;
    for (const double omega :
         {0.0, 1e-12, 0.999 * edge, -1.001 * edge, 0.3, -2.0, period, period + 1e-9, -2 * period}) {
      const AxisMoments got = samples.quick_moments(omega);
      for (int k = 0; k < 3; ++k) {
        const ArrayXd weights = positions.pow(k);
        const Complex want = (weights * (omega * positions).unaryExpr(&phasor)).sum();
        EXPECT_LT(std::abs(got[k] - want), kRounding * weights.abs().sum())
            << size << ' ' << omega << ' ' << k;
      }
    }
  }
}

TEST(DirichletKernels, MatchTheSumsOnAndBetweenTheRows) {
  for (const Index size : {2, 9, 36}) {
    AxisSpec every_other = axis_of(size);
    for (Index& index : every_other.indices) index *= 2;
    const Grid grid({every_other});
    const Index length = 3 * size + 1;
    const double spacing = kPi / static_cast<double>(length);
    const ArrayXd positions = ArrayXd::LinSpaced(size, 1 - size, size - 1);
    VectorXd omega(6);  // on a row, beside one, between two, and beyond either end of the period
    omega << 0, 2 * spacing + 1e-13, 2.5 * spacing, -1e-9, kPi - 0.2 * spacing, 5.0;
    const DirichletKernels whole(grid.axis(0), length);
    const std::vector<Index> rows{0, 3, length - 1};
    const MatrixXd all = whole(omega, 0.5), some = DirichletKernels(whole, rows)(omega, 0.5);
    for (Index l = 0; l < omega.size(); ++l) {
      for (Index k = 0; k < length; ++k) {
        const double want = 0.5 * (positions * (spacing * static_cast<double>(k) - omega[l])).cos().sum();
        EXPECT_NEAR(all(k, l), want, kRounding * static_cast<double>(size)) << size << ' ' << k << ' ' << l;
      }
      for (Index k = 0; k < 3; ++k) EXPECT_NEAR(some(k, l), all(rows[k], l), kRounding);
    }
  }
}

/// Pilots on tones x 5 symbols x 3 antennas.
struct Pilots {
  const char* name;
  Index tones;
  bool (*is_observed)(Index tone, Index symbol);

  friend std::ostream& operator<<(std::ostream& out, const Pilots& one) { return out << one.name; }
};

class LongAxis : public testing::TestWithParam<Pilots> {
 protected:
  static Grid grid_of(const Pilots& pilots) {
    const VectorXcd gains = VectorXcd::NullaryExpr(15 * pilots.tones, [&](Index entry) {
      return pilots.is_observed(entry / 15, entry / 3 % 5) ? 1.0 : 0.0;
    });
    return Grid({axis_of(pilots.tones), axis_of(5), axis_of(3)}, gains);
  }

  LongAxis() {
    const RowMatrix<double> values = Gaussian(1)(grid.entries(), 2);
    y = observe<double>(grid, {values.data(), values.rows(), values.cols()});
    y.spectra = scan.spectra_of(y.data);
    // On a point of the scan, beside one, at both ends of the period, and twice the same.
    const double spacing = scan.axis(0).band.spacing, half = grid.axis(0).period / 2;
    omega.col(0) << 0, 3 * spacing + 1e-9, -0.4 * spacing, half - 1e-3, -half, 0.77, 0.77;
  }

  const Grid grid = grid_of(GetParam());
  const LatticeScan scan{grid};
  Observation y;
  MatrixXd omega = MatrixXd::Random(7, 3);
};
INSTANTIATE_TEST_SUITE_P(
    Every, LongAxis,
    testing::Values(Pilots{"EvenComb", 260, [](Index k, Index s) { return k % 2 == 1 && s % 3 == 0; }},
                    Pilots{"OddComb", 243, [](Index k, Index s) { return k % 2 == 0 && s % 3 == 0; }},
                    Pilots{"Gap", 140, [](Index k, Index) { return k < 30 || k > 41; }},
                    Pilots{"Staggered", 130, [](Index k, Index s) { return (k + s) % 2 == 0; }}),
    testing::PrintToStringParamName());

TEST_P(LongAxis, ProjectsFromItsSpectraWithinTheStatedError) {
  ASSERT_TRUE(y.spectra);
  const auto atoms = grid.atoms(omega);
  const Atoms::Projections got = y.spectra->project(*atoms), want = atoms->project(y.data);
  const double allowed = DataSpectra::kError * std::sqrt(y.energy);
  EXPECT_LT((got.a - want.a).cwiseAbs().maxCoeff(), allowed);
  // The window's slope is a hundred times its value where it ends. That only steers the steps.
  EXPECT_LT((got.e - want.e).cwiseAbs().maxCoeff(), 100 * allowed * std::sqrt(grid.axis(0).variance));

  const Grams quick = y.spectra->grams(*atoms), summed = atoms->grams();
  EXPECT_LT((quick.aa - summed.aa).cwiseAbs().maxCoeff(), DataSpectra::kError);
  EXPECT_LT(distance(quick.ea, summed.ea), kRounding);
  EXPECT_LT(distance(quick.ee, summed.ee), kRounding);
}

TEST_P(LongAxis, ScansAResidualFromItsSpectra) {
  const auto rows = scan.narrowed({0, 1, 2, 9, 10, 77, scan.length(0) - 1});
  const Fit fit(grid, y, {omega, VectorXd::Ones(7)}, 1e-3);
  const auto got = y.spectra->residual_power(*rows, y.data, fit.atoms(), fit.posterior().gains, 1e-3);
  EXPECT_LT(real_distance(got.value_or(ArrayXd()), rows->power(fit.residual())), kRounding);
}

TEST_P(LongAxis, TakesThePlainSumsOnceTheNoiseIsTooLowForItsSpectra) {
  const Paths paths{omega, VectorXd::Ones(7)};
  const MatrixXcd plain = grid.atoms(omega)->project(y.data).a;
  Fit fit(grid, y, paths, 0.1);
  EXPECT_NE(fit.projections().a, plain);
  fit.reweigh(paths.power, 1e-12);
  EXPECT_EQ(fit.projections().a, plain);
  EXPECT_EQ(Fit(grid, y, paths, 1e-12).projections().a, plain);
}

TEST(RowEnergy, PeaksAtAPathAndFallsFasterThanItsSidelobes) {
  const Scene scene({axis_of(150), axis_of(2)}, 1);
  const LatticeScan scan(scene.grid);
  const PerAxis omega = PerAxis::Constant(2, 1.234);
  const ArrayXd energy = scan.spectra_of(scene.grid.unit_path(omega))->row_energy();
  Index top = 0;
  energy.maxCoeff(&top);
  EXPECT_EQ(top, scan.nearest(omega) % scan.length(0));
  // From ten beamwidths on, Hann's sidelobes are below -68 dB, where a sinc's reach -30 dB.
  EXPECT_LT(energy.segment(top + std::lround(10 * scan.points_per_beam(0)), 50).maxCoeff(),
            1e-6 * energy[top]);
}

}  // namespace
}  // namespace pbce
