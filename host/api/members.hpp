// The ways in which the members of an ensemble can differ.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace shoal::options {

/// Evenly spaced values, both ends included.
struct Grid {
  double first = 0, last = 0;
  std::uint64_t count = 0;
  bool logarithmic = false; ///< Their logarithms are evenly spaced.
};

struct Distribution {
  enum class Kind : std::uint8_t { uniform, loguniform, normal, lognormal, triangular };
  Kind kind = Kind::uniform;
  /// As in uniform(lo,hi), loguniform(lo,hi), normal(mean,sd), lognormal(mu,sigma) and triangular(lo,mode,hi).
  std::array<double, 3> parameters{};
};

/// A parameter or an initial value that differs between members.
struct Vary {
  std::string name;
  std::variant<Grid, std::vector<double>, Distribution> values;

  [[nodiscard]] bool is_sampled() const { return std::holds_alternative<Distribution>(values); }
};

/// How distributions are drawn: by a scrambled Sobol sequence, independently, or as a Latin hypercube.
enum class Sampler : std::uint8_t { sobol, random, lhs };

struct TimeSpan {
  double start = 0, end = 0; ///< The end may lie before the start.
};

} // namespace shoal::options
