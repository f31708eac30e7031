// Runs one member on one GPU thread, for one round of steps.
#pragma once

#include <shoal/kernels/entry/member.hpp>

namespace shoal::kernel {

template <class F> using ThreadNumber = Choose<F::derivatives, Dual<typename F::Real>, typename F::Real>;
template <class F> constexpr unsigned parked_bytes = Layout<F>::words * sizeof(ThreadNumber<F>);

/// What a thread keeps between strides.
template <class F> struct Berth {
  ThreadNumber<F> m[Layout<F>::words];
  Pace pace;
};

/// Returns false if the member needs another round, and has been parked.
template <class F> SHOAL_FN bool run_thread(const Job& job, u32 slot, Berth<F>& berth) {
  using L = Layout<F>;
  using V = ThreadNumber<F>;
  auto& [m, pace] = berth;
  Occupants<V> who;
  const Flight<F, V> flight{job, m, who};
  if (job.round_begin == 0) {
    SHOAL_UNROLL
    for (int j = 0; j < L::words; ++j) m[j] = V(0);
    board<F>(job, m, who, 0, slot);
    launch(flight, true);
  } else {
    if (job.result(job.columns.status(), slot) >= 0) return true;
    seat<F>(job, who, 0, slot);
    SHOAL_UNROLL
    for (int j = 0; j < L::words; ++j) m[j] = job.parking<V>(j, slot);
  }

  pace = {job.round_begin, job.round_end, 0};
  advance(flight, pace);
  if (!flight.running()) {
    report<F>(job, m, 0, slot, pace);
    return true;
  }
  SHOAL_UNROLL
  for (int j = 0; j < L::words; ++j) job.parking<V>(j, slot) = m[j];
  job.result(job.columns.status(), slot) = running;
  return false;
}

/// A thread that takes long strides leaves its berth in shared memory, and its registers to the step.
template <class F>
constexpr bool takes_strides =
    Layout<F>::in_step && !Layout<F>::observed && !F::random_rates && !F::draws && !F::traps && sizeof(Berth<F>) <= 96;

/// Left to itself (0), the assembler spills a few words of a busier kernel to fit in one more block.
template <class F> constexpr int least_blocks = takes_strides<F> ? 0 : 1;

template <class F> SHOAL_FN bool run_thread(const Job& job, u32 slot, char&) {
  Berth<F> in_registers;
  return run_thread<F>(job, slot, in_registers);
}

} // namespace shoal::kernel

/// The statements of a kernel whose argument is `job`.
#define SHOAL_CUDA_KERNEL_BODY(Functor) \
  constexpr bool strides = shoal::kernel::takes_strides<Functor>; \
  __shared__ shoal::kernel::Choose<strides, shoal::kernel::Berth<Functor>, char> \
      berths[shoal::kernel::threads_per_block]; \
  const unsigned slot = blockIdx.x * blockDim.x + threadIdx.x; \
  if (slot < job.count && !shoal::kernel::run_thread<Functor>(job, slot, berths[threadIdx.x])) \
    atomicAdd(job.unfinished, 1U);

/// Defines the kernel `name` for a functor, and beside it the room that one parked member takes.
#define SHOAL_CUDA_KERNEL(name, Functor) \
  extern "C" { \
  __device__ unsigned name##_parked_bytes = shoal::kernel::parked_bytes<Functor>; \
  } \
  extern "C" __global__ void __launch_bounds__(shoal::kernel::threads_per_block, shoal::kernel::least_blocks<Functor>) \
      name(const SHOAL_GRID_CONSTANT shoal::kernel::Job job) { \
    SHOAL_CUDA_KERNEL_BODY(Functor) \
  }
