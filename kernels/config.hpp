// What lets one header serve NVRTC, nvcc and the host compilers, without any standard header.
#pragma once

#if defined(__CUDACC__)
#define SHOAL_FN __host__ __device__ __forceinline__
// A call would force a GPU thread's state out of its registers, so rare paths are inlined there too.
#define SHOAL_RARE_FN __host__ __device__ __forceinline__
#define SHOAL_OUTLINE_FN __host__ __device__ __noinline__
#define SHOAL_PURE_FN __host__ __device__ __noinline__
#define SHOAL_LAMBDA
#define SHOAL_ALWAYS_UNROLL _Pragma("unroll")
#define SHOAL_NEVER_UNROLL _Pragma("unroll 1")
#else
#define SHOAL_FN inline __attribute__((always_inline))
#define SHOAL_RARE_FN inline __attribute__((noinline))
#define SHOAL_OUTLINE_FN inline __attribute__((noinline))
// Out of line too, and with no effect but its result, so that the caller's values stay valid.
#define SHOAL_PURE_FN inline __attribute__((noinline, pure))
#define SHOAL_LAMBDA __attribute__((always_inline))
#define SHOAL_ALWAYS_UNROLL _Pragma("GCC unroll 64")
#define SHOAL_NEVER_UNROLL
#endif

// A function that runs once for a member. Inlined, it would compete for the registers of a kernel that is short of
// them.
#if defined(SHOAL_STACK)
#define SHOAL_ONCE_FN SHOAL_OUTLINE_FN
#else
#define SHOAL_ONCE_FN SHOAL_FN
#endif

// A function of some length, with many callers. Where its arrays are in memory anyway, one copy is quicker to compile.
#if defined(SHOAL_STACK_FOR_ALL)
#define SHOAL_LONG_FN SHOAL_OUTLINE_FN
#else
#define SHOAL_LONG_FN SHOAL_FN
#endif

// Loops over states unroll, which keeps the state in registers, unless it could never fit in them.
#if defined(SHOAL_LARGE_STATE)
#define SHOAL_UNROLL SHOAL_NEVER_UNROLL
#else
#define SHOAL_UNROLL SHOAL_ALWAYS_UNROLL
#endif

// Loops over a member's events, measures and watched values unroll if those are few. Otherwise the code stays short.
#if defined(SHOAL_LONG_LISTS)
#define SHOAL_LIST_UNROLL SHOAL_NEVER_UNROLL
#else
#define SHOAL_LIST_UNROLL SHOAL_ALWAYS_UNROLL
#endif

// Rare loops over a member's words unroll only on a GPU, where a variable index would force them all into memory.
#if defined(__CUDACC__)
#define SHOAL_DEVICE_UNROLL SHOAL_UNROLL
#else
#define SHOAL_DEVICE_UNROLL
#endif

// No access to memory moves across this, and no value that was read from there outlives it.
#define SHOAL_MEMORY_BARRIER asm volatile("" ::: "memory")

// Lets a kernel take its argument's address without a copy for each thread. Pascal and Maxwell lack it.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ < 700
#define SHOAL_GRID_CONSTANT
#else
#define SHOAL_GRID_CONSTANT __grid_constant__
#endif

// Whether a multiply-add rounds only once. Of today's targets, only plain x86-64 has no such instruction.
#if defined(__x86_64__) && !defined(__FMA__) && !defined(__CUDA_ARCH__)
#define SHOAL_FUSES 0
#else
#define SHOAL_FUSES 1
#endif

#if defined(__CUDA_ARCH__)
#define SHOAL_LIBM(name) ::name
#else
#define SHOAL_LIBM(name) __builtin_##name
#endif

namespace shoal::kernel {

using u32 = unsigned int;
using u64 = unsigned long;

inline constexpr int warp_size = 32;
inline constexpr int threads_per_block = 128; ///< Or fewer, where they need much shared memory.

template <int I> struct Index {
  static constexpr int value = I;
};

/// Calls `body(Index<I>{})` for each I below N, so that the body can use I as a constant.
template <int N, int I = 0, class Body> SHOAL_FN void for_each_index(const Body& body) {
  if constexpr (I < N) {
    body(Index<I>{});
    for_each_index<N, I + 1>(body);
  }
}

template <bool Condition, class A, class B> struct Choice {
  using Type = A;
};
template <class A, class B> struct Choice<false, A, B> {
  using Type = B;
};
template <bool Condition, class A, class B> using Choose = typename Choice<Condition, A, B>::Type;

template <class A, class B> constexpr bool is_same = false;
template <class A> constexpr bool is_same<A, A> = true;

/// Its `Type` is `Of<T, 0, 1, ..., Count - 1>`.
template <template <class, int...> class Of, class T, int Count, int... I>
struct Enumerated : Enumerated<Of, T, Count - 1, Count - 1, I...> {};
template <template <class, int...> class Of, class T, int... I> struct Enumerated<Of, T, 0, I...> {
  using Type = Of<T, I...>;
};

/// Types that each own `words` words of a member's storage.
template <class... Items> struct List {
  static constexpr int size = sizeof...(Items);
  static constexpr int words = (0 + ... + Items::words);

  /// Calls `body(Item{}, Index<position>{}, first_word)` for each item.
  template <class Body> static SHOAL_FN void each(const Body& body) {
    if constexpr (size > 0) visit<0, 0, Items...>(body);
  }

  template <class Item> static constexpr bool has = (false || ... || is_same<Item, Items>);
  template <class Item> static SHOAL_FN constexpr int words_before() { return sum_before<Item>(Items::words...); }

protected:
  /// Of a count for each item.
  template <class Item, class... Counts> static SHOAL_FN constexpr int sum_before(Counts... counts) {
    bool found = false;
    int sum = 0;
    ((found = found || is_same<Item, Items>, sum += found ? 0 : counts), ...);
    return sum;
  }

private:
  template <int I, int Offset, class First, class... Rest, class Body> static SHOAL_FN void visit(const Body& body) {
    body(First{}, Index<I>{}, Offset);
    if constexpr (sizeof...(Rest) > 0) visit<I + 1, Offset + First::words, Rest...>(body);
  }
};

/// C++ has no empty arrays.
template <int N> constexpr int at_least_one = N > 0 ? N : 1;

} // namespace shoal::kernel
