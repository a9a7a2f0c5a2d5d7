#include "pbce/search/lumps.hpp"

#include <map>

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {

double resolution(const Parameter& parameter, Index segments) {
  return std::min(parameter.beamwidth * static_cast<double>(segments), 2 * parameter.usual_width());
}

Nodes binned(const Lumps& lumps, const Parameter& parameter, double spacing) {
  if (parameter.period < kInfinity)
    spacing = parameter.period / std::max(std::round(parameter.period / spacing), 1.0);
  std::map<double, std::pair<double, double>> cells;
  for (const Lump& lump : lumps) {
    const auto pieces = std::max(static_cast<Index>(std::ceil(2 * lump.width / spacing)), Index{1});
    const double part = 1 / static_cast<double>(pieces), power = part * lump.power + kTiny;
    for (Index k = 0; k < pieces; ++k) {
      double omega =
          parameter.nearest_alias(lump.omega + ((static_cast<double>(k) + 0.5) * part - 0.5) * lump.width);
      if (lump.omega >= parameter.low && lump.omega <= parameter.high)
        omega = std::clamp(omega, parameter.low, parameter.high);
      auto& [sum, moment] = cells[std::round(omega / spacing)];
      sum += power;
      moment += power * omega;
    }
  }
  const ArrayXd unset(cells.size());
  Nodes nodes{unset, {}, unset, unset, spacing};
  Index k = 0;
  for (const auto& [cell, sums] : cells) {
    nodes.cell[k] = cell;
    nodes.power[k] = sums.first;
    nodes.omega[k++] = sums.second / sums.first;
  }
  nodes.middle = spacing * nodes.cell;
  return nodes;
}

std::optional<Fit> with_lumps(const Fit& like, std::vector<Lumps> lumps, Paths paths, double noise) {
  const Dictionary& dictionary = like.dictionary();
  const Diffuse* before = like.diffuse();
  const Structure structure = dictionary.structure();
  std::vector<AxisGroup> groups = AxisGroup::of(dictionary, structure);
  Spectrum spectrum(lumps.size());
  std::vector<Index> counts;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    const std::vector<Index>& parameters = groups[g].parameters();
    double modes = 1;
    for (const Index p : parameters) {
      for (Index k = 0; before != nullptr && k < before->spectrum()[p].count(); ++k) {
        const Nodes& nodes = before->spectrum()[p];
        const bool was_cut = before->partition()->segments[g].size() > 1 && p == parameters[0];
        lumps[p].push_back(
            {nodes.omega[k], was_cut ? nodes.spacing : 0, nodes.power[k] * (p > 0 ? before->snr() : 1)});
      }
      modes *= static_cast<double>(
          binned(lumps[p], dictionary.parameter(p), dictionary.parameter(p).beamwidth).count());
    }
    // Each value costs the square of its segment's modes, so a very long axis gets fewer.
    const double affordable = 2 * tuning::kLargeGridPoints / static_cast<double>(groups[g].values());
    const double each = std::clamp(affordable, tuning::kSegmentModes / 4, tuning::kSegmentModes);
    const auto wanted = static_cast<Index>(std::ceil(modes / each));
    counts.push_back(uses::kSegments ? std::clamp(wanted, Index{1}, groups[g].most_segments()) : 1);
    // The waves and their derivatives take two numbers for each value.
    auto numbers = static_cast<double>(2 * groups[g].values() * static_cast<Index>(parameters.size() + 1));
    for (const Index p : parameters) {
      const Parameter& parameter = dictionary.parameter(p);
      const Index segments = p == parameters[0] ? counts.back() : 1;
      const double spacing = std::min(resolution(parameter, segments) / tuning::kNodesPerBeam,
                                      parameter.period / static_cast<double>(tuning::kCandidates));
      Nodes& nodes = spectrum[p] = binned(lumps[p], parameter, spacing);
      nodes.beams = nodes.spacing / (parameter.beamwidth * static_cast<double>(segments));
      const double total = p == 0 ? nodes.power.sum() / noise : 1;
      if (before != nullptr && is_unresolved(parameter)) nodes = before->spectrum()[p];
      nodes.power *= total / nodes.power.sum();
      numbers *= static_cast<double>(nodes.count());
    }
    if (numbers > tuning::kHugeGridPoints) return std::nullopt;
  }
  const Observation& y = like.observation();
  auto partition =
      std::make_shared<const Partition>(dictionary, std::move(groups), counts, structure.squints);
  auto diffuse =
      std::make_shared<const Diffuse>(std::move(partition), std::move(spectrum), y.independent_snapshots());
  return Fit(dictionary, y, std::move(paths), std::max(noise * like.noise_var(), tuning::kNoiseFloor),
             Fit::Use::refine, std::make_shared<const Background>(std::move(diffuse), y));
}

/// Each parameter's spectrum gets a floor, so that the product of the floors is that part.
std::optional<Fit> with_white_part(const Fit& fit, double share) {
  const Dictionary& dictionary = fit.dictionary();
  const double white = share * dictionary.entry_power();
  const double before = fit.diffuse() != nullptr ? fit.diffuse()->snr() : 0;
  const double part = std::pow(white / (before + white),
                               1 / static_cast<double>(std::max<Index>(dictionary.free_parameters(), 1)));
  std::vector<Lumps> lumps;
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& parameter = dictionary.parameter(d);
    const double width = parameter.variance > 0 ? parameter.width() : 0;
    lumps.push_back({{parameter.nearest_alias((parameter.low + parameter.high) / 2), width,
                      before > 0 ? before * part / (1 - part) : white}});
  }
  return with_lumps(fit, std::move(lumps), fit.paths(), 1 - share);
}

}  // namespace pbce
