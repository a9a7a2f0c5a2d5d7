#include "pbce/model/detection_threshold.hpp"

namespace pbce {
namespace {

/// log Gamma(t) by Stirling's series, good to 0.003 from t = 1; std::lgamma is not safe on threads.
double log_gamma(double t) { return (t - 0.5) * std::log(t) - t + 0.5 * std::log(2 * kPi) + 1 / (12 * t); }

}  // namespace

double detection_threshold(const Dictionary& dictionary, double snapshots, double false_alarms) {
  const double t = snapshots;
  const double offset = log_gamma(t) + std::log(false_alarms);
  // The start is above the root or near it, and a few steps reach it to several digits.
  constexpr int kNewtonSteps = 6;
  double u = t + 3 * std::sqrt(t) + 3;
  for (int round = 0; round < kNewtonSteps; ++round) {
    const double excess = u - t + 1;
    double peaks = u / excess;
    for (Index d = 0; d < dictionary.dimensions(); ++d) {
      peaks *= 1 + dictionary.parameter(d).width() * std::sqrt(dictionary.parameter(d).variance / (kPi * u)) *
                       excess;
    }
    // Newton's step, with the slope of the Gamma density alone.
    u = std::max(u + (std::log(peaks) + (t - 1) * std::log(u) - u - offset) * u / excess, t + std::sqrt(t));
  }
  return u;
}

double log_likelihood_ratio(double statistic, double snapshots) {
  return statistic > snapshots ? statistic - snapshots - snapshots * std::log(statistic / snapshots) : 0;
}

}  // namespace pbce
