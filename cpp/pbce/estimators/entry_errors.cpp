#include "pbce/estimators/entry_errors.hpp"

#include "pbce/base/parallel.hpp"

namespace pbce {
namespace {

constexpr Index kLeastRun = 64;  // entries in the inner loop, so that it fills the registers

/// The sums of all combinations, with `fast` adjacent.
ArrayXd outer_sum(const ArrayXd& slow, const ArrayXd& fast) {
  ArrayXd sums(slow.size() * fast.size());
  for (Index k = 0; k < slow.size(); ++k) sums.segment(k * fast.size(), fast.size()) = slow[k] + fast;
  return sums;
}

}  // namespace

void write_entry_errors(const EntryErrors& errors, const bool* is_unobserved, double* to) {
  ArrayXd outer = ArrayXd::Zero(1), inner = outer;
  for (auto axis = errors.drift.rbegin(); axis != errors.drift.rend(); ++axis) {
    ArrayXd& part = inner.size() < kLeastRun ? inner : outer;
    part = outer_sum(*axis, part);
  }
  parallel_for_inner(outer.size(), inner.size(), [&](Index k) {
    const Index size = inner.size();
    const double level = errors.level, most = errors.most_drift, extra = errors.unobserved, shared = outer[k];
    const auto* missing = reinterpret_cast<const unsigned char*>(is_unobserved + k * size);
    const double* own = inner.data();
    double* entries = to + k * size;
    for (Index i = 0; i < size; ++i) {
      const double drift = shared + own[i];
      entries[i] = level + (drift < most ? drift : most) + (missing[i] != 0 ? extra : 0.0);
    }
  });
}

}  // namespace pbce
