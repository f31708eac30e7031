// The calls of the CUDA runtime.
#include "state.hpp"

#include <cstring>

using namespace shoal::emulator;
using Clock = std::chrono::steady_clock;

struct CUevent_st {
  int device;
  unsigned flags;
  Mark mark;
  std::shared_ptr<Clock::time_point> time;
};

namespace {

cudaError_t call(const std::function<void()>& body, Call kind = Call::fallible) {
  const cudaError_t error = attempt(body, kind);
  if (error != cudaSuccess && error != cudaErrorNotReady) this_thread().last_error = error;
  return error;
}

/// Freeing waits for the device.
cudaError_t free_allocation(void* address, bool pinned) {
  return call(
      [&] {
        if (!address) return;
        const std::optional<int> device = owner(address, 1);
        require(device && (*device == on_host) == pinned);
        finish_device(*device);
        release(address);
      },
      Call::releasing);
}

/// Each question lets one more piece of work happen, after the answer.
void poll(const Mark& mark) {
  if (mark.reached()) return wait_for(mark, true);
  ++machine().polls;
  if (!mark.stream->busy) reach({mark.stream, mark.stream->done + 1});
  throw Failure{cudaErrorNotReady};
}

void enqueue_fill(void* to, int value, std::size_t size, cudaStream_t stream) {
  require(size == 0 || owner(to, size) == bind_context());
  enqueue(stream, [=] { std::memset(to, value, size); });
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)

const char* cudaGetErrorString(cudaError_t error) {
  switch (error) {
  case cudaSuccess: return "no error";
  case cudaErrorInvalidValue: return "invalid argument";
  case cudaErrorMemoryAllocation: return "out of memory";
  case cudaErrorInitializationError: return "initialization error";
  case cudaErrorInsufficientDriver: return "CUDA driver version is insufficient for CUDA runtime version";
  case cudaErrorDevicesUnavailable: return "CUDA-capable device(s) is/are busy or unavailable";
  case cudaErrorNoDevice: return "no CUDA-capable device is detected";
  case cudaErrorInvalidDevice: return "invalid device ordinal";
  case cudaErrorDeviceUninitialized: return "invalid device context";
  case cudaErrorNoKernelImageForDevice: return "no kernel image is available for execution on the device";
  case cudaErrorInvalidPtx: return "a PTX JIT compilation failed";
  case cudaErrorUnsupportedPtxVersion: return "the provided PTX was compiled with an unsupported toolchain";
  case cudaErrorInvalidResourceHandle: return "invalid resource handle";
  case cudaErrorSymbolNotFound: return "named symbol not found";
  case cudaErrorNotReady: return "device not ready";
  case cudaErrorIllegalAddress: return "an illegal memory access was encountered";
  case cudaErrorMisalignedAddress: return "misaligned address";
  case cudaErrorLaunchFailure: return "unspecified launch failure";
  default: return "unknown error";
  }
}
const char* cudaGetErrorName(cudaError_t) { return "cudaError"; }
cudaError_t cudaGetLastError() { return std::exchange(this_thread().last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return this_thread().last_error; }

// Devices.

cudaError_t cudaDriverGetVersion(int* version) { return *version = driver_version(), cudaSuccess; }
cudaError_t cudaRuntimeGetVersion(int* version) { return *version = CUDART_VERSION, cudaSuccess; }

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 0;
  return call([&] {
    require(driver_version() / 1000 >= CUDART_VERSION / 1000, cudaErrorInsufficientDriver);
    *count = static_cast<int>(machine().devices.size());
    require(*count > 0, cudaErrorNoDevice);
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call([&] {
    *properties = {};
    std::strcpy(properties->name, "Emulated GPU");
    properties->major = attribute(cudaDevAttrComputeCapabilityMajor, device);
    properties->minor = attribute(cudaDevAttrComputeCapabilityMinor, device);
    properties->multiProcessorCount = attribute(cudaDevAttrMultiProcessorCount, device);
    properties->maxThreadsPerMultiProcessor = attribute(cudaDevAttrMaxThreadsPerMultiProcessor, device);
    properties->maxThreadsPerBlock = attribute(cudaDevAttrMaxThreadsPerBlock, device);
    properties->regsPerMultiprocessor = attribute(cudaDevAttrMaxRegistersPerMultiprocessor, device);
    properties->warpSize = attribute(cudaDevAttrWarpSize, device);
    properties->totalGlobalMem = machine().memory;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr which, int device) {
  return call([&] { *value = attribute(which, device); });
}

cudaError_t cudaGetDevice(int* device) {
  return call([&] { device_at(*device = this_thread().device); });
}

/// Since CUDA 12 this makes the device's context.
cudaError_t cudaSetDevice(int device) {
  return call([&] {
    open_context(device);
    this_thread().device = device;
    this_thread().bound = true;
  });
}

cudaError_t cudaSetDeviceFlags(unsigned flags) {
  return call([&] { device_flags(bind_context()) = flags; });
}

cudaError_t cudaDeviceSynchronize() {
  return call([&] {
    const int device = bind_context();
    for (const auto& [handle, stream] : std::map(streams()))
      if (stream->device == device) wait_for({stream, stream->queued}, false);
    wait_for(end_of(nullptr), false);
  });
}

// Memory.

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  return call([&] {
    *free = free_memory(bind_context());
    *total = machine().memory;
  });
}

cudaError_t cudaMalloc(void** address, size_t size) {
  return call([&] { *address = size > 0 ? allocate(size, bind_context()) : nullptr; });
}

cudaError_t cudaMallocHost(void** address, size_t size) {
  return call([&] {
    bind_context();
    *address = size > 0 ? allocate(size, on_host) : nullptr;
  });
}

cudaError_t cudaHostAlloc(void** address, size_t size, unsigned) { return cudaMallocHost(address, size); }
cudaError_t cudaFree(void* address) { return address ? free_allocation(address, false) : call(bind_context); }
cudaError_t cudaFreeHost(void* address) { return free_allocation(address, true); }

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t size, cudaMemcpyKind kind, cudaStream_t stream) {
  return call([&] { enqueue_copy(to, from, size, kind, stream); });
}

cudaError_t cudaMemcpy2DAsync(void* to, size_t to_pitch, const void* from, size_t from_pitch, size_t width,
                              size_t height, cudaMemcpyKind kind, cudaStream_t stream) {
  return call([&] {
    require(width <= to_pitch && width <= from_pitch);
    for (size_t row = 0; row < height; ++row)
      enqueue_copy(static_cast<char*>(to) + row * to_pitch, static_cast<const char*>(from) + row * from_pitch, width,
                   kind, stream);
  });
}

/// It waits only if it writes the host's memory, or reads pinned memory.
cudaError_t cudaMemcpy(void* to, const void* from, size_t size, cudaMemcpyKind kind) {
  return call([&] {
    enqueue_copy(to, from, size, kind, nullptr);
    if (owner(to, size).value_or(on_host) == on_host || owner(from, size) == on_host) wait_for(end_of(nullptr), false);
  });
}

cudaError_t cudaMemsetAsync(void* to, int value, size_t size, cudaStream_t stream) {
  return call([&] { enqueue_fill(to, value, size, stream); });
}
cudaError_t cudaMemset(void* to, int value, size_t size) { return cudaMemsetAsync(to, value, size, nullptr); }

// Streams.

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* handle, unsigned flags) {
  return call([&] {
    const auto stream = std::make_shared<CUstream_st>();
    stream->device = bind_context();
    stream->follows_default = (flags & cudaStreamNonBlocking) == 0;
    streams()[*handle = stream.get()] = stream;
    ++machine().resources;
  });
}
cudaError_t cudaStreamCreate(cudaStream_t* handle) { return cudaStreamCreateWithFlags(handle, 0); }

/// Its work still happens.
cudaError_t cudaStreamDestroy(cudaStream_t handle) {
  return call(
      [&] {
        require(streams().contains(handle), cudaErrorInvalidResourceHandle);
        reach(end_of(handle));
        streams().erase(handle);
        --machine().resources;
      },
      Call::releasing);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return call([&] { wait_for(end_of(stream), false); });
}

cudaError_t cudaStreamQuery(cudaStream_t stream) {
  return call([&] { poll(end_of(stream)); });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned) {
  return call([&] { enqueue_wait(find_stream(stream), event->mark); });
}

// Events.

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  return call([&] {
    const int device = bind_context();
    *event = new CUevent_st{device, flags, {}, {}};
    ++machine().resources;
  });
}
cudaError_t cudaEventCreate(cudaEvent_t* event) { return cudaEventCreateWithFlags(event, 0); }

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return call(
      [&] {
        require(event != nullptr, cudaErrorInvalidResourceHandle);
        delete event;
        --machine().resources;
      },
      Call::releasing);
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&] {
    require(event->device == find_stream(stream)->device, cudaErrorInvalidResourceHandle);
    event->time = std::make_shared<Clock::time_point>();
    enqueue(stream, [time = event->time] { *time = Clock::now(); });
    event->mark = end_of(stream);
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return call([&] { wait_for(Mark(event->mark), (event->flags & cudaEventBlockingSync) != 0); });
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
  return call([&] { poll(Mark(event->mark)); });
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  return call([&] {
    require(start->time && end->time && ((start->flags | end->flags) & cudaEventDisableTiming) == 0,
            cudaErrorInvalidResourceHandle);
    require(start->mark.reached() && end->mark.reached(), cudaErrorNotReady);
    *milliseconds = std::chrono::duration<float, std::milli>(*end->time - *start->time).count();
  });
}

// The kernels that nvcc compiled.

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* stub) {
  return call([&] {
    const CUfunc_st& function = static_function(stub);
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion = function.module->syntax.target;
    attributes->maxThreadsPerBlock = static_cast<int>(function.kernel.most_threads);
    attributes->numRegs = function.module->registers;
    attributes->localSizeBytes = function.kernel.local_bytes;
    attributes->sharedSizeBytes = function.kernel.shared_bytes;
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void* stub, int threads, size_t) {
  return call([&] { *blocks = resident_blocks_per_multiprocessor(static_function(stub), threads); });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* stub, int threads,
                                                                   size_t shared, unsigned) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(blocks, stub, threads, shared);
}

cudaError_t cudaLaunchKernel(const void* stub, dim3 grid, dim3 block, void** arguments, size_t shared,
                             cudaStream_t stream) {
  return call([&] { enqueue_launch(static_function(stub), grid, block, shared, stream, arguments); });
}

#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
