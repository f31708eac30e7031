// The passes that a back end can run over a chunk's results.
#pragma once

#include <shoal/kernels/passes/passes.hpp>
#include <shoal/kernels/passes/sobol.hpp>

#include <variant>

namespace shoal {

using Pass = std::variant<kernel::TallyPass, kernel::MomentsPass, kernel::SamplePass, kernel::SobolPass>;

} // namespace shoal
