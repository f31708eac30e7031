// Reads the text that describes an ensemble's members.
#include <shoal/host/ensemble/planning/members.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/tidy.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/model/model.hpp>

#include <fmt/format.h>

#include <charconv>
#include <cmath>

namespace shoal {
namespace {

struct DistributionForm {
  std::string_view name, usage;
  std::size_t parameters;
};

constexpr auto distribution_forms = std::to_array<DistributionForm>({{"uniform", "lo,hi", 2},
                                                                     {"loguniform", "lo,hi", 2},
                                                                     {"normal", "mean,sd", 2},
                                                                     {"lognormal", "mu,sigma", 2},
                                                                     {"triangular", "lo,mode,hi", 3}});

std::optional<Distribution> parse_distribution(const std::string& text, const std::string& origin) {
  const std::size_t open = text.find('(');
  if (open == std::string::npos || !text.ends_with(')')) return std::nullopt;
  const std::string name(trim(text.substr(0, open)));
  std::vector<std::string> names;
  for (const DistributionForm& form : distribution_forms) {
    names.emplace_back(form.name);
    if (form.name != name) continue;
    const std::vector<std::string> parts = split(text.substr(open + 1, text.size() - open - 2), ',');
    if (parts.size() != form.parameters) throw InputError(fmt::format("{}: write {}({})", origin, name, form.usage));
    Distribution distribution{static_cast<Distribution::Kind>(names.size() - 1), {}};
    for (std::size_t i = 0; i < parts.size(); ++i) distribution.parameters.at(i) = parse_constant(parts[i], origin);
    check_distribution(distribution, origin);
    return distribution;
  }
  if (!name.empty() && name.find_first_not_of("abcdefghijklmnopqrstuvwxyzUNLT_") == std::string::npos &&
      !function_named(name))
    throw InputError(fmt::format("{}: unknown distribution {}; there are {}", origin, quote(name), list_names(names)));
  return std::nullopt;
}

} // namespace

std::string_view distribution_name(const Distribution& distribution) {
  return distribution_forms.at(static_cast<std::size_t>(distribution.kind)).name;
}

void check_distribution(const Distribution& distribution, const std::string& context) {
  using Kind = Distribution::Kind;
  const Kind kind = distribution.kind;
  const auto [a, b, c] = distribution.parameters;
  const auto require = [&](bool holds, const std::string& rule) {
    if (!holds) throw InputError(fmt::format("{}: {}", context, rule));
  };
  require(std::isfinite(b - a) && std::isfinite(c - a), "the distribution's parameters must be finite");
  if (kind == Kind::normal || kind == Kind::lognormal)
    return require(b >= 0, "a standard deviation cannot be negative");
  if (kind == Kind::triangular) return require(a <= b && b <= c, "triangular(lo,mode,hi) needs lo <= mode <= hi");
  require(a <= b, fmt::format("the bounds are reversed; write {}({},{})", distribution_name(distribution), b, a));
  require(kind != Kind::loguniform || a > 0 || b < 0,
          "the bounds of loguniform must be positive, or both negative: they are values, not exponents");
}

std::uint64_t parse_count(const std::string& text, const std::string& origin) {
  std::uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error == std::errc{} && end == text.data() + text.size() && count > 0) return count;
  return whole_count(parse_constant(text, origin), origin, text);
}

std::uint64_t whole_count(double value, const std::string& origin, const std::string& text) {
  if (value < 1 || value != std::floor(value) || value >= 0x1p63)
    throw InputError(fmt::format("{}: expected a whole number from 1 to 9e18, not {}", origin, quote(text)));
  return static_cast<std::uint64_t>(value);
}

std::shared_ptr<MemberTable> table_of(std::vector<std::string> names, const std::vector<std::vector<double>>& rows) {
  auto table = std::make_shared<MemberTable>();
  table->names = std::move(names);
  for (const std::vector<double>& row : rows) table->values.write(table->rows++ * row.size(), row);
  return table;
}

Vary parse_vary(const std::string& text) {
  const std::size_t equals = text.find('=');
  const std::string origin = option_name("--vary") + " " + quote(text);
  if (equals == std::string::npos) throw InputError(origin + ": write a=0:5:101, a=1,2,5 or a=uniform(0,1)");
  Vary vary{std::string(trim(text.substr(0, equals))), {}};
  const std::string values(trim(text.substr(equals + 1)));
  if (const std::vector<std::string> parts = split(values, ':'); parts.size() > 1) {
    if (parts.size() < 3 || parts.size() > 4 || (parts.size() == 4 && parts[3] != "log"))
      throw InputError(fmt::format(
          "{}: write a grid as first:last:count, such as {}={}:{}:101, with :log after it for a logarithmic one",
          origin, vary.name, parts[0], parts[1]));
    vary.values = Grid{parse_constant(parts[0], origin), parse_constant(parts[1], origin),
                       parse_count(parts[2], origin + ", the number of points"), parts.size() == 4};
  } else if (const std::optional<Distribution> distribution = parse_distribution(values, origin)) {
    vary.values = *distribution;
  } else {
    std::vector<double> list;
    for (const std::string& item : split(values, ',')) list.push_back(parse_constant(item, origin));
    vary.values = std::move(list);
  }
  return vary;
}

std::vector<double> values_of(const Vary& vary) {
  const auto* grid = std::get_if<Grid>(&vary.values);
  if (!grid) return std::get<std::vector<double>>(vary.values);
  std::vector<double> values;
  for (std::uint64_t k = 0; k < grid->count; ++k) {
    const double fraction = k == 0 ? 0 : static_cast<double>(k) / static_cast<double>(grid->count - 1);
    values.push_back(tidy(grid->logarithmic ? grid->first * std::pow(grid->last / grid->first, fraction)
                                            : std::lerp(grid->first, grid->last, fraction)));
  }
  return values;
}

} // namespace shoal
