// Devices, their contexts and their memory.
#include "state.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <bit>
#include <cstring>

namespace shoal::emulator {

std::mutex& state_mutex() {
  static std::mutex only;
  return only;
}

Thread& this_thread() {
  thread_local Thread own;
  return own;
}

void report_fault(const std::string& message) {
  machine().last_fault = message;
  fmt::print(stderr, "emulator: {}\n", message);
}

cudaError_t attempt(const std::function<void()>& body, Call kind) {
  static const pid_t first_user = getpid();
  if (getpid() != first_user) return cudaErrorInitializationError;
  const std::scoped_lock lock(state_mutex());
  try {
    if (kind == Call::fallible) {
      require(machine().forked == 0, cudaErrorInitializationError);
      const bool is_due = machine().calls_until_failure == 0;
      if (machine().calls_until_failure >= 0) --machine().calls_until_failure;
      require(!is_due, cudaErrorUnknown);
    }
    body();
    return cudaSuccess;
  } catch (const Failure& failure) {
    return failure.error;
  } catch (const ptx::Refusal& refusal) {
    report_fault(refusal.what());
    return cudaErrorInvalidPtx;
  }
}

Device& device_at(int index) {
  require(!machine().devices.empty(), cudaErrorNoDevice);
  require(static_cast<std::size_t>(index) < machine().devices.size(), cudaErrorInvalidDevice);
  return machine().devices[index];
}

void open_context(int device) {
  Device& own = device_at(device);
  require(own.access != Access::full, cudaErrorMemoryAllocation);
  require(own.access == Access::open, cudaErrorDevicesUnavailable);
  own.has_context = true;
}

int bind_context() {
  Thread& thread = this_thread();
  open_context(thread.device);
  thread.bound = true;
  const int fault = device_at(thread.device).fault;
  require(fault == 0, static_cast<cudaError_t>(fault));
  return thread.device;
}

int driver_version() { return machine().driver_version > 0 ? machine().driver_version : CUDART_VERSION; }

void require_ptx_support() { require(driver_version() >= CUDART_VERSION, cudaErrorUnsupportedPtxVersion); }

int attribute(cudaDeviceAttr which, int device) {
  const Machine& m = machine();
  const Device& own = device_at(device);
  switch (which) {
  case cudaDevAttrComputeCapabilityMajor: return own.architecture / 10;
  case cudaDevAttrComputeCapabilityMinor: return own.architecture % 10;
  case cudaDevAttrMultiProcessorCount: return m.multiprocessors;
  case cudaDevAttrMaxThreadsPerMultiProcessor: return m.threads_per_multiprocessor;
  case cudaDevAttrClockRate: return m.clock_khz;
  case cudaDevAttrSingleToDoublePrecisionPerfRatio: return m.single_to_double;
  case cudaDevAttrKernelExecTimeout: return m.watchdog;
  case cudaDevAttrComputeMode:
    return own.access == Access::exclusive    ? cudaComputeModeExclusiveProcess
           : own.access == Access::prohibited ? cudaComputeModeProhibited
                                              : cudaComputeModeDefault;
  case cudaDevAttrWarpSize:
  case cudaDevAttrMaxBlocksPerMultiprocessor: return 32;
  case cudaDevAttrMaxThreadsPerBlock:
  case cudaDevAttrMaxBlockDimX: return 1024;
  case cudaDevAttrMaxGridDimX: return 0x7FFFFFFF;
  case cudaDevAttrMaxRegistersPerBlock:
  case cudaDevAttrMaxRegistersPerMultiprocessor: return 65536;
  case cudaDevAttrMaxSharedMemoryPerBlock: return ptx::static_shared_limit;
  case cudaDevAttrMaxSharedMemoryPerBlockOptin:
  case cudaDevAttrMaxSharedMemoryPerMultiprocessor: return static_cast<int>(shared_memory_of(device));
  case cudaDevAttrUnifiedAddressing:
  case cudaDevAttrCanMapHostMemory: return 1;
  case cudaDevAttrIntegrated:
  case cudaDevAttrMemoryPoolsSupported: return 0;
  default:
    report_fault(fmt::format("device attribute {} is not emulated", static_cast<int>(which)));
    throw Failure{cudaErrorInvalidValue};
  }
}

std::map<std::uint64_t, Allocation>& allocations() {
  static auto& all = *new std::map<std::uint64_t, Allocation>;
  return all;
}

std::size_t free_memory(int device) {
  std::size_t used = device_at(device).reserved_bytes;
  for (const auto& [address, allocation] : allocations())
    used += allocation.device == device && !allocation.of_module ? allocation.size : 0;
  return machine().memory - std::min(used, machine().memory);
}

void* allocate(std::size_t size, int device, bool of_module) {
  Machine& m = machine();
  require(device == on_host || of_module || size + m.hidden_memory <= free_memory(device), cudaErrorMemoryAllocation);
  // The gap keeps an access past the end out of the next allocation. Untouched pages of calloc cost nothing.
  constexpr std::size_t alignment = 256;
  const std::shared_ptr<void> bytes(std::calloc(size + 2 * alignment, 1), std::free);
  require(bytes != nullptr, cudaErrorMemoryAllocation);
  const std::uint64_t address = (reinterpret_cast<std::uint64_t>(bytes.get()) / alignment + 1) * alignment;
  void* start = std::bit_cast<void*>(address);
  allocations()[address] = {device, size, bytes, of_module};
  if (of_module) return start;
  if (m.free_kernels == 0) std::memset(start, ptx::garbage, size);
  ++m.resources;
  (device == on_host ? m.pinned_bytes : m.device_bytes) += size;
  m.peak_pinned_bytes = std::max(m.peak_pinned_bytes, m.pinned_bytes);
  m.peak_device_bytes = std::max(m.peak_device_bytes, m.device_bytes);
  return start;
}

void release(void* address) {
  const auto node = allocations().extract(reinterpret_cast<std::uint64_t>(address));
  require(!node.empty());
  if (node.mapped().of_module) return;
  --machine().resources;
  (node.mapped().device == on_host ? machine().pinned_bytes : machine().device_bytes) -= node.mapped().size;
}

std::optional<int> owner(const void* address, std::size_t size) {
  const auto at = reinterpret_cast<std::uint64_t>(address);
  auto found = allocations().upper_bound(at);
  if (found == allocations().begin()) return std::nullopt;
  const ptx::Range range{(--found)->first, found->second.size};
  if (!range.holds(at, 1)) return std::nullopt;
  require(range.holds(at, size));
  return found->second.device;
}

void enqueue_copy(void* to, const void* from, std::size_t size, cudaMemcpyKind kind, cudaStream_t stream) {
  const int device = bind_context();
  if (size == 0) return;
  const std::optional<int> source = owner(from, size);
  const int reads = source.value_or(on_host);
  const int writes = owner(to, size).value_or(on_host);
  require((reads == on_host || reads == device) && (writes == on_host || writes == device));
  require(kind == cudaMemcpyDefault || kind == (reads == on_host ? 0 : 2) + (writes == on_host ? 0 : 1));
  if (reads != writes) (reads == on_host ? machine().bytes_to_device : machine().bytes_to_host) += size;
  if (source) return enqueue(stream, [=] { std::memmove(to, from, size); });
  // Pageable memory is read before the call returns, though the copy arrives later.
  enqueue(stream, [to, staged = std::string(static_cast<const char*>(from), size)] {
    staged.copy(static_cast<char*>(to), staged.size());
  });
}

} // namespace shoal::emulator
