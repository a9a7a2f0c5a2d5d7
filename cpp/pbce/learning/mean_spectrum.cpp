#include "pbce/learning/mean_spectrum.hpp"

#include <numeric>

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/learning/basis.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr Index kScansAtOnce = 16;  // which bounds the memory
constexpr Index kAtomsAtOnce = 32;  // likewise
constexpr Index kDrawsPerColumn =
    3;  // they leave a third more power outside the basis than endless ones would

/// Summed in the captures' order, whatever the threads.
ArrayXd mean_periodogram(const Scan& scan, const std::vector<const Observation*>& captures,
                         const Workers& workers) {
  const auto count = static_cast<Index>(captures.size());
  ArrayXd sum = ArrayXd::Zero(scan.points());
  for (Index first = 0; first < count; first += kScansAtOnce) {
    std::vector<ArrayXd> powers(std::min(kScansAtOnce, count - first));
    workers(static_cast<Index>(powers.size()),
            [&](Index k) { powers[k] = scan.power(captures[first + k]->data); });
    for (const ArrayXd& power : powers) sum += power;
  }
  return sum / static_cast<double>(count * captures[0]->snapshots);
}

}  // namespace

MeanSpectrum mean_spectrum(const Scan& scan, const std::vector<const Observation*>& captures,
                           double noise_var, const Workers& workers) {
  const Dictionary& dictionary = scan.dictionary();
  ArrayXd power = mean_periodogram(scan, captures, workers);
  for_blocks(power.size(), [&](Block b) {
    // The excess over the noise, but no less than that excess can be told from zero.
    const double least = noise_var / std::sqrt(static_cast<double>(captures.size()) *
                                               static_cast<double>(captures[0]->snapshots));
    const BlockArray excess = b(power) - noise_var;
    b(power) = ((excess + (excess.square() + square(least)).sqrt()) / 2 + kEpsilon) * b(scan.searched()) *
               (scan.visibility(b) > tuning::kDimVisibility).cast<double>();
  });

  std::vector<Index> points(power.size());
  std::iota(points.begin(), points.end(), Index{0});
  const Index most = tuning::kSitePointsPerDimension * basis_size(dictionary.entries());
  const Index count = std::clamp<Index>((power > 0).count(), 1, most);
  std::partial_sort(points.begin(), points.begin() + count, points.end(),
                    [&](Index a, Index b) { return std::pair(-power[a], a) < std::pair(-power[b], b); });
  points.resize(count);
  MeanSpectrum spectrum{&dictionary, MatrixXd(count, dictionary.dimensions()), power(points) + kEpsilon};
  for (Index p = 0; p < count; ++p) spectrum.omega.row(p) = dictionary.canonical_alias(scan.omega(points[p]));
  return spectrum;
}

Split MeanSpectrum::draws() const {
  const Index columns = kDrawsPerColumn * basis_size(dictionary->entries());
  // Squaring the periodogram lowers its sidelobes, which would take the places of finer detail at its peaks.
  const MatrixXcd gains = power.matrix().asDiagonal() * gaussian_matrix(power.size(), columns, 0).dense();
  Split sum = Split::zero(dictionary->entries(), columns);
  for (Index first = 0; first < power.size(); first += kAtomsAtOnce) {
    const Index count = std::min(kAtomsAtOnce, power.size() - first);
    const auto atoms = dictionary->atoms(omega.middleRows(first, count));
    for (Index j = 0; j < columns; ++j) {
      sum.parts(j) +=
          as_vectors(*dictionary, atoms->channel(gains.block(first, j, count, 1)).entries()).parts(0);
      checkpoint();
    }
  }
  return sum;
}

ArrayXd MeanSpectrum::sharpened() const { return (power / power.maxCoeff()).square().square(); }

MatrixXcd MeanSpectrum::atoms_in(const Split& basis, const Workers& workers) const {
  const double energy =
      static_cast<double>(dictionary->entries()) / static_cast<double>(dictionary->observed());
  MatrixXcd atoms(basis.cols(), omega.rows());
  workers(omega.rows(), [&](Index p) {
    const Split atom =
        as_vectors(*dictionary, dictionary->atoms(omega.row(p))->channel(MatrixXcd::Ones(1, 1)).entries());
    atoms.col(p) = inner(basis, atom) * std::sqrt(energy / (atom.squared_norm() + kTiny));
  });
  return atoms;
}

}  // namespace pbce
