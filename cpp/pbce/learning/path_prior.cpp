#include "pbce/learning/path_prior.hpp"

#include "pbce/base/tuning_of_others.hpp"

namespace pbce {
namespace {

/// By a parabola along each parameter, which is circular where that wraps, and is mirrored at any other end.
ArrayXd smoothed(const Scan& scan, ArrayXd values) {
  Pacer pace;
  for (Index d = 0, stride = 1; d < scan.dimensions(); stride *= scan.length(d++)) {
    const Index length = scan.length(d);
    const double reach = tuning::kSiteKernelWidth * scan.points_per_beam(d);
    const Index radius = std::min(static_cast<Index>(reach), (length - 1) / 2);
    ArrayXd sums = ArrayXd::Zero(values.size());
    for (Index point = 0; point < values.size(); ++point) {
      pace(1);
      for (Index step = -radius; step <= radius && values[point] > 0; ++step) {
        const Index place = point / stride % length, wrapped = modulo(place + step, length);
        const Index to = scan.axis(d).wraps || wrapped == place + step ? wrapped : length - 1 - wrapped;
        sums[point + (to - place) * stride] +=
            values[point] * (1 - square(static_cast<double>(step) / reach));
      }
    }
    values = std::move(sums);
  }
  return values;
}

/// A kernel estimate, mixed with a uniform density. As in Good and Turing's rule, a new path is as likely to
/// lie where none has been seen as a recorded one is to lie alone.
ArrayXd site_density(const Scan& scan, const MatrixXd& omega) {
  const Dictionary& dictionary = scan.dictionary();
  ArrayXd seen = ArrayXd::Zero(scan.points());
  PerAxis place(omega.cols());
  for (Index l = 0; l < omega.rows(); ++l) {
    for (Index d = 0; d < place.size(); ++d) place[d] = omega(l, dictionary.parameter(d).caller_index);
    seen[scan.nearest(dictionary.canonical_alias(place))] += 1;
  }
  // Where a path is alone, this is the kernel's peak of one.
  const ArrayXd near = smoothed(scan, seen) * scan.searched();
  const double alone = (seen * (2 - near).max(0.0).min(1.0)).sum();
  const double anywhere = std::max((alone + 1) / (seen.sum() + 1), tuning::kLeastNewPlaces);
  return anywhere + (1 - anywhere) * near * (scan.searched().sum() / (near.sum() + kTiny));
}

/// False alarms do not count as further paths, and one capture is imagined to have had another. Captures with
/// no path at all only show that the SNR was low.
ArrayXd further_odds(const ArrayXd& counts) {
  ArrayXd odds = ArrayXd::Ones(counts.size());
  for (Index paths = 1; paths < counts.size(); ++paths) {
    const double reached = counts.tail(counts.size() - paths).sum();
    const double real = std::max(reached - counts[paths] - tuning::kFalseAlarms * reached, 0.0);
    odds[paths] = std::min((real + 1) / ((reached + 1) * tuning::kUsualFurtherPath), 1.0);
  }
  return odds;
}

}  // namespace

PathPrior::PathPrior(const Scan& scan, const PathRecord& record)
    : scan_(&scan), density_(site_density(scan, record.omega)), further_(further_odds(record.counts)) {}

double PathPrior::operator()(Index others, const PerAxis& omega) const {
  const Index point = scan_->nearest(scan_->dictionary().canonical_alias(omega));
  return density_[point] * (others < further_.size() ? further_[others] : 1);
}

double PathPrior::log_odds(const Paths& paths) const {
  double nats = 0;
  for (Index l = 0; l < paths.count(); ++l) nats += std::log((*this)(l, paths.omega.row(l)));
  return nats;
}

}  // namespace pbce
