#include "pbce/model/cluster_prior.hpp"

#include "pbce/base/pages.hpp"
#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

/// A Cauchy density against its peak, for a number or an array.
template <class Beams>
auto cauchy(const Beams& beams) {
  return 1 / (1 + (beams * beams) * (1 / square(tuning::kClusterWidth)));
}

/// The density of a cluster along one axis, against a uniform one.
class ClusterDensity {
 public:
  ClusterDensity() = default;
  explicit ClusterDensity(const Parameter& parameter)
      : period_(parameter.period < kInfinity ? parameter.period : 0),
        per_period_(1 / parameter.period),
        per_beam_(1 / parameter.beamwidth) {
    const double reach = parameter.width() * per_beam_ / (2 * tuning::kClusterWidth);
    height_ = reach / std::atan(reach);
  }

  /// At so far from its centre, for a number or an array.
  template <class Distances>
  Distances operator()(const Distances& distances) const {
    using std::rint;
    return height_ * cauchy((distances - rint(distances * per_period_) * period_) * per_beam_);
  }

 private:
  double period_ = 0, per_period_ = 0;  // both zero if there is none
  double per_beam_ = 1, height_ = 1;
};

/// The probability that a further path lies in the cluster of one of so many.
double clustered_fraction(Index paths) {
  const auto count = static_cast<double>(paths);
  return tuning::kClusteredFraction * count / (count + tuning::kClusterOnset);
}

/// The columnwise Kronecker product, with the rows of `fast` adjacent.
MatrixXd combine(const MatrixXd& fast, const MatrixXd& slow) {
  MatrixXd product(fast.rows() * slow.rows(), fast.cols());
  for (Index i = 0; i < slow.rows(); ++i)
    product.middleRows(i * fast.rows(), fast.rows()) = fast * slow.row(i).asDiagonal();
  return product;
}

/// The density on all combinations of some frequencies of each axis, the first axis fastest.
ArrayXd density_on(const Dictionary& dictionary, const MatrixXd& others, const std::vector<ArrayXd>& omega) {
  // The density is a constant plus a sum of products of one factor for each axis: one product for each path's
  // cluster, and a last one in which each axis has its own mixture of all the clusters.
  const Index count = others.rows();
  const double clustered = clustered_fraction(count);

  MatrixXd first, rest(1, count + 1);
  rest << Eigen::RowVectorXd::Constant(
      count, tuning::kJointFraction * clustered / static_cast<double>(std::max<Index>(count, 1))),
      1 - tuning::kJointFraction;
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    MatrixXd factor(omega[d].size(), count + 1);
    factor.col(count).setConstant(1 - clustered);
    const ClusterDensity density(dictionary.parameter(d));
    for (Index l = 0; l < count; ++l) {
      factor.col(l) = density(ArrayXd(omega[d] - others(l, d)));
      factor.col(count) += clustered / static_cast<double>(count) * factor.col(l);
    }
    (d == 0 ? first : rest) = d == 0 ? factor : combine(rest, factor);
  }
  ArrayXd density = unset_array(first.rows() * rest.rows());
  parallel_for_inner(rest.rows(), first.size(), [&](Index j) {
    auto column = density.segment(j * first.rows(), first.rows());
    column.setConstant(tuning::kJointFraction * (1 - clustered));
    for (Index l = 0; l <= count; ++l) column += rest(j, l) * first.col(l).array();
  });
  return density;
}

}  // namespace

double cluster_shape(double beams) { return cauchy(beams); }

double location_prior(const Dictionary& dictionary, const Eigen::Ref<const MatrixXd>& others,
                      const PerAxis& omega) {
  if (others.rows() == 0) return 1;
  const double clustered = clustered_fraction(others.rows());
  const double each = clustered / static_cast<double>(others.rows());
  ClusterDensity densities[kMaxParameters];
  double along[kMaxParameters] = {}, joint = 0, apart = 1;
  for (Index d = 0; d < omega.size(); ++d) densities[d] = ClusterDensity(dictionary.parameter(d));
  for (Index l = 0; l < others.rows(); ++l) {
    double product = 1;
    for (Index d = 0; d < omega.size(); ++d) {
      const double density = densities[d](others(l, d) - omega[d]);
      along[d] += density;
      product *= density;
    }
    joint += product;
  }
  for (Index d = 0; d < omega.size(); ++d) apart *= 1 - clustered + each * along[d];
  return tuning::kJointFraction * (1 - clustered + each * joint) + (1 - tuning::kJointFraction) * apart;
}

ArrayXd location_prior(const Dictionary& dictionary, const MatrixXd& others, const Scan& scan) {
  std::vector<ArrayXd> points(dictionary.dimensions());
  for (Index d = 0; d < dictionary.dimensions(); ++d) points[d] = scan.frequencies(d);
  ArrayXd density = density_on(dictionary, others, points);
  if (dictionary.restricted()) density *= scan.searched();
  return density;
}

}  // namespace pbce
