#include "pbce/lattice/grid.hpp"

#include <numeric>

#include "pbce/base/blocks.hpp"
#include "pbce/base/order.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// A product term costs about as much for each index of an axis as the sparse weights do for this many
// entries.
constexpr Index kTermCost = 4;
// So many terms are kept in any case, as `unexplained_fraction` gains from them too.
constexpr Index kFewTerms = 96;

EntryLayout grid_layout(const Grid& grid, Extent extent) {
  std::vector<std::vector<Index>> offsets(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d) offsets[d] = grid.samples(d, extent).offsets();
  return layout_of(offsets);
}

/// The weight at each index of an axis, summed over the other axes.
ArrayXd marginal_weights(const Grid::Gains& entry_gain, Index size, Index stride) {
  if (entry_gain.size() == 0) return ArrayXd::Ones(size);
  ArrayXd weights = ArrayXd::Zero(size);
  Pacer pace;
  for (Index first = 0; first < entry_gain.size(); first += stride) {
    pace(10 + stride);
    weights[first / stride % size] += entry_gain.segment(first, stride).squaredNorm();
  }
  return weights;
}

Axis make_axis(const AxisSpec& spec, Index caller_axis, Index stride, const ArrayXd& weights) {
  Axis axis;
  axis.caller_index = caller_axis;
  axis.horizon = spec.horizon;
  axis.quantity = spec.quantity;
  std::vector<Index> seen, all_offsets;
  Pacer pace;
  for (Index i = 0; i < weights.size(); ++i) {
    pace(10);
    all_offsets.push_back(i * stride);
    if (weights[i] > 0) seen.push_back(i);
  }
  if (seen.empty()) throw std::invalid_argument("no entry is observed");
  const auto ascending = [&](Index a, Index b) {
    pace(10);
    return spec.indices[a] < spec.indices[b];
  };
  if (!std::is_sorted(seen.begin(), seen.end(), ascending)) std::sort(seen.begin(), seen.end(), ascending);

  std::vector<Index> indices, offsets;
  const Index first = spec.indices[seen[0]];
  const double total = weights.sum();
  Index step = 0;
  double mean = 0;
  for (const Index i : seen) {
    pace(20);
    indices.push_back(spec.indices[i]);
    offsets.push_back(i * stride);
    step = std::gcd(step, spec.indices[i] - first);
    mean += weights[i] / total * static_cast<double>(spec.indices[i] - first);
  }
  for (const Index i : seen)
    axis.variance += weights[i] / total * square(static_cast<double>(spec.indices[i] - first) - mean);
  axis.centre = static_cast<double>(first) + mean;
  axis.observed_span = {static_cast<double>(first), static_cast<double>(indices.back())};
  axis.step = std::max<Index>(step, 1);
  axis.observed = AxisSamples(std::move(indices), std::move(offsets), axis.centre);
  axis.full = AxisSamples(spec.indices, std::move(all_offsets), axis.centre);
  axis.places = std::move(seen);
  const auto positions = axis.full.positions().head(axis.full.size());
  axis.spread = positions.square().mean();
  if (const ArrayXd& ends = axis.observed.positions(); axis.observed.size() == 2 && axis.full.size() > 2)
    axis.bend = ((positions - ends[0]) * (positions - ends[1]) / 2).square().mean();
  const double period = axis.period = 2 * kPi / static_cast<double>(axis.step);
  axis.beamwidth = period / axis.beams_per_period();

  // Of a range that holds a whole period, the period nearest to the usual one. Echoes come late.
  const double early = spec.quantity == Quantity::delay && axis.step > 1 ? tuning::kEarlyPart : 0.5;
  axis.bounded = spec.high - spec.low < period * kWholePeriod;
  axis.low = axis.bounded ? spec.low : std::max(spec.low, std::min(-early * period, spec.high - period));
  axis.high = axis.bounded ? spec.high : axis.low + period;
  return axis;
}

}  // namespace

Grid::Grid(const std::vector<AxisSpec>& axes, const Gains& entry_gain) {
  const auto count = static_cast<Index>(axes.size());
  if (count < 1 || count > kMaxAxes) throw std::invalid_argument("a grid has one to four axes");
  for (const AxisSpec& spec : axes) entries_ *= static_cast<Index>(spec.indices.size());
  if (entries_ == 0) throw std::invalid_argument("an axis has no index");
  if (entry_gain.size() != 0 && entry_gain.size() != entries_)
    throw std::invalid_argument("the entries' gains do not fit the grid");

  Index stride = entries_;
  for (Index caller_axis = 0; caller_axis < count; ++caller_axis) {
    const auto size = static_cast<Index>(axes[caller_axis].indices.size());
    stride /= size;
    axes_.push_back(
        make_axis(axes[caller_axis], caller_axis, stride, marginal_weights(entry_gain, size, stride)));
  }
  std::stable_sort(axes_.begin(), axes_.end(),
                   [](const Axis& a, const Axis& b) { return a.observed.size() > b.observed.size(); });
  parameters_.assign(axes_.begin(), axes_.end());
  observed_layout_ = grid_layout(*this, Extent::observed);
  full_layout_ = grid_layout(*this, Extent::full);
  measure_weights(entry_gain);
  values_ = entries_;
  unobserved_ = entries_ - observed_;
}

