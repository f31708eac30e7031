// The passes that a back end can run over a chunk's results.
#pragma once

#include <shoal/kernels/passes/passes.hpp>
#include <shoal/kernels/passes/sobol.hpp>
#include <shoal/kernels/passes/trouble.hpp>

#include <variant>

namespace shoal {

using Pass =
    std::variant<kernel::CountPass, kernel::MomentsPass, kernel::SamplePass, kernel::SobolPass, kernel::TroublePass>;

/// In doubles.
inline std::size_t output_size(const Pass& any_pass, const kernel::ChunkView& chunk) {
  return std::visit([&](const auto& pass) { return pass.size(chunk); }, any_pass);
}

} // namespace shoal
