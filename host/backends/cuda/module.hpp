// A kernel loaded on one GPU.
#pragma once

#include <shoal/host/backends/cuda/stream.hpp>
#include <shoal/kernels/job.hpp>

namespace shoal::cuda {

class Module {
public:
  /// `code` is a cubin or PTX.
  Module(int device, const std::string& code);

  [[nodiscard]] int device() const { return device_; }
  [[nodiscard]] CUfunction kernel() const { return kernel_; }
  [[nodiscard]] const kernel::ThreadNeeds& needs() const { return needs_; }
  /// How many of the kernel's blocks the device runs at once.
  [[nodiscard]] std::size_t resident_blocks() const { return resident_blocks_; }

private:
  int device_;
  Owned<CUmod_st> module_;
  CUfunction kernel_ = nullptr;
  kernel::ThreadNeeds needs_{};
  std::size_t resident_blocks_ = 0;
};

} // namespace shoal::cuda
