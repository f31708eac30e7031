// The calls of the CUDA driver.
#include "state.hpp"

#include <cuda.h>
#include <elf.h>

#include <bit>
#include <cstring>

using namespace shoal::emulator;

namespace {

CUresult driver_call(const std::function<void()>& body, Call kind = Call::fallible) {
  return static_cast<CUresult>(attempt(body, kind));
}

/// Unlike the runtime, the driver makes no context current by itself.
int current_device() {
  require(this_thread().bound, cudaErrorDeviceUninitialized);
  return bind_context();
}

CUcontext context_of(int device) { return std::bit_cast<CUcontext>(std::intptr_t{device} + 1); }

void make_current(CUcontext context) {
  Thread& thread = this_thread();
  const int device = context ? static_cast<int>(std::bit_cast<std::intptr_t>(context) - 1) : 0;
  require(!context || device_at(device).has_context, cudaErrorDeviceUninitialized);
  thread.device = device;
  thread.bound = context != nullptr;
}

std::map<CUmodule, std::shared_ptr<Module>>& modules() {
  static auto& all = *new std::map<CUmodule, std::shared_ptr<Module>>;
  return all;
}

Module& module_at(CUmodule handle) {
  require(modules().contains(handle), cudaErrorInvalidResourceHandle);
  return *modules()[handle];
}

/// Machine code cannot be run here, so the emulator's NVRTC puts the PTX after the cubin's last table.
std::string ptx_of_cubin(const char* image) {
  Elf64_Ehdr header;
  std::memcpy(&header, image, sizeof header);
  const char* end = image + std::max(header.e_phoff + header.e_phnum * header.e_phentsize,
                                     header.e_shoff + header.e_shnum * header.e_shentsize);
  if (std::strncmp(end, ptx_marker, std::strlen(ptx_marker)) != 0)
    throw shoal::ptx::Refusal("the cubin comes without its PTX");
  return end + std::strlen(ptx_marker);
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)

CUresult cuGetErrorString(CUresult error, const char** text) {
  *text = cudaGetErrorString(static_cast<cudaError_t>(error));
  return CUDA_SUCCESS;
}

CUresult cuInit(unsigned) {
  return driver_call([] { device_at(0); });
}

CUresult cuDriverGetVersion(int* version) { return static_cast<CUresult>(cudaDriverGetVersion(version)); }

CUresult cuDeviceGet(CUdevice* device, int index) {
  return driver_call([&] { device_at(*device = index); });
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute which, CUdevice device) {
  return driver_call([&] { *value = attribute(static_cast<cudaDeviceAttr>(which), device); });
}

// Contexts. There are only the primary ones, which the runtime uses too.

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  return driver_call([&] {
    open_context(device);
    *context = context_of(device);
  });
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  return driver_call([&] { device_at(device); }, Call::releasing);
}

CUresult cuCtxGetCurrent(CUcontext* context) {
  return driver_call([&] { *context = this_thread().bound ? context_of(this_thread().device) : nullptr; },
                     Call::releasing);
}

CUresult cuCtxSetCurrent(CUcontext context) {
  return driver_call([&] { make_current(context); }, Call::releasing);
}

CUresult cuCtxPushCurrent(CUcontext context) {
  return driver_call(
      [&] {
        require(context != nullptr);
        const std::pair before(this_thread().device, this_thread().bound);
        make_current(context);
        this_thread().pushed.push_back(before);
      },
      Call::releasing);
}

CUresult cuCtxPopCurrent(CUcontext* context) {
  return driver_call(
      [&] {
        Thread& thread = this_thread();
        require(!thread.pushed.empty(), cudaErrorDeviceUninitialized);
        if (context) *context = context_of(thread.device);
        std::tie(thread.device, thread.bound) = thread.pushed.back();
        thread.pushed.pop_back();
      },
      Call::releasing);
}

// Modules.

CUresult cuModuleLoadData(CUmodule* handle, const void* image) {
  return driver_call([&] {
    const int device = current_device();
    require(!device_at(device).refuses_modules, cudaErrorUnsupportedPtxVersion);
    const auto* bytes = static_cast<const char*>(image);
    const bool cubin = std::strncmp(bytes, ELFMAG, SELFMAG) == 0;
    if (!cubin) require_ptx_support();
    const auto module = std::make_shared<Module>(cubin ? ptx_of_cubin(bytes) : bytes, device, false);
    try {
      const int target = module->syntax.target;
      const int own = device_at(device).architecture;
      machine().last_code = (cubin ? "sm_" : "compute_") + std::to_string(target);
      require(target <= own && (!cubin || target / 10 == own / 10), cudaErrorNoKernelImageForDevice);
      module->decode_all();
    } catch (...) {
      module->release_variables();
      throw;
    }
    modules()[*handle = reinterpret_cast<CUmodule>(module.get())] = module;
    ++machine().resources;
  });
}

CUresult cuModuleUnload(CUmodule handle) {
  return driver_call(
      [&] {
        finish_device(module_at(handle).device);
        module_at(handle).release_variables();
        modules().erase(handle);
        --machine().resources;
      },
      Call::releasing);
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  return driver_call([&] { *function = &module_at(module).function(name); });
}

CUresult cuModuleGetGlobal(CUdeviceptr* address, size_t* size, CUmodule module, const char* name) {
  return driver_call([&] {
    require(module_at(module).device == current_device(), cudaErrorDeviceUninitialized);
    const shoal::ptx::Range variable = module_at(module).variable(name);
    if (address) *address = variable.begin;
    if (size) *size = variable.size;
  });
}

CUresult cuFuncGetAttribute(int* value, CUfunction_attribute which, CUfunction function) {
  return driver_call([&] {
    const shoal::ptx::Kernel& kernel = function->kernel;
    const std::map<CUfunction_attribute, std::uint64_t> known = {
        {CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK, kernel.most_threads},
        {CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES, kernel.shared_bytes},
        {CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES, kernel.local_bytes},
        {CU_FUNC_ATTRIBUTE_NUM_REGS, function->module->registers}};
    require(known.contains(which));
    *value = static_cast<int>(known.at(which));
  });
}

CUresult cuFuncSetAttribute(CUfunction function, CUfunction_attribute which, int value) {
  return driver_call([&] {
    require(which == CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES && value >= 0);
    require(function->kernel.shared_bytes + value <= shared_memory_of(function->module->device));
    function->allowed_dynamic_bytes = value;
  });
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction function, int threads, size_t shared) {
  return driver_call([&] {
    require(function->module->device == current_device(), cudaErrorDeviceUninitialized);
    *blocks = resident_blocks_per_multiprocessor(*function, threads, shared);
  });
}

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z, unsigned block_x,
                        unsigned block_y, unsigned block_z, unsigned shared, CUstream stream, void** arguments,
                        void**) {
  return driver_call([&] {
    current_device();
    enqueue_launch(*function, {grid_x, grid_y, grid_z}, {block_x, block_y, block_z}, shared, stream, arguments);
  });
}

#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
