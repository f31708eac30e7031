// The built-in functions that are made of others, and so have their derivatives, bounds and series from those.
#pragma once

#include <shoal/host/model/graph.hpp>

namespace shoal {

struct DerivedFunction {
  std::string_view name;
  std::size_t arguments;
  Expr (*make)(Graph&, const std::vector<Expr>&);
};

std::span<const DerivedFunction> derived_functions();
/// Null if there is none of that name.
const DerivedFunction* derived_function(std::string_view name);

} // namespace shoal
