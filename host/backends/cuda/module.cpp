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
  choose_blocks();
}

/// Where shared memory limits the threads, the block that fills it best may not be of whole warps.
void Module::choose_blocks() {
  const Driver& driver = Driver::get();
  const auto attribute = [&](cudaDeviceAttr which) {
    int value = 0;
    check(cudaDeviceGetAttribute(&value, which, device_), "asking about a device");
    return static_cast<unsigned>(value);
  };
  unsigned most = kernel::threads_per_block;
  if (needs_.shared_bytes > 0) {
    int fixed = 0;
    check(driver.function_attribute(&fixed, CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES, kernel_), "loading the kernel");
    const unsigned room = attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin) - fixed;
    most = std::min(most, room / needs_.shared_bytes);
    if (most == 0) throw Error("the GPU has too little shared memory for one member of this model");
    check(driver.set_function_attribute(kernel_, CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES,
                                        static_cast<int>(most * needs_.shared_bytes)),
          "loading the kernel");
  }
  const unsigned least = needs_.shared_bytes > 0 ? most / 2 + 1 : most;
  for (unsigned threads = most; threads >= least; --threads) {
    int blocks = 0;
    check(driver.occupancy(&blocks, kernel_, static_cast<int>(threads), std::size_t{threads} * needs_.shared_bytes),
          "loading the kernel");
    const std::size_t resident = std::size_t{threads} * std::max(blocks, 1);
    if (resident > resident_threads_) std::tie(block_threads_, resident_threads_) = std::pair(threads, resident);
  }
  resident_threads_ *= attribute(cudaDevAttrMultiProcessorCount);
}

} // namespace shoal::cuda
