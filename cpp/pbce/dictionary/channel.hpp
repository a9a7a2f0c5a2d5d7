#pragma once

#include <memory>

#include "pbce/base/split.hpp"

namespace pbce {

/// A matrix on the whole grid, held as a sum of products until its entries are needed. A slot has many times
/// the entries of its pilots, so they are best made only once: a tile at a time, on their way to the caller.
class Channel {
 public:
  /// Mixes the columns of `basis` along one of their dimensions. With K rows and S columns in `mix`, column
  /// j + inner (s + S u) of the product is the sum over k of mix(k, s) times column j + inner (k + K u).
  /// Where j and u take one value, that is the matrix product.
  struct Product {
    Split basis;
    MatrixXcd mix;
    Index inner = 1;  ///< the values of j
    Index outer = 1;  ///< those of u

    Index cols() const { return inner * mix.cols() * outer; }
    Split entries() const;
  };

  /// The product of two matrices, which has a row for each snapshot and a column for each of its entries.
  struct Mapped {
    std::shared_ptr<const Split> series;
    MatrixXcd map;
  };

  Channel() = default;
  Channel(Split entries) : rows_(entries.rows()), cols_(entries.cols()), entries_(std::move(entries)) {}
  explicit Channel(Product product);
  /// A snapshot's entries fill columns of so many rows.
  Channel(Mapped mapped, Index rows);

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  void scale(double factor);
  /// Adds `factor` times a channel of the same size.
  void add(Channel other, double factor = 1);

  Split entries() const&;
  Split entries() &&;

  /// The mean over the entries of their terms' squares. Rounding is in proportion to its root, which exceeds
  /// the entries' own where terms cancel.
  double mean_square_of_terms() const;

  /// Its term that is no product, which may be empty; and the others.
  const Split& plain() const { return entries_; }
  const std::vector<Product>& products() const { return products_; }
  /// A channel that has this has no other term.
  const std::optional<Mapped>& mapped() const { return mapped_; }

 private:
  Index rows_ = 0;
  Index cols_ = 0;
  Split entries_;
  std::vector<Product> products_;
  std::optional<Mapped> mapped_;
};

}  // namespace pbce
