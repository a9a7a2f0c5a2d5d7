/// Near a null of an operator, a path must be ever stronger to give the same observation, and so its error on
/// the whole grid grows without bound. The likelihood does not see that. A prior by which weak paths are
/// commoner than strong ones does: it adds log(1 + k / v) nats for a path of which the part v is observed.
#pragma once

#include "pbce/model/fit.hpp"

namespace pbce {

/// Those nats for all paths; zero without an operator.
double null_barrier(const Fit& fit);

/// Adds their gradient and curvature by the frequencies, times the noise variance, to the leading terms.
void add_null_barrier(const Fit& fit, VectorXd& gradient, MatrixXd& hessian);

}  // namespace pbce
