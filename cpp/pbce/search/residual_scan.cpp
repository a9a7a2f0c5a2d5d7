#include "pbce/search/residual_scan.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/dictionary/row_set.hpp"
#include "pbce/model/unexplained.hpp"

namespace pbce {

ResidualScan::ResidualScan(const Fit& fit, const Scan& scan) : scan_(&scan) {
  const Diffuse* diffuse = fit.diffuse();
  // The unexplained fraction costs a scan for each path. Without it, the statistic is too low near a path.
  const bool cheap = static_cast<double>(scan.points()) <= tuning::kAffordablePoints ||
                     fit.count() <= 2 * fit.observation().snapshots;
  if (uses::kUnexplained && cheap && fit.count() > 0 && diffuse == nullptr)
    unexplained_ = unexplained_fraction(fit, scan);
  statistic_ = diffuse != nullptr ? scan.power(diffuse->whitened(fit.residual())) : residual_power(fit, scan);
  for_blocks(scan.points(), [&](Block b) {
    b(statistic_) *= 1 / fit.noise_var();
    if (unexplained_.size() > 0) b(statistic_) /= b(unexplained_);
  });
}

/// The excess over noise, with the prior in the same units. The likelihood is about linear in the statistic.
ArrayXd ResidualScan::ranked(const Fit& fit, const Evidence& evidence, Ranking ranking) const {
  const bool usual = ranking == Ranking::usual;
  const double snapshots = evidence.snapshots(), per_nat = 1 / (1 - snapshots / evidence.threshold());
  const MatrixXd others = usual ? MatrixXd(0, scan_->dimensions()) : fit.paths().omega;
  ArrayXd of_rows, of_columns = ArrayXd::Ones(1);
  for (Index d = 0; d < scan_->dimensions(); ++d) {
    const Parameter& parameter = fit.dictionary().parameter(d);
    const ArrayXd omega =
        scan_->frequencies(d).unaryExpr([&](double value) { return parameter.nearest_alias(value); });
    ArrayXd prior = (usual ? evidence.place(d) : PlacePrior(fit, d))(omega, others.col(d),
                                                                     scan_->axis(d).band.spacing / 2);
    if (usual) prior /= prior.maxCoeff();
    (d == 0 ? of_rows : of_columns) =
        d == 0 ? prior : (of_columns.matrix() * prior.matrix().transpose()).reshaped().array().eval();
  }
  if (!usual)
    std::tie(of_rows, of_columns) =
        std::pair(ArrayXd(per_nat * of_rows.log()), ArrayXd(per_nat * of_columns.log()));
  ArrayXd values = unset_array(scan_->points());
  const Index height = of_rows.size();
  parallel_for_inner(of_columns.size(), 2 * height, [&](Index j) {
    const Block column{j * height, height};
    if (usual) column(values) = (column(statistic_) - snapshots) * of_rows * of_columns[j];
    if (!usual) column(values) = column(statistic_) + of_rows + (of_columns[j] - snapshots);
  });
  return values;
}

Peaks ResidualScan::peaks(const Fit& fit, const Evidence& evidence, Index most, double floor,
                          Ranking ranking) const {
  const Dictionary& dictionary = fit.dictionary();
  const ArrayXd values = ranked(fit, evidence, ranking);
  const double top = values.maxCoeff(), snapshots = evidence.snapshots();
  std::vector<Index> points = scan_->peaks(values, std::min(floor * top, std::nextafter(top, -kInfinity)),
                                           most * dictionary.aliases(), Scan::Region::everywhere);
  const Evidence::Company company = evidence.company(fit);
  Peaks found{{MatrixXd(points.size(), dictionary.dimensions()), VectorXd(points.size())},
              ArrayXd(points.size()),
              ArrayXd(points.size())};
  Index count = 0;
  for (const Index point : points) {
    if (count == most) break;
    const PerAxis omega = scan_->interpolate(statistic_, point);
    const auto is_alias = [&](const auto& before) {
      return dictionary.beams_apart(before, omega) * scan_->points_per_beam(0) < 1;
    };
    const auto before = found.paths.omega.topRows(dictionary.aliases() > 1 ? count : 0).rowwise();
    if (std::any_of(before.begin(), before.end(), is_alias)) continue;
    const double statistic = scan_->interpolated_height(statistic_, point);
    found.paths.omega.row(count) = omega;
    found.paths.power[count] = fit.noise_var() * std::exp(evidence.level_of(statistic)) /
                               (unexplained_.size() > 0 ? unexplained_[point] : 1);
    found.statistic[count] = statistic;
    // A path that holds most of the residual also takes most of the noise with it.
    const double with_noise =
        -fit.residual_dof() * std::log(std::max(1 - statistic / fit.residual_dof(), tuning::kNegligible));
    const double refined = std::max(snapshots + tuning::kGrowth * (statistic - snapshots), with_noise);
    found.log_odds[count++] = evidence.log_odds(company, omega, refined, scan_->visibility({point, 1})[0]);
  }
  const std::vector<Index> order =
      falling_order(count, [&](Index k) { return ranking == Ranking::usual ? -k : found.log_odds[k]; });
  return {found.paths.subset(order), found.statistic(viewed(order)), found.log_odds(viewed(order))};
}

ResidualScan::Shape ResidualScan::shape(double snapshots) const {
  const Index reach = std::lround(tuning::kNearBeams * scan_->points_per_beam(0));
  const ArrayXd local = running_mean(statistic_, reach) + kTiny;
  const auto variance = [](const auto& values) { return values.square().mean() / square(values.mean()) - 1; };
  double ripple =
      variance(local) - scan_->points_per_beam(0) / (snapshots * static_cast<double>(2 * reach + 1));
  const std::vector<ArrayXd> means = scan_->marginals(statistic_, 0, ArrayXd::Ones(scan_->length(0)));
  for (Index d = 1; d < scan_->dimensions(); ++d) {
    const double others =
        std::max(static_cast<double>(scan_->length(d)) / scan_->points_per_beam(d) - 1, 0.0);
    ripple += variance(means[d] + kTiny) -
              others / (snapshots * static_cast<double>(scan_->dictionary().observed()));
  }
  return {ripple, variance(statistic_ / local) - 1 / snapshots};
}

Paths with_peaks(const Fit& fit, const Peaks& peaks, const std::vector<Index>& chosen) {
  const Paths some = peaks.paths.subset(chosen);
  const MatrixXcd overlap =
      some.count() > 1 ? grams_for(fit, *fit.dictionary().atoms(some.omega)).aa : MatrixXcd();
  Paths paths = fit.paths();
  for (Index k = 0; k < some.count(); ++k) {
    double leakage = 0;
    for (Index better = 0; better < k; ++better)
      leakage += std::norm(overlap(better, k)) * peaks.statistic[chosen[better]];
    if (leakage <= tuning::kMinor * peaks.statistic[chosen[k]]) paths.add(some.omega.row(k), some.power[k]);
  }
  return paths;
}

}  // namespace pbce
