// Makes and releases streams, events and pinned memory, each in its own device's context.
#include <shoal/host/backends/cuda/stream.hpp>

#include <mutex>
#include <set>

namespace shoal::cuda {
namespace {

/// Holds on to a device's context until the process ends, as the runtime does, because starting one takes a good part
/// of a second.
void keep_started(CUdevice device) {
  static std::mutex mutex;
  static std::set<CUdevice> started;
  const std::scoped_lock lock(mutex);
  CUcontext context = nullptr;
  if (!started.contains(device)) check(Driver::get().retain_context(&context, device), "starting a device");
  started.insert(device);
}

} // namespace

// `cudaSetDevice` cannot be undone in a thread that had no context, short of starting device 0. The primary context is
// the one that the runtime, and so every other library, uses. Retaining it anew revives it if the caller has reset it.
CurrentDevice::CurrentDevice(int device) : driver_(Driver::get()) {
  CUcontext context = nullptr;
  check(driver_.get_device(&device_, device), "selecting a device");
  keep_started(device_);
  check(driver_.retain_context(&context, device_), "starting a device");
  const CUresult pushed = driver_.push_context(context);
  if (pushed != CUDA_SUCCESS) driver_.release_context(device_);
  check(pushed, "selecting a device");
}

CurrentDevice::~CurrentDevice() {
  CUcontext popped = nullptr;
  driver_.pop_context(&popped);
  driver_.release_context(device_);
}

Release::Release(void (*release)(void*)) : release_(release) {
  check(Driver::get().current_context(&context_), "selecting a device");
}

void Release::operator()(void* handle) const noexcept {
  try {
    if (Driver::get().push_context(context_) != CUDA_SUCCESS) return;
    release_(handle);
    CUcontext popped = nullptr;
    Driver::get().pop_context(&popped);
  } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): a forked process has nothing to release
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
  cudaError_t result = cudaEventRecord(done_.get(), get());
  if (result == cudaSuccess) result = cudaEventSynchronize(done_.get());
  // A copy that is still queued must not write to memory that the caller is about to free.
  if (result != cudaSuccess) cudaStreamSynchronize(get());
  check(result, doing);
}

void Stream::upload(void* to, const void* from, std::size_t bytes) const {
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, get()), "copying the inputs");
}

void Stream::download(void* to, const void* from, std::size_t bytes) const {
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, get()), "copying results");
  wait("running the kernel");
}

} // namespace shoal::cuda
