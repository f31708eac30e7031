// Arrays whose length grows with the number of states, and the loops over them.
//
// They are plain arrays, except in a GPU kernel whose numbers outgrow the registers. That has a stack; see `stack.hpp`.
// With SHOAL_STACK_FOR_ALL every `Array` is on it. Otherwise only a `ColdArray` is, which the stages of a step seldom
// read, and the others stay in registers.
#pragma once

#include <shoal/kernels/math/stack.hpp>

namespace shoal::kernel {

#if defined(SHOAL_STACK_FOR_ALL)
template <class T, int N> using Array = StackArray<T, N>;
template <class T> using In = Cells<T>;
template <class T> using Out = Cells<T>;
#define SHOAL_RESTRICT
#else
// N must be no local constant, on which NVRTC 12.0 crashes.
template <class T, int N> using Array = T[N];
template <class T> using In = const T*;
template <class T> using Out = T*;
#define SHOAL_RESTRICT __restrict
#endif

#if defined(SHOAL_STACK)
template <class T, int N> using ColdArray = StackArray<T, N>;
#else
template <class T, int N> using ColdArray = Array<T, N>;
#endif

/// Calls `body(i)` for each i below N, in a loop that unrolls if N numbers could stay in registers.
template <int N, class Body> SHOAL_FN void repeat(const Body& body) {
  if constexpr (N <= 48) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) body(i);
  } else {
    SHOAL_NEVER_UNROLL
    for (int i = 0; i < N; ++i) body(i);
  }
}

#if defined(SHOAL_STACK_FOR_ALL)
/// A thread waits for a load that follows a store, since both might be of one cell. So it loads for so many elements at
/// once.
inline constexpr int elements_at_once = 8;

template <int Count, class Read, class Write> SHOAL_FN void map_batch(int first, const Read& read, const Write& write) {
  decltype(read(0)) values[at_least_one<Count>];
  SHOAL_ALWAYS_UNROLL
  for (int k = 0; k < Count; ++k) values[k] = read(first + k);
  SHOAL_ALWAYS_UNROLL
  for (int k = 0; k < Count; ++k) write(first + k, values[k]);
}
#endif

/// Calls `write(i, read(i))` for each i below N, in that order. No `read` may depend on the `write` of another i.
template <int N, class Read, class Write> SHOAL_FN void map_each(const Read& read, const Write& write) {
#if defined(SHOAL_STACK_FOR_ALL)
  constexpr int in_batches = N - N % elements_at_once;
  SHOAL_NEVER_UNROLL
  for (int first = 0; first < in_batches; first += elements_at_once) map_batch<elements_at_once>(first, read, write);
  map_batch<N - in_batches>(in_batches, read, write);
#else
  repeat<N>([&](int i) SHOAL_LAMBDA { write(i, read(i)); });
#endif
}

/// Like `repeat`, for a body that stores nothing, and whose loads can therefore overlap.
template <int N, class Body> SHOAL_FN void repeat_in_batches(const Body& body) {
  map_each<N>([](int i) SHOAL_LAMBDA { return i; }, [&](int, int i) SHOAL_LAMBDA { body(i); });
}

/// Sets each element of `to` to `value_of(i)`, which may read no other of them.
template <int N, class To, class Value> SHOAL_FN void fill(To&& to, const Value& value_of) {
  map_each<N>(value_of, [&](int i, const auto& value) SHOAL_LAMBDA { to[i] = value; });
}

template <int N, class From, class To> SHOAL_FN void copy(const From& from, To&& to) {
#if defined(SHOAL_STACK_FOR_ALL)
  fill<N>(to, [&](int i) SHOAL_LAMBDA { return from[i]; });
#else
  repeat<N>([&](int i) SHOAL_LAMBDA { to[i] = from[i]; });
#endif
}

/// What a `read` gives to a `write` that sets two arrays.
template <class A, class B = A> struct Pair {
  A first;
  B second;
};

} // namespace shoal::kernel
