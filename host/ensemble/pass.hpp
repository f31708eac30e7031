// The passes that a back end can run over a chunk's results.
#pragma once

#include <shoal/kernels/passes.hpp>

#include <variant>
#include <shoal/kernels/studies.hpp>

namespace shoal {

using Pass = std::variant<kernel::TallyPass, kernel::MomentsPass, kernel::SamplePass, kernel::SobolPass>;

} // namespace shoal
