// The image that members draw on. All sums are integers, so their order does not matter.
#pragma once

#include <shoal/kernels/config.hpp>

namespace shoal::kernel {

/// What a dot records besides being there.
enum class Shade : unsigned char { none, speed, time, member };

/// From states to pixels, which count from the top left.
template <class Real> struct Frame {
  Real origin[2], scale[2], size[2];
  Real turn[2], turn_start[2]; ///< An angle's period in pixels, or 0, and where it begins.
  Real grain;
  Real shortest_life; ///< Members end at times spread from this fraction of the span to all of it.
  Real shade_gain, shade_offset;
};

/// Each member draws in one of two tones. Where their shares differ between streamlines, the flow shows as streaks.
struct Canvas {
  enum : unsigned char { first_tone, second_tone, shades, depth };
  static constexpr int deepest_shade = 1023;

  u32 width, height;
  u64* sums; ///< `depth` words for each pixel, shared between threads.
  // A CPU thread's own pixels, small enough for its cache: the two tones' counts in 16 bits each, and the sum
  // of shades. One that is nearly full is moved to `sums`. A GPU has none.
  u32 *own_tones, *own_shades;

  [[nodiscard]] SHOAL_FN u64 pixels() const { return u64{width} * height; }
  [[nodiscard]] SHOAL_FN u64 words() const { return depth * pixels(); }

  SHOAL_FN void share(u64 pixel, int word, u64 part) const {
#if defined(__CUDA_ARCH__)
    atomicAdd(reinterpret_cast<unsigned long long*>(sums) + pixel * depth + word, part);
#else
    __atomic_fetch_add(sums + pixel * depth + word, part, __ATOMIC_RELAXED);
#endif
  }

  /// Calls `add(word, part)` for the parts of one of the thread's own pixels, and clears it.
  template <class Add> SHOAL_FN void empty(u64 pixel, const Add& add) const {
    add(first_tone, own_tones[pixel] & 0xFFFF);
    add(second_tone, own_tones[pixel] >> 16);
    own_tones[pixel] = 0;
    if (own_shades == nullptr) return;
    add(shades, own_shades[pixel]);
    own_shades[pixel] = 0;
  }

  /// The only place that draws, and only inside the canvas. `x` and `y` have 32 binary places.
  template <bool Shaded, bool Own> SHOAL_FN void dot(long x, long y, int tone, u32 shade) const {
    const auto column = static_cast<u64>(x) >> 32;
    const auto row = static_cast<u64>(y) >> 32;
    if (column >= width || row >= height) return;
    const u64 pixel = row * width + column;
    if constexpr (Own) {
      if constexpr (Shaded) own_shades[pixel] += shade;
      own_tones[pixel] += 1U << 16 * tone;
      if (__builtin_expect((own_tones[pixel] & 0x80008000U) != 0, 0))
        empty(pixel, [&](int word, u64 part) SHOAL_LAMBDA { share(pixel, word, part); });
    } else {
      share(pixel, tone, 1);
      if constexpr (Shaded) share(pixel, shades, shade);
    }
  }
};

} // namespace shoal::kernel
