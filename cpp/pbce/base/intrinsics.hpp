/// The few operations on registers that Eigen lacks or does slowly. Each has a plain form for any processor,
/// followed by the faster ones.
#pragma once

#include "pbce/base/types.hpp"

namespace pbce::intrinsics {

/// Eigen's store may alias anything, so a loop would read every size and pointer again after each.
template <class Real, class Raw>
EIGEN_ALWAYS_INLINE void store(Real* to, Raw value) {
#if defined(__GNUC__) && defined(EIGEN_VECTORIZE_SSE2)
  if constexpr (sizeof(Raw) > sizeof(Real)) {
    // NOLINTNEXTLINE(modernize-use-using): the attributes need a typedef
    typedef Real Reals __attribute__((vector_size(sizeof(Raw)), aligned(sizeof(Real))));
    *reinterpret_cast<Reals*>(to) = value;
    return;
  }
#endif
  Eigen::internal::pstoreu(to, value);
}

/// Stores a register of `From`, rounded if `to` holds less.
template <class From, class To, class Raw>
EIGEN_ALWAYS_INLINE void store_as(To* to, Raw value) {
  if constexpr (std::is_same_v<From, To>) {
    store(to, value);
  } else {
    constexpr std::size_t kWidth = sizeof(Raw) / sizeof(From);
    From lanes[kWidth];
    store(lanes, value);
    for (std::size_t k = 0; k < kWidth; ++k) to[k] = static_cast<To>(lanes[k]);
  }
}

/// The sums of two registers' lanes, as one complex number.
template <class Raw>
auto sum_parts(Raw re, Raw im) {
  return std::complex(Eigen::internal::predux(re), Eigen::internal::predux(im));
}

template <class Raw>
bool any_less(Raw a, Raw b) {
  return Eigen::internal::predux_min(Eigen::internal::psub(a, b)) < 0;
}

template <class Raw, int Size>
EIGEN_ALWAYS_INLINE void transpose(Eigen::internal::PacketBlock<Raw, Size>& tile) {
  Eigen::internal::ptranspose(tile);
}

#ifdef EIGEN_VECTORIZE_AVX
/// Once real and imaginary parts alternate, they share their shuffles.
inline Complex sum_pairs(__m256d pairs) {
  const __m128d sum = _mm_add_pd(_mm256_castpd256_pd128(pairs), _mm256_extractf128_pd(pairs, 1));
  return {_mm_cvtsd_f64(sum), _mm_cvtsd_f64(_mm_unpackhi_pd(sum, sum))};
}

inline Complex sum_parts(__m256d re, __m256d im) {
  return sum_pairs(_mm256_add_pd(_mm256_unpacklo_pd(re, im), _mm256_unpackhi_pd(re, im)));
}

inline bool any_less(__m256d a, __m256d b) {
  return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)) != 0;
}
#endif

#ifdef EIGEN_VECTORIZE_AVX512
inline Complex sum_parts(__m512d re, __m512d im) {
  const __m512d pairs = _mm512_add_pd(_mm512_unpacklo_pd(re, im), _mm512_unpackhi_pd(re, im));
  return sum_pairs(_mm256_add_pd(_mm512_castpd512_pd256(pairs), _mm512_extractf64x4_pd(pairs, 1)));
}

inline bool any_less(__m512d a, __m512d b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0; }

/// Three times, the even entries of two rows go to one row and the odd ones to another: 24 shuffles in all.
EIGEN_ALWAYS_INLINE void transpose(Eigen::internal::PacketBlock<__m512d, 8>& tile) {
  const __m512i even = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14),
                odd = _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15);
  for (int round = 0; round < 3; ++round) {
    const auto before = tile;
    for (Index k = 0; k < 4; ++k) {
      tile.packet[k] = _mm512_permutex2var_pd(before.packet[2 * k], even, before.packet[2 * k + 1]);
      tile.packet[k + 4] = _mm512_permutex2var_pd(before.packet[2 * k], odd, before.packet[2 * k + 1]);
    }
  }
}
#endif

}  // namespace pbce::intrinsics
