// The rows begin at the first line with a number in a wanted column. What stands above is a title and a header.
#include <shoal/host/formats/text/table_file.hpp>

#include <shoal/host/base/csv_reader.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

struct TableLayout {
  char delimiter;
  std::array<std::size_t, 2> columns;
  std::size_t skipped; ///< Lines before the rows.
};

constexpr std::array table_delimiters = {'\t', ';', ',', '|', ' '};

std::string_view without_mark(std::string_view line) { return line.starts_with('#') ? line.substr(1) : line; }

TableLayout layout_by_names(const std::string& path, CsvLines& lines, const std::vector<std::string>& names) {
  std::vector<std::string_view> cells;
  for (std::size_t at = 0; at < 100 && lines.ahead(at); ++at)
    for (const char delimiter : table_delimiters) {
      split_cells(without_mark(*lines.ahead(at)), delimiter, cells);
      const auto place = [&](const std::string& name) {
        auto found = std::ranges::find(cells, name);
        if (found == cells.end()) found = std::ranges::find(cells, lower_case(name), lower_case);
        return static_cast<std::size_t>(found - cells.begin());
      };
      const std::array columns = {place(names[0]), place(names[1])};
      if (std::ranges::max(columns) < cells.size()) return {delimiter, columns, at + 1};
    }
  throw InputError(fmt::format("{} has no header with the columns {} and {}; it begins with {}", quote(path),
                               quote(names[0]), quote(names[1]), quote(lines.ahead(0).value_or(""))));
}

TableLayout layout_by_numbers(const std::string& path, CsvLines& lines) {
  std::vector<std::string_view> cells;
  for (std::size_t at = 0; at < 100 && lines.ahead(at); ++at)
    for (const char delimiter : table_delimiters) {
      split_cells(*lines.ahead(at), delimiter, cells);
      const auto is_number = [&](std::size_t i) {
        return i < cells.size() && NumberReader(delimiter).read(cells[i], 0, 0);
      };
      if (!is_number(0) ||
          (!is_number(1) && (delimiter == ' ' || lines.ahead(at)->find(delimiter) == std::string_view::npos)))
        continue;
      // pandas and R put their row numbers first, in a column with no name.
      const bool wide = is_number(1) && is_number(2);
      const std::size_t width = cells.size();
      if (at > 0) split_cells(*lines.ahead(at - 1), delimiter, cells);
      const bool numbered = wide && at > 0 && !cells.empty() &&
                            (cells[0].empty() || (cells.size() + 1 == width && lines.ahead(at)->starts_with('"')));
      return {delimiter, numbered ? std::array<std::size_t, 2>{1, 2} : std::array<std::size_t, 2>{0, 1}, at};
    }
  throw InputError(
      quote(path) +
      " has no rows that begin with two numbers; to take other columns, name them as in \"f.csv\"[day, temp]");
}

} // namespace

std::string fault_of_last(const TablePoints& points) {
  if (points.size() > most_table_rows) return "a table has at most 1,000,000 rows";
  if (points.size() < 2 || points.back()[0] > points.end()[-2][0]) return {};
  if (points.back()[0] == points.end()[-2][0])
    return fmt::format("the argument {} is repeated; for a jump, use a 'step' table", points.back()[0]);
  return fmt::format("the table is not sorted: the argument {} comes after {}", points.back()[0], points.end()[-2][0]);
}

TablePoints read_table_file(const std::string& path, const std::vector<std::string>& columns,
                            std::vector<std::string>& warnings) {
  CsvLines lines(path);
  const TableLayout layout = columns.empty() ? layout_by_numbers(path, lines) : layout_by_names(path, lines, columns);
  for (std::size_t i = 0; i < layout.skipped; ++i) lines.next();
  const auto where = [&](std::uint64_t line, std::size_t column) {
    return fmt::format("{}: row {}, column {}", path, line, column + 1);
  };
  NumberReader numbers(layout.delimiter);
  TablePoints points;
  std::vector<std::string_view> cells;
  while (const std::optional<std::string_view> line = lines.next(layout.delimiter)) {
    split_cells(*line, layout.delimiter, cells);
    if (cells.empty() || (cells[0].starts_with('#') && !is_spreadsheet_error(cells[0]))) continue;
    const auto number = [&](std::size_t column) {
      if (column >= cells.size() || cells[column].empty())
        throw InputError(where(lines.line(), column) + ": the cell is empty");
      const std::optional<double> value = numbers.read(cells[column], lines.line(), column);
      if (!value)
        throw InputError(
            fmt::format("{}: {} is not a finite number", where(lines.line(), column), quote(cells[column])));
      return *value;
    };
    points.push_back({number(layout.columns[0]), number(layout.columns[1])});
    if (const std::string fault = fault_of_last(points); !fault.empty())
      throw InputError(where(lines.line(), layout.columns[0]) + ": " + fault);
  }
  if (const auto doubt = numbers.doubt()) throw InputError(where(doubt->line, doubt->column) + ": " + doubt->error());
  if (const auto suspect = numbers.suspect())
    warnings.push_back(where(suspect->line, suspect->column) + ": " + suspect->warning());
  return points;
}

} // namespace shoal
