// A device's stream and pinned memory, and the guard that makes a device current for a while.
#pragma once

#include <shoal/host/backends/cuda/api.hpp>

#include <memory>

namespace shoal::cuda {

/// Makes a device current in this thread, and then gives the thread back the context that it had, or none.
/// Every call of the runtime needs one of these: without it, the runtime would start device 0.
class CurrentDevice {
public:
  explicit CurrentDevice(int device);
  CurrentDevice(const CurrentDevice&) = delete;
  CurrentDevice& operator=(const CurrentDevice&) = delete;
  ~CurrentDevice();

private:
  const Driver& driver_;
  CUdevice device_ = 0;
};

/// Calls `release` on a handle with the device current that was so when the handle was made.
class Release {
public:
  Release() = default;
  explicit Release(void (*release)(void*));
  void operator()(void* handle) const noexcept;

private:
  void (*release_)(void*) = nullptr;
  CUcontext context_ = nullptr;
};

template <class T> using Owned = std::unique_ptr<T, Release>;

/// Host memory that the device copies to and from at full speed. Throws `OutOfMemory`.
Owned<void> pinned_bytes(std::size_t bytes);

template <class T> Owned<T> pinned(std::size_t count) {
  Owned<void> memory = pinned_bytes(count * sizeof(T));
  const Release release = memory.get_deleter();
  return {static_cast<T*>(memory.release()), release};
}

/// A stream of the current device, which must be current whenever the stream is used.
class Stream {
public:
  Stream();

  [[nodiscard]] cudaStream_t get() const { return stream_.get(); }
  /// Sleeps until all that was queued is done. `doing` completes "CUDA failed while ...".
  void wait(const char* doing) const;
  /// Queues a copy. `from` must stay as it is until the next wait.
  void upload(void* to, const void* from, std::size_t bytes) const;
  /// Copies, and waits. `to` should be pinned, or the driver spins while the queued kernels run.
  void download(void* to, const void* from, std::size_t bytes) const;

private:
  Owned<CUstream_st> stream_;
  Owned<CUevent_st> done_;
};

} // namespace shoal::cuda
