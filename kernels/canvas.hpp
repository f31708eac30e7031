// The image that members draw on. All sums are integers, so their order does not matter.
#pragma once

#include <shoal/kernels/config.hpp>

namespace shoal::kernel {

/// What a dot records besides being there.
enum class Shade : unsigned char { none, speed, time };

/// From states to pixels, which count from the top left.
template <class Real> struct Frame {
  Real origin[2], scale[2], size[2];
  Real grain;
  Real shade_gain, shade_offset;
};

/// Each member draws in one of two tones. Where their shares differ between streamlines, the flow shows as streaks.
struct Canvas {
  enum : unsigned char { first_tone, second_tone, shades, depth };
  static constexpr int deepest_shade = 1023;
  static constexpr u32 second_ink = 1 << 16;

  u32 width, height;
  u64* sums;  ///< `depth` words for each pixel, shared between threads.
  u64* cells; ///< A CPU thread's own pixels, each with its sums packed in 16, 16 and 32 bits. A GPU has none.

  [[nodiscard]] SHOAL_FN u64 pixels() const { return u64{width} * height; }
  [[nodiscard]] SHOAL_FN u64 words() const { return depth * pixels(); }
  static SHOAL_FN bool is_full(u64 cell) { return (cell & 0x80008000U) != 0; }

  template <class Add> static SHOAL_FN void unpack(u64 cell, const Add& add) {
    add(first_tone, cell & 0xFFFF);
    add(second_tone, cell >> 16 & 0xFFFF);
    add(shades, cell >> 32);
  }

  SHOAL_FN void share(u32 pixel, u64 cell) const {
    unpack(cell, [&](int word, u64 part) SHOAL_LAMBDA {
      if (part == 0) return;
#if defined(__CUDA_ARCH__)
      atomicAdd(reinterpret_cast<unsigned long long*>(sums) + u64{pixel} * depth + word, part);
#else
      __atomic_fetch_add(sums + u64{pixel} * depth + word, part, __ATOMIC_RELAXED);
#endif
    });
  }
};

} // namespace shoal::kernel
