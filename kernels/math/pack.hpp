// A pack: several SIMD registers used as one number, a member in each lane. Interleaving independent
// registers hides the latency of each operation behind the others.
#pragma once

#include <shoal/kernels/math/simd.hpp>

namespace shoal::kernel {

template <class T, int... I> struct PackMask {
  using Part = decltype(simd::compare<simd::less>(simd::Vector<T>{}, simd::Vector<T>{}));
  Part part[sizeof...(I)];

  friend SHOAL_FN PackMask operator&&(const PackMask& a, const PackMask& b) {
    return {{Part(a.part[I] & b.part[I])...}};
  }
  friend SHOAL_FN PackMask operator||(const PackMask& a, const PackMask& b) {
    return {{Part(a.part[I] | b.part[I])...}};
  }
  friend SHOAL_FN PackMask operator!=(const PackMask& a, const PackMask& b) {
    return {{Part(a.part[I] ^ b.part[I])...}};
  }
  friend SHOAL_FN PackMask operator!(const PackMask& a) { return {{Part(~a.part[I])...}}; }
  friend SHOAL_FN bool any(const PackMask& a) { return simd::bits(Part((a.part[I] | ...))) != 0; }
  friend SHOAL_FN bool lane(const PackMask& a, int i) {
    return (simd::bits(a.part[i / simd::width<T>]) >> (i % simd::width<T>)&1U) != 0;
  }
  /// One bit a lane, for packs of up to 64.
  friend SHOAL_FN u64 lane_bits(const PackMask& a) {
    return ((u64{simd::bits(a.part[I])} << I * simd::width<T>) | ...);
  }
};

template <class T, int... I> struct PackOf {
  using Real = T;
  using Lane = T;
  using Wide = double;
  using Mask = PackMask<T, I...>;
  using Part = simd::Vector<T>;
  static constexpr int lanes = simd::width<T> * sizeof...(I);

  Part part[sizeof...(I)];

  PackOf() = default;
  SHOAL_FN explicit PackOf(T value) : part{(static_cast<void>(I), value - Part{})...} {}
  SHOAL_FN PackOf(Choose<(I >= 0), Part, void>... parts) : part{parts...} {} // NOLINT(google-explicit-constructor)

  ~PackOf() = default;
  /// GCC would copy the whole in pieces narrower than a register, and the next load would have to wait for them.
  SHOAL_FN PackOf(const PackOf& other) : part{other.part[I]...} {}
  SHOAL_FN PackOf& operator=(const PackOf& other) { // NOLINT(bugprone-unhandled-self-assignment)
    ((part[I] = other.part[I]), ...);
    return *this;
  }

  using P = const PackOf&;
  friend SHOAL_FN PackOf operator+(P a, P b) { return {(a.part[I] + b.part[I])...}; }
  friend SHOAL_FN PackOf operator-(P a, P b) { return {(a.part[I] - b.part[I])...}; }
  friend SHOAL_FN PackOf operator*(P a, P b) { return {(a.part[I] * b.part[I])...}; }
  friend SHOAL_FN PackOf operator/(P a, P b) { return {(a.part[I] / b.part[I])...}; }
  friend SHOAL_FN PackOf operator-(P a) { return {(-a.part[I])...}; }
  friend SHOAL_FN PackOf fma(P a, P b, P c) { return {simd::fma(a.part[I], b.part[I], c.part[I])...}; }

  friend SHOAL_FN Mask operator<(P a, P b) { return {{simd::compare<simd::less>(a.part[I], b.part[I])...}}; }
  friend SHOAL_FN Mask operator<=(P a, P b) { return {{simd::compare<simd::less_equal>(a.part[I], b.part[I])...}}; }
  friend SHOAL_FN Mask operator==(P a, P b) { return {{simd::compare<simd::equal>(a.part[I], b.part[I])...}}; }
  friend SHOAL_FN Mask operator!=(P a, P b) { return {{simd::compare<simd::not_equal>(a.part[I], b.part[I])...}}; }
  friend SHOAL_FN Mask operator>(P a, P b) { return b < a; }
  friend SHOAL_FN Mask operator>=(P a, P b) { return b <= a; }
  friend SHOAL_FN PackOf select(const Mask& mask, P a, P b) {
    return {simd::blend(mask.part[I], a.part[I], b.part[I])...};
  }

#define SHOAL_PACK_UNARY(name) \
  friend SHOAL_FN PackOf name(P a) { return {simd::name(a.part[I])...}; }
#define SHOAL_PACK_BINARY(name) \
  friend SHOAL_FN PackOf name(P a, P b) { return {simd::name(a.part[I], b.part[I])...}; }
  SHOAL_UNARY_LIBM(SHOAL_PACK_UNARY)
  SHOAL_PACK_UNARY(sqrt)
  SHOAL_PACK_UNARY(floor)
  SHOAL_PACK_UNARY(tgamma)
  SHOAL_PACK_UNARY(lgamma)
  SHOAL_BINARY_LIBM(SHOAL_PACK_BINARY)
  // Single instructions for what other number types take several for. The results are the same.
#if defined(__AVX__)
  SHOAL_PACK_BINARY(lesser)
  SHOAL_PACK_BINARY(greater)
#endif
#if SHOAL_VECTOR_BYTES == 64
  SHOAL_PACK_BINARY(scale_exponent)
#endif

  using Bits = typename Limits<T>::Bits;
  template <class Change> friend SHOAL_FN PackOf map_bits(P a, const Change& change) {
    return {bit_cast<Part>(change(bit_cast<simd::Vector<Bits>>(a.part[I])))...};
  }
  template <class Change> friend SHOAL_FN PackOf map_bits(P a, P b, const Change& change) {
    using Words = simd::Vector<Bits>;
    return {bit_cast<Part>(change(bit_cast<Words>(a.part[I]), bit_cast<Words>(b.part[I])))...};
  }
  friend SHOAL_FN PackOf abs(P a) {
    return {bit_cast<Part>(bit_cast<simd::Vector<Bits>>(a.part[I]) & (~Bits{0} >> 1))...};
  }

  // Both compilers let a vector alias its element type.
  friend SHOAL_FN T lane(P a, int i) { return reinterpret_cast<const T*>(a.part)[i]; }
  friend SHOAL_FN void set_lane(PackOf& a, int i, T value) {
    __builtin_memcpy(reinterpret_cast<T*>(a.part) + i, &value, sizeof value);
  }
};

/// `Interleave` registers of `T`.
template <class T, int Interleave> using Pack = typename Enumerated<PackOf, T, Interleave>::Type;

} // namespace shoal::kernel
