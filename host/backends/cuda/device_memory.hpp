// Device memory and the passes over it, by Thrust. Only device_memory.cu needs nvcc.
#pragma once

#include <shoal/host/backends/cuda/stream.hpp>
#include <shoal/host/ensemble/pass.hpp>

namespace shoal::cuda {

/// Zeroed memory on the device that is current when it is made. Throws `OutOfMemory`.
class DeviceBuffer {
public:
  explicit DeviceBuffer(std::size_t bytes);

  template <class T> [[nodiscard]] T* as() const { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

private:
  Owned<void> memory_;
  std::size_t bytes_;
};

/// The oldest architecture that nvcc has built the passes for, such as 75 for sm_75.
int oldest_pass_architecture();

/// Queues every item of the pass, which writes to device memory, and does not wait.
void queue_pass(const Pass& pass, const kernel::ChunkView& chunk, double* output, cudaStream_t stream);

} // namespace shoal::cuda
