// The CPU back end: one worker a thread, each running packs of SIMD lanes.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

std::unique_ptr<Backend> make_cpu_backend(const DeviceOptions& options);

/// The cores that this process may use.
unsigned available_threads();
/// Those that the options ask for, or else this process's share of them.
unsigned threads_for(const DeviceOptions& options);

} // namespace shoal
