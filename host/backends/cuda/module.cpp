// Loads a kernel, and reads what it says about itself.
#include <shoal/host/backends/cuda/module.hpp>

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
  check(driver.get_global(&address, nullptr, loaded, "shoal_kernel_parked_bytes"), "loading the kernel");
  check(cudaMemcpy(&parked_bytes_, std::bit_cast<const void*>(address), sizeof parked_bytes_, cudaMemcpyDeviceToHost),
        "loading the kernel");
}

} // namespace shoal::cuda
