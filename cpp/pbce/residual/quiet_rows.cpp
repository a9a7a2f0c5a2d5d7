#include "pbce/residual/quiet_rows.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/dictionary/row_set.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/detection_threshold.hpp"

namespace pbce {
namespace {

constexpr Index kRowsInTask = 512;
constexpr Index kPriorSamples = 32;  // of the quiet rows, where the prior is smooth

/// The mean and the highest value of each row.
struct RowSummary {
  RowSummary(const ArrayXd& values, Index height) : mean(ArrayXd::Zero(height)), highest(mean) {
    const Index columns = values.size() / height;
    parallel_for_inner(round_up(height, kRowsInTask) / kRowsInTask, kRowsInTask * columns, [&](Index block) {
      const Block rows{block * kRowsInTask, std::min(kRowsInTask, height - block * kRowsInTask)};
      for (Index j = 0; j < columns; ++j) {
        const Eigen::Map<const ArrayXd> column(&values[j * height + rows.first], rows.size);
        rows(mean) += column;
        rows(highest) = rows(highest).max(column);
      }
    });
    mean /= static_cast<double>(columns);
  }

  ArrayXd mean, highest;
};

/// Whether the quiet rows have about the same mean at each value of the other parameters. A ripple in one
/// path's frequency response adds little to any row, but all of it in one direction.
bool is_level_across(const Scan& scan, const ArrayXd& statistic, const ArrayXd& quiet, double snapshots) {
  ArrayXd sums(scan.points() / scan.length(0));
  parallel_for_inner(sums.size(), quiet.size(), [&](Index j) {
    sums[j] = (statistic.segment(j * quiet.size(), quiet.size()) * quiet).sum();
  });
  const double dof = snapshots * quiet.sum() / scan.points_per_beam(0);
  return log_likelihood_ratio(dof * sums.maxCoeff() / (sums.mean() + kTiny), dof) <
         std::log(static_cast<double>(sums.size())) + tuning::kLevelColumnNats;
}

/// Whether some long stretches of the quiet rows have the same mean, by the likelihood ratio. A faint and
/// wide spectrum shows in no few rows, and nor do the far sidelobes of a strong one.
bool is_level_along(const ArrayXd& periodogram, const RowSet& quiet, double dof_in_row) {
  ArrayXd sums = ArrayXd::Zero(tuning::kQuietStretches), sizes = sums;
  for (Index k = 0, seen = 0, count = quiet.count(); k < quiet.size(); ++k) {
    if (!quiet[k]) continue;
    const Index stretch = seen++ * sums.size() / count;
    sums[stretch] += periodogram[k] + kTiny;
    sizes[stretch] += 1;
  }
  const ArrayXd ratios = (sizes > 0).select(sums / sizes * (sizes.sum() / sums.sum()), 1);
  return -dof_in_row * (sizes * ratios.log()).sum() <
         tuning::kLevelStretchNats * static_cast<double>(sums.size());
}

double prior_on(const Fit& fit, const Scan& scan, const RowSet& quiet) {
  const Index count = quiet.count(), step = (count - 1) / kPriorSamples + 1;
  std::vector<Index> samples;
  for (Index k = 0, seen = 0; k < quiet.size(); ++k) {
    if (quiet[k] && seen++ % step == (step - 1) / 2) samples.push_back(k);
  }
  if (samples.empty()) return 0;
  return location_prior(fit.dictionary(), fit.paths().omega, *scan.narrowed(samples)).sum() *
         static_cast<double>(count) / static_cast<double>(samples.size());
}

}  // namespace

BusyRows busy_rows(const Fit& fit, const Scan& scan, LastScan& last, bool learn_noise) {
  const double snapshots = fit.observation().independent_snapshots();
  const double in_row = static_cast<double>(scan.points()) / static_cast<double>(scan.length(0));
  const double dof_in_row = snapshots * scan.per_point().values * in_row;
  const double dof_in_mean = dof_in_row * static_cast<double>(rows_within(scan, tuning::kQuietMeanReach));
  // With no path detected, the whole channel is weak paths, and nothing says where.
  if (fit.count() == 0 || !is_worth_narrowing(scan) || dof_in_mean < tuning::kLeastDofInMean) return {};
  const RowSet paths = rows_of(scan, fit.paths().omega),
               clusters = widened(scan, paths, tuning::kBusyPathReach);
  if (clusters.all()) return {};

  ArrayXd& statistic = last.statistic;
  if (statistic.size() == 0) {
    statistic = residual_power(fit, scan);
    for_blocks(scan.points(), [&](Block b) { b(statistic) *= 1 / fit.noise_var(); });
  }
  const RowSummary rows(statistic, scan.length(0));
  const ArrayXd periodogram = rows.mean / snapshots,
                means = mean_within(scan, periodogram, tuning::kQuietMeanReach);

  // The noise level is the lowest mean, raised by what chance takes from the lowest of so many.
  const double scatter = 1 / std::sqrt(dof_in_mean);
  const double chance =
      std::sqrt(2 * std::log(dof_in_row * static_cast<double>(scan.length(0)) / dof_in_mean));
  Index quietest = 0;
  const double lowest = clusters.select(kInfinity, means).minCoeff(&quietest) * std::exp(chance * scatter);
  const double noise = std::max(lowest, learn_noise ? tuning::kLeastResidualLevel : 1);

  const double highest = detection_threshold(fit.dictionary(), snapshots, tuning::kBusyNoisePeaks);
  const RowSet searched = scan.searched_in_rows() > 0;
  const RowSet diffuse = means > noise * std::exp(tuning::kBusyRowSigmas * scatter);
  const RowSet peaks = searched && rows.highest > highest * noise;
  const RowSet busy = widened(scan, paths || diffuse || peaks, tuning::kBusyMargin) ||
                      (clusters && widened(scan, searched, tuning::kBusyMargin));

  const ArrayXd quiet = 1 - busy.cast<double>();
  const auto points_of = [&](const ArrayXd& share) -> QuietRows::Points {
    return {in_row * share.sum(), (share * periodogram).sum() / (share.sum() + kTiny)};
  };
  BusyRows found{narrowed_to(scan, busy),
                 {points_of(quiet * scan.searched_in_rows()),
                  points_of(quiet * (1 - scan.searched_in_rows())), highest, 0, scan.frequency(0, quietest)}};
  // White power well above a given noise is channel.
  const bool is_noise =
      learn_noise || std::max(found.quiet.mean(), found.quiet.searched.mean) < 1 + tuning::kNoiseError / 2;
  if (!found.scan || !is_noise || !is_level_along(periodogram, !busy, dof_in_row) ||
      !is_level_across(scan, statistic, quiet, snapshots))
    return {};
  found.quiet.prior = prior_on(fit, scan, searched && !busy);
  return found;
}

}  // namespace pbce
