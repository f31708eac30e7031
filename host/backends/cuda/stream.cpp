// Makes and releases streams, events and pinned memory, each in its own device's context.
#include <shoal/host/backends/cuda/stream.hpp>

#include <map>
#include <mutex>

namespace shoal::cuda {
namespace {

/// The context that the runtime, and so every other library in the process, uses for a device. It is kept until the
/// process ends, as the runtime keeps it, because starting one takes a good part of a second.
CUcontext primary_context(int device) {
  static std::mutex mutex;
  static std::map<int, CUcontext> contexts;
  const std::scoped_lock lock(mutex);
  if (const auto found = contexts.find(device); found != contexts.end()) return found->second;
  CUdevice handle = 0;
  CUcontext context = nullptr;
  check(Driver::get().get_device(&handle, device), "selecting a device");
  check(Driver::get().retain_context(&context, handle), "starting a device");
  return contexts[device] = context;
}

} // namespace

// `cudaSetDevice` cannot be undone in a thread that had no context, short of starting device 0.
CurrentDevice::CurrentDevice(int device) {
  check(Driver::get().push_context(primary_context(device)), "selecting a device");
}

CurrentDevice::~CurrentDevice() {
  CUcontext popped = nullptr;
  Driver::get().pop_context(&popped);
}

Release::Release(void (*release)(void*)) : release_(release) { check(cudaGetDevice(&device_), "selecting a device"); }

void Release::operator()(void* handle) const noexcept {
  try {
    const CurrentDevice current(device_);
    release_(handle);
  } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): what a lost device held is lost with it
  }
}

Owned<void> pinned_bytes(std::size_t bytes) {
  const Release release([](void* address) { cudaFreeHost(address); });
  void* address = nullptr;
  check(cudaMallocHost(&address, bytes), "allocating pinned memory");
  return {address, release};
}

Stream::Stream() {
  const Release destroy_stream([](void* stream) { cudaStreamDestroy(static_cast<cudaStream_t>(stream)); });
  const Release destroy_event([](void* event) { cudaEventDestroy(static_cast<cudaEvent_t>(event)); });
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  stream_ = {stream, destroy_stream};
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, cudaEventBlockingSync | cudaEventDisableTiming), "creating a stream");
  done_ = {event, destroy_event};
}

void Stream::wait(const char* doing) const {
  check(cudaEventRecord(done_.get(), get()), doing);
  check(cudaEventSynchronize(done_.get()), doing);
}

void Stream::upload(void* to, const void* from, std::size_t bytes) const {
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, get()), "copying the inputs");
}

void Stream::download(void* to, const void* from, std::size_t bytes) const {
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, get()), "copying results");
  wait("running the kernel");
}

} // namespace shoal::cuda
