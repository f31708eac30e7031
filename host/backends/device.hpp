// Chooses the back end that `--device` asks for.
#pragma once

#include <shoal/host/ensemble/backend.hpp>

namespace shoal {

inline constexpr std::uint64_t fewest_for_gpu = 4096;

/// `auto` chooses for each run, by its estimated work. `cuda` never falls back.
std::unique_ptr<Backend> open_device(const DeviceOptions& options, std::uint64_t members = 0);

} // namespace shoal
