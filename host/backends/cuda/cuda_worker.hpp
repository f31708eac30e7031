// A kernel loaded on one GPU, and the streams that run chunks through it.
#pragma once

#include <shoal/host/backends/cuda/api.hpp>
#include <shoal/host/backends/cuda/device_memory.hpp>
#include <shoal/host/ensemble/backend.hpp>

namespace shoal::cuda {

class Module {
public:
  /// `code` is a cubin or PTX. Makes `device` current.
  Module(int device, const std::string& code);

  [[nodiscard]] int device() const { return device_; }
  [[nodiscard]] CUfunction kernel() const { return kernel_; }
  [[nodiscard]] std::size_t parked_bytes() const { return parked_bytes_; }

private:
  int device_;
  std::shared_ptr<CUmod_st> module_;
  CUfunction kernel_ = nullptr;
  unsigned parked_bytes_ = 0;
};

/// A worker with its own stream and buffers, on the module's device, which must be current. `data` holds
/// the plan's tables there. Throws `OutOfMemory` if `capacity` members do not fit.
std::unique_ptr<Worker> make_worker(const Plan& plan, std::shared_ptr<const Module> module,
                                    std::shared_ptr<const DeviceBuffer> data, std::size_t capacity,
                                    std::uint64_t launch_steps);

} // namespace shoal::cuda
