// A member's Brownian path, which follows from its key alone and can be refined.
//
// The first draw gives the path's end. A bridge to there is cut into equal blocks, one after another, and each block
// is halved `levels` times. So one more level gives the same path with half the step. With `Areas` each interval also
// has its space-time Lévy area, by the rules of Foster, dos Reis and Strange (SIAM J. Numer. Anal. 62, 2024).
#pragma once

#include <shoal/kernels/job.hpp>
#include <shoal/kernels/math/normals.hpp>

namespace shoal::kernel {

inline constexpr int most_brownian_levels = 12;

/// Like `assign`, but the mask may also be one truth value for all lanes.
template <class M, class V> SHOAL_FN void put(const M& mask, V& to, const V& value) {
  if constexpr (!is_same<M, bool>) assign(mask, to, value);
  else if (mask) to = value;
}

/// One noise's words: what is left of the whole bridge, and at each level the increment of the interval that holds the
/// member's step, and its area. Without areas that word keeps a normal number for the level's next draw.
template <bool Areas> struct BrownianPath {
  static constexpr int words = 1 + 2 * (most_brownian_levels + 1);

  template <class V> static SHOAL_FN V* interval(V* own, int level) { return own + 1 + 2 * level; }

  /// Moves the members in `mask` on to the step of this `number`, from the one before. If all are at the same step, the
  /// two may be scalars.
  template <class V, class Keys, class M, class N, class Real>
  static SHOAL_FN void advance(V* own, const Keys& keys, u32 noise, const M& mask, const N& number,
                               const Settings<Real>& settings) {
    using P = decltype(primal(V(0)));
    Real steps = static_cast<Real>(1 << settings.levels); // In an interval of the level.
    Real share = 1 / steps;
    int coarsest = 0; // The first level that is entered.
    if constexpr (is_same<M, bool>) {
      const auto whole = static_cast<int>(number);
      coarsest = settings.levels;
      for (steps = share = 1; coarsest > 0 && (whole >> (settings.levels - coarsest)) % 2 == 0; --coarsest) {
        steps *= 2;
        share /= 2;
      }
    }
    SHOAL_NEVER_UNROLL
    for (int level = coarsest; level <= settings.levels; ++level, steps /= 2, share *= 2) {
      const N place = number * N(share);
      const M enters = mask && is_whole(place);
      if (!any(enters)) continue;
      V* now = interval(own, level);
      M draws = enters;
      if (level > 0) {
        // The right half has what is left of the whole.
        const V* whole = interval(own, level - 1);
        draws = enters && is_whole(place * N(0.5));
        if constexpr (Areas)
          put(enters && !draws, now[1], fma(V(2), whole[1], fma(V(0.5), whole[0], -now[0])) - now[1]);
        put(enters && !draws, now[0], whole[0] - now[0]);
        if (!any(draws)) continue;
      }
      const N position = level > 0 ? place * N(0.5) : place;
      const N pair = Areas ? position : floor(position * N(0.5));
      const M fresh = Areas ? draws : draws && pair + pair == position;
      P one(0);
      P other(0);
      if (any(fresh)) draw_normals(keys, noise << 8 | static_cast<u32>(level), pair, one, other);
      V normal(one);
      if constexpr (!Areas) {
        put(!fresh, normal, now[1]);
        put(fresh, now[1], V(other));
      }
      const Real length = steps * settings.step;
      if (level > 0) halve(now, draws, length, normal, V(other));
      else cut_block(own, keys, noise, draws, place, length, settings.blocks, normal, V(other));
    }
  }

private:
  template <class N> static SHOAL_FN auto is_whole(const N& value) { return floor(value) == value; }

  template <class V, class Keys, class M, class N, class Real>
  static SHOAL_FN void cut_block(V* own, const Keys& keys, u32 noise, const M& mask, const N& place, Real length,
                                 Real blocks, const V& normal, const V& other) {
    if (const M first = mask && place == N(0); any(first)) {
      auto end = primal(normal);
      auto unused = end;
      draw_normals(keys, noise << 8 | (most_brownian_levels + 1), Real(0), end, unused);
      put(first, own[0], V(sqrt(blocks * length)) * V(end));
    }
    V* now = interval(own, 0);
    const N part = N(1) / (N(blocks) - place);
    put(mask, now[0], fma(V(sqrt(N(length) * (N(1) - part))), normal, own[0] * V(part)));
    put(mask, own[0], own[0] - now[0]);
    if constexpr (Areas) put(mask, now[1], V(sqrt(length / 12)) * other);
  }

  /// Makes `now` the left half of the interval before it.
  template <class V, class M, class Real>
  static SHOAL_FN void halve(V* now, const M& mask, Real length, const V& normal, const V& other) {
    const V* whole = now - 2;
    const V tilt = V(sqrt(length / (Areas ? 8 : 2))) * normal;
    put(mask, now[0], fma(V(0.5), whole[0], Areas ? fma(V(1.5), whole[1], tilt) : tilt));
    if constexpr (Areas) put(mask, now[1], V(0.5) * (fma(V(0.5), whole[1], -tilt) + V(sqrt(length / 6)) * other));
  }
};

} // namespace shoal::kernel
