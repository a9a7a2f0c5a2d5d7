/// Unevenly spaced indices give frequencies far apart nearly the same steering vector: quasi-grating lobes. A
/// comb across a null tone has them, and so do three pilot symbols. A few beams or a sparse circle have such
/// lobes at places that depend on the path. Refining cannot take a path from one lobe to another.
#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/evidence.hpp"

namespace pbce {

/// The lobes of one scan, which must outlive this.
class Lobes {
 public:
  explicit Lobes(const Scan& scan) : scan_(&scan), shifts_(scan.quasi_grating_lobes()) {}

  bool empty() const { return shifts_.rows() == 0 && !scan_->has_irregular_lobes(); }

  /// Where one path may lie while the others stay, its present place first.
  struct Places {
    MatrixXd omega;
    VectorXcd overlap;                  ///< with the present place
    ArrayXd log_likelihood, log_prior;  ///< against the present place's
  };
  /// For each of the fit's paths. O(N T) for each lobe, and a scan for each path if the lobes are irregular.
  std::vector<Places> rate(const Fit& fit, const Evidence& evidence) const;

 private:
  MatrixXd of(const PerAxis& omega) const;

  const Scan* scan_;
  MatrixXd shifts_;
};

}  // namespace pbce
