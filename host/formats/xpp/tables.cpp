// A table's values are evenly spaced. XPPAUT joins them by straight lines, and extends the outer two beyond the ends.
#include <shoal/host/formats/xpp/tables.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/formats/text/lexer.hpp>
#include <shoal/kernels/math/portable.hpp>
#include <shoal/kernels/math/random.hpp>

#include <fmt/format.h>

#include <filesystem>
#include <sstream>

namespace shoal::xpp {
namespace {

constexpr double most_entries = 100'000;

struct TableGrid {
  double count = 0, lower = 0, upper = 0;

  TableGrid(std::istream& words, const Line& line) {
    if (!(words >> count >> lower >> upper) || count < 2 || count > most_entries || count != std::floor(count) ||
        !(upper > lower))
      line.fail("a table starts with its size, from 2 to 100,000, and its first and last arguments");
  }
  [[nodiscard]] double spacing() const { return (upper - lower) / (count - 1); }
  [[nodiscard]] std::string position(const std::string& argument) const {
    return fmt::format("({} - ({}))/{}", argument, lower, spacing());
  }
};

std::string listed(const std::string& name, const std::vector<double>& values, std::string_view kind) {
  std::string text = "table " + name + " =";
  for (std::size_t i = 0; i < values.size(); ++i)
    text += fmt::format("{}({}, {})", i == 0 ? " " : i % 8 == 0 ? ",\n  " : ", ", i, values[i]);
  return fmt::format("{} {}\n", text, kind);
}

/// Its values follow the parameters, as they do in XPPAUT. Random ones are the same for all members.
std::string of_formula(Symbol& table, std::istream& words, const Line& line, Symbols& symbols) {
  const TableGrid grid(words, line);
  std::string formula;
  std::getline(words, formula);
  const std::string i = symbols.new_name("i_");
  const std::string u = symbols.new_name("u_");
  std::string text;
  const auto draw = [&](Draw kind) {
    std::vector<double> values(static_cast<std::size_t>(grid.count));
    const auto uniform = [&](std::size_t k) {
      return kernel::unit_interval(kernel::random_bits(line.place.line() + (text.size() << 20U), k));
    };
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = kind == Draw::uniform
                      ? uniform(2 * k)
                      : std::sqrt(-2 * std::log(uniform(2 * k))) * std::cos(6.283185307179586 * uniform(2 * k + 1));
    const std::string name = symbols.new_name("drawn_");
    text += listed(name, values, "step");
    return fmt::format("{}({})", name, i);
  };
  const Phrase argument{fmt::format("{} + {}*{}", grid.lower, grid.spacing(), i), Phrase::sum};
  const Phrase value = translate_formula(formula, line, symbols, {{{"t", argument}}, draw}, table.uses);
  table.uses.erase("t");
  const std::string between = symbols.new_name(table.name + "_from");
  return text + fmt::format("{0}({1}) = {2}\n{3}({1}, {4}) = {0}({1}) + ({0}({1} + 1) - {0}({1}))*({4} - {1})\n"
                            "{5}({4}) = {3}(min(max(floor({6}), 0), {7}), {6})",
                            table.entries, i, value.text, between, u, table.name, grid.position(u), grid.count - 2);
}

std::string of_values(const Symbol& table, std::istream& words, const Line& line, Symbols& symbols) {
  const int style = (words >> std::ws).peek();
  if (style == 'i' || style == 's') words.get();
  if (style == 's') line.warn("Shoal joins this table's values by a spline, which is not quite XPPAUT's cubic");
  const TableGrid grid(words, line);
  std::vector<double> values(static_cast<std::size_t>(grid.count));
  for (std::size_t k = 0; k < values.size(); ++k)
    if (!(words >> values[k]))
      line.fail(
          fmt::format("the table has {} numbers before its end or some text, and should have {}", k, values.size()));
  const std::string u = symbols.new_name("u_");
  return listed(table.entries, values,
                style == 'i'   ? "step"
                : style == 's' ? "cubic"
                               : "linear") +
         fmt::format("{0}({1}) = {2}({3}) + ({4})*min({3}, 0) + ({5})*max({3} - {6}, 0)", table.name, u, table.entries,
                     grid.position(u), values[1] - values[0], values.back() - values.end()[-2], grid.count - 1);
}

} // namespace

std::string translate_table(Symbol& table, const std::string& text, const Line& line, Symbols& symbols) {
  if (text.empty()) line.fail("write a table as table f file.tab, or as table f % 11 0 1 t^2");
  std::istringstream words(text.substr(1));
  if (text[0] == '%') return of_formula(table, words, line, symbols);
  if (text[0] == '@') return of_values(table, words, line, symbols);
  std::string path = text;
  std::erase(path, '"');
  try {
    words.str(read_text(std::filesystem::path(line.place.source->name).parent_path() / path, max_model_bytes));
  } catch (const InputError& error) {
    line.fail(error.what(), path);
  }
  return of_values(table, words, line, symbols);
}

std::vector<std::string> read_network(const std::string& text, const Line& line) {
  static const std::map<std::string, std::size_t> arities = {{"conv", 5}, {"fconv", 7}, {"mmult", 4}, {"fmmult", 6}};
  const std::size_t open = text.find('(');
  const std::string kind = lower_case(text.substr(0, open));
  if (!arities.contains(kind)) line.refuse(fmt::format("special functions of arrays such as {}", quote(kind)), kind);
  std::vector<std::string> parts = split(lower_case(text.substr(open + 1, text.size() - open - 2)), ',');
  if (!text.ends_with(')') || parts.size() != arities.at(kind))
    line.fail(quote(kind) + " takes " + counted(arities.at(kind), "argument"), kind);
  parts.insert(parts.begin(), kind);
  return parts;
}

Phrase network_element(const Symbol& network, long position, const Line& line, Symbols& symbols,
                       std::set<std::string>& uses) {
  const std::vector<std::string>& parts = *network.network;
  const bool convolves = parts[0].ends_with("conv");
  const std::span<const std::string> rest =
      std::span(parts).subspan(convolves ? 2 : 1); // Two sizes, weights, and what they weigh.
  const auto size = [&](const std::string& text) {
    const double value = parse_number(text).value_or(0);
    if (!(value >= 1 && value <= 5000)) line.fail(fmt::format("{} cannot have the size {}", network.name, quote(text)));
    return static_cast<long>(value);
  };
  const long n = size(rest[0]);
  const long m = size(rest[1]);
  const auto weights = symbols.by_key.find(rest[2]);
  if (weights == symbols.by_key.end() || weights->second.entries.empty())
    line.fail(fmt::format("{} needs a table of weights, not {}", network.name, quote(rest[2])));
  if (position < 0 || position >= (convolves ? n : m))
    line.fail(fmt::format("{} has no element {}", network.name, position));
  uses.insert(rest[2]);
  Phrase sum{"", Phrase::sum};
  for (long k = 0; k < (convolves ? 2 * m + 1 : n); ++k) {
    long from = convolves ? position + k - m : k;
    if (convolves && parts[1].starts_with('p')) from = (from % n + n) % n;
    if (convolves && parts[1].starts_with('e'))
      from = std::abs(from) < n ? std::abs(from) : std::abs(2 * n - 2 - std::abs(from));
    if (from < 0 || from >= n) continue;
    std::string term = fmt::format("shift({},{})", rest[3], from);
    if (rest.size() > 4) term = fmt::format("{}({},shift({},{}))", rest[5], term, rest[4], position);
    sum.text += fmt::format("{}{}({})*{}", sum.text.empty() ? "" : " + ", weights->second.entries,
                            convolves ? k : k + n * position, translate_formula(term, line, symbols, {}, uses).text);
  }
  return sum;
}

} // namespace shoal::xpp
