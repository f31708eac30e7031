// Writes expressions in the model language.
#pragma once

#include <shoal/host/model/model.hpp>

namespace shoal {

/// Parts that would make it much longer than `longest` become "...".
std::string expression_text(const Model& model, Expr root, std::size_t longest = 80);

} // namespace shoal
