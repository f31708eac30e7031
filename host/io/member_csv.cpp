// Reads a table of members from text, as spreadsheets, pandas and R write it.
#include <shoal/host/io/member_columns.hpp>

#include <shoal/host/base/csv_reader.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::size_t most_title_lines = 100;

struct Header {
  std::vector<std::string> names;
  char delimiter = ',';
  std::size_t position = 0; ///< Among the lines that were looked at.
  std::size_t known = 0;    ///< How many of the names the model has.
  bool fits = false;
};

bool is_blank(std::string_view line) { return trim(line).find_first_not_of(",;\t\" |") == std::string::npos; }

Header read_as_header(const TableRequest& request, std::string_view line, std::size_t position) {
  if (!line.starts_with('\t')) line = trim(line);
  if (line.starts_with('#')) line = trim(line.substr(1)); // As numpy.savetxt writes it.
  Header best;
  std::vector<std::string_view> cells;
  for (const char delimiter : {'\t', ';', ',', '|', ' '}) {
    split_cells(line, delimiter, cells);
    Header header{{}, delimiter, position, 0, false};
    std::size_t labels = 0;
    for (const std::string_view cell : cells) {
      const std::string& name = header.names.emplace_back(cell_text(cell));
      if (is_label(request, name)) ++labels;
      else if (variable_for(request.model, name)) ++header.known;
    }
    header.fits =
        own_inputs(request.model, header.names) || (header.known > 0 && header.known + labels == cells.size());
    if (header.fits) return header;
    if (best.names.empty() || header.known > best.known ||
        (best.names.size() == 1 && delimiter != ' ' && cells.size() > 1))
      best = header;
  }
  return best;
}

bool has_number(std::string_view line, char delimiter) {
  std::vector<std::string_view> cells;
  split_cells(line, delimiter, cells);
  return std::ranges::any_of(
      cells, [&](std::string_view cell) { return NumberReader(delimiter).read(cell, 0, 0).has_value(); });
}

/// The position of the next line that holds a row.
std::size_t row_after(CsvLines& lines, std::size_t position) {
  constexpr std::size_t furthest_look = 100'000;
  for (++position; position < furthest_look; ++position) {
    const std::optional<std::string_view> line = lines.ahead(position);
    if (!line || (!is_blank(*line) && !line->starts_with('#'))) break;
  }
  return position;
}

/// The first line that names only the model's variables and labels. Failing that, the one that comes nearest.
Header find_header(const TableRequest& request, CsvLines& lines) {
  std::optional<Header> nearest;
  bool numbers_seen = false;
  for (std::size_t at = 0, tried = 0; tried < most_title_lines && at < 100'000 && lines.ahead(at); ++at) {
    if (is_blank(*lines.ahead(at))) continue;
    ++tried;
    const Header header = read_as_header(request, *lines.ahead(at), at);
    // A line after rows of numbers starts another table, and must not quietly replace the first.
    const bool too_late = numbers_seen && nearest && nearest->known > 0;
    // A title such as "beta run" may look like an input and a label.
    if (header.fits && !too_late &&
        (header.known == header.names.size() ||
         has_number(lines.ahead(row_after(lines, at)).value_or("0"), header.delimiter)))
      return header;
    if (header.names.empty()) continue;
    const bool numeric = has_number(*lines.ahead(at), header.delimiter);
    numbers_seen = numbers_seen || numeric;
    if (numeric || too_late || (nearest && header.known < nearest->known + std::size_t{numbers_seen})) continue;
    nearest = header;
    numbers_seen = false;
  }
  if (!nearest)
    throw InputError(quote(request.path) + " has no header; its first row must name parameters or states of the model");
  return *nearest;
}

/// Whether a cell is a word, and no number that went wrong.
bool is_word(std::string_view cell) {
  const std::string lower = lower_case(cell);
  return !lower.empty() && ((lower[0] >= 'a' && lower[0] <= 'z') || (cell[0] & 0xFF) >= 0xC3) &&
         !lower.starts_with("−") &&
         std::ranges::count(std::array{"na", "n/a", "nan", "inf", "none", "null", "true", "false", "pi"}, lower) == 0;
}

