// What the studies share that take a Poincaré section.
#pragma once

#include <shoal/host/api/options.hpp>
#include <shoal/host/model/model.hpp>

namespace shoal {

/// Checks the options, and gives the model as analyses take it: see `with_angles`. Its section reads angles wrapped.
Model sectioned_model(Model model, const options::Section& options);

/// The message for a section that has no point.
std::string never_crossed(const options::Section& options);

} // namespace shoal
