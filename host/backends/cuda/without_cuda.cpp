// Stands in for the CUDA back end in a build without the toolkit.
#include <shoal/host/backends/cuda/cuda_backend.hpp>

namespace shoal {
namespace {

constexpr const char* no_toolkit = "this build has no CUDA support; install the CUDA toolkit and build again";

} // namespace

bool has_gpu_driver() { return false; }

GpuSurvey survey_gpus() { return {{}, no_toolkit}; }

std::unique_ptr<GpuBackend> make_gpu_backend(const GpuInfo&, const DeviceOptions&) { throw Error(no_toolkit); }

std::shared_ptr<GpuResults> make_gpu_results(const Plan&, int) { throw Error(no_toolkit); }

void copy_from_gpu(void*, const void*, std::size_t, int) { throw Error(no_toolkit); }

CompiledGpuKernel compile_for_gpu(const std::string&, int, GpuCode, const Monitor&) { throw Error(no_toolkit); }

std::optional<std::string> nvrtc_version() { return std::nullopt; }

} // namespace shoal
