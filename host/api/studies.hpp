// Each study as one function from its options to its result. docs/cpp.md has examples.
#pragma once

#include <shoal/host/api/options.hpp>
#include <shoal/host/api/results.hpp>

#pragma GCC visibility push(default)

namespace shoal {

/// Both are optional. They are called often, from any thread, and must not throw.
struct Callbacks {
  std::function<void(double fraction)> progress = {};
  std::function<bool()> cancelled = {}; ///< If it returns true, the study throws `Interrupted`.
};

// Each writes the files that its options name, and throws an `InputError` for bad options.

/// Integrates an ensemble.
results::Run run(const System& system, options::Run options = {}, const Callbacks& callbacks = {});
/// Finds all equilibria in a box, with their stability.
results::Equilibria equilibria(const System& system, options::Equilibria options = {}, const Callbacks& callbacks = {});
/// Follows equilibria and long-run behaviour along a parameter.
results::Bifurcation bifurcation(const System& system, options::Bifurcation options, const Callbacks& callbacks = {});
/// Draws a dense phase portrait.
results::Portrait portrait(const System& system, options::Portrait options = {}, const Callbacks& callbacks = {});
/// Finds which attractor each start in a plane reaches.
results::Basins basins(const System& system, options::Basins options = {}, const Callbacks& callbacks = {});
/// Finds which inputs drive the outputs.
results::Sensitivity sensitivity(const System& system, options::Sensitivity options, const Callbacks& callbacks = {});
/// Measures this machine's throughput on the model.
results::Bench bench(const System& system, options::Bench options = {}, const Callbacks& callbacks = {});

} // namespace shoal

#pragma GCC visibility pop
