// Splits lines into cells and reads their numbers.
#include <shoal/host/io/csv_reader.hpp>

#include <shoal/host/base/text.hpp>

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

void split_cells(std::string_view line, char delimiter, std::vector<std::string_view>& cells) {
  cells.clear();
  bool quoted = false;
  std::size_t begin = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    if (i < line.size() && line[i] == '"') quoted = !quoted;
    if (i < line.size() && (quoted || (line[i] != delimiter && (delimiter != ' ' || line[i] != '\t')))) continue;
    std::string_view cell = trim(line.substr(begin, i - begin));
    begin = i + 1;
    if (delimiter == ' ' && cell.empty()) continue;
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') cell = trim(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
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

} // namespace shoal
