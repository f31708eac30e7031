// The table of methods.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace shoal {

/// A stepper, as users name it and as the kernels do.
struct Method {
  std::string_view name;
  std::string_view type; ///< Empty for `auto`, which a plan replaces with its choice.
  std::string_view header;
  int order;
  bool adaptive;
  bool implicit;
  int stages;
  int operations; ///< Of a step for each state, beside those of the equations.

  [[nodiscard]] bool expands() const { return name == "taylor"; }
};

std::span<const Method> methods();
const Method& method_named(std::string_view name);
const Method& map_iteration();

} // namespace shoal
