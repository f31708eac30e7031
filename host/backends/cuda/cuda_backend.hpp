// The CUDA back end, as the rest of the library sees it. A build without the toolkit has the same
// functions, which then say so.
#pragma once

#include <shoal/host/ensemble/backend.hpp>

namespace shoal {

struct GpuInfo {
  int index = 0;
  std::string name;
  int architecture = 0; ///< 90 for sm_90.
  int multiprocessors = 0;
  std::size_t memory = 0;
  std::string problem; ///< Why it is unusable, if it is.
};

struct GpuSurvey {
  std::vector<GpuInfo> gpus;
  std::string problem; ///< Why none is usable, if none is.
};

GpuSurvey survey_gpus();

/// On the given devices, or on all usable ones. Throws if one cannot be used.
std::unique_ptr<Backend> make_cuda_backend(const std::vector<int>& devices, const DeviceOptions& options);

enum class GpuCode : std::uint8_t { ptx, cubin };

struct CompiledGpuKernel {
  std::string code;
  std::string log; ///< For a cubin, ptxas's account of registers and spills.
};

/// Compiles with NVRTC, which needs no GPU.
CompiledGpuKernel compile_for_gpu(const std::string& source, int architecture, GpuCode kind);

/// Such as "13.0"; nothing if NVRTC cannot be loaded.
std::optional<std::string> nvrtc_version();

} // namespace shoal
