// The worker that runs chunks on one stream of one GPU.
#pragma once

#include <shoal/host/backends/cuda/device_memory.hpp>
#include <shoal/host/backends/cuda/module.hpp>
#include <shoal/host/ensemble/backend.hpp>

namespace shoal::cuda {

/// A worker with its own stream and buffers, on the module's device, which must be current. `data` holds
/// the plan's tables there. Throws `OutOfMemory` if `capacity` members do not fit.
std::unique_ptr<Worker> make_worker(const Plan& plan, std::shared_ptr<const Module> module,
                                    std::shared_ptr<const DeviceBuffer> data, std::size_t capacity,
                                    std::uint64_t launch_steps);

} // namespace shoal::cuda
