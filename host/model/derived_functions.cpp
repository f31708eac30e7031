// The table of derived functions.
#include <shoal/host/model/derived_functions.hpp>

#include <algorithm>
#include <numbers>

namespace shoal {

std::span<const DerivedFunction> derived_functions() {
  using Given = const std::vector<Expr>&;
  // clang-format off
  static constexpr auto all = std::to_array<DerivedFunction>({
      {"expm1", 1, [](Graph& g, Given u) { return g.make(Op::mul, u[0], g.make(Op::exprel, u[0])); }},
      {"log2", 1, [](Graph& g, Given u) {
         return g.make(Op::div, g.make(Op::log, u[0]), g.constant(std::numbers::ln2));
       }},
      {"sec", 1, [](Graph& g, Given u) { return g.make(Op::div, g.constant(1), g.make(Op::cos, u[0])); }},
      {"csc", 1, [](Graph& g, Given u) { return g.make(Op::div, g.constant(1), g.make(Op::sin, u[0])); }},
      {"cot", 1, [](Graph& g, Given u) { return g.make(Op::div, g.make(Op::cos, u[0]), g.make(Op::sin, u[0])); }},
      {"hypot", 2, [](Graph& g, Given u) {
         return g.make(Op::sqrt, g.make(Op::add, g.make(Op::mul, u[0], u[0]), g.make(Op::mul, u[1], u[1])));
       }},
      {"heaviside", 1, [](Graph& g, Given u) {
         return g.make(Op::mul, g.constant(0.5), g.make(Op::add, g.constant(1), g.make(Op::sign, u[0])));
       }},
      {"round", 1, [](Graph& g, Given u) {
         constexpr double half = 0.49999999999999994; // With 0.5, this very number would round up.
         const Expr up = g.make(Op::floor, g.make(Op::add, u[0], g.constant(half)));
         const Expr down = g.make(Op::ceil, g.make(Op::sub, u[0], g.constant(half)));
         return g.make(Op::select, g.make(Op::less, u[0], g.constant(0)), down, up);
       }},
  });
  // clang-format on
  return all;
}

const DerivedFunction* derived_function(std::string_view name) {
  const auto found = std::ranges::find(derived_functions(), name, &DerivedFunction::name);
  return found == derived_functions().end() ? nullptr : &*found;
}

} // namespace shoal
