// Device memory and the passes over it, by Thrust. Only device_memory.cu needs nvcc.
#pragma once

#include <shoal/host/ensemble/pass.hpp>

#include <cuda_runtime_api.h>

#include <memory>

namespace shoal::cuda {

/// Zeroed memory on the device that is current when it is made. Throws `OutOfMemory`.
class DeviceBuffer {
public:
  explicit DeviceBuffer(std::size_t bytes);
  DeviceBuffer(const DeviceBuffer&) = delete;
  DeviceBuffer& operator=(const DeviceBuffer&) = delete;
  ~DeviceBuffer();

  template <class T> [[nodiscard]] T* as() const { return static_cast<T*>(address_); }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

private:
  struct Storage;
  std::unique_ptr<Storage> storage_;
  void* address_ = nullptr;
  std::size_t bytes_;
};

/// Runs every item of the pass, writing to device memory.
void run_pass(const Pass& pass, const kernel::ChunkView& chunk, double* output, cudaStream_t stream);

} // namespace shoal::cuda
