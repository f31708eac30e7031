// `--precision auto`: tries a few members in single and in double precision. No clock is read.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

/// What a command makes of its members' outputs.
enum class Reported : std::uint8_t {
  values,     ///< It gives them as they are.
  statistics, ///< It gives their spread, so the differences between members must be right.
  indices     ///< The same, but for the final states.
};

/// The settings that `--precision single` would give. Nothing if it would refuse the options, or loosen a tolerance.
std::optional<SolverSettings> settle_in_single(const Model& model, RunOptions options);

/// Whether single precision tells apart so many equal parts of the range.
bool single_resolves(Range range, double parts);

/// For `plan`, which is in double precision and was made from `options`.
bool single_is_enough(const Model& model, const RunOptions& options, const Plan& plan, Reported reported,
                      Backend& backend, const Monitor& monitor);

} // namespace shoal
