// The loop of launches for one chunk.
#include <shoal/host/backends/cuda/launcher.hpp>

#include <algorithm>
#include <chrono>

namespace shoal::cuda {
namespace {

/// Whole blocks, and no more than the device holds at once: a thread goes on to further members.
kernel::u32 threads_for(const Module& module, std::size_t capacity) {
  const std::size_t blocks = (capacity - 1) / module.block_threads() + 1;
  return static_cast<kernel::u32>(std::min(blocks * module.block_threads(), module.resident_threads()));
}

double work_of(const Functor& functor) {
  return static_cast<double>(functor.work) * (functor.watches ? 4 : 1) * (functor.plots ? 20 : 1);
}

} // namespace

Launcher::Launcher(const Plan& plan, const Module& module, std::size_t capacity, std::uint64_t launch_steps,
                   const Stream& stream)
    : module_(module), stream_(stream),
      planner_(threads_for(module, capacity), work_of(plan.functor), launch_steps, module.block_threads()),
      memory_(planner_.threads() * bytes_per_member(module)), counters_(sizeof(kernel::LaunchCounters)),
      host_counters_(pinned<kernel::LaunchCounters>(1)) {}

std::size_t Launcher::bytes_per_member(const Module& module) {
  return 2 * std::size_t{module.needs().suspended_bytes} + module.needs().workspace_bytes;
}

void Launcher::run(kernel::Job& job, const ChunkProgress& progress) {
  const std::size_t list = std::size_t{planner_.threads()} * module_.needs().suspended_bytes;
  job.launch.from = memory_.as<char>();
  job.launch.to = memory_.as<char>() + list;
  job.launch.workspace = memory_.as<char>() + 2 * list;
  job.launch.counters = counters_.as<kernel::LaunchCounters>();
  planner_.begin(job);
  for (std::size_t stale = sizeof(kernel::LaunchCounters); !planner_.done();
       stale = offsetof(kernel::LaunchCounters, taken)) {
    const auto start = std::chrono::steady_clock::now();
    check(cudaMemsetAsync(job.launch.counters, 0, stale, stream_.get()), "preparing a launch");
    void* argument = &job;
    check(Driver::get().launch(module_.kernel(), planner_.next(job), 1, 1, module_.block_threads(), 1, 1,
                               module_.block_threads() * module_.needs().shared_bytes, stream_.get(), &argument,
                               nullptr),
          "launching the kernel");
    stream_.download(host_counters_.get(), job.launch.counters, sizeof(kernel::LaunchCounters));
    planner_.record(*host_counters_, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    if (!progress(planner_.members_done())) throw Interrupted();
  }
}

} // namespace shoal::cuda
