// Compiles kernel source for a GPU architecture, on a thread that the caller can stop waiting for.
#include <shoal/host/backends/cuda/api.hpp>
#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/ensemble/scheduling/threads.hpp>

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <list>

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

namespace {

CompiledGpuKernel compile_now(const std::string& source, int architecture, GpuCode kind, std::atomic<bool>& stop) {
  const cuda::Nvrtc& api = cuda::Nvrtc::get();
  const std::vector<std::string> options = cuda::nvrtc_options(architecture, kind == GpuCode::ptx);
  std::vector<const char*> words;
  for (const std::string& option : options) words.push_back(option.c_str());

  nvrtcProgram program = nullptr;
  cuda::check(api.create(&program, source.c_str(), "kernel.cu", 0, nullptr, nullptr), "starting NVRTC");
  const std::unique_ptr<nvrtcProgram, decltype(api.destroy)> owner(&program, api.destroy);
  if (api.set_flow_callback)
    api.set_flow_callback(
        program, [](void* flag, void*) { return *static_cast<std::atomic<bool>*>(flag) ? 1 : 0; }, &stop);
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

/// NVRTC stops only between its stages, and older versions not at all.
struct BackgroundCompile {
  BackgroundCompile(const std::string& source, int architecture, GpuCode kind)
      : task([=, this] { return compile_now(source, architecture, kind, stop); }), result(task.get_future()),
        thread([this] { task(); }) {}

  std::atomic<bool> stop = false;
  std::packaged_task<CompiledGpuKernel()> task;
  std::future<CompiledGpuKernel> result;
  Thread thread;
};

/// Lets a compile end in its own time. The process waits for it when it exits, before NVRTC is taken down.
void leave_running(BackgroundCompile* compile) {
  struct Left {
    std::mutex mutex;
    std::list<std::pair<pid_t, BackgroundCompile*>> compiles;
  };
  static Left left;
  compile->stop = true;
  const std::scoped_lock lock(left.mutex);
  left.compiles.emplace_back(getpid(), compile);
  std::atexit([] {
    const auto [owner, last] = left.compiles.back();
    left.compiles.pop_back();
    if (owner == getpid()) delete last; // A forked process does not have the thread.
  });
}

} // namespace

CompiledGpuKernel compile_for_gpu(const std::string& source, int architecture, GpuCode kind, const Monitor& monitor) {
  const cuda::Nvrtc& api = cuda::Nvrtc::get();
  if (!std::ranges::binary_search(api.architectures, architecture))
    throw InputError(fmt::format("NVRTC {}.{} does not know sm_{}; it knows sm_{}", api.major, api.minor, architecture,
                                 fmt::join(api.architectures, ", sm_")));
  auto compile = std::make_unique<BackgroundCompile>(source, architecture, kind);
  while (compile->result.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
    if (!monitor.cancelled || !monitor.cancelled()) continue;
    leave_running(compile.release());
    throw Interrupted();
  }
  return compile->result.get();
}

std::optional<std::string> nvrtc_version() {
  try {
    return fmt::format("{}.{}", cuda::Nvrtc::get().major, cuda::Nvrtc::get().minor);
  } catch (const Error&) {
    return std::nullopt;
  }
}

} // namespace shoal
