// An emulated machine with GPUs, on which the real program runs the PTX that NVIDIA's compilers make of its kernels.
//
// It takes the place of the CUDA runtime and driver, and holds their callers to CUDA's rules. Memory, streams, events
// and modules belong to one device. Queued work happens only when something waits for it. Launches have limits.
// A broken rule is a failed call, and a kernel's fault fails every later call on its device.
//
// A test sets and reads `machine()` while no run is going on. A program takes the settings from its environment:
// SHOAL_EMULATOR_MEMORY for `memory`, and so on, and SHOAL_EMULATOR_DEVICES=91,90:full,91:exclusive,91:prohibited.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace shoal::emulator {

enum class Access : std::uint8_t {
  open,
  full,      ///< Other programs leave no memory for a context.
  exclusive, ///< In exclusive mode, and another process has it.
  prohibited,
};

struct Device {
  /// NVRTC does not know sm_91, so the program hands over PTX, and no time goes into assembling it.
  int architecture = 91;
  Access access = Access::open;
  bool refuses_modules = false; ///< As a driver that is older than the toolkit does. Write 91:old.

  // What has happened.
  int launches = 0;        ///< Of kernels from loaded modules, which are the models'.
  int static_launches = 0; ///< Of kernels that nvcc compiled, such as Thrust's.
  bool has_context = false;
  std::size_t reserved_bytes = 0; ///< The largest local frame so far, for every thread that can be resident.
  int fault = 0;                  ///< The error of a kernel that failed.
};

struct Machine {
  std::vector<Device> devices = {{}};
  /// Such as 12040 for CUDA 12.4, or 0 for the toolkit's own. The runtime refuses a driver of an earlier major version.
  /// One of an earlier minor version runs the toolkit's machine code, but cannot read its PTX.
  int driver_version = 0;

  // Of each device.
  std::size_t memory = std::size_t{1} << 30;
  std::size_t hidden_memory = 0; ///< Reported as free, yet not to be had.
  int multiprocessors = 2;
  int threads_per_multiprocessor = 128; ///< A larger block is resident all the same, alone.
  int clock_khz = 1'500'000;
  int single_to_double = 2; ///< The ratio of their speeds.
  int watchdog = 0;

  long calls_until_failure = -1; ///< Counts down; the call that finds 0 fails. Calls that release things do not count.
  int forked = 0;                ///< As if CUDA had been used before a fork. A real fork has the same effect.
  int free_kernels = 0; ///< With 1, the models' kernels do nothing; with 2, no kernel does. Memory starts as 0.
  int corrupt = 0;      ///< This `fma.rn` of a loaded module, counted from 1, rounds toward zero; with -1, all do.
  std::string log;      ///< A file that gets a line of JSON for each launch, and the counts below at exit.
  std::string record;   ///< A folder for each NVRTC source (.cu), each PTX (.ptx) and each kernel that ran (.ran).
  /// With `free_kernels`, this runs in the place of a model's kernel. It gets the bytes of the kernel's arguments.
  std::function<void(const void*)> instead_of_kernel;

  // What has happened.
  std::size_t resources = 0; ///< Allocations, streams, events and modules that are alive.
  std::size_t device_bytes = 0, peak_device_bytes = 0, pinned_bytes = 0, peak_pinned_bytes = 0;
  std::size_t bytes_to_device = 0, bytes_to_host = 0;
  std::size_t blocking_waits = 0; ///< Waits for unfinished work in which the thread would sleep.
  std::size_t spinning_waits = 0; ///< Those in which it would spin.
  std::size_t polls = 0;          ///< Questions about work that had not finished.
  /// Of the models' kernels: PTX instructions that warps issued, without moves, and the active lanes in them.
  std::uint64_t instructions = 0, lane_instructions = 0;
  std::string last_code;  ///< Such as `sm_90` for a cubin, or `compute_120` for PTX.
  std::string last_fault; ///< Why the last module was refused, or the last kernel failed.
};

[[gnu::visibility("default")]] Machine& machine();

/// The name of a piece of PTX in the log and among the records.
[[gnu::visibility("default")]] std::string name_of_code(const std::string& ptx);

/// In a cubin, this is followed by the PTX that it was assembled from, and a zero.
constexpr const char* ptx_marker = "\nPTX for the emulator:\n";

} // namespace shoal::emulator
