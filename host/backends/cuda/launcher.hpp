// Runs a chunk through its kernel, in launches short enough for a display's watchdog and for Ctrl-C.
#pragma once

#include <shoal/host/backends/cuda/device_memory.hpp>
#include <shoal/host/backends/cuda/module.hpp>
#include <shoal/host/ensemble/scheduling/backend.hpp>
#include <shoal/kernels/entry/launches.hpp>

namespace shoal::cuda {

/// The module's device must be current when this is made and when it runs.
class Launcher {
public:
  /// For chunks of up to `capacity` members. A launch makes `launch_steps` steps, or if that is 0, as many as suit
  /// the device. The module and the stream must outlive it. Throws `OutOfMemory`.
  Launcher(const Plan& plan, const Module& module, std::size_t capacity, std::uint64_t launch_steps,
           const Stream& stream);

  /// The most device memory that it takes for each member of its capacity.
  static std::size_t bytes_per_member(const Module& module);

  /// Solves the job's chunk, and returns when the results are complete. It fills in the job's fields for launches.
  /// Throws `Interrupted` if `progress` says to stop.
  void run(kernel::Job& job, const ChunkProgress& progress);

private:
  const Module& module_;
  const Stream& stream_;
  kernel::LaunchPlanner planner_;
  DeviceBuffer memory_, counters_;
  Owned<kernel::LaunchCounters> host_counters_;
};

} // namespace shoal::cuda
