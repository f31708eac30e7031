// Normal numbers for all lanes at once. They are made in single precision, so every device and precision gets the same.
#pragma once

#include <shoal/kernels/math/portable.hpp>
#include <shoal/kernels/math/random.hpp>

namespace shoal::kernel {

template <class T, int... I> struct PackOf;

/// Between a pack and an array.
template <int Bytes> SHOAL_FN void copy_bytes(const void* from, void* to) {
#if defined(__CUDACC__)
  memcpy(to, from, Bytes);
#else
  __builtin_memcpy(to, from, Bytes);
#endif
}

/// Two for each lane, by the Box-Muller transform. They reach to 7.4. `keys` are the members', and `place` is a whole
/// number, or one for each lane.
template <class P, class Place, int Lanes>
SHOAL_OUTLINE_FN void draw_normals(const u32 (&keys)[2][Lanes], u32 stream, const Place& place, P& one, P& other) {
  using Real = RealOf<P>;
  using Floats = Choose<Lanes == 1, float, PackOf<float, 0>>;
  constexpr int width = Traits<Floats>::lanes;
  Real values[Lanes];
  if constexpr (sizeof(Place) == sizeof(P)) copy_bytes<sizeof(P)>(&place, values);
  else
    for (int i = 0; i < Lanes; ++i) values[i] = place;
  int places[Lanes];
  for (int i = 0; i < Lanes; ++i) places[i] = static_cast<int>(values[i]);
  float first[(Lanes + width - 1) / width * width] = {};
  float second[(Lanes + width - 1) / width * width] = {};
  for (int i = 0; i < Lanes; ++i) {
    auto low = static_cast<u32>(places[i]);
    u32 high = stream | 0x80000000U; // The draws of events have smaller streams.
    threefry(keys[0][i], keys[1][i], low, high);
    const float more = (static_cast<float>(static_cast<int>(low & 0xFF)) + 0.5F) * 0x1p-8F;
    first[i] = (static_cast<float>(static_cast<int>(high >> 1)) + more) * 0x1p-31F;
    second[i] = static_cast<float>(static_cast<int>(low >> 8)) * (6.2831853F * 0x1p-24F);
  }
  SHOAL_ALWAYS_UNROLL
  for (int i = 0; i < Lanes; i += width) {
    Floats radius;
    Floats angle;
    Floats across;
    Floats up;
    copy_bytes<sizeof(Floats)>(first + i, &radius);
    copy_bytes<sizeof(Floats)>(second + i, &angle);
    radius = sqrt(Floats(-2) * portable::log(radius));
    portable::cos_and_sin(angle, across, up);
    across = radius * across;
    up = radius * up;
    copy_bytes<sizeof(Floats)>(&across, first + i);
    copy_bytes<sizeof(Floats)>(&up, second + i);
  }
  for (int i = 0; i < Lanes; ++i) values[i] = first[i];
  copy_bytes<sizeof(P)>(values, &one);
  for (int i = 0; i < Lanes; ++i) values[i] = second[i];
  copy_bytes<sizeof(P)>(values, &other);
}

} // namespace shoal::kernel