Grid Grid::uniform(Index antennas) {
  AxisSpec spec{std::vector<Index>(antennas)};
  std::iota(spec.indices.begin(), spec.indices.end(), Index{0});
  return Grid({spec});
}

Split Grid::observed_part(const Split& channel, Index done_axis) const {
  std::vector<Index> columns{0};
  Index width = 1;
  for (Index d = 1; d < dimensions(); ++d) {
    std::vector<Index> longer;
    for (Index k = 0; k < axes_[d].observed.size(); ++k) {
      for (const Index j : columns) longer.push_back(j + width * (d == done_axis ? k : axes_[d].places[k]));
    }
    columns = std::move(longer);
    width *= samples(d, d == done_axis ? Extent::observed : Extent::full).size();
  }
  const Index kept = observed_layout_.width();
  const std::vector<Index>& rows = axes_[0].places;
  Split observed(observed_layout_.height(), channel.cols() / width * kept);
  parallel_for_inner(observed.cols(), 2 * observed.rows(), [&](Index j) {
    const ConstView from = channel.view().from(0, j / kept * width + columns[j % kept]);
    const View to = observed.view().from(0, j);
    for (Index i = 0; i < observed.rows(); ++i) to.set(i, 0, from(rows[i], 0));
  });
  return observed;
}

Split Grid::measure(const Split& channel) const {
  return fully_observed() ? channel : observed_part(channel, 0);
}

Structure Grid::structure() const {
  Structure structure;
  for (Index d = 0; d < dimensions(); ++d) {
    const Axis& axis = axes_[d];
    const ArrayXd indices = viewed(axis.full.indices()).cast<double>();
    structure.dimensions.push_back(
        {{{std::make_shared<LineResponse>(indices, axis.centre), d}}, axis.places});
  }
  if (weighted()) structure.weights = entry_gain_.dense().cwiseAbs().reshaped();
  return structure;
}

void Grid::measure_weights(const Gains& entry_gain) {
  const EntryLayout& layout = observed_layout_;
  const Index height = layout.height(), width = layout.width();
  ArrayXd weights = from_blocks(height * width, [](Block b) { return ArrayXd::Ones(b.size); });
  if (entry_gain.size() > 0) {
    Split subgrid(height, width);
    bool plain = true;
    subgrid.for_each_column([&](Index j) {
      for (Index i = 0; i < height; ++i) {
        const Complex gain = entry_gain[layout.columns[j] + layout.rows[i]];
        subgrid.set(i, j, gain);
        weights[j * height + i] = Eigen::numext::abs2(gain);
        plain = plain && gain == 1.0;
      }
    });
    if (!plain) entry_gain_ = std::move(subgrid);
  }
  observed_ = (weights > 0).count();
  total_weight_ = weights.sum();
  std::vector<Index> sizes(dimensions());
  for (Index d = 0; d < dimensions(); ++d) sizes[d] = axes_[d].observed.size();
  const Index indices = std::accumulate(sizes.begin(), sizes.end(), Index{0});
  weight_terms_ = product_terms(weights, sizes, std::max(kFewTerms, observed_ / (kTermCost * indices)));
  if (weight_terms_.empty()) sparse_weights_ = SparseWeights(weights, height);
  alias_shifts_ = joint_aliases(weights, axes_);
}

VectorXcd Grid::caller_gains(const MatrixXd& omega) const {
  const double size = std::sqrt(static_cast<double>(entries_) / total_weight_);
  return VectorXcd::NullaryExpr(omega.rows(), [&](Index l) {
    double phase = 0;
    for (Index d = 0; d < dimensions(); ++d) phase += omega(l, d) * axes_[d].centre;
    return size * phasor(phase);
  });
}

bool Grid::is_even() const {
  return !weighted() &&
         std::all_of(axes_.begin(), axes_.end(), [](const Axis& axis) { return axis.observed.is_uniform(); });
}

bool Grid::is_uniform_line() const { return dimensions() == 1 && is_even() && !axes_[0].bounded; }

bool Grid::fully_observed() const {
  return std::all_of(axes_.begin(), axes_.end(),
                     [](const Axis& axis) { return axis.full.indices() == axis.observed.indices(); });
}

std::optional<Grid> Grid::within_horizon() const {
  std::optional<Grid> cut;
  for (Index d = 0; d < dimensions(); ++d) {
    // A range that the caller gives holds only real directions.
    if (axes_[d].bounded || 2 * axes_[d].horizon >= axes_[d].period * kWholePeriod) continue;
    if (!cut) cut = *this;
    Axis& axis = cut->axes_[d];
    axis.low = -axis.horizon;
    axis.high = axis.horizon;
    axis.bounded = true;
    cut->parameters_[d] = axis;
  }
  return cut;
}

}  // namespace pbce
