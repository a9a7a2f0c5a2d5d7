#include "pbce/dictionary/channel.hpp"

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

}  // namespace

Split Channel::Product::entries() const {
  Split result(basis.rows(), cols());
  write_whole(*this, result, Write::set);
  return result;
}

Channel::Channel(Product product) : rows_(product.basis.rows()), cols_(product.cols()) {
  products_.push_back(std::move(product));
}

void Channel::scale(double factor) {
  if (factor == 1) return;
  entries_.scale(factor);
  for (Product& product : products_) product.mix *= factor;
}

void Channel::add(Channel other, double factor) {
  other.scale(factor);
  for (Product& product : other.products_) products_.push_back(std::move(product));
  if (entries_.cols() == 0) std::swap(entries_, other.entries_);
  add_scaled(1, other.entries_, entries_);
}

Split Channel::entries() const& {
  if (products_.empty()) return entries_;
  Split sum = products_[0].entries();
  for (std::size_t k = 1; k < products_.size(); ++k) write_whole(products_[k], sum, Write::add);
  add_scaled(1, entries_, sum);
  return sum;
}

Split Channel::entries() && { return products_.empty() ? std::move(entries_) : entries(); }

double Channel::mean_square_of_terms() const {
  double sum = entries_.squared_norm();
  for (const Product& product : products_) {
    const auto depth = static_cast<double>(std::max<Index>(product.mix.rows(), 1));
    sum += product.basis.squared_norm() * product.mix.squaredNorm() / depth;
  }
  return sum / static_cast<double>(rows_ * cols_);
}

}  // namespace pbce
