// The back ends behind `cuda` and `auto`: several GPUs together, and the CPU beside them.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

/// On the given GPUs, or on all usable ones. It throws if one cannot be used, and never falls back.
std::unique_ptr<Backend> make_cuda_backend(const std::vector<int>& indices, const DeviceOptions& options);

/// On the CPU, and for a long run on the GPUs too. If a GPU cannot take the run or fails, it warns and goes on without
/// it.
std::unique_ptr<Backend> make_auto_backend(const DeviceOptions& options);

} // namespace shoal
