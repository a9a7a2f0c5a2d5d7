/// Local maximisation of a fit's likelihood, with the prior of place_prior.hpp. Each round takes
///
/// 1. MacKay's update of the powers, and of the noise variance if it is unknown;
/// 2. a Levenberg-Marquardt step on all frequencies together.
#pragma once

#include "pbce/base/tuning.hpp"
#include "pbce/model/information.hpp"

namespace pbce {

struct RefineOptions {
  bool learn_noise = false;
  double tolerance = tuning::kRefineTolerance;  ///< in nats
  int steps = tuning::kRefineSteps;
  bool with_prior = true;  ///< that on delays and Doppler shifts
};

/// Why a refinement ended.
enum class Stop {
  converged,   ///< neither update has the tolerance left to gain
  no_descent,  ///< the frequencies promise more, but no damping gave a step that lowered the cost
  out_of_steps
};

/// O(N L T + (L D)^3) a round, for D axes.
Stop refine(Fit& fit, const RefineOptions& options);

/// Fisher scoring on the frequencies, the powers and the noise at once. Where they trade off against each
/// other, `refine` crawls, and can stop many nats short. It costs a few times as much a round.
Stop refine_jointly(Fit& fit, const RefineOptions& options);

/// The paths but one, changed so as to make up for it, to first order.
Paths compensated(const Fit& fit, const Coupling& coupling, Index path);

/// The refined fit of other paths to the same observation, from the same noise variance.
Fit refined(const Fit& like, Paths paths, const RefineOptions& options);

}  // namespace pbce
