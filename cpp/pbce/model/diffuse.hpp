/// The diffuse part of the model. Its covariance D is the noise variance times a Kronecker product, with a
/// factor for each group of axes, so B = noise_var (D + noise_var I)^-1 is diagonal along the products of
/// the factors' modes. With B between them, the paths' sums are those of white noise.
///
/// A long axis with many modes is cut into segments, whose diffuse parts are taken as independent.
#pragma once

#include "pbce/model/modes.hpp"

namespace pbce {

class Diffuse {
 public:
  /// O(n M r + r^3) for each segment, which has n values, M waves and r modes. The snapshots weigh the price.
  Diffuse(std::shared_ptr<const Partition> partition, Spectrum spectrum, double snapshots);

  const std::shared_ptr<const Partition>& partition() const { return partition_; }
  const Spectrum& spectrum() const { return spectrum_; }
  /// -log det B.
  double log_det() const { return log_det_; }
  /// trace(I - B): the values of a snapshot that this part takes.
  double determined() const { return gain_.sum(); }
  /// The Wiener gain of each mode, whose sum that is.
  const ArrayXd& gains() const { return gain_; }
  /// The highest part of a group's values that it takes, of the groups that have fewer values than entries
  /// behind a matrix. Near one, other spectra fit as well.
  double saturation() const;
  /// Of an entry.
  double snr() const { return spectrum_[0].power.sum(); }
  /// That of `price_of`, for all parameters.
  double price() const;
  /// The posterior variance of each of its nodes' frequencies.
  ArrayXd variances(Index parameter) const;

  /// B times data, or its square root, which leaves white noise of the diffuse part and the noise.
  Split attenuated(const Split& data) const { return less(data, gain_); }
  Split whitened(const Split& data) const { return less(data, 1 - left_.sqrt()); }

  /// The coordinates of [A E] along the modes, or of A alone. O(L) times the modes, and the groups' own n r.
  Split coordinates(const MatrixXd& omega, Derivatives derivatives) const;
  /// Puts B between the two sides of each product.
  void attenuate(const MatrixXd& omega, Grams& grams) const;

  struct Slopes {
    std::vector<NodeSlopes> nodes;
    double left = 0;  ///< the energy of B times the residual
  };
  /// For the data less the paths. `uncertain` has columns of A times a root of their gains' covariance.
  Slopes slopes(const Split& residual, double noise_var, const Split& uncertain) const;

  struct Mean {
    Channel channel;
    ArrayXd
        explained;     ///< for each snapshot, the modes' energy over their variance, times the noise variance
    double error = 0;  ///< summed over the whole grid, in noise variances
  };
  /// The posterior on the whole grid, given the data less the paths.
  Mean mean(const Split& residual) const;

 private:
  /// For one group: the other groups' eigenvalues, and B times those with a row for each of its own modes.
  struct Sight {
    ArrayXd others;
    MatrixXd gain, weighted;
  };
  Sight sight(std::size_t group) const;
  void measure(std::size_t group);
  void add_slopes(std::size_t group, const GroupTensor& values, const GroupTensor& modes,
                  const GroupTensor& uncertain, double noise_var, std::vector<NodeSlopes>& slopes) const;
  GroupTensor analysed(GroupTensor values, std::optional<std::size_t> but = {}) const;
  Split less(const Split& data, const ArrayXd& weights) const;

  std::shared_ptr<const Partition> partition_;
  Spectrum spectrum_;
  double snapshots_;
  std::vector<Modes> modes_;
  std::vector<Index> ranks_;
  ArrayXd gain_;  // Wiener's, of each product of modes
  ArrayXd left_;  // one less that, to full precision
  double log_det_ = 0;
  std::vector<NodeSlopes> of_model_;  // all of the slopes that needs no data
};

}  // namespace pbce
