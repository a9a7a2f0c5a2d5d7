// Planning a `ManifoldScan`: its points, its transforms, its vectors' energies, and what a few paths show of
// it.
#include <numeric>

#include "pbce/base/tuning.hpp"
#include "pbce/dictionary/peaks.hpp"
#include "pbce/manifold/manifold_scan.hpp"

namespace pbce {
namespace {

constexpr Index kScanValuesAtOnce = 16'384;      // 256 kB, which stay in the second cache
constexpr Index kRowEnergiesAtOnce = 1'048'576;  // 16 MB
constexpr double kEndQuantile = 1e-9;            // picks the first or last point that has a weight
constexpr Index kLeastPoints = 3;                // along a parameter, so that a peak has neighbours

/// What is scanned of a parameter, and whether that is its whole period.
std::pair<Interval, bool> scanned(const Manifold& manifold, const Manifold::Dimension& axis, Index d) {
  const Parameter& parameter = manifold.parameter(d);
  const bool periodic = parameter.period < kInfinity;
  const double middle = (parameter.low + parameter.high) / 2;
  const Interval whole =
      periodic ? Interval{middle - parameter.period / 2, middle + parameter.period / 2} : manifold.domain(d);
  const double margin =
      std::max(tuning::kWindowMarginBeams * parameter.beamwidth, tuning::kMinor * parameter.width());
  const Interval window{std::max(parameter.low - margin, whole.low),
                        std::min(parameter.high + margin, whole.high)};
  const double width = whole.high - whole.low;
  const bool sparse = width > 2 * parameter.beamwidth * static_cast<double>((axis.weights > 0).count());
  if (sparse && 2 * (window.high - window.low) < width) return {window, false};
  return {whole, periodic};
}

std::vector<ScanAxis> layout_at(const Manifold& manifold, double per_beam) {
  std::vector<ScanAxis> layout;
  for (const Manifold::Dimension& axis : manifold.axes()) {
    for (Index d = axis.first_parameter; d < axis.first_parameter + axis.response->parameters(); ++d) {
      const Parameter& parameter = manifold.parameter(d);
      if (parameter.variance == 0) {
        layout.push_back({{parameter.nearest_alias(0), 2 * kPi, 1, 0}});
        continue;
      }
      const auto [interval, wraps] = scanned(manifold, axis, d);
      const auto points_over = [&](double width) {  // no longer than any scan that is allowed
        return std::max(std::llround(std::min(per_beam * width / parameter.beamwidth, 1e15)),
                        1LL * kLeastPoints);
      };
      const double width = interval.high - interval.low;
      const bool periodic = parameter.period < kInfinity;
      const Index whole = !periodic ? points_over(width)
                          : wraps   ? next_fast_length(points_over(width))
                                    : points_over(parameter.period);
      const double spacing = (periodic ? parameter.period : width) / static_cast<double>(whole);
      layout.push_back({{interval.low + spacing / 2, spacing, std::llround(width / spacing), 0},
                        whole,
                        parameter.beamwidth / spacing,
                        wraps});
    }
  }
  return layout;
}

double points_in(const std::vector<ScanAxis>& layout) {
  double points = 1;
  for (const ScanAxis& axis : layout) points *= static_cast<double>(axis.band.length);
  return points;
}

}  // namespace

std::vector<ScanAxis> manifold_layout(const Manifold& manifold) {
  const auto points_at = [&](double per_beam) { return points_in(layout_at(manifold, per_beam)); };
  return layout_at(manifold, oversampling(manifold.free_parameters(), points_at));
}

ManifoldScan::ManifoldScan(const Manifold& manifold)
    : Scan(manifold, manifold_layout(manifold)), manifold_(&manifold) {
  plan_stages();
  measure_energies();
  measure_areas();
  probe();
}

std::vector<Band> ManifoldScan::bands(Index axis) const {
  const Manifold::Dimension& along = manifold_->axes()[axis];
  std::vector<Band> bands(along.response->parameters());
  for (Index p = 0; p < along.response->parameters(); ++p)
    bands[p] = this->axis(along.first_parameter + p).band;
  return bands;
}

void ManifoldScan::plan_stages() {
  const std::vector<Subband> subbands =
      constant_subbands(manifold_->tone_scales(), manifold_->largest_phase());
  const std::vector<Index>& seen = manifold_->factors()[0].seen;
  for (const Subband& subband : subbands) {
    std::vector<Index>& observed = observed_tones_.emplace_back();
    for (const Index tone : subband.tones) {
      const auto place = std::lower_bound(seen.begin(), seen.end(), tone);
      if (place != seen.end() && *place == tone) observed.push_back(place - seen.begin());
    }
  }
  stages_.resize(manifold_->axes().size());
  for (Index d = 0, stride = 1; d < static_cast<Index>(stages_.size()); stride *= stages_[d].points, ++d) {
    const Manifold::Dimension& axis = manifold_->axes()[d];
    const std::vector<Band> bands = this->bands(d);
    Stage& stage = stages_[d];
    for (const Band& band : bands) stage.points *= band.length;
    stage.stride = stride;
    if (!axis.squints) stage.transforms.push_back(make_transform(*axis.response, bands, {}, 1));
    for (std::size_t k = 0; k < subbands.size() && axis.squints; ++k) {
      checkpoint();
      stage.transforms.push_back(
          make_transform(*axis.response, bands, subbands[k].nodes[0], static_cast<Index>(subbands.size())));
    }
  }
  // With one axis, only the snapshots can fill the registers.
  snapshots_at_once_ = round_up(kScanValuesAtOnce / points() + 1, stages_.size() == 1 ? kLanes : 1);
}

/// Whether each of a factor's values has the same energy at all points.
bool ManifoldScan::has_even_energy(const Manifold::Factor& factor) const {
  return !factor.has_matrix() && manifold_->axes()[factor.first_axis].response->has_unit_modulus();
}

/// |B a|^2 in some rows of a factor: a column for each, with a row for each of its axes' points.
MatrixXd ManifoldScan::row_energies(const Manifold::Factor& factor, Index first, Index count,
                                    Index subband) const {
  std::vector<Index> shape(factor.axes + 1, count);
  for (Index k = 0; k < factor.axes; ++k)
    shape[k] = manifold_->axes()[factor.first_axis + k].response->size();
  Tensor rows = factor.has_matrix() ? Tensor(shape, factor.adjoint, first) : Tensor(shape);
  if (!factor.has_matrix()) {
    rows.values().setZero();
    for (Index j = 0; j < count; ++j) rows.values()[j * factor.entries + factor.seen[first + j]] = 1;
  }
  for (Index k = 0, d = factor.first_axis; k < factor.axes; ++k, ++d) {
    rows = rows.mapped(k, stages_[d].points, {}, [&](const MatrixXcd& lines, const Lines&) {
      return transform(d, subband).forward(lines);
    });
  }
  return rows.values().cwiseAbs2().reshaped(rows.values().size() / count, count);
}

/// Sums weights in the observed layout times |B a|^2, a factor at a time. Each then becomes the slowest
/// dimension, with one index for each of its points, or with a single one if they all have the same energy.
ArrayXd ManifoldScan::energies(ArrayXd weights, Index subband) const {
  for (const Manifold::Factor& factor : manifold_->factors()) {
    const Index size = factor.size(Extent::observed);
    const Eigen::Map<const MatrixXd> by_row(weights.data(), size, weights.size() / size);
    if (has_even_energy(factor)) {
      weights = by_row.colwise().sum().transpose().eval();
      continue;
    }
    Index points = 1;
    for (Index k = 0; k < factor.axes; ++k) points *= stages_[factor.first_axis + k].points;
    MatrixXd sums = MatrixXd::Zero(points, by_row.cols());
    const Index at_once = round_up(kRowEnergiesAtOnce / points + 1, kLanes);
    for (Index first = 0; first < size; first += at_once) {
      checkpoint();
      const Index count = std::min(at_once, size - first);
      sums += row_energies(factor, first, count, subband).lazyProduct(by_row.middleRows(first, count));
    }
    weights = sums.transpose().reshaped();
  }
  return weights;
}

void ManifoldScan::measure_energies() {
  const std::vector<Manifold::Factor>& factors = manifold_->factors();
  if (std::all_of(factors.begin(), factors.end(),
                  [this](const auto& factor) { return has_even_energy(factor); }))
    return;
  const ArrayXd weights = manifold_->weights().size() > 0 ? ArrayXd(manifold_->weights().square())
                                                          : ArrayXd::Ones(manifold_->observed());
  ArrayXd energy = manifold_->has_squint() ? ArrayXd() : energies(weights, 0);
  for (Index subband = 0; subband < static_cast<Index>(observed_tones_.size()); ++subband) {
    if (observed_tones_[subband].empty()) continue;
    ArrayXd inside = ArrayXd::Zero(factors[0].size(Extent::observed)), some = weights;
    inside(observed_tones_[subband]).setOnes();
    scale_along(some, 1, inside);
    energy = energy.size() > 0 ? ArrayXd(energy + energies(some, subband)) : energies(some, subband);
  }
  for (const Manifold::Factor& factor : factors) {
    const Stage& stage = stages_[factor.first_axis];
    if (!has_even_energy(factor)) continue;
    energy = energy.reshaped(stage.stride, energy.size() / stage.stride)
                 .eval()
                 .replicate(stage.points, 1)
                 .reshaped()
                 .eval();
  }

  const double least = tuning::kFaint * manifold_->total_weight();
  inverse_energy_ = (energy > least).select(energy.inverse(), 0);
  if (!manifold_->has_matrix()) return;
  visibility_ = std::move(energy);
  visibility_ /= manifold_->total_weight();
  for (Index d = 0; d < static_cast<Index>(stages_.size()); ++d) {
    const Response& response = *manifold_->axes()[d].response;
    if (response.has_unit_modulus()) continue;
    const ArrayXd power =
        response(points_of(bands(d)), 1, Derivatives::without).dense().cwiseAbs2().colwise().mean();
    scale_along(visibility_, stages_[d].stride, (power + kTiny).inverse());
  }
  visibility_ = visibility_.max(tuning::kFaint);
}

void ManifoldScan::measure_areas() {
  for (Index d = 0; d < static_cast<Index>(stages_.size()); ++d) {
    const Manifold::Dimension& axis = manifold_->axes()[d];
    if (axis.response->parameters() < 2 || !axis.response->direction(axis.weights)) continue;
    if (area_.size() == 0) area_.setOnes(points());
    const ArrayXd cosines = points_of(bands(d)).col(1).array().cos().abs();
    scale_along(area_, stages_[d].stride, cosines / cosines.mean());
  }
}

/// Scans a few paths. They are spread from end to end, as the worst sidelobes lie there, and where little is
/// seen.
void ManifoldScan::probe() {
  const auto draw = [&](double quantile) {
    double left = std::clamp(quantile, kEndQuantile, 1 - kEndQuantile) * searched().sum();
    Index point = 0;
    while (point + 1 < points() && (left -= searched()[point]) > 0) ++point;
    return point;
  };
  // Lobes that move only along the lattice are its quasi-grating lobes.
  const Index lattice_axes = manifold_->lattice() ? manifold_->lattice()->dimensions() : 0;
  const PerAxis along_lattice = manifold_->from_lattice(PerAxis::Ones(lattice_axes));
  const auto is_irregular = [&](const PerAxis& shift) {
    for (Index d = 0; d < dimensions(); ++d) {
      if (along_lattice[d] == 0 && std::abs(shift[d]) > 1.5 * axis(d).band.spacing) return true;
    }
    return false;
  };

  for (Index k = 0; k < tuning::kCandidates && !irregular_lobes_; ++k) {
    checkpoint();
    const PerAxis place = omega(draw(static_cast<double>(k) / static_cast<double>(tuning::kCandidates - 1)));
    for (const Index lobe :
         sidelobe_points(*this, place, power(manifold_->unit_path(place)), tuning::kQuasiLobeHeight))
      irregular_lobes_ = irregular_lobes_ || is_irregular(manifold_->offset(place, omega(lobe)));
  }
}

}  // namespace pbce
