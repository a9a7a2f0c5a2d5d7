/// The power spectrum of the diffuse part, and its prior. It is a product of one spectrum for each parameter,
/// and each of those is a set of nodes that lie in neighbouring cells, or leave them empty.
///
/// The log power takes steps of a Cauchy distribution from one cell to the next, whose scale is learnt. Each
/// run of cells has a price for its ends. A node stays near the middle of its cell.
#pragma once

#include "pbce/dictionary/parameters.hpp"

namespace pbce {

struct Nodes {
  ArrayXd cell;    ///< its number, ascending
  ArrayXd middle;  ///< of that cell
  ArrayXd omega;
  ArrayXd power;
  double spacing = 1;
  double beams = 1;      ///< the part of a beamwidth that a cell covers
  double roughness = 1;  ///< the scale of the steps

  Index count() const { return cell.size(); }
};

/// Nodes in neighbouring cells.
struct Run {
  Index first, count;
  double power, centre;
  bool is_narrow;  ///< whether its power lies within a beamwidth
};
std::vector<Run> runs_of(const Nodes& nodes);

/// The product of the parameters' total powers is the SNR of an entry. All but the first have a total of one.
using Spectrum = std::vector<Nodes>;

/// What the likelihood says of one parameter's nodes. Its slope by a log power is `explained - determined`.
struct NodeSlopes {
  ArrayXd explained;    ///< the energy of the node's gains against their prior variance
  ArrayXd determined;   ///< MacKay's gamma: how many of those gains the data decides
  ArrayXd information;  ///< Fisher's, of the log power, where the neighbours change with it
  ArrayXd pull;         ///< the slope by the frequency
  ArrayXd model_pull;   ///< the part of it that comes from log det C
  ArrayXd curvature;    ///< Fisher's information of the frequency

  explicit NodeSlopes(const ArrayXd& all)
      : explained(all), determined(all), information(all), pull(all), model_pull(all), curvature(all) {}
};

/// The nats that the prior and Laplace's term take from the evidence.
double price_of(const Nodes& nodes, const NodeSlopes& slopes);

/// One step towards the highest evidence, of which the part `stride` is taken. Nodes that no longer matter
/// are left out. All parameters see the same error in the overall level, so only one may mend it. O(nodes).
Nodes improved(const Nodes& nodes, const NodeSlopes& slopes, const Parameter& parameter, double stride,
               bool mend_level);

}  // namespace pbce
