// The loop of launches for one chunk, and the budget of steps that keeps each launch short.
#include <shoal/host/backends/cuda/launcher.hpp>

#include <algorithm>
#include <chrono>

namespace shoal::cuda {
namespace {

constexpr double launch_seconds = 0.1;

/// What a slow GPU does in a fraction of a second. A few threads are no faster than thousands.
std::uint64_t first_budget(const Functor& functor, std::size_t capacity) {
  const double work = static_cast<double>(std::max<std::size_t>(capacity, 8192) * functor.work) *
                      (functor.watches ? 4 : 1) * (functor.draws ? 20 : 1);
  return static_cast<std::uint64_t>(std::max(1.0, 1e10 / work));
}

} // namespace

Launcher::Launcher(const Plan& plan, const Module& module, std::size_t capacity, std::uint64_t launch_steps,
                   const Stream& stream)
    : module_(module), stream_(stream), parked_(capacity * module.parked_bytes()), unfinished_(sizeof(kernel::u32)),
      host_unfinished_(pinned<kernel::u32>(1)),
      budget_(launch_steps > 0 ? launch_steps : first_budget(plan.functor, capacity)), fixed_budget_(launch_steps > 0) {
}

std::size_t Launcher::bytes_per_member(const Module& module) { return module.parked_bytes(); }

void Launcher::run(kernel::Job& job, const ChunkProgress& progress) {
  job.parked = parked_.as<void>();
  job.unfinished = unfinished_.as<kernel::u32>();
  std::uint64_t budget = budget_;
  std::size_t active = job.count;
  for (job.round_end = 0; active > 0;) {
    job.round_begin = job.round_end;
    job.round_end += budget;
    const auto start = std::chrono::steady_clock::now();
    active = launch(job);
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (!fixed_budget_) {
      const double factor = std::min(launch_seconds / seconds, active > 0 ? 4.0 : 1.0);
      budget = static_cast<std::uint64_t>(std::clamp(static_cast<double>(budget) * factor, 1.0, 1e12));
      // The next chunk starts with every thread busy, so only such a launch can vouch for a larger budget.
      if (active == job.count || budget < budget_) budget_ = budget;
    }
    const double share =
        job.steps > 0 ? std::min(1.0, static_cast<double>(job.round_end) / static_cast<double>(job.steps)) : 0;
    if (!progress(static_cast<double>(job.count) - static_cast<double>(active) * (1 - share))) throw Interrupted();
  }
}

std::size_t Launcher::launch(kernel::Job& job) {
  check(cudaMemsetAsync(job.unfinished, 0, sizeof(kernel::u32), stream_.get()), "preparing a launch");
  void* argument = &job;
  const unsigned blocks = (job.count + kernel::threads_per_block - 1) / kernel::threads_per_block;
  check(Driver::get().launch(module_.kernel(), blocks, 1, 1, kernel::threads_per_block, 1, 1, 0, stream_.get(),
                             &argument, nullptr),
        "launching the kernel");
  stream_.download(host_unfinished_.get(), job.unfinished, sizeof(kernel::u32));
  return *host_unfinished_;
}

} // namespace shoal::cuda
