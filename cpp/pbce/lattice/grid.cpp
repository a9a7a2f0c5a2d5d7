#include "pbce/lattice/grid.hpp"

#include <numeric>

#include "pbce/base/blocks.hpp"

namespace pbce {
namespace {

constexpr double kWholePeriod = 1 - 1e-12;  // of a range's width in periods, allowing for rounding

// A product term costs about as much for each index of an axis as the sparse weights do for this many
// entries.
constexpr Index kTermCost = 4;
// So many terms are kept in any case, as `unexplained_fraction` gains from them too.
constexpr Index kFewTerms = 96;

/// The offsets of all combinations of the indices of every axis but the first, the second fastest.
std::vector<Index> column_offsets(const Grid& grid, Extent extent) {
  std::vector<Index> offsets{0};
  for (Index d = 1; d < grid.dimensions(); ++d) {
    std::vector<Index> longer;
    for (const Index outer : grid.samples(d, extent).offsets()) {
      for (const Index offset : offsets) longer.push_back(outer + offset);
    }
    offsets = std::move(longer);
  }
  return offsets;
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
  axis.caller_axis = caller_axis;
  axis.horizon = spec.horizon;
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
  axis.step = std::max<Index>(step, 1);
  axis.observed = AxisSamples(std::move(indices), std::move(offsets), axis.centre);
  axis.full = AxisSamples(spec.indices, std::move(all_offsets), axis.centre);

  // Of a range that holds a whole period, the period nearest zero.
  const double period = axis.period();
  axis.bounded = spec.high - spec.low < period * kWholePeriod;
  axis.low = axis.bounded ? spec.low : std::max(spec.low, std::min(-period / 2, spec.high - period));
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
  observed_columns_ = column_offsets(*this, Extent::observed);
  full_columns_ = column_offsets(*this, Extent::full);
  measure_weights(entry_gain);
}

Grid Grid::uniform(Index antennas) {
  AxisSpec spec{std::vector<Index>(antennas)};
  std::iota(spec.indices.begin(), spec.indices.end(), Index{0});
  return Grid({spec});
}

void Grid::measure_weights(const Gains& entry_gain) {
  const std::vector<Index>& rows = axes_[0].observed.offsets();
  const Index height = axes_[0].observed.size(), width = static_cast<Index>(observed_columns_.size());
  ArrayXd weights = from_blocks(height * width, [](Block b) { return ArrayXd::Ones(b.size); });
  if (entry_gain.size() > 0) {
    Split subgrid(height, width);
    bool plain = true;
    subgrid.for_each_column([&](Index j) {
      for (Index i = 0; i < height; ++i) {
        const Complex gain = entry_gain[observed_columns_[j] + rows[i]];
        subgrid.set(i, j, gain);
        weights[j * height + i] = Eigen::numext::abs2(gain);
        plain = plain && gain == 1.0;
      }
    });
    if (!plain) entry_gain_ = std::move(subgrid);
  }
  observed_ = (weights > 0).count();
  total_weight_ = weights.sum();
  Index indices = 0;
  for (const Axis& axis : axes_) indices += axis.observed.size();
  weight_terms_ = product_terms(weights, axes_, std::max(kFewTerms, observed_ / (kTermCost * indices)));
  if (weight_terms_.empty()) sparse_weights_ = SparseWeights(weights, height);
  aliases_ = joint_aliases(weights, axes_);
}

Index Grid::free_axes() const {
  return std::count_if(axes_.begin(), axes_.end(), [](const Axis& axis) { return axis.observed.size() > 1; });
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

bool Grid::restricted() const {
  return aliases_.size() > 1 ||
         std::any_of(axes_.begin(), axes_.end(), [](const Axis& axis) { return axis.bounded; });
}

std::optional<Grid> Grid::within_horizon() const {
  std::optional<Grid> cut;
  for (Index d = 0; d < dimensions(); ++d) {
    // A range that the caller gives holds only real directions.
    if (axes_[d].bounded || 2 * axes_[d].horizon >= axes_[d].period() * kWholePeriod) continue;
    if (!cut) cut = *this;
    Axis& axis = cut->axes_[d];
    axis.low = -axis.horizon;
    axis.high = axis.horizon;
    axis.bounded = true;
  }
  return cut;
}

PerAxis Grid::nearest_alias(const PerAxis& omega) const {
  PerAxis best = omega, candidate = omega;
  std::pair<double, double> best_rank{kInfinity, kInfinity};
  for (const PerAxis& shift : aliases_) {
    double outside = 0;
    for (Index d = 0; d < dimensions(); ++d) {
      const double alias = axes_[d].nearest_alias(omega[d] + shift[d]);
      const double clipped = std::clamp(alias, axes_[d].low, axes_[d].high);
      candidate[d] = axes_[d].bounded ? alias : clipped;  // which only undoes rounding
      outside += square(candidate[d] - clipped) * axes_[d].variance;
    }
    const std::pair<double, double> rank{outside, candidate.squaredNorm()};
    if (rank < best_rank) {
      best_rank = rank;
      best = candidate;
    }
  }
  return best;
}

PerAxis Grid::canonical_alias(const PerAxis& omega) const {
  PerAxis alias = nearest_alias(omega);
  for (Index d = 0; d < dimensions(); ++d) alias[d] = std::clamp(alias[d], axes_[d].low, axes_[d].high);
  return alias;
}

bool Grid::in_range(const PerAxis& omega) const {
  for (Index d = 0; d < dimensions(); ++d) {
    if (omega[d] < axes_[d].low || omega[d] > axes_[d].high) return false;
  }
  return true;
}

}  // namespace pbce
