// Arrays whose length grows with the number of states.
//
// They are plain arrays, except in a GPU kernel for a large model. The driver reserves a kernel's local memory for
// every thread that the device could hold, so there they are stacked in a workspace in global memory instead, where
// the elements of a warp's 32 threads lie side by side and their accesses coalesce.
#pragma once

#include <shoal/kernels/config.hpp>

namespace shoal::kernel {

#if !defined(SHOAL_WORKSPACE_CELL)

// N must be no local constant, on which NVRTC 12.0 crashes.
template <class T, int N> using Array = T[N];
template <class T> using In = const T*;
template <class T> using Out = T*;
#define SHOAL_RESTRICT __restrict

#else

/// A thread's two stacks: one of cells that hold a state, and one of cells twice that size, for dual or wider numbers.
/// Each thread keeps to its own cells, however deep the stacks of its neighbours are.
struct Workspace {
  char *top[2], *end[2];
};
__shared__ Workspace workspaces[threads_per_block];

template <class T> struct Strided {
  static constexpr int stack = sizeof(T) > SHOAL_WORKSPACE_CELL ? 1 : 0;
  static constexpr long stride = long{warp_size} * SHOAL_WORKSPACE_CELL << stack;
  static_assert(sizeof(T) <= 2 * SHOAL_WORKSPACE_CELL);

  char* first;

  SHOAL_FN T& operator[](int i) const { return *reinterpret_cast<T*>(first + i * stride); }
  SHOAL_FN Strided operator+(int i) const { return {first + i * stride}; }
};

template <class T, int N> struct Array : Strided<T> {
  SHOAL_FN Array() {
    Workspace& own = workspaces[threadIdx.x];
    this->first = own.top[this->stack];
    own.top[this->stack] = this->first + N * this->stride;
    if (own.top[this->stack] > own.end[this->stack]) __trap();
  }
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  SHOAL_FN ~Array() { workspaces[threadIdx.x].top[this->stack] = this->first; }
};
template <class T> using In = Strided<T>;
template <class T> using Out = Strided<T>;
#define SHOAL_RESTRICT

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

template <int N, class From, class To> SHOAL_FN void copy(const From& from, To&& to) {
  repeat<N>([&](int i) SHOAL_LAMBDA { to[i] = from[i]; });
}

} // namespace shoal::kernel
