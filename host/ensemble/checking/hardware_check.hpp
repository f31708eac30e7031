// Checks a GPU by solving a few members on it and on the CPU.
#pragma once

#include <shoal/host/ensemble/scheduling/results.hpp>

namespace shoal {

/// How the results of the same members on two devices compare.
struct Agreement {
  bool bit_for_bit = false; ///< Whether they were held to the same bits, and not to a tolerance.
  std::string difference;   ///< Empty if they agree. Otherwise it names a member and gives both values.
};

/// Solves a small plan on both. Kernels whose bits are portable must give the same bits. Other kernels must agree
/// closely for most members, at the end or, as chaos magnifies rounding, after their first steps.
Agreement compare_devices(const Model& model, const Plan& plan, Backend& gpu, Backend& cpu, const Monitor& monitor);

/// Compares a spread of the members on each GPU that `run` has used, and warns of a difference. It does nothing
/// without a compiler for the CPU.
void check_hardware(const Model& model, const Plan& plan, const Tally& run, Backend& backend, const Monitor& monitor);

} // namespace shoal
