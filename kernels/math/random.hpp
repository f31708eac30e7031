// Counter-based random numbers: a draw is a function of seed, member and position, and of nothing else.
#pragma once

#include <shoal/kernels/math/scalar.hpp>

namespace shoal::kernel {

/// Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, SC 2011). It only adds, rotates and
/// exclusive-ors, so a loop of it vectorises on every instruction set.
SHOAL_FN void threefry(u32 key0, u32 key1, u32& x0, u32& x1) {
  const u32 keys[3] = {key0, key1, key0 ^ key1 ^ 0x1BD11BDAU};
  const auto mix = [&](int rotation) SHOAL_LAMBDA {
    x0 += x1;
    x1 = (x1 << rotation | x1 >> (32 - rotation)) ^ x0;
  };
  x0 += key0;
  x1 += key1;
  SHOAL_ALWAYS_UNROLL
  for (u32 group = 1; group <= 5; ++group) {
    const bool odd = group % 2 == 1;
    mix(odd ? 13 : 17);
    mix(odd ? 15 : 29);
    mix(odd ? 26 : 16);
    mix(odd ? 6 : 24);
    x0 += keys[group % 3];
    x1 += keys[(group + 1) % 3] + group;
  }
}

SHOAL_FN u64 random_bits(u64 key, u64 counter) {
  auto low = static_cast<u32>(counter);
  auto high = static_cast<u32>(counter >> 32);
  threefry(static_cast<u32>(key), static_cast<u32>(key >> 32), low, high);
  return u64{high} << 32 | low;
}

/// The leading bits as a number strictly between 0 and 1.
template <class Real> SHOAL_FN Real unit_interval(u32 high, u32 low) {
  if constexpr (sizeof(Real) == sizeof(float)) return bit_cast<float>(high >> 9 | 0x3F800000U) - (1 - 0x1p-24F);
  else return bit_cast<double>((u64{high} << 32 | low) >> 12 | 0x3FF0000000000000ULL) - (1 - 0x1p-53);
}

SHOAL_FN double unit_interval(u64 bits) {
  return unit_interval<double>(static_cast<u32>(bits >> 32), static_cast<u32>(bits));
}

/// Where a random permutation of the numbers below `count` takes `index`: a Feistel network on the next
/// power of four, applied until the result falls in range.
SHOAL_FN u64 permuted(u64 key, u64 index, u64 count) {
  int half = 1;
  while (half < 32 && (count - 1) >> (2 * half) != 0) ++half;
  const u64 mask = (u64{1} << half) - 1;
  for (;;) {
    u64 left = index >> half;
    u64 right = index & mask;
    SHOAL_NEVER_UNROLL
    for (u64 round = 0; round < 6; ++round) {
      const u64 mixed = left ^ (random_bits(key, round << 32 | right) & mask);
      left = right;
      right = mixed;
    }
    index = left << half | right;
    if (index < count) return index;
  }
}

} // namespace shoal::kernel
