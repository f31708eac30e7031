// Opens the driver and NVRTC, and turns their failures into exceptions.
#include <shoal/host/backends/cuda/api.hpp>

#include <shoal/host/backends/cuda/nvrtc_search.hpp>
#include <shoal/host/base/descriptor.hpp>

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

// The headers rename some calls to their current version, such as cuModuleGetGlobal_v2.
#define SHOAL_SYMBOL_TEXT(name) #name
#define SHOAL_SYMBOL(library, name) reinterpret_cast<decltype(&(name))>(find_symbol(library, SHOAL_SYMBOL_TEXT(name)))

namespace shoal::cuda {
namespace {

void* find_symbol(void* library, const char* name) {
  void* found = dlsym(library, name);
  if (!found) throw Error(fmt::format("the installed CUDA libraries are too old: they lack {}", name));
  return found;
}

constexpr const char* after_fork = "CUDA does not work in a process that was forked after CUDA had started; with "
                                   "Python's multiprocessing, use the start method 'spawn'";

void* open_driver() {
  static void* const library = dlopen("libcuda.so.1", RTLD_NOW);
  return library;
}

void* open_nvrtc() {
  if (const std::string named = environment("SHOAL_NVRTC"); !named.empty()) {
    if (void* library = dlopen(named.c_str(), RTLD_NOW)) return library;
    throw Error(fmt::format("SHOAL_NVRTC names a library that cannot be loaded: {}", dlerror()));
  }
  std::vector<std::filesystem::path> folders = nvrtc_folders();
  folders.insert(folders.begin(), {"", SHOAL_CUDA_LIBRARIES}); // The first stands for the loader's own search.
  const std::vector<int> majors = nvrtc_majors(CUDART_VERSION / 1000, driver_version() / 1000);
  for (const int major : majors)
    for (const std::filesystem::path& folder : folders)
      if (void* library = dlopen((folder / fmt::format("libnvrtc.so.{}", major)).c_str(), RTLD_NOW)) return library;
  throw Error(fmt::format("NVRTC (libnvrtc.so.{}) was not found; install the CUDA toolkit or pip's {}, or set "
                          "SHOAL_NVRTC to the library",
                          fmt::join(majors, " or ."),
                          majors[0] == 12 ? "nvidia-cuda-nvrtc-cu12" : "nvidia-cuda-nvrtc"));
}

Nvrtc load_nvrtc() {
  void* library = open_nvrtc();
  Nvrtc api{SHOAL_SYMBOL(library, nvrtcGetErrorString),
            SHOAL_SYMBOL(library, nvrtcCreateProgram),
            SHOAL_SYMBOL(library, nvrtcDestroyProgram),
            SHOAL_SYMBOL(library, nvrtcCompileProgram),
            SHOAL_SYMBOL(library, nvrtcGetProgramLogSize),
            SHOAL_SYMBOL(library, nvrtcGetProgramLog),
            SHOAL_SYMBOL(library, nvrtcGetPTXSize),
            SHOAL_SYMBOL(library, nvrtcGetPTX),
            SHOAL_SYMBOL(library, nvrtcGetCUBINSize),
            SHOAL_SYMBOL(library, nvrtcGetCUBIN),
            reinterpret_cast<decltype(Nvrtc::set_flow_callback)>(dlsym(library, "nvrtcSetFlowCallback")),
            0,
            0,
            {},
            {}};
  int count = 0;
  bool answered = SHOAL_SYMBOL(library, nvrtcVersion)(&api.major, &api.minor) == NVRTC_SUCCESS &&
                  SHOAL_SYMBOL(library, nvrtcGetNumSupportedArchs)(&count) == NVRTC_SUCCESS && count > 0;
  api.architectures.resize(answered ? count : 0);
  answered = answered && SHOAL_SYMBOL(library, nvrtcGetSupportedArchs)(api.architectures.data()) == NVRTC_SUCCESS;
  if (!answered) throw Error("NVRTC does not say which architectures it knows");
  std::ranges::sort(api.architectures);

  // NVRTC opens its builtins by bare name, which fails off the loader's path unless they are already loaded.
  Dl_info origin{};
  if (dladdr(reinterpret_cast<void*>(api.compile), &origin) != 0) {
    const std::filesystem::path path = origin.dli_fname;
    dlopen((path.parent_path() / fmt::format("libnvrtc-builtins.so.{}.{}", api.major, api.minor)).c_str(),
           RTLD_NOW | RTLD_GLOBAL);
    std::error_code ignored;
    api.file = fmt::format("{} {}", std::filesystem::canonical(path, ignored).string(),
                           std::filesystem::file_size(path, ignored));
  }
  return api;
}

[[noreturn]] void report_failure(bool memory, const char* doing, const char* cause) {
  const std::string message = fmt::format("CUDA failed while {}: {}", doing, cause ? cause : "unknown error");
  if (memory) throw OutOfMemory(message);
  throw Error(message);
}

std::string old_driver_problem() {
  constexpr int major_of_wheel = 12;
  const int driver = driver_version();
  return fmt::format("the NVIDIA driver is for CUDA {}.{}, and this build needs one for CUDA {}; update the driver{}",
                     driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000,
                     driver / 1000 >= major_of_wheel ? ", or install the wheel" : "");
}

} // namespace

void check(cudaError_t result, const char* doing) {
  if (result == cudaSuccess) return;
  cudaGetLastError();                         // Otherwise Thrust would find this error after its next launch.
  if (result == cudaErrorInitializationError) // Another library may have started it.
    report_failure(false, doing, fmt::format("{} ({})", cudaGetErrorString(result), after_fork).c_str());
  if (result == cudaErrorInsufficientDriver && driver_version() > 0 && driver_version() / 1000 < CUDART_VERSION / 1000)
    throw Error(old_driver_problem());
  report_failure(result == cudaErrorMemoryAllocation, doing, cudaGetErrorString(result));
}

void check(CUresult result, const char* doing) {
  if (result == CUDA_SUCCESS) return;
  const char* cause = nullptr;
  Driver::get().error_string(result, &cause);
  report_failure(result == CUDA_ERROR_OUT_OF_MEMORY, doing, cause);
}

void check(nvrtcResult result, const char* doing) {
  if (result != NVRTC_SUCCESS) report_failure(false, doing, Nvrtc::get().error_string(result));
}

bool has_driver() { return open_driver() != nullptr; }

int driver_version() {
  void* library = open_driver();
  const auto ask =
      library ? reinterpret_cast<decltype(&cuDriverGetVersion)>(dlsym(library, "cuDriverGetVersion")) : nullptr;
  int version = 0;
  return ask && ask(&version) == CUDA_SUCCESS ? version : 0;
}

const Driver& Driver::get() {
  static const Driver api = [] {
    void* library = open_driver();
    if (!library) throw Error("no NVIDIA driver is installed (libcuda.so.1 was not found)");
    return Driver{SHOAL_SYMBOL(library, cuGetErrorString),
                  SHOAL_SYMBOL(library, cuModuleLoadData),
                  SHOAL_SYMBOL(library, cuModuleUnload),
                  SHOAL_SYMBOL(library, cuModuleGetFunction),
                  SHOAL_SYMBOL(library, cuModuleGetGlobal),
                  SHOAL_SYMBOL(library, cuLaunchKernel),
                  SHOAL_SYMBOL(library, cuDeviceGet),
                  SHOAL_SYMBOL(library, cuDevicePrimaryCtxRetain),
                  SHOAL_SYMBOL(library, cuDevicePrimaryCtxRelease),
                  SHOAL_SYMBOL(library, cuCtxGetCurrent),
                  SHOAL_SYMBOL(library, cuCtxPushCurrent),
                  SHOAL_SYMBOL(library, cuCtxPopCurrent),
                  SHOAL_SYMBOL(library, cuFuncGetAttribute),
                  SHOAL_SYMBOL(library, cuFuncSetAttribute),
                  SHOAL_SYMBOL(library, cuOccupancyMaxActiveBlocksPerMultiprocessor)};
  }();
  static const pid_t owner = getpid();
  if (getpid() != owner) throw Error(after_fork);
  return api;
}

const Nvrtc& Nvrtc::get() {
  static const Nvrtc api = load_nvrtc();
  return api;
}

} // namespace shoal::cuda
