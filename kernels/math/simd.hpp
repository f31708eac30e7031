// One SIMD register, on the compilers' vector extensions. This is the only file that knows instruction
// sets. It includes no intrinsics header, since parsing one takes longer than compiling a whole kernel.
#pragma once

#include <shoal/kernels/math/scalar.hpp>

#if !defined(SHOAL_VECTOR_BYTES)
#if defined(__AVX512F__)
#define SHOAL_VECTOR_BYTES 64
#elif defined(__AVX2__)
#define SHOAL_VECTOR_BYTES 32
#else
#define SHOAL_VECTOR_BYTES 16
#endif
#endif

namespace shoal::kernel::simd {

template <class T> struct Register {
  // NOLINTNEXTLINE(modernize-use-using): GCC would drop the attribute.
  typedef T Vector __attribute__((vector_size(SHOAL_VECTOR_BYTES)));
};
template <class T> using Vector = typename Register<T>::Vector;
template <class T> constexpr int width = SHOAL_VECTOR_BYTES / sizeof(T);
using Doubles = Vector<double>;
using Floats = Vector<float>;
template <class V> constexpr bool is_double = sizeof(V{}[0]) == 8;

template <class V, class Function, class... More> SHOAL_FN V lane_by_lane(const Function& function, V a, More... more) {
  for (unsigned i = 0; i < sizeof a / sizeof a[0]; ++i) a[i] = function(a[i], more[i]...);
  return a;
}

enum Comparison : unsigned char { equal = 0, less = 1, less_equal = 2, not_equal = 4 }; // x86's predicates

#if SHOAL_VECTOR_BYTES == 64

/// GCC 12 may fuse a comparison with the widening of its mask, spill only the narrow mask, and reload it as a wide one
/// with whatever lay beside it on the stack. This keeps the two apart.
template <class M> SHOAL_FN M unfused(M mask) {
#if !defined(__clang__)
  asm("" : "+k"(mask));
#endif
  return mask;
}

template <Comparison C> SHOAL_FN unsigned char compare(Doubles a, Doubles b) {
  return unfused<unsigned char>(__builtin_ia32_cmppd512_mask(a, b, C, 0xFF, 4));
}
template <Comparison C> SHOAL_FN unsigned short compare(Floats a, Floats b) {
  return unfused<unsigned short>(__builtin_ia32_cmpps512_mask(a, b, C, 0xFFFF, 4));
}
template <class M> SHOAL_FN unsigned bits(M mask) { return mask; }
#if defined(__clang__)
SHOAL_FN Doubles blend(unsigned char mask, Doubles a, Doubles b) { return __builtin_ia32_selectpd_512(mask, a, b); }
SHOAL_FN Floats blend(unsigned short mask, Floats a, Floats b) { return __builtin_ia32_selectps_512(mask, a, b); }
#else
SHOAL_FN Doubles blend(unsigned char mask, Doubles a, Doubles b) {
  return __builtin_ia32_blendmpd_512_mask(b, a, mask);
}
SHOAL_FN Floats blend(unsigned short mask, Floats a, Floats b) { return __builtin_ia32_blendmps_512_mask(b, a, mask); }
#endif

#else

template <Comparison C, class V> SHOAL_FN auto compare(V a, V b) {
  if constexpr (C == equal) return a == b;
  else if constexpr (C == less) return a < b;
  else if constexpr (C == less_equal) return a <= b;
  else return a != b;
}

template <class M, class V> SHOAL_FN V blend(M mask, V a, V b) {
#if defined(__AVX2__) && SHOAL_VECTOR_BYTES == 32
  if constexpr (is_double<V>) return __builtin_ia32_blendvpd256(b, a, bit_cast<V>(mask));
  else return __builtin_ia32_blendvps256(b, a, bit_cast<V>(mask));
#else
  return bit_cast<V>((mask & bit_cast<M>(a)) | (~mask & bit_cast<M>(b)));
#endif
}

/// One bit a lane.
template <class M> SHOAL_FN unsigned bits(M mask) {
#if defined(__x86_64__) && SHOAL_VECTOR_BYTES == 32
  if constexpr (is_double<M>) return __builtin_ia32_movmskpd256(bit_cast<Doubles>(mask));
  else return __builtin_ia32_movmskps256(bit_cast<Floats>(mask));
#elif defined(__x86_64__)
  if constexpr (is_double<M>) return __builtin_ia32_movmskpd(bit_cast<Doubles>(mask));
  else return __builtin_ia32_movmskps(bit_cast<Floats>(mask));
#else
  unsigned all = 0;
  SHOAL_ALWAYS_UNROLL
  for (unsigned i = 0; i < sizeof mask / sizeof mask[0]; ++i) all |= static_cast<unsigned>(mask[i] & (1 << i));
  return all;
#endif
}

#endif

template <class V> SHOAL_FN V fma(V a, V b, V c) {
#if !SHOAL_FUSES
  return a * b + c;
#elif __has_builtin(__builtin_elementwise_fma)
  return __builtin_elementwise_fma(a, b, c);
#elif SHOAL_VECTOR_BYTES == 64
  if constexpr (is_double<V>) return __builtin_ia32_vfmaddpd512_mask(a, b, c, 0xFF, 4);
  else return __builtin_ia32_vfmaddps512_mask(a, b, c, 0xFFFF, 4);
#elif defined(__x86_64__) && SHOAL_VECTOR_BYTES == 32
  if constexpr (is_double<V>) return __builtin_ia32_vfmaddpd256(a, b, c);
  else return __builtin_ia32_vfmaddps256(a, b, c);
#elif defined(__x86_64__)
  if constexpr (is_double<V>) return __builtin_ia32_vfmaddpd(a, b, c);
  else return __builtin_ia32_vfmaddps(a, b, c);
#elif defined(__aarch64__) && !defined(__clang__)
  if constexpr (is_double<V>) return __builtin_aarch64_fmav2df(a, b, c);
  else return __builtin_aarch64_fmav4sf(a, b, c);
#else
  return lane_by_lane([](auto x, auto y, auto z) { return kernel::fma(x, y, z); }, a, b, c);
#endif
}

// The compilers' builtins for these differ by version, the instructions do not.
#define SHOAL_INSTRUCTION(place, for_doubles, for_floats) \
  if constexpr (is_double<V>) asm(for_doubles : "=" place(a) : place(a)); \
  else asm(for_floats : "=" place(a) : place(a)); \
  return a

// NOLINTBEGIN(bugprone-branch-clone): the check does not read assembly.
template <class V> SHOAL_FN V sqrt(V a) {
#if defined(__AVX__)
  SHOAL_INSTRUCTION("v", "vsqrtpd %1, %0", "vsqrtps %1, %0");
#elif defined(__x86_64__)
  SHOAL_INSTRUCTION("x", "sqrtpd %1, %0", "sqrtps %1, %0");
#elif defined(__aarch64__)
  SHOAL_INSTRUCTION("w", "fsqrt %0.2d, %1.2d", "fsqrt %0.4s, %1.4s");
#else
  return lane_by_lane([](auto x) { return kernel::sqrt(x); }, a);
#endif
}

template <class V> SHOAL_FN V floor(V a) {
#if SHOAL_VECTOR_BYTES == 64
  SHOAL_INSTRUCTION("v", "vrndscalepd $9, %1, %0", "vrndscaleps $9, %1, %0");
#elif defined(__AVX__)
  SHOAL_INSTRUCTION("x", "vroundpd $9, %1, %0", "vroundps $9, %1, %0");
#elif defined(__aarch64__)
  SHOAL_INSTRUCTION("w", "frintm %0.2d, %1.2d", "frintm %0.4s, %1.4s");
#else
  return lane_by_lane([](auto x) { return kernel::floor(x); }, a);
#endif
}

#if defined(__AVX__)
#define SHOAL_BINARY_INSTRUCTION(name, instruction) \
  template <class V> SHOAL_FN V name(V a, V b) { \
    if constexpr (is_double<V>) asm(instruction "pd %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b)); \
    else asm(instruction "ps %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b)); \
    return a; \
  }
