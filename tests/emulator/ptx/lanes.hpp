// Applies a function of one thread's values to the active lanes of a warp.
#pragma once

#include "kernel.hpp"

#include <bit>
#include <cstring>
#include <type_traits>
#include <utility>

namespace shoal::ptx {

/// A predicate, 0 or 1. It is as wide as its lane, which lets loops vectorise, and yet a type of its own.
using Pred = char32_t;

template <class T> constexpr Type type_of() {
  if (std::is_same_v<T, Pred>) return {'p', 1};
  return {std::is_floating_point_v<T> ? 'f' : std::is_signed_v<T> ? 's' : 'u', 8 * sizeof(T)};
}

template <class T> using Word = std::conditional_t<sizeof(T) == 8, u64, u32>;

template <class T> Word<T>* lanes_at(const Lanes& lanes, u32 offset) {
  return reinterpret_cast<Word<T>*>(lanes.registers + offset);
}

template <class T> T from_word(Word<T> word) {
  if constexpr (std::is_floating_point_v<T>) return std::bit_cast<T>(word);
  else return static_cast<T>(word);
}

/// A narrow integer is extended as its sign says.
template <class T> Word<T> to_word(T value) {
  if constexpr (std::is_floating_point_v<T>) return std::bit_cast<Word<T>>(value);
  else return static_cast<Word<T>>(value); // NOLINT(bugprone-signed-char-misuse)
}

template <class Body> [[gnu::always_inline]] inline void for_each_lane(u32 mask, const Body& body) {
  for (; mask != 0; mask &= mask - 1) body(static_cast<u32>(std::countr_zero(mask)));
}

inline constexpr std::array<u32, warp_size> lane_bits = [] {
  std::array<u32, warp_size> bits{};
  for (u32 lane = 0; lane < warp_size; ++lane) bits[lane] = u32{1} << lane;
  return bits;
}();

/// The active lanes in which a predicate holds.
inline u32 ballot(const Lanes& lanes, u32 predicate) {
  const u32* values = lanes_at<u32>(lanes, predicate);
  u32 mask = 0;
  for (u32 lane = 0; lane < warp_size; ++lane) mask |= -(values[lane] & 1) & lane_bits[lane];
  return mask & lanes.active;
}

template <class W> [[gnu::noinline]] void store_active(W* __restrict to, const W* __restrict from, u32 active) {
  for (u32 lane = 0; lane < warp_size; ++lane) {
    const W keep = (active & lane_bits[lane]) != 0 ? 0 : ~W{0};
    to[lane] = (to[lane] & keep) | (from[lane] & ~keep);
  }
}

/// `Cheap` functions are worth computing in every lane, with vector instructions. They must take any bits.
template <class F, bool Cheap, class Signature = decltype(&F::operator())> struct Lanewise;

template <class F, bool Cheap, class R, class... A> struct Lanewise<F, Cheap, R (F::*)(A...) const> {
  static constexpr Type result = type_of<R>();
  static constexpr std::array<Type, sizeof...(A)> arguments = {type_of<A>()...};

  [[gnu::flatten]] static void run(const Operation& operation, Lanes& lanes) {
    [&]<std::size_t... K>(std::index_sequence<K...>) {
      loop(operation, lanes, lanes_at<A>(lanes, operation.inputs[K])...);
    }(std::index_sequence_for<A...>());
  }

  static void loop(const Operation& operation, const Lanes& lanes, const Word<A>*... inputs) {
    Word<R>* output = lanes_at<R>(lanes, operation.output);
    const auto value = [=](u32 lane) { return to_word<R>(F()(from_word<A>(inputs[lane])...)); };
    if (!Cheap || lanes.few) return for_each_lane(lanes.active, [=](u32 lane) { output[lane] = value(lane); });
    alignas(64) Word<R> all[warp_size];
    const bool whole = operation.scratch || lanes.active == all_lanes;
    Word<R>* to = whole ? output : all;
    // An output may be an input too, but lanes never depend on each other.
#if defined(__clang__)
#pragma clang loop vectorize(assume_safety)
#else
#pragma GCC ivdep
#endif
    for (u32 lane = 0; lane < warp_size; ++lane) to[lane] = value(lane);
    if (!whole) store_active(output, all, lanes.active);
  }
};

} // namespace shoal::ptx
