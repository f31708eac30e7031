// The table of methods.
#include <shoal/host/codegen/methods.hpp>

#include <shoal/host/base/option_name.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace shoal {

std::span<const Method> methods() {
  using Noise = Method::Noise;
  using Forecast = Method::Forecast;
  // The forecasts are fitted to counts of steps on the tuning models of the benchmark.
  // clang-format off
  static constexpr auto all = std::to_array<Method>({
      {.name = "rk4", .type = "Rk4", .header = "steppers/tableaus",
       .order = 4, .stages = 4, .operations = 13, .most_unrolled_states = 32,
       .role = MethodRole::usual},
      {.name = "euler", .type = "Euler", .header = "steppers/tableaus",
       .order = 1, .stages = 1, .operations = 2, .most_unrolled_states = 32,
       .noise = Noise{.scheme = Noise::Scheme::euler_maruyama, .most_general = NoiseKind::general}},
      {.name = "tsit5", .type = "Tsit5", .header = "steppers/tableaus",
       .order = 5, .stages = 6, .operations = 60, .most_unrolled_states = 24,
       .adaptive = true, .role = MethodRole::adaptive,
       .forecast = Forecast{.least = 2, .accuracy = 1, .exponent = 0.2, .stable_step = 3.3}},
      {.name = "dopri5", .type = "Dopri5", .header = "steppers/tableaus",
       .order = 5, .stages = 6, .operations = 60, .most_unrolled_states = 24,
       .adaptive = true},
      {.name = "dop853", .type = "Dop853", .header = "steppers/dop853",
       .order = 8, .stages = 12, .operations = 110, .most_unrolled_states = 12,
       .adaptive = true, .role = MethodRole::accurate,
       .forecast = Forecast{.least = 2, .accuracy = 0.55, .exponent = 0.125, .stable_step = 6}},
      {.name = "taylor", .type = "Taylor", .header = "steppers/taylor",
       .order = 20, .stages = 12, .operations = 70, .most_unrolled_states = 12,
       .adaptive = true, .expands = true, .substitute = MethodRole::accurate,
       .forecast = Forecast{.least = 2, .accuracy = 0.1, .stable_step = 1.4, .stable_step_per_order = 0.37}},
      {.name = "rosenbrock", .type = "Rosenbrock", .header = "steppers/rosenbrock",
       .order = 4, .stages = 6, .operations = 100, .most_unrolled_states = 12,
       .adaptive = true, .implicit = true, .role = MethodRole::stiff,
       .forecast = Forecast{.least = 10, .accuracy = 1, .exponent = 0.25}},
      {.name = "milstein", .type = "Stochastic", .header = "steppers/stochastic",
       .order = 1, .stages = 1, .operations = 4, .most_unrolled_states = 32,
       .always_stochastic = true,
       .noise = Noise{.scheme = Noise::Scheme::milstein, .most_general = NoiseKind::commutative,
                      .refusal = "is for diagonal or commutative noise, and here one noise changes the strength of "
                                 "another"}},
      {.name = "sra", .type = "Stochastic", .header = "steppers/stochastic",
       .order = 2, .stages = 2, .operations = 10, .most_unrolled_states = 32,
       .always_stochastic = true,
       .noise = Noise{.scheme = Noise::Scheme::sra, .most_general = NoiseKind::additive,
                      .refusal = "is for noise that does not depend on the states"}},
      {.name = "auto", .type = {}, .header = {},
       .order = 5, .stages = 6, .operations = 0, .most_unrolled_states = 24,
       .adaptive = true, .chooses = true},
  });
  // clang-format on
  return all;
}

const Method& map_iteration() {
  static constexpr Method iteration{.name = "iteration",
                                    .type = "Iteration",
                                    .header = "steppers/iteration",
                                    .order = 0,
                                    .stages = 1,
                                    .operations = 0,
                                    .most_unrolled_states = 32};
  return iteration;
}

const Method* method_named(std::string_view name) {
  const auto found = std::ranges::find(methods(), name, &Method::name);
  return found == methods().end() ? nullptr : &*found;
}

const Method& method_for(MethodRole role) { return *std::ranges::find(methods(), role, &Method::role); }

const Method& method_for(NoiseKind kind) {
  return *std::ranges::find_if(
      methods(), [&](const Method& method) { return method.noise && method.noise->most_general == kind; });
}

std::string method_option(MethodRole role) { return option_name("--method " + std::string(method_for(role).name)); }

const std::string& methods_help() {
  static const std::string help = [] {
    std::vector<std::string> plain;
    std::vector<std::string> noisy;
    for (const Method& method : methods()) {
      const char* remark = method.role == MethodRole::usual ? " (default)" : method.implicit ? " if stiff" : "";
      if (!method.always_stochastic) plain.push_back(std::string(method.name) + remark);
      if (method.noise) noisy.emplace_back(method.name);
    }
    return fmt::format("{}, or {};\nwith noise {} or {} (default: the best that fits)",
                       fmt::join(plain.begin(), plain.end() - 1, ", "), plain.back(),
                       fmt::join(noisy.begin(), noisy.end() - 1, ", "), noisy.back());
  }();
  return help;
}

} // namespace shoal
