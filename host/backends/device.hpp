// Chooses the back end that `--device` asks for.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

/// `auto` chooses for each run, by its estimated work. `cuda` never falls back.
std::unique_ptr<Backend> open_device(const DeviceOptions& options, std::uint64_t members = 0);

} // namespace shoal
