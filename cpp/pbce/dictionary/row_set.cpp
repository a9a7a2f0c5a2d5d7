#include "pbce/dictionary/row_set.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

Index reach_in_rows(const Scan& scan, double beams) {
  return std::min<Index>(std::lround(beams * scan.points_per_beam(0)), (scan.length(0) - 1) / 2);
}

}  // namespace

bool is_worth_narrowing(const Scan& scan) {
  return scan.can_narrow() && scan.points() >= tuning::kLeastPointsToNarrow &&
         rows_within(scan, tuning::kBusyPathReach) < scan.length(0) / 2;
}

RowSet rows_of(const Scan& scan, const MatrixXd& omega) {
  RowSet rows = RowSet::Zero(scan.length(0));
  for (Index l = 0; l < omega.rows(); ++l) rows[scan.nearest(omega.row(l)) % scan.length(0)] = true;
  return rows;
}

RowSet widened(const Scan& scan, const RowSet& rows, double beams) {
  return mean_within(scan, rows.cast<double>(), beams) > 0;
}

Index rows_within(const Scan& scan, double beams) { return 2 * reach_in_rows(scan, beams) + 1; }

ArrayXd mean_within(const Scan& scan, const ArrayXd& values, double beams) {
  const Index reach = reach_in_rows(scan, beams), size = values.size();
  ArrayXd continued(size + 2 * reach), sum = ArrayXd::Zero(size);
  continued << values.tail(reach), values, values.head(reach);
  for (Index shift = 0; shift <= 2 * reach; ++shift) sum += continued.segment(shift, size);
  return sum * (1 / static_cast<double>(2 * reach + 1));
}

std::unique_ptr<const Scan> narrowed_to(const Scan& scan, const RowSet& rows) {
  std::vector<Index> kept;
  for (Index k = 0; k < rows.size(); ++k) {
    if (rows[k]) kept.push_back(k);
  }
  const double share = static_cast<double>(kept.size()) / static_cast<double>(rows.size());
  return share > 0 && share <= tuning::kMostBusyRows ? scan.narrowed(kept) : nullptr;
}

}  // namespace pbce
