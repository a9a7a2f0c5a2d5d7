#include "pbce/dictionary/row_set.hpp"

#include "pbce/base/median.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {

std::unique_ptr<const Scan> rows_with_energy(const Scan& scan, const Observation& y) {
  if (!y.spectra || !scan.can_narrow() || static_cast<double>(2 * scan.points()) < tuning::kAffordablePoints)
    return nullptr;
  const ArrayXd energy = y.spectra->row_energy();
  if (energy.size() == 0) return nullptr;
  const double dof = y.weight * static_cast<double>(y.data.cols());
  const double least = median(energy) * std::exp(std::sqrt(2 * tuning::kSureNats / dof));
  const ArrayXd near = running_mean((energy > least).cast<double>(),
                                    std::lround(tuning::kNearBeams * scan.points_per_beam(0)));
  std::vector<Index> rows;
  for (Index k = 0; k < near.size(); ++k) {
    if (near[k] > 0) rows.push_back(k);
  }
  return !rows.empty() && 2 * static_cast<Index>(rows.size()) < near.size() ? scan.narrowed(rows) : nullptr;
}

ArrayXd running_mean(const ArrayXd& values, Index reach) {
  const Index size = values.size();
  reach = std::min(reach, (size - 1) / 2);
  ArrayXd means(size);
  double sum = values.tail(reach).sum() + values.head(reach).sum();
  for (Index k = 0; k < size; ++k) {
    sum += values[k + reach < size ? k + reach : k + reach - size];
    means[k] = std::max(sum, 0.0) / static_cast<double>(2 * reach + 1);
    sum -= values[k < reach ? k - reach + size : k - reach];
  }
  return means;
}

}  // namespace pbce
