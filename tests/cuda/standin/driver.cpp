// The stand-in for the CUDA runtime and driver.
#include "standin.hpp"

#include <shoal/host/codegen/host_compiler.hpp>
#include <shoal/kernels/job.hpp>

#include <boost/algorithm/hex.hpp>
#include <cuda.h>
#include <cuda_runtime_api.h>

#include <cstring>
#include <functional>
#include <map>
#include <mutex>

struct CUstream_st {
  int device;
  std::vector<std::function<void()>> queue;
};

struct CUmod_st {
  int device;
  shoal::LoadedLibrary library;
};

shoal::standin::Machine& shoal::standin::machine() {
  static Machine only;
  return only;
}

namespace {

using shoal::standin::machine;

struct Allocation {
  int device; ///< -1 for pinned memory.
  std::vector<char> bytes;
};

struct State {
  std::mutex mutex;
  std::map<const char*, Allocation> allocations;
};

State& state() {
  static State only;
  return only;
}

int& current_device() {
  thread_local int device = 0;
  return device;
}

/// Whether the range lies in one allocation of the current device.
bool on_device(const void* address, std::size_t size = 1) {
  const auto* at = static_cast<const char*>(address);
  auto found = state().allocations.upper_bound(at);
  if (found == state().allocations.begin()) return false;
  --found;
  return found->second.device == current_device() && at + size <= found->first + found->second.bytes.size();
}

std::size_t free_memory() {
  std::size_t left = machine().memory;
  for (const auto& [address, allocation] : state().allocations)
    left -= allocation.device == current_device() ? allocation.bytes.size() : 0;
  return left;
}

/// Runs `body` unless this call is to fail. Both APIs number success, a bad value and no memory 0, 1 and 2.
template <class Result = cudaError_t, class Body> Result call(const Body& body) {
  const std::scoped_lock lock(state().mutex);
  if (machine().calls_until_failure >= 0 && machine().calls_until_failure-- == 0) return static_cast<Result>(999);
  return static_cast<Result>(body());
}

int allocate(void** address, std::size_t size, int device) {
  if (device >= 0 && size + machine().hidden_memory > free_memory()) return 2;
  std::vector<char> bytes(size, '\x5A');
  *address = bytes.data();
  state().allocations[static_cast<char*>(*address)] = {device, std::move(bytes)};
  ++machine().resources;
  return 0;
}

cudaError_t release(void* address) {
  const std::scoped_lock lock(state().mutex);
  machine().resources -= state().allocations.erase(static_cast<char*>(address));
  return cudaSuccess;
}

int enqueue(cudaStream_t stream, bool valid, std::function<void()> work) {
  if (!valid || !stream || stream->device != current_device()) return 1;
  stream->queue.push_back(std::move(work));
  return 0;
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorMemoryAllocation ? "out of memory" : "the stand-in refused";
}
cudaError_t cudaGetLastError() { return cudaSuccess; }

CUresult cuGetErrorString(CUresult error, const char** text) {
  *text = cudaGetErrorString(static_cast<cudaError_t>(error));
  return CUDA_SUCCESS;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call([&] { return (*count = static_cast<int>(machine().architectures.size())) == 0 ? 100 : 0; });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call([&] {
    std::strcpy(properties->name, "Stand-in");
    properties->major = machine().architectures.at(device) / 10;
    properties->minor = machine().architectures.at(device) % 10;
    properties->multiProcessorCount = 1;
    properties->totalGlobalMem = machine().memory;
    return 0;
  });
}

cudaError_t cudaSetDevice(int device) {
  return call(
      [&] { return static_cast<std::size_t>(current_device() = device) < machine().architectures.size() ? 0 : 1; });
}

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  return call([&] {
    *free = free_memory();
    *total = machine().memory;
    return 0;
  });
}

cudaError_t cudaMalloc(void** address, size_t size) {
  return call([&] { return allocate(address, size, current_device()); });
}
cudaError_t cudaMallocHost(void** address, size_t size) {
  return call([&] { return allocate(address, size, -1); });
}
cudaError_t cudaFree(void* address) { return release(address); }
cudaError_t cudaFreeHost(void* address) { return release(address); }

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) {
  return call([&] {
    *stream = new CUstream_st{current_device(), {}};
    ++machine().resources;
    return 0;
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const std::scoped_lock lock(state().mutex);
  delete stream;
  --machine().resources;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const cudaError_t result = call([] { return 0; });
  if (result == cudaSuccess && stream)
    for (const auto& work : std::exchange(stream->queue, {})) work();
  return result;
}

cudaError_t cudaMemcpy(void* to, const void* from, size_t size, cudaMemcpyKind kind) {
  return call([&] {
    if (kind == cudaMemcpyHostToDevice && !on_device(to, size)) return 1;
    std::memcpy(to, from, size);
    return 0;
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t size, cudaMemcpyKind kind, cudaStream_t stream) {
  return call([&] {
    const bool up = kind == cudaMemcpyHostToDevice;
    return enqueue(stream, on_device(up ? to : from, size) && !on_device(up ? from : to),
                   [=] { std::memcpy(to, from, size); });
  });
}

cudaError_t cudaMemsetAsync(void* to, int value, size_t size, cudaStream_t stream) {
  return call([&] { return enqueue(stream, on_device(to, size), [=] { std::memset(to, value, size); }); });
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  return call<CUresult>([&] {
    const std::string code = static_cast<const char*>(image);
    const std::string target = machine().last_code = code.substr(0, code.find(' '));
    const int wanted = std::stoi(target.substr(target.find('_') + 1));
    const int own = machine().architectures.at(current_device());
    if (target.starts_with("sm_") ? wanted != own : wanted > own) return 1;
    *module =
        new CUmod_st{current_device(), shoal::LoadedLibrary(boost::algorithm::unhex(code.substr(target.size() + 1)))};
    ++machine().resources;
    return 0;
  });
}

CUresult cuModuleUnload(CUmodule module) {
  const std::scoped_lock lock(state().mutex);
  delete module;
  --machine().resources;
  return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  return call<CUresult>([&] {
    *function = reinterpret_cast<CUfunction>(module);
    return module->library.symbol(name) ? 0 : 1;
  });
}

CUresult cuModuleGetGlobal(CUdeviceptr* address, size_t*, CUmodule module, const char* name) {
  return call<CUresult>(
      [&] { return (*address = reinterpret_cast<CUdeviceptr>(module->library.symbol(name))) != 0 ? 0 : 1; });
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned rows, unsigned layers, unsigned threads,
                        unsigned height, unsigned depth, unsigned, CUstream stream, void** arguments, void**) {
  return call<CUresult>([&] {
    const auto* module = reinterpret_cast<CUmodule>(function);
    auto job = *static_cast<const shoal::kernel::Job*>(arguments[0]);
    const bool shaped = blocks > 0 && blocks < 1U << 31 && threads > 0 && threads <= shoal::kernel::threads_per_block &&
                        rows * layers * height * depth == 1;
    const bool local = module->device == current_device() && on_device(job.results) && on_device(job.data) &&
                       on_device(job.parked) && on_device(job.unfinished);
    machine().launches.resize(machine().architectures.size());
    ++machine().launches[current_device()];
    return enqueue(stream, shaped && local, [=]() mutable {
      void* argument = &job;
      reinterpret_cast<void (*)(unsigned, unsigned, void**)>(module->library.symbol("run_grid"))(blocks, threads,
                                                                                                 &argument);
    });
  });
}

#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
