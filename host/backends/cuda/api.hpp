// Checked access to CUDA. The runtime is linked statically; the driver and NVRTC are opened on first use,
// so the program starts on a machine that has neither.
#pragma once

#include <shoal/host/base/error.hpp>

#include <cuda.h>
#include <cuda_runtime_api.h>
#include <nvrtc.h>

#include <string>
#include <vector>

namespace shoal::cuda {

class OutOfMemory : public Error {
public:
  using Error::Error;
};

/// Each throws unless the call succeeded. `doing` completes "CUDA failed while ...".
void check(cudaError_t result, const char* doing);
void check(CUresult result, const char* doing);
void check(nvrtcResult result, const char* doing);

/// The few driver calls that the runtime of CUDA 12.0 has no twin for. They act on the primary context,
/// which `CurrentDevice` makes current and the runtime shares.
struct Driver {
  decltype(&cuGetErrorString) error_string;
  decltype(&cuModuleLoadData) load_module;
  decltype(&cuModuleUnload) unload_module;
  decltype(&cuModuleGetFunction) get_function;
  decltype(&cuModuleGetGlobal) get_global;
  decltype(&cuLaunchKernel) launch;
  decltype(&cuDeviceGet) get_device;
  decltype(&cuDevicePrimaryCtxRetain) retain_context;
  decltype(&cuDevicePrimaryCtxRelease) release_context;
  decltype(&cuCtxGetCurrent) current_context;
  decltype(&cuCtxPushCurrent) push_context;
  decltype(&cuCtxPopCurrent) pop_context;
  decltype(&cuFuncGetAttribute) function_attribute;
  decltype(&cuFuncSetAttribute) set_function_attribute;
  decltype(&cuOccupancyMaxActiveBlocksPerMultiprocessor) occupancy;

  /// Throws in a process that was forked after the first call, since CUDA does not work there.
  static const Driver& get();
};

/// Neither of these starts the driver.
bool has_driver();
/// Such as 12040 for CUDA 12.4, or 0 without a driver.
int driver_version();

struct Nvrtc {
  decltype(&nvrtcGetErrorString) error_string;
  decltype(&nvrtcCreateProgram) create;
  decltype(&nvrtcDestroyProgram) destroy;
  decltype(&nvrtcCompileProgram) compile;
  decltype(&nvrtcGetProgramLogSize) log_size;
  decltype(&nvrtcGetProgramLog) log;
  decltype(&nvrtcGetPTXSize) ptx_size;
  decltype(&nvrtcGetPTX) ptx;
  decltype(&nvrtcGetCUBINSize) cubin_size;
  decltype(&nvrtcGetCUBIN) cubin;
  /// Null before NVRTC 12.8.
  nvrtcResult (*set_flow_callback)(nvrtcProgram, int (*)(void*, void*), void*);
  int major, minor;
  std::string file;               ///< With its patch level in the name.
  std::vector<int> architectures; ///< Ascending.

  static const Nvrtc& get();
};

/// The options that NVRTC gets.
std::vector<std::string> nvrtc_options(int architecture, bool ptx);

} // namespace shoal::cuda
