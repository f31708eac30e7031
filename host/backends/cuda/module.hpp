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
  [[nodiscard]] unsigned block_threads() const { return block_threads_; }
  /// How many of the kernel's threads the device runs at once, in whole blocks.
  [[nodiscard]] std::size_t resident_threads() const { return resident_threads_; }

private:
  void choose_blocks();

  int device_;
  Owned<CUmod_st> module_;
  CUfunction kernel_ = nullptr;
  kernel::ThreadNeeds needs_{};
  unsigned block_threads_ = 0;
  std::size_t resident_threads_ = 0;
};

} // namespace shoal::cuda
