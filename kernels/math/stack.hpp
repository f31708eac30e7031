// A GPU thread's stack of arrays, in kernels that define SHOAL_STACK.
//
// It lies in shared memory or, with SHOAL_GLOBAL_CELL, in global memory. Local memory would not do: the driver reserves
// that for every thread that the device could hold.
#pragma once

#include <shoal/kernels/config.hpp>

namespace shoal::kernel {

SHOAL_FN constexpr u32 words_for(u64 bytes) { return static_cast<u32>((bytes + sizeof(u64) - 1) / sizeof(u64)); }

#if defined(__CUDACC__)
/// The shared memory that the launch gives a block.
__device__ __forceinline__ u64* shared_words() {
  extern __shared__ u64 launched_words[];
  return launched_words;
}
#endif

#if defined(SHOAL_STACK)

#if defined(SHOAL_GLOBAL_CELL)

/// The elements of a warp's 32 threads lie side by side, so that their accesses coalesce. A thread has two stacks: one
/// of cells that hold a state, and one of cells twice that size, for dual or wider numbers. It keeps to its own cells,
/// however deep the stacks of its neighbours are.
using StackAddress = char*;
inline constexpr int stack_count = 2;
template <class T> constexpr int stack_of = sizeof(T) > SHOAL_GLOBAL_CELL ? 1 : 0;
template <class T> constexpr int cell_stride = warp_size * SHOAL_GLOBAL_CELL << stack_of<T>;

SHOAL_FN char* bytes_at(StackAddress address) {
  __builtin_assume(__isGlobal(address));
  return address;
}

#else

using StackAddress = u32;
inline constexpr int stack_count = 1;
template <class T> constexpr int stack_of = 0;
template <class T> constexpr int cell_stride = sizeof(T);

SHOAL_FN char* bytes_at(StackAddress address) { return reinterpret_cast<char*>(shared_words()) + address; }

#endif

struct Stack {
  StackAddress top, end;
};
__shared__ Stack stacks[stack_count][threads_per_block];

template <class T> struct Cells {
  StackAddress first;

  SHOAL_FN T& operator[](int i) const { return *reinterpret_cast<T*>(bytes_at(first) + i * cell_stride<T>); }
#if defined(SHOAL_STACK_FOR_ALL)
  SHOAL_FN Cells operator+(int i) const { return {first + i * cell_stride<T>}; }
#else
  SHOAL_FN T* operator+(int i) const { return &(*this)[i]; }
#endif
};

template <class T, int N> struct StackArray : Cells<T> {
  SHOAL_FN StackArray() {
    Stack& own = stacks[stack_of<T>][threadIdx.x];
    this->first = own.top;
    own.top = this->first + words_for(N * cell_stride<T>) * u32{sizeof(u64)};
    if (own.top > own.end) __trap();
  }
  StackArray(const StackArray&) = delete;
  StackArray& operator=(const StackArray&) = delete;
  SHOAL_FN ~StackArray() { stacks[stack_of<T>][threadIdx.x].top = this->first; }
};

#endif

} // namespace shoal::kernel
