// Stands in for the CUDA back end in a build without the toolkit.
#include <shoal/host/backends/cuda/cuda_backend.hpp>

namespace shoal {
namespace {

constexpr const char* no_toolkit = "this build has no CUDA support; install the CUDA toolkit and build again";

} // namespace

GpuSurvey survey_gpus() { return {{}, no_toolkit}; }

std::unique_ptr<Backend> make_cuda_backend(const std::vector<int>&, const DeviceOptions&) {
  throw Error(std::string("no GPU is usable: ") + no_toolkit);
}

CompiledGpuKernel compile_for_gpu(const std::string&, int, GpuCode) { throw Error(no_toolkit); }

std::optional<std::string> nvrtc_version() { return std::nullopt; }

} // namespace shoal
