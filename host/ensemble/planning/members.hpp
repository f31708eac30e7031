// Which members an ensemble has: grids, lists, samples of distributions, and rows of a table.
#pragma once

#include <shoal/host/api/members.hpp>
#include <shoal/host/base/spool.hpp>

#include <memory>
#include <optional>

namespace shoal {

using options::Distribution;
using options::Grid;
using options::Sampler;
using options::Vary;

std::string_view distribution_name(const Distribution& distribution);
/// Throws an `InputError` that starts with `context` unless the parameters make sense.
void check_distribution(const Distribution& distribution, const std::string& context);

/// Reads `a=0:5:101`, `a=1e-3:1:50:log`, `a=1,2,5` or `a=uniform(0,1)`.
Vary parse_vary(const std::string& text);

/// Those of a list, or of a short grid.
std::vector<double> values_of(const Vary& vary);

/// Reads a whole number, which may be written `1e6`.
std::uint64_t parse_count(const std::string& text, const std::string& origin);

/// The same from a number, which the caller wrote as `text`.
std::uint64_t whole_count(double value, const std::string& origin, const std::string& text);

/// One member a row.
struct MemberTable {
  std::vector<std::string> names;
  std::uint64_t rows = 0;
  Spool values{std::size_t{32} << 20}; ///< Row after row.

  /// A column that the results repeat as text.
  struct Label {
    std::string name;
    std::vector<std::string> texts;
  };
  std::vector<Label> labels;
};

std::shared_ptr<MemberTable> table_of(std::vector<std::string> names, const std::vector<std::vector<double>>& rows);

/// The table's rows, the grids and lists, and the samples multiply, in that order and the last fastest.
struct Members {
  std::shared_ptr<const MemberTable> table;
  std::vector<Vary> vary;
  std::optional<std::uint64_t> samples; ///< With no distribution, repeats of a model that draws random numbers.
  Sampler sampler = Sampler::sobol;
  std::uint64_t seed = 0;
};

} // namespace shoal
