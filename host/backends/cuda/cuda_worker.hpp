// The worker that runs chunks on one stream of one GPU.
#pragma once

#include <shoal/host/backends/cuda/device_memory.hpp>
#include <shoal/host/backends/cuda/module.hpp>
#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal::cuda {

/// What the workers of one run share on a GPU.
struct SharedData {
  /// The module's device must be current. Throws `OutOfMemory`.
  SharedData(const Plan& plan, std::shared_ptr<const Module> loaded);

  std::shared_ptr<const Module> module;
  DeviceBuffer tables;
  std::optional<DeviceBuffer> canvas; ///< Until it has been added to the host's.
};

/// A worker with its own stream and buffers, on the module's device, which must be current. Throws `OutOfMemory` if
/// `capacity` members do not fit.
std::unique_ptr<Worker> make_worker(const Plan& plan, std::shared_ptr<SharedData> shared, std::size_t capacity,
                                    std::uint64_t launch_steps);

} // namespace shoal::cuda
