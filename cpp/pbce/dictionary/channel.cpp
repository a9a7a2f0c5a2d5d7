#include "pbce/dictionary/channel.hpp"

#include "pbce/base/transpose.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr Index kMixedAtOnce = 16;  // values of s in a task, which share the loads of the basis

void write_whole(const Channel::Product& product, Split& to, Write write) {
  const Index inner = product.inner, depth = product.mix.rows(), mixes = product.mix.cols();
  const Index runs = round_up(mixes, kMixedAtOnce) / kMixedAtOnce;
  const ConstView basis = product.basis.view();
  const View all = to.view();
  const Index cost = std::min(mixes, kMixedAtOnce) * to.rows() * (depth + 1);
  parallel_for_inner(inner * runs * product.outer, cost, [&](Index task) {
    const Index j = task % inner, s = task / inner % runs * kMixedAtOnce, u = task / (inner * runs);
    multiply(basis.from(0, j + inner * depth * u).with_stride(inner * basis.stride), to.rows(),
             product.mix.middleCols(s, std::min(kMixedAtOnce, mixes - s)),
             all.from(0, j + inner * (s + mixes * u)).with_stride(inner * all.stride), write);
  });
}

Split entries_of(const Channel::Mapped& mapped, Index rows) {
  const Split series = multiply(*mapped.series, mapped.map);
  const Index width = series.cols() / rows, snapshots = series.rows();
  Split entries(rows, width * snapshots);
  for (Index j = 0; j < width; ++j) {
    const View columns = entries.view().from(0, j).with_stride(width * entries.stride());
    parallel_ranges(snapshots, 4 * rows, [&](Index first, Index end) {
      transpose(series.view().from(first, j * rows), columns.from(0, first), end - first, rows);
    });
  }
  return entries;
}

}  // namespace

Split Channel::Product::entries() const {
  Split result(basis.rows(), cols());
  write_whole(*this, result, Write::set);
  return result;
}

Channel::Channel(Product product) : rows_(product.basis.rows()), cols_(product.cols()) {
  products_.push_back(std::move(product));
}

Channel::Channel(Mapped mapped, Index rows)
    : rows_(rows), cols_(mapped.map.cols() / rows * mapped.series->rows()), mapped_(std::move(mapped)) {}

void Channel::scale(double factor) {
  if (factor == 1) return;
  entries_.scale(factor);
  for (Product& product : products_) product.mix *= factor;
  if (mapped_) mapped_->map *= factor;
}

void Channel::add(Channel other, double factor) {
  other.scale(factor);
  if (mapped_) *this = entries();
  if (other.mapped_) other = other.entries();
  for (Product& product : other.products_) products_.push_back(std::move(product));
  if (entries_.cols() == 0) std::swap(entries_, other.entries_);
  add_scaled(1, other.entries_, entries_);
}

Split Channel::entries() const& {
  if (mapped_) return entries_of(*mapped_, rows_);
  if (products_.empty()) return entries_;
  Split sum = products_[0].entries();
  for (std::size_t k = 1; k < products_.size(); ++k) write_whole(products_[k], sum, Write::add);
  add_scaled(1, entries_, sum);
  return sum;
}

Split Channel::entries() && { return products_.empty() && !mapped_ ? std::move(entries_) : entries(); }

double Channel::mean_square_of_terms() const {
  double sum = entries_.squared_norm();
  for (const Product& product : products_) {
    const auto depth = static_cast<double>(std::max<Index>(product.mix.rows(), 1));
    sum += product.basis.squared_norm() * product.mix.squaredNorm() / depth;
  }
  return sum / static_cast<double>(rows_ * cols_);
}

}  // namespace pbce
