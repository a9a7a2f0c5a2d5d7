// The members of `Manifold` that describe its parameters: their ranges, their resolution and their aliases.
#include "pbce/manifold/manifold.hpp"

namespace pbce {
namespace {

// The places along a response's first and second parameter at which its resolution is measured. Both are
// odd, so that they hold the middle.
constexpr Index kFirstPlaces = 25, kSecondPlaces = 7;
// Those where a measured array has less than this of its mean power do not count: its phase races in a null.
constexpr double kLeastProbedPower = 0.25;
// A variance below this part of the derivative's mean square is rounding.
constexpr double kLeastVariance = 1e-12;

Grid within_horizon(const Grid& grid) { return grid.within_horizon().value_or(grid); }

/// A parameter as the caller describes it. Of a range that holds a whole period, the one nearest zero.
Parameter from_spec(const ParameterSpec& spec) {
  Parameter parameter;
  parameter.period = spec.period;
  parameter.limits = spec.limits;
  parameter.quantity = spec.quantity;
  parameter.blind_beyond = spec.blind_beyond;
  parameter.bounded = spec.range.high - spec.range.low < spec.period * kWholePeriod;
  parameter.low = parameter.bounded
                      ? spec.range.low
                      : std::max(spec.range.low, std::min(-spec.period / 2, spec.range.high - spec.period));
  parameter.high = parameter.bounded ? spec.range.high : parameter.low + spec.period;
  return parameter;
}

/// Places that are spread evenly over the ranges, a row each.
MatrixXd places_in(const std::vector<Parameter>& parameters) {
  const auto count = static_cast<Index>(parameters.size());
  MatrixXd places(kFirstPlaces * (count > 1 ? kSecondPlaces : 1), count);
  const auto along = [&](Index d, Index size) {
    return VectorXd::LinSpaced(size, parameters[d].low, parameters[d].high);
  };
  places.col(0) = along(0, kFirstPlaces).replicate(places.rows() / kFirstPlaces, 1);
  if (count > 1) places.col(1) = along(1, kSecondPlaces).transpose().replicate(kFirstPlaces, 1).reshaped();
  return places;
}

/// Sets each parameter's variance to its highest at these places.
void measure_resolution(const Manifold::Dimension& axis, const MatrixXd& places, double scale,
                        std::vector<Parameter>& parameters) {
  const Index count = places.rows();
  const MatrixXcd columns =
      axis.weights.sqrt().matrix().asDiagonal() * (*axis.response)(places, scale, Derivatives::with).dense();
  const auto values = columns.leftCols(count);
  const ArrayXd power = values.colwise().squaredNorm();
  for (Index p = 0; p < axis.response->parameters(); ++p) {
    Parameter& parameter = parameters[p];
    for (Index k = 0; k < count; ++k) {
      if (!(power[k] > kLeastProbedPower * power.mean())) continue;
      const auto slope = columns.col((p + 1) * count + k);
      const double mean_square = slope.squaredNorm() / power[k];
      const double variance = mean_square - std::norm(values.col(k).dot(slope) / power[k]);
      if (variance > kLeastVariance * mean_square)
        parameter.variance = std::max(parameter.variance, variance);
    }
    parameter.spread = parameter.variance;
    if (parameter.variance > 0) parameter.beamwidth = 2 * kPi / std::sqrt(12 * parameter.variance);
  }
}

/// What a line adds to the description of its first parameter.
void describe_line(const LineResponse& line, const ArrayXd& weights, Parameter& parameter) {
  const ArrayXd positions = line.positions();
  const double mean = (weights * positions).sum() / weights.sum();
  parameter.centre = line.origin() + mean;
  parameter.spread = (positions - mean).square().mean();
  const double first = (weights > 0).select(positions, kInfinity).minCoeff();
  const double last = (weights > 0).select(positions, -kInfinity).maxCoeff();
  parameter.observed_span = {line.origin() + first, line.origin() + last};
  if (parameter.variance == 0) return;
  parameter.beamwidth = std::min(parameter.beamwidth, 2 * kPi / (last - first));
}

}  // namespace

void Manifold::describe_lattice() {
  alias_shifts_ = {PerAxis::Zero(dimensions())};
  // The weights are summed over the other factors, and spread over the whole indices of the rest.
  std::vector<AxisSpec> specs;
  ArrayXd weights = weights_.size() > 0 ? ArrayXd(weights_.square()) : ArrayXd::Ones(observed_);
  Index stride = 1;
  for (const Factor& factor : factors_) {
    const Dimension& axis = axes_[factor.first_axis];
    const bool kept = axis.lattice && !factor.has_matrix();
    const Index size = factor.size(Extent::observed), width = kept ? factor.entries : 1;
    ArrayXXd moved = ArrayXXd::Zero(stride, weights.size() / (stride * size) * width);
    for (Index j = 0; j < weights.size() / stride; ++j)
      moved.col(j / size * width + (kept ? factor.seen[j % size] : 0)) += weights.segment(j * stride, stride);
    weights = moved.reshaped();
    stride *= width;
    if (!axis.lattice || factor.has_matrix()) continue;
    specs.insert(specs.begin(), *axis.lattice);
    lattice_parameters_.insert(lattice_parameters_.begin(), axis.first_parameter);
  }
  if (specs.empty()) return;
  const VectorXcd gains = (weights / weights.maxCoeff()).sqrt().cast<Complex>();
  lattice_ = within_horizon(Grid(specs, gains));
  alias_shifts_.clear();
  for (const PerAxis& shift : lattice_->alias_shifts()) alias_shifts_.push_back(from_lattice(shift));
}

PerAxis Manifold::from_lattice(const PerAxis& shift) const {
  PerAxis all = PerAxis::Zero(dimensions());
  for (Index d = 0; d < shift.size() && lattice_; ++d)
    all[lattice_parameters_[lattice_->parameter(d).caller_index]] = shift[d];
  return all;
}

void Manifold::describe_parameters() {
  domains_.resize(dimensions());
  for (const Dimension& axis : axes_) {
    std::vector<Parameter> described;
    if (axis.lattice) {
      const VectorXcd gains = axis.weights.sqrt().cast<Complex>();
      described = {within_horizon(Grid({*axis.lattice}, gains)).parameter(0)};
    } else {
      std::transform(axis.parameters.begin(), axis.parameters.end(), std::back_inserter(described),
                     from_spec);
      const auto* line = dynamic_cast<const LineResponse*>(axis.response.get());
      const MatrixXd places = places_in(described);
      const bool plane = line != nullptr && line->parameters() == 1;  // which resolves alike everywhere
      measure_resolution(axis, plane ? MatrixXd(places.topRows(1)) : places,
                         axis.squints ? tone_scales_.maxCoeff() : 1, described);
      if (line != nullptr) describe_line(*line, axis.weights, described[0]);
      for (std::size_t p = 0; p < described.size(); ++p) {
        described[p].may_stall = line == nullptr || p > 0;
        domains_[axis.first_parameter + p] = axis.parameters[p].domain;
      }
    }
    for (std::size_t p = 0; p < described.size(); ++p) {
      Parameter& parameter = parameters_[axis.first_parameter + p];
      described[p].caller_index = parameter.caller_index;
      parameter = described[p];
    }
    if (std::optional<Direction> direction = axis.response->direction(axis.weights)) {
      direction->azimuth += axis.first_parameter;
      if (direction->elevation) *direction->elevation += axis.first_parameter;
      directions_.push_back(*direction);
    }
    if (!axis.squints) continue;
    const Interval& limits = described[0].limits;
    largest_phase_ += axis.response->largest_phase(std::max(-limits.low, limits.high));
  }
}

}  // namespace pbce
