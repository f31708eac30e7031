// Splits lines into cells and reads their numbers.
#include <shoal/host/base/csv_reader.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

bool all_digits(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return c >= '0' && c <= '9'; });
}

/// Whether the text is a whole number with `separator` between groups of three, such as 12,345.
bool is_grouped(std::string_view text, char separator) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  const std::size_t first = text.find(separator);
  if (first == 0 || first > 3 || text[0] == '0' || !all_digits(text.substr(0, first))) return false;
  for (text.remove_prefix(first); !text.empty(); text.remove_prefix(4))
    if (text.size() < 4 || text[0] != separator || !all_digits(text.substr(1, 3))) return false;
  return true;
}

std::string plain_signs(std::string_view cell) {
  std::string text(cell);
  for (const auto& [typed, meant] :
       {std::pair<std::string_view, const char*>{"−", "-"}, {"–", "-"}, {"\u00A0", " "}, {"\u202F", " "}, {"’", "'"}})
    for (std::size_t at = text.find(typed); at != std::string::npos; at = text.find(typed))
      text.replace(at, typed.size(), meant);
  return text;
}

} // namespace

std::optional<std::string_view> CsvLines::ahead(std::size_t count) {
  while (waiting_.size() <= count) {
    const std::optional<std::string_view> line = file_.next_line();
    if (!line) return std::nullopt;
    waiting_.emplace_back(*line);
  }
  return waiting_[count];
}

std::optional<std::string_view> CsvLines::next() {
  if (waiting_.empty()) return file_.next_line();
  current_ = std::move(waiting_.front());
  waiting_.pop_front();
  return current_;
}

std::optional<std::string_view> CsvLines::next(char delimiter) {
  const std::optional<std::string_view> first = next();
  std::vector<std::string_view> cells;
  if (!first || std::ranges::count(*first, '"') % 2 == 0 || split_cells(*first, delimiter, cells)) return first;
  const std::uint64_t start = line();
  std::string whole(*first);
  for (std::optional<std::string_view> more; line() < start + 100 && (more = next());)
    if (split_cells(whole.append("\n").append(*more), delimiter, cells)) return current_ = std::move(whole);
  throw InputError(fmt::format("{}: row {} has a quotation mark that is never closed", path_, start));
}

std::string cell_text(std::string_view cell) {
  std::string text;
  for (std::size_t i = 0; i < cell.size(); i += cell.substr(i, 2) == "\"\"" ? 2 : 1) text += cell[i];
  return text;
}

bool split_cells(std::string_view line, char delimiter, std::vector<std::string_view>& cells) {
  cells.clear();
  bool quoted = false;
  std::size_t begin = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    // The mark in 5" is no quotation.
    if (i < line.size() && line[i] == '"' && (quoted || trim(line.substr(begin, i + 1 - begin)).starts_with('"')))
      quoted = !quoted;
    if (i < line.size() && (quoted || (line[i] != delimiter && (delimiter != ' ' || line[i] != '\t')))) continue;
    std::string_view cell = trim(line.substr(begin, i - begin));
    begin = i + 1;
    if (delimiter == ' ' && cell.empty()) continue;
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') cell = trim(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return !quoted;
}

bool is_spreadsheet_error(std::string_view cell) {
  if (cell.starts_with("#N/A") || cell == "#NV" || cell == "#NB") return true;
  if (cell.size() < 3 || cell[0] != '#') return false;
  const bool starts_word = (cell[1] >= 'A' && cell[1] <= 'Z') || static_cast<unsigned char>(cell[1]) >= 0x80;
  return starts_word && cell.find_first_of("!?/") != std::string_view::npos &&
         std::ranges::none_of(cell, [](char c) { return c == ' ' || (c >= 'a' && c <= 'z'); });
}

std::optional<double> NumberReader::read(std::string_view cell, std::uint64_t line, std::size_t column) {
  const auto finite = [](std::optional<double> value) { return value && std::isfinite(*value) ? value : std::nullopt; };
  if (const std::optional<double> plain = parse_number(cell)) {
    if (!sure_point_ && cell.find('.') != std::string::npos) {
      if (!is_grouped(cell, '.')) sure_point_ = true;
      else if (!unsure_point_) unsure_point_ = {line, column, std::string(cell)};
    }
    if (!sure_point_ && std::abs(*plain) >= 100 && all_digits(cell)) hundreds_ = true;
    return finite(plain);
  }
  std::string text = plain_signs(cell);
  const std::size_t mark = text.find_last_of(".,");
  for (const char separator : {' ', '\'', ',', '.'}) {
    // Thousands are certain where the separator repeats, stands before the decimals, or can be nothing else.
    const bool repeats = mark != std::string::npos && text[mark] == separator && text.find(separator) != mark;
    const std::size_t whole = repeats ? std::string::npos : mark;
    if ((mark != std::string::npos && text[mark] == separator && !repeats) ||
        !is_grouped(std::string_view(text).substr(0, whole), separator))
      continue;
    std::erase(text, separator);
    sure_point_ = sure_point_ || separator == ',';
    sure_comma_ = sure_comma_ || separator == '.';
    break;
  }
  if (const std::size_t comma = text.find(','); comma != std::string::npos) {
    if (!is_grouped(text, ',') || text.size() < cell.size()) sure_comma_ = true;
    else if (!unsure_comma_) unsure_comma_ = {line, column, std::string(cell)};
    text[comma] = '.';
  }
  return finite(parse_number(text));
}

std::optional<NumberReader::Doubt> NumberReader::doubt() const {
  if (unsure_comma_ && (sure_point_ || (!sure_comma_ && delimiter_ != ';'))) return unsure_comma_;
  return sure_comma_ || unsure_comma_ ? unsure_point_ : std::nullopt;
}

std::optional<NumberReader::Doubt> NumberReader::suspect() const {
  return !sure_point_ && (delimiter_ == ';' || (delimiter_ == '\t' && hundreds_)) ? unsure_point_ : std::nullopt;
}

std::string NumberReader::Doubt::error() const {
  return fmt::format("in {} the separator could mark decimals or thousands; save the numbers with one decimal mark and "
                     "no thousands separator",
                     quote(cell));
}

std::string NumberReader::Doubt::warning() const {
  std::string grouped = cell;
  std::ranges::replace(grouped, '.', ',');
  return fmt::format("{} is read as {}, but it may mean {}; if so, save the numbers with no thousands separator",
                     quote(cell), parse_number(cell).value_or(0), grouped);
}

} // namespace shoal
