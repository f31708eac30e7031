// Which members an ensemble has: grids, lists, samples of distributions, and rows of a table.
#pragma once

#include <shoal/host/base/spool.hpp>

#include <array>
#include <memory>
#include <optional>
#include <variant>

namespace shoal {

struct Grid {
  double first = 0, last = 0;
  std::uint64_t count = 0;
  bool logarithmic = false;
};

struct Distribution {
  enum class Kind : std::uint8_t { uniform, loguniform, normal, lognormal, triangular };
  Kind kind = Kind::uniform;
  std::array<double, 3> parameters{};

  [[nodiscard]] std::string_view name() const;
  /// Throws an `InputError` that starts with `context` unless the parameters make sense.
  void check(const std::string& context) const;
};

/// A parameter or an initial value that differs between members.
struct Vary {
  std::string name;
  std::variant<Grid, std::vector<double>, Distribution> values;

  [[nodiscard]] bool is_sampled() const { return std::holds_alternative<Distribution>(values); }
};

/// Reads `a=0:5:101`, `a=1e-3:1:50:log`, `a=1,2,5` or `a=uniform(0,1)`.
Vary parse_vary(const std::string& text);

/// Reads a whole number, which may be written `1e6`.
std::uint64_t parse_count(const std::string& text, const std::string& origin);

/// One member a row.
struct MemberTable {
  std::vector<std::string> names;
  std::uint64_t rows = 0;
  Spool values{std::size_t{32} << 20}; ///< Row after row.
};

std::shared_ptr<MemberTable> table_of(std::vector<std::string> names, const std::vector<std::vector<double>>& rows);

enum class Sampler : std::uint8_t { sobol, random, lhs };

/// The table's rows, the grids and lists, and the samples multiply, in that order and the last fastest.
struct Members {
  std::shared_ptr<const MemberTable> table;
  std::vector<Vary> vary;
  std::optional<std::uint64_t> samples; ///< With no distribution, repeats of a model that draws random numbers.
  Sampler sampler = Sampler::sobol;
  std::uint64_t seed = 0;
};

} // namespace shoal
