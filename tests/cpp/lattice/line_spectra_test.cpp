// The short cuts on an even line with several snapshots, against the plain sums that they stand for.
#include "pbce/lattice/lattice_scan.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

/// Three paths, of which two are close, on so many antennas that lie so many indices apart.
struct EvenLine {
  static Grid grid_of(Index antennas, Index step) {
    AxisSpec axis = axis_of(antennas);
    for (Index& index : axis.indices) index = 5 + step * index;
    return Grid({axis});
  }

  EvenLine(Index antennas, Index step, Index snapshots, double noise_var) : grid(grid_of(antennas, step)) {
    Gaussian gaussian(1);
    const MatrixXcd values = grid.atoms(paths.omega)->synthesise(gaussian(3, snapshots)).dense() +
                             std::sqrt(noise_var) * gaussian(antennas, snapshots);
    y = {Split::from(values), snapshots, values.squaredNorm(), 1};
    spectra = scan.spectra_of(y.data);
  }

  const Grid grid;
  const LatticeScan scan{grid};
  const Paths paths{Eigen::Vector3d(0.3, 0.32, -1.0), VectorXd::Ones(3)};
  Observation y;
  std::shared_ptr<const DataSpectra> spectra;
};

TEST(LineSpectra, ProjectAsTheAtomsDo) {
  for (const auto& [antennas, step] : {std::pair(8, 1), {9, 1}, {21, 3}, {64, 2}}) {
    for (const Index snapshots : {6, 19}) {
      const EvenLine line(antennas, step, snapshots, 0.1);
      ASSERT_TRUE(line.spectra);
      const auto atoms = line.grid.atoms(line.paths.omega);
      const Atoms::Projections got = line.spectra->project(*atoms), want = atoms->project(line.y.data);
      EXPECT_LT(distance(got.a, want.a), kRounding) << antennas;
      EXPECT_LT(distance(got.e, want.e), kRounding) << antennas;
    }
  }
}

TEST(LineSpectra, ScanAResidualToAMillionthOfTheNoiseOrDecline) {
  for (const auto& [antennas, step] : {std::pair(8, 1), {9, 1}, {21, 3}, {64, 2}}) {
    for (const double noise_var : {1.0, 1e-3, 1e-5, 1e-9, 1e-14}) {
      const EvenLine line(antennas, step, 19, noise_var);
      const Fit fit(line.grid, line.y, line.paths, noise_var);
      const std::optional<ArrayXd> got =
          line.spectra->residual_power(line.scan, line.y.data, fit.atoms(), fit.posterior().gains, noise_var);
      EXPECT_EQ(got.has_value(), noise_var >= 1e-5) << antennas << ' ' << noise_var;
      const ArrayXd want = line.scan.power(fit.residual());
      EXPECT_LT((got.value_or(want) - want).abs().maxCoeff(), 1e-6 * noise_var) << antennas;
    }
  }
}

}  // namespace
}  // namespace pbce
