// Loads a kernel, and reads what it says about itself.
#include <shoal/host/backends/cuda/module.hpp>

#include <algorithm>
#include <bit>

namespace shoal::cuda {

Module::Module(int device, const std::string& code) : device_(device) {
  const Driver& driver = Driver::get();
  const CurrentDevice current(device);
  const Release unload([](void* module) { Driver::get().unload_module(static_cast<CUmodule>(module)); });
  CUmodule loaded = nullptr;
  check(driver.load_module(&loaded, code.c_str()), "loading the kernel");
  module_ = {loaded, unload};
  check(driver.get_function(&kernel_, loaded, "shoal_kernel"), "loading the kernel");
  CUdeviceptr address = 0;
  check(driver.get_global(&address, nullptr, loaded, "shoal_kernel_needs"), "loading the kernel");
  check(cudaMemcpy(&needs_, std::bit_cast<const void*>(address), sizeof needs_, cudaMemcpyDeviceToHost),
        "loading the kernel");
  int blocks = 0;
  int multiprocessors = 0;
  check(driver.occupancy(&blocks, kernel_, kernel::threads_per_block, 0), "loading the kernel");
  check(cudaDeviceGetAttribute(&multiprocessors, cudaDevAttrMultiProcessorCount, device), "asking about a device");
  resident_blocks_ = static_cast<std::size_t>(std::max(blocks, 1)) * multiprocessors;
}

} // namespace shoal::cuda
