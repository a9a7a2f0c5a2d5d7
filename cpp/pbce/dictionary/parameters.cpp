#include "pbce/dictionary/parameters.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

/// Where the range is a whole period, only rounding could leave the alias outside it.
double alias_along(const Parameter& parameter, double omega) {
  const double alias = parameter.nearest_alias(omega);
  return parameter.bounded ? alias : std::clamp(alias, parameter.low, parameter.high);
}

}  // namespace

double Parameter::usual_width() const {
  if (quantity == Quantity::other) return kInfinity;
  return quantity == Quantity::delay ? tuning::kUsualDelay : tuning::kUsualDoppler;
}

double Parameter::nearest_alias(double omega) const {
  if (variance == 0) return std::clamp(0.0, low, high);
  if (omega >= low && omega < high) return omega;
  if (period == kInfinity) return std::clamp(omega, limits.low, limits.high);
  const double middle = (low + high) / 2, turns = 2 * kPi / period;
  return middle + wrap((omega - middle) * turns) / turns;
}

Eigen::Vector3d unit_vector(double azimuth, double elevation) {
  const Complex across = std::cos(elevation) * phasor(azimuth);
  return {across.real(), across.imag(), std::sin(elevation)};
}

Index ParameterSpace::free_parameters() const {
  return std::count_if(parameters_.begin(), parameters_.end(),
                       [](const Parameter& parameter) { return parameter.variance > 0; });
}

double ParameterSpace::beams_apart(const PerAxis& from, const PerAxis& to) const {
  PerAxis apart = offset(from, to);
  for (Index d = 0; d < apart.size(); ++d) apart[d] /= parameters_[d].beamwidth;
  return apart.norm();
}

Index ParameterSpace::aliases() const {
  auto count = static_cast<Index>(alias_shifts_.size());
  for (const Direction& direction : directions_) count *= direction.mirror ? 2 : 1;
  return count;
}

bool ParameterSpace::restricted() const {
  return aliases() > 1 || std::any_of(parameters_.begin(), parameters_.end(),
                                      [](const Parameter& parameter) { return parameter.bounded; });
}

/// Brings a direction back over a pole, and to the side of the array's plane that is taken.
void ParameterSpace::choose_side(const Direction& direction, PerAxis& omega) const {
  double level = 0;
  double &azimuth = omega[direction.azimuth],
         &elevation = direction.elevation ? omega[*direction.elevation] : level;
  if (std::abs(elevation) > kPi / 2 && parameter(direction.azimuth).period < kInfinity) {
    elevation = std::copysign(kPi, elevation) - elevation;
    azimuth += kPi;
  }
  if (!direction.mirror) return;

  const auto outside = [&](double az, double el) {
    const auto distance = [this](Index d, double value) {
      const double alias = parameter(d).nearest_alias(value);
      return square(alias - std::clamp(alias, parameter(d).low, parameter(d).high));
    };
    return distance(direction.azimuth, az) + (direction.elevation ? distance(*direction.elevation, el) : 0);
  };
  const Eigen::Vector3d towards = unit_vector(azimuth, elevation);
  const double height = direction.mirror->dot(towards);
  const Eigen::Vector3d image = towards - 2 * height * *direction.mirror;
  const double az = std::atan2(image.y(), image.x()), el = std::atan2(image.z(), image.head<2>().norm());
  if (std::pair(outside(az, el), height) < std::pair(outside(azimuth, elevation), -height)) {
    azimuth = az;
    elevation = el;
  }
}

PerAxis ParameterSpace::nearest_alias(const PerAxis& omega) const {
  PerAxis start = omega;
  if (alias_shifts_.size() == 1 && directions_.empty()) {
    for (Index d = 0; d < dimensions(); ++d) start[d] = alias_along(parameter(d), omega[d]);
    return start;
  }
  for (const Direction& direction : directions_) choose_side(direction, start);
  PerAxis best = start, candidate = start;
  std::pair<double, double> best_rank{kInfinity, kInfinity};
  for (const PerAxis& shift : alias_shifts_) {
    double outside = 0, rarity = 1;
    for (Index d = 0; d < dimensions(); ++d) {
      const Parameter& along = parameter(d);
      candidate[d] = alias_along(along, start[d] + shift[d]);
      outside += square(candidate[d] - std::clamp(candidate[d], along.low, along.high)) * along.variance;
      rarity *= 1 + square((candidate[d] - along.usual_value()) / std::min(along.usual_width(), kPi));
    }
    const std::pair<double, double> rank{outside, rarity};
    if (rank < best_rank) {
      best_rank = rank;
      best = candidate;
    }
  }
  return best;
}

PerAxis ParameterSpace::canonical_alias(const PerAxis& omega) const {
  PerAxis alias = nearest_alias(omega);
  for (Index d = 0; d < dimensions(); ++d)
    alias[d] = std::clamp(alias[d], parameter(d).low, parameter(d).high);
  return alias;
}

bool ParameterSpace::in_range(const PerAxis& omega) const {
  for (Index d = 0; d < dimensions(); ++d) {
    if (omega[d] < parameter(d).low || omega[d] > parameter(d).high) return false;
  }
  return true;
}

PerAxis ParameterSpace::offset(const PerAxis& from, const PerAxis& to) const {
  PerAxis difference = to - from;
  for (Index d = 0; d < dimensions(); ++d) difference[d] = std::remainder(difference[d], parameter(d).period);
  return difference;
}

}  // namespace pbce
