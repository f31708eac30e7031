// One input a line, its cells split by whatever the first line uses.
#include <shoal/host/base/csv_reader.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/io/problem_file.hpp>
#include <shoal/host/model/model.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace shoal {
namespace {

Distribution::Kind salib_kind(const std::string& name, const std::string& place) {
  const std::vector<std::string> names = {"unif", "logunif", "norm", "lognorm"};
  const auto found = std::ranges::find(names, lower_case(name));
  if (found == names.end())
    throw InputError(fmt::format("{}: the distribution {} is not one of {}", place, quote(name), list_names(names)));
  return static_cast<Distribution::Kind>(found - names.begin());
}

char problem_delimiter(std::string_view line) {
  const std::size_t first = line.find_first_of(",;\t");
  std::vector<std::string_view> words;
  split_cells(line.substr(0, first), ' ', words);
  return first == std::string_view::npos || words.size() > 1 ? ' ' : line[first];
}

std::string_view without_comment(std::string_view line) {
  std::size_t at = line.find('#');
  while (at != std::string_view::npos && is_spreadsheet_error(line.substr(at, line.find_first_of(",;\t\"", at) - at)))
    at = line.find('#', at + 1);
  return trim(line.substr(0, at));
}

/// Whether a cell names the column of a bound, and is no mistyped number.
bool is_heading(std::string_view cell) {
  return !cell.empty() && !std::isdigit(static_cast<unsigned char>(cell[0])) && !is_spreadsheet_error(cell) &&
         std::ranges::any_of(cell, [](unsigned char c) { return std::isalpha(c) != 0; });
}

/// Whether a line above the inputs is a title or the columns' names, and no input with a slip in it.
bool is_title(const std::vector<std::string_view>& cells, const Model& model) {
  if (is_spreadsheet_error(cells[0])) return false;
  if (model.find(cells[0]))
    return cells.size() > 1 && is_heading(cells[1]) && (cells.size() < 3 || cells.size() > 5 || cells[1] == "and");
  return cells.size() < 3 || is_heading(cells[1]) || is_heading(cells[2]) ||
         (cells[1].size() == 1 && cells[1] != "0" && !parse_number(cells[1]));
}

/// Whether a group's name is more likely a distribution in the wrong column.
bool names_distribution(std::string_view group) {
  constexpr auto names = std::to_array({"logunif", "norm", "lognorm", "triang", "truncnorm", "weibull", "loguniform",
                                        "normal", "lognormal", "triangular", "gaussian"});
  return std::ranges::count(names, lower_case(group)) > 0;
}

} // namespace

ProblemFile read_problem_file(const std::string& path, const Model& model) {
  ProblemFile problem;
  TextFile file(path);
  std::optional<NumberReader> numbers;
  std::vector<std::string_view> cells;
  bool titled = false;
  while (const std::optional<std::string_view> whole = file.next_line()) {
    const std::string_view line = without_comment(*whole);
    if (!numbers && line.size() <= 5 && lower_case(line).starts_with("sep=")) continue;
    const char delimiter = problem_delimiter(line);
    split_cells(line, delimiter, cells);
    if (cells.empty()) continue;
    if (cells.size() < 3 && delimiter == '\t') split_cells(line, ' ', cells);
    const std::string place = fmt::format("{}:{}", path, file.line());
    if (problem.inputs.empty() && is_title(cells, model)) {
      titled = titled || cells.size() < 3 || cells.size() > 5 || !is_heading(cells[1]) || !is_heading(cells[2]);
      continue;
    }
    if (problem.inputs.empty() && titled)
      problem.notes.push_back(
          fmt::format("{}: the inputs start on line {}; what stands above is taken for a title", path, file.line()));
    if (cells.size() < 3 || cells.size() > 5)
      throw InputError(
          fmt::format("{}: expected 'name lower upper [group [distribution]]', not {}", place, quote(line)));
    if (!numbers) numbers.emplace(delimiter);

    const std::string name(cells[0]);
    const std::optional<double> first = numbers->read(cells[1], file.line(), 1);
    const std::optional<double> second = numbers->read(cells[2], file.line(), 2);
    if (!first || !second) throw InputError(fmt::format("{}: {} is not a number", place, quote(cells[first ? 2 : 1])));
    const Variable variable = model.require(name, place);
    if (std::ranges::any_of(problem.inputs, [&](const Vary& other) { return model.find(other.name) == variable; }))
      throw InputError(fmt::format("{}: {} is listed twice", place, quote(name)));
    const Distribution distribution{cells.size() == 5 ? salib_kind(std::string(cells[4]), place)
                                                      : Distribution::Kind::uniform,
                                    {*first, *second, 0}};
    check_distribution(distribution, place);
    if (cells.size() == 4 && names_distribution(cells[3]))
      problem.notes.push_back(fmt::format(
          "{}: the fourth cell, {}, names a group, so {} is uniform; a distribution comes fifth, after the group or NA",
          place, quote(cells[3]), name));
    problem.inputs.push_back({name, distribution});
    if (cells.size() > 3 && !cells[3].empty() && cells[3] != "NA" && cells[3] != name) problem.groups[name] = cells[3];
  }
  if (problem.inputs.empty())
    throw InputError(fmt::format("{} lists no input; write a line such as 'beta 1 5'", quote(path)));
  if (const auto doubt = numbers->doubt())
    throw InputError(fmt::format("{}:{}: {} could have decimals or thousands; write it without doubt", path,
                                 doubt->line, quote(doubt->cell)));
  if (const auto suspect = numbers->suspect())
    problem.notes.push_back(fmt::format("{}:{}: {}", path, suspect->line, suspect->warning()));
  return problem;
}

} // namespace shoal
