// Compiles kernel source for a GPU architecture.
#include <shoal/host/backends/cuda/api.hpp>
#include <shoal/host/backends/cuda/cuda_backend.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {

std::vector<std::string> cuda::nvrtc_options(int architecture, bool ptx) {
  // Only the explicit multiply-adds fuse, and single precision flushes subnormals, both as on the CPU.
  std::vector<std::string> options = {fmt::format("--gpu-architecture={}_{}", ptx ? "compute" : "sm", architecture),
                                      "--std=c++20", "--fmad=false", "--ftz=true",
                                      "--device-as-default-execution-space"};
  if (!ptx) options.emplace_back("--ptxas-options=-v");
  const Nvrtc& api = Nvrtc::get();
  if (std::pair(api.major, api.minor) >= std::pair(12, 9)) options.emplace_back("--no-cache");
  return options;
}

CompiledGpuKernel compile_for_gpu(const std::string& source, int architecture, GpuCode kind) {
  const cuda::Nvrtc& api = cuda::Nvrtc::get();
  if (!std::ranges::binary_search(api.architectures, architecture))
    throw InputError(fmt::format("NVRTC {}.{} does not know sm_{}; it knows sm_{}", api.major, api.minor, architecture,
                                 fmt::join(api.architectures, ", sm_")));
  const std::vector<std::string> options = cuda::nvrtc_options(architecture, kind == GpuCode::ptx);
  std::vector<const char*> words;
  for (const std::string& option : options) words.push_back(option.c_str());

  nvrtcProgram program = nullptr;
  cuda::check(api.create(&program, source.c_str(), "kernel.cu", 0, nullptr, nullptr), "starting NVRTC");
  const std::unique_ptr<nvrtcProgram, decltype(api.destroy)> owner(&program, api.destroy);
  const auto fetch = [&](auto size_of, auto content) {
    std::size_t size = 0;
    cuda::check(size_of(program, &size), "reading NVRTC's output");
    std::string bytes(size, '\0');
    if (size > 0) cuda::check(content(program, bytes.data()), "reading NVRTC's output");
    return bytes;
  };
  const auto without_terminator = [](std::string text) { return text.erase(std::min(text.find('\0'), text.size())); };

  const nvrtcResult result = api.compile(program, static_cast<int>(words.size()), words.data());
  const std::string log = without_terminator(fetch(api.log_size, api.log));
  if (result != NVRTC_SUCCESS)
    throw Error(fmt::format("NVRTC could not build the kernel: {}\n{}", api.error_string(result), log.substr(0, 4096)));
  return {kind == GpuCode::ptx ? without_terminator(fetch(api.ptx_size, api.ptx)) : fetch(api.cubin_size, api.cubin),
          log};
}

std::optional<std::string> nvrtc_version() {
  try {
    return fmt::format("{}.{}", cuda::Nvrtc::get().major, cuda::Nvrtc::get().minor);
  } catch (const Error&) {
    return std::nullopt;
  }
}

} // namespace shoal
