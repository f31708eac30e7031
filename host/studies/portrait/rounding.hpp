// Whether single precision is enough for a portrait.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

/// `trial` draws a few members in double precision on a small canvas, and `single` has the settings to compare with.
/// The real picture has these `pixels` and `members`.
bool single_draws_alike(const Model& model, const Plan& trial, const SolverSettings& single,
                        std::array<unsigned, 2> pixels, std::uint64_t members, Backend& backend,
                        const Monitor& monitor);

} // namespace shoal
