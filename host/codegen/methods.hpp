// The table of methods.
#pragma once

#include <shoal/host/model/noise.hpp>

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace shoal {

/// What a method is taken for where the user names none.
enum class MethodRole : std::uint8_t { none, usual, adaptive, accurate, stiff };

/// A stepper, as users name it and as the kernels do.
struct Method {
  /// What it does with noise.
  struct Noise {
    enum class Scheme : std::uint8_t { euler_maruyama, milstein, sra };
    Scheme scheme;
    NoiseKind most_general;        ///< It is the default for that kind.
    std::string_view refusal = {}; ///< Of a more general kind.
  };

  /// How many steps it takes, given those of the pilot: `least`, and the larger of what accuracy and stability ask.
  struct Forecast {
    double least;
    double accuracy;     ///< For each of the pilot's, at the pilot's tolerance.
    double exponent = 0; ///< Of the gain in tolerance. A series takes it from its order.
    /// The longest stable step, times the fastest rate. A series gains some with each order.
    double stable_step = INFINITY, stable_step_per_order = 0;
  };

  std::string_view name;
  std::string_view type, header; ///< Of the stepper in `kernels/`.
  int order;
  int stages;
  int operations; ///< Of a step for each state, beside those of the equations.
  /// Unrolling doubles the speed of twenty states, but the code grows with the stages, and as the cube if implicit.
  std::size_t most_unrolled_states;
  bool adaptive = false;
  bool implicit = false;
  bool expands = false;           ///< It takes the solution's Taylor series, up to `order`.
  bool always_stochastic = false; ///< It has no other stepper for equations without noise.
  bool chooses = false;           ///< A plan replaces it with the best of those that have a `forecast`.
  MethodRole role = MethodRole::none;
  MethodRole substitute = MethodRole::none; ///< For a model that it cannot follow.
  std::optional<Noise> noise = {};
  std::optional<Forecast> forecast = {};
};

std::span<const Method> methods();
/// Null if there is none.
const Method* method_named(std::string_view name);
const Method& method_for(MethodRole role);
const Method& method_for(NoiseKind kind);
const Method& map_iteration();

/// Such as "--method rosenbrock", for a message.
std::string method_option(MethodRole role);
/// The list of methods in the help.
const std::string& methods_help();

} // namespace shoal
