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

/// The density of a cluster along one axis at some distances from its centre, against a uniform one.
template <class Distances>
ArrayXd cluster_density(const Parameter& parameter, const Distances& distances) {
  const double reach = parameter.width() / (2 * tuning::kClusterWidth * parameter.beamwidth);
  const double height = reach / std::atan(reach);
  if (parameter.period == kInfinity) return height * cauchy(distances * (1 / parameter.beamwidth));
  const auto periods = distances * (1 / parameter.period);
  return height * cauchy((periods - periods.rint()) * (parameter.period / parameter.beamwidth));
}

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
    for (Index l = 0; l < count; ++l) {
      factor.col(l) = cluster_density(dictionary.parameter(d), omega[d] - others(l, d));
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
  ArrayXd joint = ArrayXd::Ones(others.rows());
  double apart = 1;
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const ArrayXd density = cluster_density(dictionary.parameter(d), others.col(d).array() - omega[d]);
    joint *= density;
    apart *= 1 - clustered + clustered * density.mean();
  }
  return tuning::kJointFraction * (1 - clustered + clustered * joint.mean()) +
         (1 - tuning::kJointFraction) * apart;
}

ArrayXd location_prior(const Dictionary& dictionary, const MatrixXd& others, const Scan& scan) {
  std::vector<ArrayXd> points(dictionary.dimensions());
  for (Index d = 0; d < dictionary.dimensions(); ++d) points[d] = scan.frequencies(d);
  ArrayXd density = density_on(dictionary, others, points);
  if (dictionary.restricted()) density *= scan.searched();
  return density;
}

}  // namespace pbce