SHOAL_BINARY_INSTRUCTION(lesser, "vmin")
SHOAL_BINARY_INSTRUCTION(greater, "vmax")
SHOAL_BINARY_INSTRUCTION(scale_exponent, "vscalef")
#endif
// NOLINTEND(bugprone-branch-clone)

#if defined(SHOAL_LIBMVEC)

// glibc's vector functions, under their names in the vector function ABI.
#if SHOAL_VECTOR_BYTES == 64
#define SHOAL_ABI_DOUBLES "_ZGVeN8"
#define SHOAL_ABI_FLOATS "_ZGVeN16"
#elif SHOAL_VECTOR_BYTES == 32
#define SHOAL_ABI_DOUBLES "_ZGVdN4"
#define SHOAL_ABI_FLOATS "_ZGVdN8"
#elif defined(__x86_64__)
#define SHOAL_ABI_DOUBLES "_ZGVbN2"
#define SHOAL_ABI_FLOATS "_ZGVbN4"
#else
#define SHOAL_ABI_DOUBLES "_ZGVnN2"
#define SHOAL_ABI_FLOATS "_ZGVnN4"
#endif
#define SHOAL_VECTOR_UNARY(name) \
  __attribute__((const)) Doubles name(Doubles) noexcept asm(SHOAL_ABI_DOUBLES "v_" #name); \
  __attribute__((const)) Floats name(Floats) noexcept asm(SHOAL_ABI_FLOATS "v_" #name "f");
#define SHOAL_VECTOR_BINARY(name) \
  __attribute__((const)) Doubles name(Doubles, Doubles) noexcept asm(SHOAL_ABI_DOUBLES "vv_" #name); \
  __attribute__((const)) Floats name(Floats, Floats) noexcept asm(SHOAL_ABI_FLOATS "vv_" #name "f");

#else

#define SHOAL_VECTOR_UNARY(name) \
  template <class V> SHOAL_OUTLINE_FN V name(V a) { \
    return lane_by_lane([](auto x) { return kernel::name(x); }, a); \
  }
#define SHOAL_VECTOR_BINARY(name) \
  template <class V> SHOAL_OUTLINE_FN V name(V a, V b) { \
    return lane_by_lane([](auto x, auto y) { return kernel::name(x, y); }, a, b); \
  }

#endif

SHOAL_UNARY_LIBM(SHOAL_VECTOR_UNARY)
SHOAL_BINARY_LIBM(SHOAL_VECTOR_BINARY)

// No library has these for vectors.
template <class V> SHOAL_OUTLINE_FN V tgamma(V a) {
  return lane_by_lane([](auto x) { return kernel::tgamma(x); }, a);
}
template <class V> SHOAL_OUTLINE_FN V lgamma(V a) {
  return lane_by_lane([](auto x) { return kernel::lgamma(x); }, a);
}

/// While it lives, results too small to be normal numbers become zero. A decaying state would otherwise
/// settle on a subnormal, which x86 multiplies a hundred times more slowly, in every lane of its pack.
class FlushToZero {
public:
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;
#if defined(__x86_64__)
  FlushToZero() {
    asm volatile("stmxcsr %0" : "=m"(saved_));
    const unsigned flushing = saved_ | 0x8000U;
    asm volatile("ldmxcsr %0" : : "m"(flushing) : "memory");
  }
  ~FlushToZero() { asm volatile("ldmxcsr %0" : : "m"(saved_) : "memory"); }

private:
  unsigned saved_ = 0;
#else
  FlushToZero() = default;
#endif
};

} // namespace shoal::kernel::simd
