/// The contract that the default method's parts must meet on any dictionary of steering vectors.
///
/// A `DenseDictionary` states one as plain vectors, with none of the core's algebra. The tests of lattice/,
/// model/, search/ and residual/ take all that they know of it from this class, and run on each one that
/// `all_dictionaries` lists. To put another kind under the same tests, derive from it and add it there.
#pragma once

#include <gtest/gtest.h>

#include <memory>

#include "pbce/lattice/scan.hpp"
#include "pbce/model/fit.hpp"
#include "support/dense.hpp"

namespace pbce {

class DenseDictionary {
 public:
  virtual ~DenseDictionary() = default;

  /// The core's form of the dictionary, which is what is tested.
  virtual const Grid& grid() const = 0;
  /// The number of values that a snapshot has.
  virtual Index measurements() const = 0;
  /// What a path gives in them, with unit norm.
  virtual VectorXcd steering(const PerAxis& omega) const = 0;
  /// Parameters of three paths that the dictionary resolves, a row each.
  virtual MatrixXd paths() const = 0;
  /// Measurements, a column for each snapshot, as `Observation::data` holds them.
  virtual Split to_data(const MatrixXcd& y) const = 0;
  /// The measurements of a channel that the core has synthesised.
  virtual MatrixXcd measure(const Split& channel) const = 0;

  /// A column for each row of `omega`.
  MatrixXcd matrix(const MatrixXd& omega) const;
  /// A column for each point.
  MatrixXcd matrix(const Scan& scan) const;
  /// Column d L + l is the derivative of path l's vector by its parameter d, by finite differences.
  MatrixXcd derivatives(const MatrixXd& omega) const;
  /// A P A^H + noise_var I.
  MatrixXcd covariance(const Paths& paths, double noise_var) const;
  /// Unscaled, so that variances keep their units.
  Observation observation(const MatrixXcd& y) const { return {to_data(y), y.cols(), y.squaredNorm(), 1}; }
  /// Snapshots of paths with Gaussian gains in noise.
  MatrixXcd draw(const Paths& paths, double noise_var, Index snapshots, Gaussian& gaussian) const;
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

std::vector<NamedDictionary> all_dictionaries();
/// Few indices over a long span, whose scans cover only a window. Their beams are too narrow for the finite
/// differences of the other tests.
std::vector<NamedDictionary> windowed_dictionaries();

class DictionaryTest : public testing::TestWithParam<NamedDictionary> {
 protected:
  /// The first `count` of the dictionary's paths, each with half the power of the last.
  Paths some_paths(Index count, double power) const {
    return {dense.paths().topRows(count), power * Eigen::Vector3d(1, 0.5, 0.25).head(count)};
  }

  const DenseDictionary& dense = *GetParam().dense;
  const Grid& grid = dense.grid();
  const Index n = dense.measurements();
  Gaussian gaussian{1};
};

/// Declares a suite whose TEST_Ps run on every dictionary.
#define PBCE_ON_EVERY_DICTIONARY(Suite)                                         \
  class Suite : public DictionaryTest {};                                       \
  INSTANTIATE_TEST_SUITE_P(Every, Suite, testing::ValuesIn(all_dictionaries()), \
                           testing::PrintToStringParamName())

}  // namespace pbce
