// A kernel loaded on one GPU.
#pragma once

#include <shoal/host/backends/cuda/stream.hpp>

namespace shoal::cuda {

class Module {
public:
  /// `code` is a cubin or PTX.
  Module(int device, const std::string& code);

  [[nodiscard]] int device() const { return device_; }
  [[nodiscard]] CUfunction kernel() const { return kernel_; }
  [[nodiscard]] std::size_t parked_bytes() const { return parked_bytes_; }

private:
  int device_;
  Owned<CUmod_st> module_;
  CUfunction kernel_ = nullptr;
  unsigned parked_bytes_ = 0;
};

} // namespace shoal::cuda
