// Device memory and the passes over it, by Thrust. Only device_memory.cu needs nvcc.
#pragma once

#include <shoal/host/backends/cuda/stream.hpp>
#include <shoal/host/ensemble/scheduling/pass.hpp>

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

/// Saved values, which come with a column for each time and quantity, and go to a matrix for each quantity.
struct Transposition {
  const double* columns; ///< Of `members` numbers each, by time and then by quantity.
  kernel::u64 members, times, quantities;
  double* matrices;         ///< Each has a row of `times` numbers for each member.
  kernel::u64 matrix_pitch; ///< From one matrix to the next.
};

/// Both sides lie in device memory. It does not wait.
void queue_transposition(const Transposition& transposition, cudaStream_t stream);

/// The oldest architecture that nvcc has built the passes for, such as 75 for sm_75.
int oldest_pass_architecture();

/// Queues every item of the pass, which writes to device memory, and does not wait.
void queue_pass(const Pass& pass, const kernel::ChunkView& chunk, double* output, cudaStream_t stream);

} // namespace shoal::cuda
