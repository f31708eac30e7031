// A stand-in for the CUDA calls that `host/backends/cuda/` makes, so that its real sources run without a GPU.
//
// It holds callers to CUDA's rules: memory, streams and modules belong to one device, queued work happens
// only when its stream is synchronised, and launches have limits. A broken rule is a failed call.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace shoal::standin {

struct Machine {
  std::vector<int> architectures = {90}; ///< One for each device.
  std::size_t memory = std::size_t{1} << 30;
  std::size_t hidden_memory = 0; ///< Reported as free, yet not to be had.
  long calls_until_failure = -1; ///< Counts down; the call that finds 0 fails.

  // What has happened.
  std::vector<int> launches = {}; ///< For each device.
  std::size_t resources = 0;      ///< Allocations, streams and modules that are alive.
  std::string last_code = {};     ///< Such as `sm_90` or `compute_120`.
};

[[gnu::visibility("default")]] Machine& machine();

} // namespace shoal::standin
