// The table of methods.
#include <shoal/host/codegen/methods.hpp>

#include <algorithm>
#include <array>

namespace shoal {

std::span<const Method> methods() {
  static constexpr auto all = std::to_array<Method>({
      {"rk4", "Rk4", "steppers/tableaus", 4, false, false, 4, 13},
      {"euler", "Euler", "steppers/tableaus", 1, false, false, 1, 2},
      {"tsit5", "Tsit5", "steppers/tableaus", 5, true, false, 6, 60},
      {"dopri5", "Dopri5", "steppers/tableaus", 5, true, false, 6, 60},
      {"dop853", "Dop853", "steppers/dop853", 8, true, false, 12, 110},
      {"taylor", "Taylor", "steppers/taylor", 20, true, false, 12, 70},
      {"rosenbrock", "Rosenbrock", "steppers/rosenbrock", 4, true, true, 6, 100},
      {"milstein", "Stochastic", "steppers/stochastic", 1, false, false, 1, 4},
      {"sra", "Stochastic", "steppers/stochastic", 2, false, false, 2, 10},
      {"auto", "", "", 5, true, false, 6, 0},
  });
  return all;
}

const Method& method_named(std::string_view name) { return *std::ranges::find(methods(), name, &Method::name); }

const Method& map_iteration() {
  static constexpr Method iteration{"iteration", "Iteration", "steppers/iteration", 0, false, false, 1, 0};
  return iteration;
}

} // namespace shoal
