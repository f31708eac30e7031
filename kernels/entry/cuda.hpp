// One launch on a GPU. Each thread runs one member at a time and takes the next from the chunk's queue, so a warp stays
// full however much its members differ.
#pragma once

#include <shoal/kernels/entry/thread_memory.hpp>

namespace shoal::kernel {

inline constexpr u32 whole_warp = ~0U;

/// The threads of a warp, as the step loop's group. Threads that take different branches run one after another, so a
/// thread with rare work waits for others to have some too. The warp attends to them once their idle steps add up to
/// what that work costs, which is the best that can be done without knowing the future.
template <class F> class WarpGroup {
public:
  __device__ __forceinline__ bool enters(bool running) {
    employed_ = __popc(__ballot_sync(whole_warp, running));
    patience_ = cost * employed_;
    return running;
  }

  /// The active threads are only a guess at those that are still stepping, but no result depends on it.
  __device__ __forceinline__ bool stays(bool running, bool wants) {
    if (!running || !wants) return false;
    patience_ += __popc(__activemask()) - employed_;
    return patience_ >= 0;
  }

  static __device__ __forceinline__ void meet() { __syncwarp(); }

private:
  using L = Layout<F>;
  /// In steps: of finding a root, of interpolating, and of exchanging members. A stride is itself a wait.
  static constexpr int cost = L::Controller::lockstep && L::looks_inside && Lockstep::takes_strides<F> ? 0
                              : L::watched > 0                                                         ? 5
                              : L::looks_inside                                                        ? 1
                                                                                                       : 2;
  int employed_, patience_;
};

template <class F> class GpuThread {
  using V = ThreadNumber<F>;
  static constexpr int empty = Lanes<V>::empty;
  static constexpr int cost_of_loading = 2; ///< In steps.

public:
  /// A suspended member is its slot, its steps in lockstep, and its numbers. Whole words keep what follows a list of
  /// them aligned, however many they are.
  static constexpr u32 suspended_bytes = (2 + words_for(Storage<F, V>::size * sizeof(V))) * sizeof(u64);

  static __device__ __forceinline__ void run(const Job& job, ThreadStorage<F>& storage) {
    Progress& progress = storage.progress;
    Lanes<V> lanes;
    const Integrator<F, V> in(job, storage.member, lanes);
    int& slot = lanes.slot[0];
    slot = empty;
    progress = {0, 0, job.launch.budget};
    storage.member.each([](V& number, int) { number = V(0); });
    if (index() < job.launch.resumed) resume(job, storage, lanes);

    for (bool queued = true;;) {
      if (slot != empty && !in.running()) {
        report(in, progress);
        slot = empty;
      }
      if (__any_sync(whole_warp, progress.budget <= 0)) break;
      if (queued) {
        const u64 next = draw_ticket(&job.launch.counters->taken, slot == empty);
        queued = !__any_sync(whole_warp, slot == empty && next >= job.count);
        if (slot == empty && next < job.count) {
          assign_lane<F>(job, lanes, 0, static_cast<u32>(next));
          clear(in, true);
          load(in, 0);
          initialise(in, true, progress);
          // A member that ends at once takes no step, and must still use up the budget.
          if (!in.running()) progress.budget -= cost_of_loading;
        }
      }
      if (!__any_sync(whole_warp, slot != empty)) break;
      WarpGroup<F> group;
      integrate(in, progress, group);
    }

    const u64 place = draw_ticket(&job.launch.counters->suspended, slot != empty);
    if (slot != empty) suspend(in, storage, static_cast<u32>(place));
  }

private:
  static __device__ __forceinline__ u32 index() { return blockIdx.x * blockDim.x + threadIdx.x; }

  /// Gives successive numbers from a counter to the threads of the warp that want one.
  static __device__ __forceinline__ u64 draw_ticket(unsigned long long* counter, bool wants) {
    const u32 wanting = __ballot_sync(whole_warp, wants);
    if (wanting == 0) return 0;
    const u32 place = threadIdx.x % warp_size;
    unsigned long long first = 0;
    if (place == 0) first = atomicAdd(counter, static_cast<unsigned long long>(__popc(wanting)));
    return __shfl_sync(whole_warp, first, 0) + __popc(wanting & ((1U << place) - 1));
  }

  // Suspended members lie word by word across the list, so that a warp's accesses coalesce.
  static __device__ __forceinline__ u64& header(const Launch& launch, void* list, int word, u32 place) {
    return static_cast<u64*>(list)[u64{launch.capacity} * word + place];
  }
  static __device__ __forceinline__ V& number(const Launch& launch, void* list, int word, u32 place) {
    return reinterpret_cast<V*>(&header(launch, list, 2, 0))[u64{launch.capacity} * word + place];
  }

  static __device__ __forceinline__ void resume(const Job& job, ThreadStorage<F>& storage, Lanes<V>& lanes) {
    const Launch& launch = job.launch;
    assign_lane<F>(job, lanes, 0, static_cast<u32>(header(launch, launch.from, 0, index())));
    storage.progress.steps = header(launch, launch.from, 1, index());
    storage.member.each([&](V& own, int word) { own = number(launch, launch.from, word, index()); });
  }

  static __device__ __forceinline__ void suspend(const Integrator<F, V>& in, ThreadStorage<F>& storage, u32 place) {
    const Launch& launch = in.job.launch;
    header(launch, launch.to, 0, place) = in.lanes.slot[0];
    header(launch, launch.to, 1, place) = storage.progress.steps;
    storage.member.each([&](V& own, int word) { number(launch, launch.to, word, place) = own; });
    const auto fraction = static_cast<u32>(fraction_done(in, storage.progress, 0) * LaunchCounters::whole);
    atomicAdd(&launch.counters->progress, static_cast<unsigned long long>(fraction));
  }
};

/// Left to itself (0), the assembler spills a few words of a busier kernel to fit in one more block.
template <class F> constexpr int least_blocks = ThreadMemory<F>::parks_member && !F::has_transcendentals ? 0 : 1;

/// The body of a kernel.
template <class F> __device__ __forceinline__ void run_on_gpu(const Job& job) {
  ThreadMemory<F>::provide(job, [&](ThreadStorage<F>& storage) { GpuThread<F>::run(job, storage); });
}

} // namespace shoal::kernel

/// Defines the kernel `name` for a functor, and beside it the `ThreadNeeds`.
#define SHOAL_CUDA_KERNEL(name, Functor) \
  extern "C" { \
  __device__ shoal::kernel::ThreadNeeds name##_needs = {shoal::kernel::GpuThread<Functor>::suspended_bytes, \
                                                        shoal::kernel::ThreadMemory<Functor>::workspace_bytes, \
                                                        shoal::kernel::ThreadMemory<Functor>::shared_bytes}; \
  } \
  extern "C" __global__ void __launch_bounds__(shoal::kernel::threads_per_block, shoal::kernel::least_blocks<Functor>) \
      name(const SHOAL_GRID_CONSTANT shoal::kernel::Job job) { \
    shoal::kernel::run_on_gpu<Functor>(job); \
  }
