// The functor that the kernels advance: its data, its source and its cost.
#pragma once

#include <shoal/host/codegen/cost.hpp>

namespace shoal {

struct Functor : FunctorData, FunctorSource, FunctorCost {};

Functor generate_functor(const Model& model, const KernelSpec& spec);

/// The functor with every header that it needs pasted in, and then `entry`: a source that includes nothing.
std::string kernel_source(const Functor& functor, std::string_view prelude, std::string_view entry_header,
                          std::string_view entry);

} // namespace shoal
