/// The seam between the estimators and the steering vectors. A dictionary has `Atoms` at any parameters, a
/// `Scan` over all of them, and a layout of the data. Each virtual call works on whole arrays.
#pragma once

#include <memory>

#include "pbce/dictionary/atoms.hpp"
#include "pbce/dictionary/response.hpp"

namespace pbce {

class Scan;

/// Which entries a matrix holds: those that are observed, or the channel's whole grid.
enum class Extent { observed, full };

/// Where the entries of a matrix lie in the caller's flattened array. A snapshot takes several columns.
struct EntryLayout {
  std::vector<Index> rows, columns;   ///< an entry is at the sum of its two offsets
  std::vector<Index> by_offset = {};  ///< the numbers of the columns, in the order of their offsets

  Index height() const { return static_cast<Index>(rows.size()); }
  Index width() const { return static_cast<Index>(columns.size()); }
};

/// For a tensor with these offsets along each dimension: the first makes the rows, and the second is the
/// fastest among the columns.
EntryLayout layout_of(const std::vector<std::vector<Index>>& offsets);

/// One dimension of both layouts: an axis, or the axes under one matrix.
struct LayoutDimension {
  struct Axis {
    std::shared_ptr<const Response> response;  ///< on the whole grid
    Index first_parameter = 0;
  };
  std::vector<Axis> axes;         ///< the fastest first
  std::vector<Index> seen;        ///< the entries that are observed, or the rows of the matrix
  const Split* matrix = nullptr;  ///< those rows alone
};

/// A steering vector, as it is observed, is `weights` times the Kronecker product of its dimensions' parts.
struct Structure {
  std::vector<LayoutDimension> dimensions;
  ArrayXd weights;       ///< in the observed layout; empty for ones
  bool squints = false;  ///< whether that holds only at the carrier
};

/// All items on one grid share it, from any thread.
class Dictionary : public ParameterSpace {
 public:
  virtual ~Dictionary() = default;

  /// `omega` has a row for each path.
  virtual std::shared_ptr<const Atoms> atoms(const MatrixXd& omega) const = 0;
  virtual std::unique_ptr<const Scan> make_scan() const = 0;
  /// The points along each parameter that the scan would have. Allocates nothing of its size.
  virtual std::vector<Index> scan_shape() const = 0;
  /// For each path, the factor from its gain to the caller's, whose steering vectors have phase zero at index
  /// 0, and unit norm on the whole grid: for a measured response, on average.
  virtual VectorXcd caller_gains(const MatrixXd& omega) const = 0;
  /// What is observed of any channel on the whole grid, before `apply_weights`.
  virtual Split measure(const Split& channel) const = 0;

  /// O(N). The dictionary must outlive it.
  virtual Structure structure() const = 0;

  /// Of the channel's whole grid.
  Index entries() const { return entries_; }
  /// Of one snapshot of the caller's y, and how many of those are observed.
  Index values() const { return values_; }
  Index observed() const { return observed_; }
  /// The entries of the whole grid that no observed value shows by itself.
  Index unobserved() const { return unobserved_; }
  /// The part of the grid's dimensions that the operators keep.
  double compression() const { return compression_; }
  /// The observed energy of a path that has unit power in each entry, on average over its parameters.
  double total_weight() const { return total_weight_; }
  /// The power of an entry that gives the observed values a mean power of one.
  double entry_power() const { return static_cast<double>(observed_) / total_weight_; }
  const EntryLayout& layout(Extent extent) const {
    return extent == Extent::observed ? observed_layout_ : full_layout_;
  }

  /// Whether any value of the observed layout has a gain other than one. Zero means not observed.
  bool weighted() const { return entry_gain_.cols() > 0; }
  /// The gains on one snapshot; empty unless `weighted`.
  const Split& entry_gain() const { return entry_gain_; }
  /// Multiplies a matrix in the observed layout by the weights |entry_gain|^2.
  void apply_weights(Split& matrix) const;

  /// The data that a path of unit gain gives.
  Split unit_path(const PerAxis& omega) const;

 protected:
  Dictionary() = default;
  Dictionary(const Dictionary&) = default;
  Dictionary(Dictionary&&) = default;
  Dictionary& operator=(const Dictionary&) = default;
  Dictionary& operator=(Dictionary&&) = default;

  Index entries_ = 1;
  Index values_ = 1;
  Index observed_ = 0;
  Index unobserved_ = 0;
  double compression_ = 1;
  double total_weight_ = 0;
  EntryLayout observed_layout_;
  EntryLayout full_layout_;
  Split entry_gain_;
};

}  // namespace pbce
