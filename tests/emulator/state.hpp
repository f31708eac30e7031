// What the emulated runtime and driver share: contexts, memory, streams and modules.
//
// One lock guards all of it. Every call holds that lock, except while it carries out queued work.
#pragma once

#include "machine.hpp"
#include "ptx/kernel.hpp"

#include <cuda_runtime_api.h>

#include <chrono>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

struct CUstream_st {
  int device = 0;
  bool follows_default = false; ///< It and the default stream wait for each other.
  std::deque<std::function<void()>> queue;
  std::uint64_t queued = 0, done = 0;
  bool busy = false;
};

namespace shoal::emulator {

/// Ends a call. The runtime and the driver give the same numbers to the errors that occur here.
struct Failure {
  cudaError_t error;
};

inline void require(bool condition, cudaError_t error = cudaErrorInvalidValue) {
  if (!condition) throw Failure{error};
}

std::mutex& state_mutex();
void log_line(const std::string& line);
void report_fault(const std::string& message);

// Calls.

/// What CUDA keeps for each thread of the host.
struct Thread {
  int device = 0;
  bool bound = false; ///< The device's context is current, as the driver's calls need.
  std::vector<std::pair<int, bool>> pushed;
  cudaError_t last_error = cudaSuccess;
};

Thread& this_thread();

enum class Call : std::uint8_t { fallible, releasing };

/// Runs the body of a call under the lock, unless the call is to fail.
cudaError_t attempt(const std::function<void()>& body, Call kind = Call::fallible);

Device& device_at(int index);
/// Makes the device's context, if it can be had.
void open_context(int device);
/// Makes the context of the thread's device current, as most calls of the runtime do, and returns that device.
int bind_context();
int driver_version();
/// Fails unless the driver can assemble the toolkit's PTX.
void require_ptx_support();
int attribute(cudaDeviceAttr which, int device);

// Memory.

constexpr int on_host = -1;

struct Allocation {
  int device = on_host;
  std::size_t size = 0;
  std::shared_ptr<void> bytes;
  bool of_module = false;
};

std::map<std::uint64_t, Allocation>& allocations();
std::size_t free_memory(int device);
void* allocate(std::size_t size, int device, bool of_module = false);
void release(void* address);
/// The device whose memory holds the range, `on_host` for pinned memory, and nothing for other memory.
std::optional<int> owner(const void* address, std::size_t size);
/// `kind` may be `cudaMemcpyDefault`.
void enqueue_copy(void* to, const void* from, std::size_t size, cudaMemcpyKind kind, cudaStream_t stream);

// Streams.

using Stream = std::shared_ptr<CUstream_st>;

/// The end of what a stream held at some moment.
struct Mark {
  Stream stream;
  std::uint64_t position = 0;
  [[nodiscard]] bool reached() const { return !stream || stream->done >= position; }
};

std::map<cudaStream_t, Stream>& streams();
/// The null handle is the current device's default stream.
Stream find_stream(cudaStream_t handle);
Mark end_of(cudaStream_t handle);
/// The stream must be the current device's. The work will run without the lock.
void enqueue(cudaStream_t handle, std::function<void()> work);
void enqueue_wait(const Stream& stream, const Mark& mark);
/// Carries out the work up to the mark.
void reach(const Mark& mark);
/// The same for a thread of the host, whose wait is counted. Fails if a kernel has.
void wait_for(const Mark& mark, bool blocking);
void finish_device(int device);
/// The flags of cudaSetDeviceFlags.
unsigned& device_flags(int device);

// Kernels.

class Module;

} // namespace shoal::emulator

struct CUfunc_st {
  shoal::emulator::Module* module;
  shoal::ptx::Kernel kernel;
  std::size_t allowed_dynamic_bytes = 0; ///< Of shared memory, if the host has asked for more than the usual.
};

namespace shoal::emulator {

class Module : public std::enable_shared_from_this<Module> {
public:
  /// A static module is part of the program, and the others are loaded by the driver.
  Module(std::string ptx, int own_device, bool static_module);

  CUfunc_st& function(const std::string& name);
  [[nodiscard]] ptx::Range variable(const std::string& name) const;
  void decode_all();
  void release_variables();

  const int device;
  const bool is_static;
  const std::string code_name;
  ptx::Syntax syntax;
  int registers = 64; ///< For each thread. Only the assembler knows the true number.

private:
  std::map<std::string, std::uint64_t> addresses_;
  std::map<std::string, CUfunc_st> functions_;
};

/// The most that a block may ask for.
std::size_t shared_memory_of(int device);
int resident_blocks_per_multiprocessor(const CUfunc_st& function, int threads, std::size_t dynamic_bytes = 0);
void enqueue_launch(CUfunc_st& function, dim3 grid, dim3 block, std::size_t shared, cudaStream_t stream,
                    void** arguments);

/// The kernel that nvcc registered for a function of the host, on the current device.
CUfunc_st& static_function(const void* stub);

} // namespace shoal::emulator
