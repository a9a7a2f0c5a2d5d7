#include "pbce/dictionary/axis_group.hpp"

#include "pbce/base/order.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr double kWeightRounding = 1e-12;

/// The weights, seen as an array of `faster` x `size` x the rest.
struct Folded {
  const ArrayXd& weights;
  Index faster, size;

  Index along(Index k) const { return k / faster % size; }
  /// Whether they are a product of a function of the middle index and one of the others.
  bool separates(Index top) const {
    for (Index k = 0; k < weights.size(); ++k) {
      const Index shift = (along(k) - along(top)) * faster;
      const double product = weights[top + shift] * weights[k - shift];
      if (std::abs(weights[k] * weights[top] - product) > kWeightRounding * product) return false;
    }
    return true;
  }
};

}  // namespace

void orthogonalise(Split& waves, Index count) {
  for (Index j = count; j < waves.cols(); ++j) {
    const Index own = j % count, rows = waves.rows();
    const Complex along =
        dot(waves, own, waves, j, rows) / (dot(waves, own, waves, own, rows).real() + kTiny);
    add_multiple(-along, waves, own, waves, j, rows);
  }
}

Split Segment::vectors(Extent extent, const MatrixXd& theta, Derivatives derivatives,
                       const MatrixXd& variances) const {
  const auto extend = [waves = theta.rows()](Split& product, Split factor) {
    product = product.rows() == 0 ? std::move(factor) : kronecker_product(product, factor, waves);
  };
  Split product;
  Index column = 0;
  for (const LayoutDimension& dimension : side(extent).dimensions) {
    Split part;
    for (const auto& [response, first_parameter] : dimension.axes) {
      Split columns = (*response)(theta.middleCols(column, response->parameters()), 1, derivatives);
      if (const auto* line = dynamic_cast<const LineResponse*>(response.get());
          line != nullptr && variances.size() > 0)
        fade(dictionary_->parameter(first_parameter).observed_span, line->positions(), line->origin(),
             variances.col(column), columns);
      column += response->parameters();
      extend(part, std::move(columns));
    }
    if (dimension.matrix != nullptr) part = multiply(*dimension.matrix, part.dense());
    extend(product, dimension.seen.empty() ? std::move(part) : rows_of(part, dimension.seen));
  }
  return product;
}

Split Segment::observed(const MatrixXd& theta, Derivatives derivatives) const {
  Split columns = vectors(Extent::observed, theta, derivatives, {});
  if (weights_.size() > 0) columns = scaled_rows(std::move(columns), weights_);
  return columns;
}

Split Segment::whole(const MatrixXd& theta, const MatrixXd& variances) const {
  return vectors(Extent::full, theta, Derivatives::without, variances);
}

const LineResponse* AxisGroup::Dimension::line() const {
  const bool plain = matrix == nullptr && axes[0].response->parameters() == 1;
  return plain ? dynamic_cast<const LineResponse*>(axes[0].response.get()) : nullptr;
}

std::vector<AxisGroup> AxisGroup::of(const Dictionary& dictionary, const Structure& structure) {
  const ArrayXd& weights = structure.weights;
  Index top = 0;
  if (weights.size() > 0) weights.maxCoeff(&top);

  std::vector<AxisGroup> groups;
  std::optional<std::size_t> tied;
  std::array<Index, 2> strides{1, 1};
  for (const LayoutDimension& given : structure.dimensions) {
    Dimension dimension{given, strides};
    const auto size = static_cast<Index>(given.seen.size());
    const bool alone = weights.size() == 0 || Folded{weights, strides[0], size}.separates(top);
    if (alone || !tied) groups.emplace_back().dictionary_ = &dictionary;
    if (!alone && !tied) tied = groups.size() - 1;
    AxisGroup& group = alone ? groups.back() : groups[*tied];
    for (const auto& [response, first_parameter] : given.axes) {
      dimension.entries *= response->size();
      for (Index p = 0; p < response->parameters(); ++p) group.parameters_.push_back(first_parameter + p);
    }
    group.values_ *= size;
    strides = {strides[0] * size, strides[1] * dimension.entries};
    group.dimensions_.push_back(std::move(dimension));
  }

  // Each group's weights are those on its way through the largest one, which only the first group keeps.
  for (AxisGroup& group : groups) {
    if (weights.size() == 0) break;
    group.weights_.resize(group.values_);
    for (Index k = 0; k < group.values_; ++k) {
      Index place = top, rest = k;
      for (const Dimension& dimension : group.dimensions_) {
        const Folded folded{weights, dimension.strides[0], static_cast<Index>(dimension.seen.size())};
        place += (rest % folded.size - folded.along(top)) * folded.faster;
        rest /= folded.size;
      }
      group.weights_[k] = weights[place] / (&group == groups.data() ? 1 : weights[top]);
    }
  }
  return groups;
}

