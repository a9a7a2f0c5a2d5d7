#include "pbce/model/modes.hpp"

#include "pbce/linalg/low_rank.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {

Modes::Modes(const std::vector<Segment>& segments, const std::vector<const Nodes*>& nodes) {
  const auto parameters = static_cast<Index>(nodes.size());
  Index count = 1;
  for (const Nodes* along : nodes) count *= along->count();
  theta_.resize(count, parameters);
  node_.resize(count, parameters);
  power_.setOnes(count);
  for (Index p = 0, faster = 1; p < parameters; faster *= nodes[p]->count(), ++p) {
    for (Index m = 0; m < count; ++m) node_(m, p) = m / faster % nodes[p]->count();
    theta_.col(p) = nodes[p]->omega(node_.col(p));
    power_ *= nodes[p]->power(node_.col(p));
  }
  Index first = 0;
  for (const Segment& segment : segments) {
    Split waves = segment.observed(theta_, Derivatives::with);
    orthogonalise(waves, count);
    for (Index m = 0; m < count; ++m) trace_ += power_[m] * waves.parts(m).square().sum();
    blocks_.push_back({&segment, first, 0, std::move(waves), {}, {}});
    first += segment.size(Extent::observed);
  }
}

void Modes::decompose(double negligible) {
  for (Block& block : blocks_) {
    Eigenpairs pairs =
        low_rank_eigenpairs(block.waves, power_, negligible / static_cast<double>(blocks_.size()));
    const Index rank = pairs.values.size();
    block.vectors = std::move(pairs.vectors);
    block.projected = inner(block.vectors, block.waves);
    block.first_mode = values_.size();
    values_.conservativeResize(block.first_mode + rank);
    values_.tail(rank) = pairs.values;
  }
}

GroupTensor Modes::analyse(const GroupTensor& x, Index d) const {
  GroupTensor result{x.shape, VectorXcd(x.values.size() / x.shape[d] * values_.size())};
  result.shape[d] = values_.size();
  for (const Block& block : blocks_)
    result.set_lines(d, block.first_mode,
                     inner(block.vectors, x.lines(d, block.first_value, block.vectors.rows())));
  return result;
}

GroupTensor Modes::synthesise(const GroupTensor& x, Index d, const std::vector<const Split*>& basis) const {
  GroupTensor result{x.shape, {}};
  result.shape[d] = 0;
  for (const Split* columns : basis) result.shape[d] += columns->rows();
  result.values.resize(x.values.size() / x.shape[d] * result.shape[d]);
  Index first = 0;
  for (std::size_t k = 0; k < basis.size(); first += basis[k++]->rows())
    result.set_lines(
        d, first, multiply(*basis[k], x.lines(d, blocks_[k].first_mode, basis[k]->cols()).dense()).dense());
  return result;
}

GroupTensor Modes::synthesise(const GroupTensor& x, Index d) const {
  std::vector<const Split*> basis;
  basis.reserve(blocks_.size());
  for (const Block& block : blocks_) basis.push_back(&block.vectors);
  return synthesise(x, d, basis);
}

}  // namespace pbce
