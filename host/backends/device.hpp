// Chooses the back end that `--device` asks for.
#pragma once

#include <shoal/host/ensemble/backend.hpp>

namespace shoal {

inline constexpr std::uint64_t fewest_for_gpu = 4096;

/// `auto` takes the GPUs if any is usable, unless the run has so few members that starting them would take
/// longer than the CPU does. `cuda` never falls back.
std::unique_ptr<Backend> open_device(const DeviceOptions& options, std::uint64_t members);

} // namespace shoal