bool AxisGroup::compresses() const {
  return std::any_of(dimensions_.begin(), dimensions_.end(), [](const Dimension& dimension) {
    return dimension.matrix != nullptr && static_cast<Index>(dimension.seen.size()) < dimension.entries;
  });
}

Index AxisGroup::most_segments() const {
  return dimensions_[0].line() != nullptr ? static_cast<Index>(dimensions_[0].seen.size()) : 1;
}

std::vector<double> AxisGroup::cuts(Index segments) const {
  if (segments == 1) return {};
  const LineResponse& line = *dimensions_[0].line();
  ArrayXd seen = line.positions()(viewed(dimensions_[0].seen)) + line.origin();
  std::sort(seen.begin(), seen.end());
  std::vector<double> cuts;
  for (Index k = 1; k < segments; ++k) {
    // Just past the middle, so that no rounding decides the side of an index that lies there.
    const Index next = k * seen.size() / segments;
    cuts.push_back(seen[next - 1] + (seen[next] - seen[next - 1]) * (kPi / 6));
  }
  return cuts;
}

/// `rows` are places in the dimension's part of the layout.
void AxisGroup::add(const Dimension& dimension, const std::vector<Index>& rows, Extent extent,
                    Segment& segment) const {
  const bool observed = extent == Extent::observed;
  Segment::Side& side = segment.sides_[static_cast<std::size_t>(extent)];
  LayoutDimension& part = side.dimensions.emplace_back(LayoutDimension{dimension.axes, {}});
  if (const LineResponse* line = dimension.line()) {
    const Indices entries = observed ? Indices(viewed(dimension.seen)(viewed(rows))) : Indices(viewed(rows));
    part.axes[0].response =
        std::make_shared<LineResponse>(line->positions()(entries) + line->origin(), line->origin());
  } else if (observed) {
    part.matrix = dimension.matrix;
    if (part.matrix == nullptr) part.seen = dimension.seen;
  }
  std::vector<Index> longer;
  for (const Index row : rows) {
    for (const Index offset : side.offsets)
      longer.push_back(offset + row * dimension.strides[static_cast<std::size_t>(extent)]);
  }
  side.offsets = std::move(longer);
}

std::vector<Segment> AxisGroup::cut(Index count) const {
  const std::vector<double> ends = cuts(count);
  std::vector<Segment> segments(count);
  for (const Extent extent : {Extent::observed, Extent::full}) {
    for (const Dimension& dimension : dimensions_) {
      const bool observed = extent == Extent::observed,
                 is_cut = count > 1 && &dimension == dimensions_.data();
      const Index size = observed ? static_cast<Index>(dimension.seen.size()) : dimension.entries;
      const LineResponse* line = dimension.line();
      std::vector<std::vector<Index>> rows(is_cut ? count : 1);
      for (Index i = 0; i < size; ++i) {
        const double index =
            is_cut ? line->positions()[observed ? dimension.seen[i] : i] + line->origin() : 0;
        rows[is_cut ? std::lower_bound(ends.begin(), ends.end(), index) - ends.begin() : 0].push_back(i);
      }
      for (Index k = 0; k < count; ++k) {
        Segment& segment = segments[k];
        segment.dictionary_ = dictionary_;
        add(dimension, rows[is_cut ? k : 0], extent, segment);
        if (!observed || &dimension != dimensions_.data() || weights_.size() == 0) continue;
        segment.weights_ = weights_.reshaped(size, values_ / size)(viewed(rows[k]), Eigen::all).reshaped();
      }
    }
  }
  return segments;
}

}  // namespace pbce
