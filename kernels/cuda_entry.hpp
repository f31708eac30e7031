// Runs one member on one GPU thread, for one round of steps.
#pragma once

#include <shoal/kernels/member.hpp>

namespace shoal::kernel {

template <class F> using ThreadNumber = Choose<F::derivatives, Dual<typename F::Real>, typename F::Real>;
template <class F> constexpr unsigned parked_bytes = Layout<F>::words * sizeof(ThreadNumber<F>);

/// Returns false if the member needs another round, and has been parked.
template <class F> SHOAL_FN bool run_thread(const Job& job, u32 slot) {
  using L = Layout<F>;
  using V = ThreadNumber<F>;
  V m[L::words];
  Occupants<V> who;
  const Flight<F, V> flight{job, m, who};
  // Word by word across the chunk, so that a warp's accesses coalesce.
  const auto parked = [&](int word) SHOAL_LAMBDA -> V& { return static_cast<V*>(job.parked)[u64{job.count} * word + slot]; };

  if (job.round_begin == 0) {
    SHOAL_UNROLL
    for (int j = 0; j < L::words; ++j) m[j] = V(0);
    board<F>(job, m, who, 0, slot);
    launch(flight, true);
  } else {
    if (job.result(job.columns.status(), slot) >= 0) return true;
    seat<F>(job, who, 0, slot);
    SHOAL_UNROLL
    for (int j = 0; j < L::words; ++j) m[j] = parked(j);
  }

  Pace pace{job.round_begin, job.round_end, 0};
  advance(flight, pace);
  if (!flight.running()) {
    report<F>(job, m, 0, slot, pace);
    return true;
  }
  SHOAL_UNROLL
  for (int j = 0; j < L::words; ++j) parked(j) = m[j];
  job.result(job.columns.status(), slot) = running;
  return false;
}

} // namespace shoal::kernel

/// Defines the kernel `name` for a functor, and beside it the room that one parked member takes.
#define SHOAL_CUDA_KERNEL(name, Functor) \
  extern "C" { \
  __device__ unsigned name##_parked_bytes = shoal::kernel::parked_bytes<Functor>; \
  } \
  extern "C" __global__ void __launch_bounds__(shoal::kernel::threads_per_block) name(const __grid_constant__ shoal::kernel::Job job) { \
    const unsigned slot = blockIdx.x * blockDim.x + threadIdx.x; \
    if (slot < job.count && !shoal::kernel::run_thread<Functor>(job, slot)) atomicAdd(job.unfinished, 1U); \
  }