/// Rows that give no member, for a note.
struct LeftOut {
  std::uint64_t count = 0;
  std::vector<std::string> lines;

  void add(std::uint64_t line) {
    if (++count <= 13) lines.push_back(std::to_string(line));
  }
};

} // namespace

std::shared_ptr<MemberTable> read_member_csv(const TableRequest& request) {
  const std::string& path = request.path;
  CsvLines lines(path);
  Header header = find_header(request, lines);
  std::size_t titles = 0;
  for (std::size_t i = 0; i <= header.position; ++i) titles += is_blank(*lines.next()) ? 0 : 1;
  if (titles > 1)
    request.notes.push_back(fmt::format("{}: the header is on line {}; the {} above it taken for a title", path,
                                        lines.line(), titles == 2 ? "line is" : "lines are"));

  std::vector<std::string_view> cells;
  const std::string first_row(lines.ahead(row_after(lines, SIZE_MAX)).value_or(""));
  split_cells(first_row, header.delimiter, cells);
  // R's write.table gives the column of row names no cell in the header.
  if (cells.size() == header.names.size() + 1 && !header.names[0].empty() &&
      (is_word(cells[0]) || (first_row.starts_with('"') && !trim(first_row).ends_with('"')) ||
       (cells[0] == "1" && (first_row.starts_with('"') || header.delimiter == ' ' || header.delimiter == '\t'))))
    header.names.emplace(header.names.begin());
  TableBuilder builder(request, header.names, fmt::format("{}:{}", path, lines.line()),
                       [&](std::size_t column) { return column < cells.size() && is_word(cells[column]); });

  const auto where = [&](std::uint64_t line, std::size_t column) {
    return fmt::format("{}: row {}, column {} ({})", path, line, column + 1, header.names[column]);
  };
  NumberReader numbers(header.delimiter);
  const auto number = [&](std::size_t column) {
    if (column >= cells.size() || cells[column].empty())
      throw InputError(where(lines.line(), column) + ": the cell is empty");
    const std::optional<double> value = numbers.read(cells[column], lines.line(), column);
    if (!value)
      throw InputError(fmt::format("{}: {} is not a finite number", where(lines.line(), column), quote(cells[column])));
    return *value;
  };
  LeftOut comments;
  LeftOut empty;
  std::uint64_t gap = 0; // The first of the blank lines since the last row.
  while (const std::optional<std::string_view> line = lines.next(header.delimiter)) {
    split_cells(*line, header.delimiter, cells);
    if (cells.empty()) {
      // This is how pandas writes a row of NaN. With one column, so is a blank line between rows.
      if (line->find_first_not_of(' ') != std::string::npos) empty.add(lines.line());
      else if (gap == 0 && header.names.size() == 1) gap = lines.line();
      continue;
    }
    if (gap > 0) empty.add(std::exchange(gap, 0));
    if (cells[0].starts_with('#') && !is_spreadsheet_error(cells[0]) && !(line->starts_with('"') && cells.size() > 1)) {
      comments.add(lines.line());
      continue;
    }
    if (cells.size() > header.names.size())
      throw InputError(fmt::format(
          "{}: row {} has {} cells, but the header names {}{}", path, lines.line(), cells.size(), header.names.size(),
          header.delimiter == ',' ? "; with decimal commas, separate the cells by semicolons" : ""));
    builder.add_row(number, [&](std::size_t column) { return column < cells.size() ? cell_text(cells[column]) : ""; });
  }
  if (const auto doubt = numbers.doubt()) throw InputError(where(doubt->line, doubt->column) + ": " + doubt->error());
  if (const auto suspect = numbers.suspect())
    request.notes.push_back(where(suspect->line, suspect->column) + ": " + suspect->warning());
  if (comments.count > 0)
    request.notes.push_back(fmt::format("{}: {} starting with # left out, from row {}", path,
                                        counted(comments.count, "row"), comments.lines[0]));
  if (empty.count > 0)
    request.notes.push_back(fmt::format("{}: {} with no values left out, on line{} {}; the members after {} move up",
                                        path, counted(empty.count, "row"), empty.count == 1 ? "" : "s",
                                        list_names(empty.lines), empty.count == 1 ? "it" : "them"));
  return builder.finish();
}

} // namespace shoal
