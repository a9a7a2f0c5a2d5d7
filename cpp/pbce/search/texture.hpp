/// What tells noise, diffuse power and sharp paths apart, in a detection statistic over the points of a scan.
#pragma once

#include "pbce/dictionary/scan_convolution.hpp"

namespace pbce {

/// For one scan, which must outlive it.
class Texture {
 public:
  explicit Texture(const Scan& scan);

  /// Whether the statistic may have more and narrower peaks than noise, or any smooth spectrum, would give
  /// it. Many paths of like power show in this way, though none stands out of the others. With few degrees of
  /// freedom, it takes a statistic that is smoother than that of noise to rule them out. O(M).
  bool may_be_peaky(const ArrayXd& statistic, double snapshots, double dof) const;

  /// The highest mean of the statistic round each point, without the point itself: in a box, or on a line
  /// along a long axis, since scatterers at rest share a Doppler shift and fill the delays.
  ArrayXd background(const ArrayXd& statistic) const;

 private:
  struct Neighbourhood {
    ScanConvolution sum;
    double own_points;  // what a path adds to the sum round its own peak, against its height
  };

  const Scan* scan_;
  double contrast_ = 1;  // the part of a path's peakiness that the sidelobes leave
  double leakage_ = 0;   // the beam pattern one beamwidth from its peak
  std::vector<Neighbourhood> neighbourhoods_;
};

}  // namespace pbce
