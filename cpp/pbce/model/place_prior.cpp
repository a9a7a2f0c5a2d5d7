#include "pbce/model/place_prior.hpp"

#include "pbce/base/mechanisms.hpp"

namespace pbce {
namespace {

bool has_usual_values(const Parameter& parameter) {
  return uses::kUsualValues && parameter.quantity != Quantity::other && parameter.variance > 0;
}

}  // namespace

PlacePrior::PlacePrior(const Fit& fit, Index parameter)
    : PlacePrior(
          fit.dictionary().parameter(parameter),
          fit.count() > 0 ? std::optional(fit.paths().omega(fit.strongest(), parameter)) : std::nullopt) {}

PlacePrior::PlacePrior(const Parameter& parameter, std::optional<double> leader)
    : parameter_(&parameter),
      usual_value_(parameter.usual_value()),
      period_(parameter.period < kInfinity ? parameter.period : 0),
      per_period_(1 / parameter.period) {
  if (!(parameter.variance > 0 && parameter.width() > 0)) return;
  const auto bell = [&](double mass, double width, double middle) {
    const auto integral = [&](double end) {
      return std::atan((end - middle) / width) +
             (end - middle) * width / (square(width) + square(end - middle));
    };
    return Bell{1 / width, 2 * mass * parameter.width() / width /
                               (integral(parameter.high) - integral(parameter.low) + kTiny)};
  };
  const double out = std::abs(leader.value_or(usual_value_) - usual_value_);
  const double usual =
      std::max(parameter.usual_width(), uses::kLeader && out < parameter.beamwidth ? out : 0);
  cluster_ = bell(1, std::min(2 * parameter.beamwidth, usual), (parameter.low + parameter.high) / 2);
  if (!has_usual_values(parameter)) return;
  // The finer the data resolves a parameter, the less it was laid out for the usual values alone.
  uniform_ = square(usual / (usual + parameter.beamwidth)) / 2;
  usual_ = bell(1 - uniform_, usual, usual_value_);
  if (!leader || !uses::kLeader) return;
  // That holds for all paths of a link or for none, so the leader's place shows which.
  const double arbitrary = uniform_ / alone(*leader);
  usual_.height *= (1 - arbitrary) / (1 - uniform_);
  uniform_ = arbitrary;
}

std::pair<double, double> PlacePrior::pull(double omega) const {
  const double offset = omega - usual_value_;
  const double curvature =
      4 * usual_(offset) / alone(omega) / (square(1 / usual_.per_width) + square(offset));
  return {curvature * offset, curvature};
}

template <class Values>
Values PlacePrior::joined(const Values& omega, const Eigen::Ref<const VectorXd>& others, Index but) const {
  using std::rint;
  const auto count = static_cast<double>(others.size() - Index{but >= 0});
  const double each = uses::kClusters ? tuning::kClustered / (count + 0.5) : 0;
  Values density = (1 - each * count) * (uniform_ + usual_(Values(omega - usual_value_)));
  for (Index l = 0; l < others.size(); ++l) {
    if (l != but)
      density +=
          each * cluster_(Values(omega - others[l] - rint((omega - others[l]) * per_period_) * period_));
  }
  return density;
}

double PlacePrior::operator()(double omega, const Eigen::Ref<const VectorXd>& others, Index but) const {
  const bool inside = omega >= parameter_->low && omega <= parameter_->high;
  return inside ? joined(omega, others, but) : std::exp(-tuning::kSureNats);
}

ArrayXd PlacePrior::operator()(const ArrayXd& omega, const Eigen::Ref<const VectorXd>& others,
                               double slack) const {
  const ArrayXd inside = omega.max(parameter_->low).min(parameter_->high);
  return ((inside - omega).abs() > slack).select(std::exp(-tuning::kSureNats), joined(inside, others, -1));
}

double place_cost(const Fit& fit, bool usual) {
  double nats = -dimness(fit.atoms().observed_energy().relative).log().sum();
  for (Index d = 0; d < fit.dictionary().dimensions() && usual; ++d) {
    if (!has_usual_values(fit.dictionary().parameter(d))) continue;
    const PlacePrior first(fit.dictionary().parameter(d)), further(fit, d);
    for (Index l = 0; l < fit.count(); ++l)
      nats -= std::log((l == fit.strongest() ? first : further).alone(fit.paths().omega(l, d)));
  }
  return nats;
}

void add_place_cost(const Fit& fit, bool usual, VectorXd& gradient, MatrixXd& hessian) {
  const Atoms::Energy energy = fit.atoms().observed_energy();
  for (Index i = 0; i < energy.log_slope.size(); ++i) {
    const double weight = fit.noise_var() / (1 + energy.relative[i % fit.count()] / tuning::kDimVisibility);
    gradient[i] -= weight * energy.log_slope[i];
    hessian(i, i) += weight * square(energy.log_slope[i]) / 2;  // exact beside a simple null
  }
  for (Index d = 0; d < fit.dictionary().dimensions() && usual; ++d) {
    if (!has_usual_values(fit.dictionary().parameter(d))) continue;
    const PlacePrior first(fit.dictionary().parameter(d)), further(fit, d);
    for (Index i = d * fit.count(); i < (d + 1) * fit.count(); ++i) {
      const auto [slope, curvature] =
          (i % fit.count() == fit.strongest() ? first : further).pull(fit.paths().omega(i));
      gradient[i] += fit.noise_var() * slope;
      hessian(i, i) += fit.noise_var() * curvature;
    }
  }
}

}  // namespace pbce
