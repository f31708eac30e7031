// Where a GPU thread keeps its member, and how deep its stacks of `Array`s can get.
#pragma once

#include <shoal/kernels/entry/member.hpp>

namespace shoal::kernel {

template <class F> using ThreadNumber = WithTangents<typename F::Real, F::tangents>;

/// What a thread keeps between steps.
template <class F> struct ThreadStorage {
  Storage<F, ThreadNumber<F>> member;
  Progress progress;
};

/// The block's copy. A function that is not inlined could reach the job's own only through the cache.
template <class F> __device__ __forceinline__ typename F::Real* block_uniforms() {
  __shared__ typename F::Real copy[at_least_one<F::copied_uniforms>];
  return copy;
}

template <class T> SHOAL_FN constexpr T larger(T a, T b) { return a > b ? a : b; }

/// The most numbers in a thread's `Array`s at once. A dual number of a member's counts as two.
template <class F> struct StackDepth {
  using L = Layout<F>;
  static constexpr int n = F::states, k = F::Switches::sliding;

  static constexpr int member = Storage<F, ThreadNumber<F>>::in_array;
  /// At a member's start or end, when the numbers are double whatever the precision.
  static constexpr int outside_steps =
      3 * n + 2 * at_least_one<F::inputs> + at_least_one<F::constants> + F::outer_temporaries + F::temporaries;
  /// A scan holds the last rate and looks at a point, or changes the modes of switches.
  static constexpr int in_scan =
      L::scratch.stepper + L::scratch.dense + 3 * n + 4 * F::Switches::size + F::Observers::template scratch<F>;
  static constexpr int in_stride = L::in_attempt + (L::Controller::lockstep ? n : 0);
  static constexpr int for_sliding = k > 0 ? 12 * n + 2 * k * (2 * k + 1) + F::temporaries : 0;
  static constexpr bool scans = L::looks_inside || F::Observers::size > 0;
  static constexpr int in_steps = n + larger(scans ? in_scan : 0, in_stride) + for_sliding + F::temporaries;
  /// In `ColdArray`s alone. Of a stiff step they are the matrix and four vectors; a tangent takes one in dual numbers.
  static constexpr int cold_step = F::Method::stiff ? F::sparse_entries + L::dual_matrix + 4 * n : 0;
  static constexpr int cold =
      n + larger(cold_step, scans ? 4 * n + L::scratch.dense + (F::Observers::vectors > 0 ? 2 * cold_step : 0) : 0);
};

template <class F> class ThreadMemory {
  using V = ThreadNumber<F>;
  using Depth = StackDepth<F>;

#if defined(SHOAL_GLOBAL_CELL)
  static constexpr int cells = Depth::member + Depth::outside_steps + Depth::in_steps;
  static constexpr int wide_cells = Depth::outside_steps + Depth::in_steps / 2;
  static constexpr u32 cell_bytes = SHOAL_GLOBAL_CELL, stack_words = 0;
#else
  static constexpr int cells = 0, wide_cells = 0, cell_bytes = 0;
  /// Each array is rounded up to whole words.
  static constexpr u32 for_rounding = sizeof(typename F::Real) < sizeof(u64) ? 32 : 0;
#if defined(SHOAL_STACK_FOR_ALL)
  static constexpr u32 stack_words =
      words_for(Depth::member * sizeof(V) +
                larger(Depth::in_steps * sizeof(V), Depth::outside_steps * sizeof(typename Traits<V>::Wide))) +
      for_rounding;
#else
  static constexpr u32 stack_words = words_for(Depth::cold * sizeof(V)) + for_rounding;
#endif
#endif

public:
  static constexpr u32 workspace_bytes = (cells + 2 * wide_cells) * cell_bytes;
#if defined(SHOAL_STACK) && !defined(SHOAL_GLOBAL_CELL)
  /// An odd number of words puts the same cell of neighbouring threads in different banks.
  static constexpr u32 shared_bytes = ((words_for(sizeof(ThreadStorage<F>)) + stack_words) | 1) * sizeof(u64);
#else
  static constexpr u32 shared_bytes = 0;
#endif

  /// A small member that takes long strides waits in shared memory too, and leaves the registers to the step.
  static constexpr bool parks_member = shared_bytes + workspace_bytes == 0 && Layout<F>::Controller::lockstep &&
                                       F::Observers::size == 0 && Lockstep::takes_strides<F> &&
                                       sizeof(ThreadStorage<F>) <= 96;

  /// Calls `run(storage)`.
  template <class Run> static __device__ __forceinline__ void provide([[maybe_unused]] const Job& job, const Run& run) {
#if defined(SHOAL_STACK)
    copy_uniforms(job);
    open_stacks(job);
#endif
    if constexpr (shared_bytes > 0) {
      run(*new (shared_words() + threadIdx.x * words_for(shared_bytes)) ThreadStorage<F>);
    } else if constexpr (parks_member) {
      __shared__ ThreadStorage<F> all[threads_per_block];
      run(all[threadIdx.x]);
    } else {
      ThreadStorage<F> own;
      run(own);
    }
  }

#if defined(SHOAL_STACK)
private:
  static __device__ __forceinline__ void copy_uniforms(const Job& job) {
    if constexpr (F::copied_uniforms > 0) {
      for (u32 i = threadIdx.x; i < F::copied_uniforms; i += blockDim.x)
        block_uniforms<F>()[i] = job.settings<typename F::Real>().uniform[i];
      __syncthreads();
    }
  }

  static __device__ __forceinline__ void open_stacks([[maybe_unused]] const Job& job) {
#if defined(SHOAL_GLOBAL_CELL)
    constexpr long cell = SHOAL_GLOBAL_CELL;
    const u32 place = threadIdx.x % warp_size;
    char* narrow = job.launch.workspace + u64{blockIdx.x * blockDim.x + threadIdx.x - place} * workspace_bytes;
    char* wide = narrow + cells * cell * warp_size;
    stacks[0][threadIdx.x] = {narrow + place * cell, wide + place * cell};
    stacks[1][threadIdx.x] = {wide + place * 2 * cell, wide + (long{wide_cells} * warp_size + place) * 2 * cell};
#else
    const u32 end = (threadIdx.x + 1) * shared_bytes;
    stacks[0][threadIdx.x] = {end - stack_words * u32{sizeof(u64)}, end};
#endif
  }
#endif
};

} // namespace shoal::kernel
