// Estimates a run's error by solving a few of its members again, more finely and in double precision.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

struct Accuracy {
  std::size_t members = 0; ///< Checked.
  double error = 0;        ///< The largest relative error found; infinite if a status changed.
  std::string output;      ///< Where.
  std::uint64_t member = 0;
  std::optional<double> suggested_step;
  std::string warning; ///< Empty unless the error is large.
};

/// An error above this gets a warning.
inline constexpr double large_error = 1e-3;

/// The members to check.
/// Both ends, where grids are most extreme, and one member from each equal run between them. A regular
/// stride could fall in step with a grid and see only one of its columns.
std::vector<std::uint64_t> spread_of(const Plan& plan, std::uint64_t fewest = 16);

/// The settings to check against. Their steps are no simple fraction of the given ones, so that a period which fits
/// those does not fit these.
SolverSettings finer_than(const SolverSettings& settings);

/// For the first `fraction` of the span. The kernel stays the same.
SolverSettings shortened(SolverSettings settings, double fraction);

/// Nothing for a map, which has no step, or if every member checked failed both times.
std::optional<Accuracy> check_accuracy(const Model& model, const Plan& plan, Backend& backend,
                                       const Monitor& monitor = {});

/// A change of the settings that should shrink an error by the factor `gain`, and how the user asks for it.
struct Remedy {
  SolverSettings settings;
  std::string options;
};
Remedy refinement(const SolverSettings& settings, double gain);

} // namespace shoal
