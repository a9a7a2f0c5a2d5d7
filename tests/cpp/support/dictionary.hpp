/// The contract that the default method's parts must meet on any dictionary of steering vectors.
///
/// A `DenseDictionary` states one as plain vectors, with none of the core's algebra. The tests of
/// dictionary/, model/ and search/ take all that they know of it from this class, and run on each
/// one that `all_dictionaries` lists. To put another kind under the same tests, derive from it and add it
/// there.
#pragma once

#include <gtest/gtest.h>

#include <memory>

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/fit.hpp"
#include "support/dense.hpp"

namespace pbce {

class DenseDictionary {
 public:
  virtual ~DenseDictionary() = default;

  /// The core's form of the dictionary, which is what is tested.
  virtual const Dictionary& dictionary() const = 0;
  /// The channel of a path on the whole grid, in the caller's order, with the phase that the atoms have.
  virtual VectorXcd response(const PerAxis& omega) const = 0;
  /// The same with the phase that the caller's steering vectors have.
  virtual VectorXcd callers_response(const PerAxis& omega) const = 0;
  /// The measurements of channels on the whole grid, a column each.
  virtual MatrixXcd front_end(const MatrixXcd& channel) const = 0;

  /// By how much a vector of the scan may differ from the true one, against its norm. Zero if it is exact.
  virtual double scan_error() const { return 0; }
  /// The part of the data that `Scan::restore` may miss, beyond rounding.
  virtual double restoring_error() const { return 0; }
  /// For each parameter, a change that turns the entries about as much as a radian of a frequency does.
  virtual PerAxis units() const { return PerAxis::Ones(dictionary().dimensions()); }

  /// The number of values that a snapshot has.
  Index measurements() const { return static_cast<Index>(observed_.size()); }
  /// What a path gives in them, with unit norm.
  VectorXcd steering(const PerAxis& omega) const { return matrix(omega); }
  /// Parameters of three paths that the dictionary resolves, a row each.
  MatrixXd paths() const;
  /// Measurements, a column for each snapshot, as `Observation::data` holds them.
  Split to_data(const MatrixXcd& y) const;
  /// The measurements of a channel that the core has synthesised in the observed layout.
  MatrixXcd measure(const Split& channel) const;
  /// One that it has synthesised on the whole grid, in the caller's order.
  MatrixXcd in_callers_order(const Channel& channel) const;

  /// A column for each row of `omega`. On the whole grid, it is the channel that gives the steering vector.
  MatrixXcd matrix(const MatrixXd& omega, Extent extent = Extent::observed) const;
  /// Column d L + l is the derivative of path l's vector by its parameter d, by finite differences, less the
  /// multiple of that vector which only turns the measurements' phase.
  MatrixXcd derivatives(const MatrixXd& omega, Extent extent = Extent::observed) const;
  /// The core's scan, made once.
  const Scan& scan() const;
  /// A row for each of its points.
  MatrixXd scan_points() const;
  /// A column for each, made once.
  const MatrixXcd& scan_vectors() const;
  /// A P A^H + noise_var I.
  MatrixXcd covariance(const Paths& paths, double noise_var) const;
  /// Unscaled, so that variances keep their units.
  Observation observation(const MatrixXcd& y) const { return {to_data(y), y.cols(), y.squaredNorm(), 1}; }
  /// Snapshots of paths with Gaussian gains in noise.
  MatrixXcd draw(const Paths& paths, double noise_var, Index snapshots, Gaussian& gaussian) const;

 protected:
  std::vector<Index> observed_;  // the place of each measurement in the caller's y
  VectorXcd entry_gains_;        // of each: what `Atoms::synthesise` leaves out

 private:
  mutable std::unique_ptr<const Scan> scan_;
  mutable MatrixXcd scan_vectors_;
};

/// Of a Hermitian positive definite matrix, by Eigen.
MatrixXcd dense_inverse(const MatrixXcd& matrix);
double dense_log_det(const MatrixXcd& matrix);

/// For each column a of `vectors`, under a covariance C.
struct DenseScan {
  DenseScan(const MatrixXcd& vectors, const MatrixXcd& covariance, const MatrixXcd& y);

  ArrayXd whitened_norm;  ///< a^H C^-1 a
  ArrayXd statistic;      ///< sum_t |a^H C^-1 y_t|^2 / a^H C^-1 a
};

struct NamedDictionary {
  std::string name;
  std::shared_ptr<const DenseDictionary> dense;

  friend std::ostream& operator<<(std::ostream& out, const NamedDictionary& one) { return out << one.name; }
};

using Dictionaries = std::vector<NamedDictionary>;

const Dictionaries& lattice_dictionaries();
const Dictionaries& manifold_dictionaries();
/// Both kinds.
Dictionaries all_dictionaries();
/// Those of them that pass a test.
Dictionaries dictionaries_that(bool (*keep)(const DenseDictionary&));
/// Those whose scans are exact.
Dictionaries exactly_scanned_dictionaries();
/// Few indices over a long span, whose scans cover only a window. Their beams are too narrow for the finite
/// differences of the other tests.
const Dictionaries& windowed_dictionaries();

class DictionaryTest : public testing::TestWithParam<NamedDictionary> {
 protected:
  /// The first `count` of the dictionary's paths, each with half the power of the last.
  Paths some_paths(Index count, double power) const {
    return {dense.paths().topRows(count), power * Eigen::Vector3d(1, 0.5, 0.25).head(count)};
  }

  const DenseDictionary& dense = *GetParam().dense;
  const Dictionary& dictionary = dense.dictionary();
  const Scan& scan = dense.scan();
  const Index n = dense.measurements();
  Gaussian gaussian{1};
};

/// Declares a suite whose TEST_Ps run on each dictionary of a list.
#define PBCE_ON_DICTIONARIES(Suite, list) \
  class Suite : public DictionaryTest {}; \
  INSTANTIATE_TEST_SUITE_P(Every, Suite, testing::ValuesIn(list), testing::PrintToStringParamName())
#define PBCE_ON_EVERY_DICTIONARY(Suite) PBCE_ON_DICTIONARIES(Suite, all_dictionaries())

}  // namespace pbce
