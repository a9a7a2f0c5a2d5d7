#include "pbce/doa/covariance.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {

template <class Real>
void sample_covariance(ConstSnapshots<Real> y, Snapshots<Real> covariance) {
  constexpr Index kBlock = 128;  // snapshots at a time, to stay in the cache
  const Index n = y.rows();
  auto sum = SplitMatrix<Real>::zero(n, n);
  for (Index first = 0; first < y.cols(); first += kBlock) {
    if (first > 0) checkpoint();
    add_outer(SplitMatrix<Real>::from(y.middleCols(first, std::min(kBlock, y.cols() - first))), sum);
  }
  mirror_upper(sum);

  const Real scale = Real(1) / static_cast<Real>(y.cols());
  sum.for_each_column([&](Index m) {
    if (!std::isfinite(sum.re(m)[m])) throw NotFinite();
    // Row m is the conjugate of column m.
    auto* row = reinterpret_cast<Real*>(&covariance(m, 0));
    const Real* re = sum.re(m);
    const Real* im = sum.im(m);
    for (Index i = 0; i < n; ++i) {
      row[2 * i] = scale * re[i];
      row[2 * i + 1] = -scale * im[i];
    }
  });
}

template void sample_covariance(ConstSnapshots<float>, Snapshots<float>);
template void sample_covariance(ConstSnapshots<double>, Snapshots<double>);

}  // namespace pbce
