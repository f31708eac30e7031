// Spells tables.
#include <shoal/host/io/table_format.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/io/npy.hpp>

#include <fmt/compile.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

namespace shoal {
namespace {

using CellType = TableColumn::Type;

/// Brackets keep a measure such as `-max(x)` from being run as a formula, and keep its meaning.
std::string csv_text(std::string text) {
  if (!text.empty() && std::string_view("=+-@\t\r").find(text[0]) != std::string::npos && !parse_number(text))
    text = "(" + text + ")";
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::size_t longest_word(const TableColumn& column) {
  std::size_t longest = 1;
  for (const std::string& word : column.words) longest = std::max(longest, text_width(word));
  return longest;
}

NpyField npy_field(const TableColumn& column) {
  constexpr auto types = std::to_array({"<u8", "<f8", "<f4"});
  if (column.type == CellType::word) return {column.name, fmt::format("<U{}", longest_word(column))};
  return {column.name, types.at(static_cast<std::size_t>(column.type))};
}

std::string npy_text(std::string_view text, std::size_t length) {
  std::u32string points;
  for (std::size_t at = 0; at < text.size();) points += next_code_point(text, at);
  points.resize(length);
  return std::string(bytes_of(points.data(), length));
}

template <class T> char* put(char* out, T value, TableKind kind) {
  if (kind == TableKind::npy) return static_cast<char*>(std::memcpy(out, &value, sizeof value)) + sizeof value;
  if constexpr (std::is_floating_point_v<T>) value = std::isnan(value) ? std::abs(value) : value; // Never "-nan".
  return fmt::format_to(out, FMT_COMPILE("{},"), value);
}

} // namespace

TableKind table_kind(const std::string& path) {
  const std::string ending = file_ending(path);
  struct stat status{};
  if (ending == ".npy") return TableKind::npy;
  if (path.empty() || ending == ".csv" || (stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode)))
    return TableKind::csv;
  throw InputError(fmt::format("cannot tell the format of {}; a table's name must end in .csv or .npy", quote(path)));
}

TableFormat::TableFormat(TableKind kind, std::vector<TableColumn> columns) : kind_(kind), columns_(std::move(columns)) {
  for (const TableColumn& column : columns_) {
    std::size_t most = kind == TableKind::npy ? npy_field(column).bytes() : 26;
    spelled_.emplace_back();
    for (const std::string& word : column.words) {
      spelled_.back().push_back(kind == TableKind::npy ? npy_text(word, most / 4) : csv_text(word) + ',');
      most = std::max(most, spelled_.back().back().size());
    }
    row_bytes_ += most;
  }
}

std::string TableFormat::header(std::uint64_t rows) const {
  std::vector<NpyField> fields;
  std::vector<std::string> names;
  for (const TableColumn& column : columns_) {
    fields.push_back(npy_field(column));
    names.push_back(csv_text(column.name));
  }
  return kind_ == TableKind::npy ? npy_header(fields, rows) : fmt::format("{}\n", fmt::join(names, ","));
}

char* TableFormat::write_row(char* out, const double* cells) const {
  const TableKind kind = kind_;
  for (std::size_t i = 0, count = columns_.size(); i < count; ++i) {
    const CellType type = columns_[i].type;
    if (type == CellType::float64) out = put(out, cells[i], kind);
    else if (type == CellType::float32) out = put(out, static_cast<float>(cells[i]), kind);
    else if (type == CellType::integer) out = put(out, static_cast<std::int64_t>(cells[i]), kind);
    else out = std::ranges::copy(spelled_[i][static_cast<int>(cells[i])], out).out;
  }
  if (kind == TableKind::csv) out[-1] = '\n';
  return out;
}

std::vector<std::string> TableFormat::shortened(const double* cells) const {
  std::vector<std::string> texts;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (columns_[i].type == CellType::word) texts.push_back(columns_[i].words[static_cast<std::size_t>(cells[i])]);
    else if (columns_[i].type == CellType::integer) texts.push_back(fmt::format("{:.0f}", cells[i]));
    else texts.push_back(std::isnan(cells[i]) ? "nan" : fmt::format("{:.7g}", cells[i]));
  }
  return texts;
}

double word_cell(TableColumn& column, const std::string& word) {
  const auto place = std::ranges::find(column.words, word) - column.words.begin();
  if (place == std::ssize(column.words)) column.words.push_back(word);
  return static_cast<double>(place);
}

std::string table_bytes(TableKind kind, std::vector<TableColumn> columns, const std::vector<double>& cells) {
  const std::size_t width = columns.size();
  const TableFormat format(kind, std::move(columns));
  std::string rows(cells.size() / width * format.row_bytes(), '\0');
  char* out = rows.data();
  for (std::size_t at = 0; at < cells.size(); at += width) out = format.write_row(out, &cells[at]);
  rows.resize(out - rows.data());
  return format.header(cells.size() / width) + rows;
}

void write_table(const std::string& path, std::vector<TableColumn> columns, const std::vector<double>& cells) {
  OutputFile file(path);
  file.write(table_bytes(table_kind(path), std::move(columns), cells));
  file.commit();
}

std::string aligned(std::vector<std::vector<std::string>> rows, std::size_t width) {
  std::vector<std::size_t> widths(rows[0].size());
  std::vector<bool> numeric(widths.size(), true);
  for (std::size_t r = 0; r < rows.size(); ++r) {
    rows[r].resize(widths.size());
    for (std::size_t i = 0; i < widths.size(); ++i) {
      widths[i] = std::max(widths[i], text_width(rows[r][i]));
      numeric[i] = numeric[i] && (r == 0 || rows[r][i].empty() || rows[r][i] == "..." || rows[r][i] == "-" ||
                                  parse_number(rows[r][i]));
    }
  }
  // The columns from `hide` up to `show` give way.
  std::size_t hide = widths.size() / 2;
  std::size_t show = hide;
  for (std::size_t total = std::reduce(widths.begin(), widths.end()) + 2 * widths.size() - 2;
       total + (show > hide ? 5 : 0) > width && hide > 1 && show + 1 < widths.size();)
    total -= 2 + (hide > widths.size() - show ? widths[--hide] : widths[show++]);

  std::string text;
  for (const std::vector<std::string>& row : rows) {
    for (std::size_t i = 0; i < widths.size(); ++i) {
      if (i == hide && show > hide) text += "...  ";
      if (i >= hide && i < show) continue;
      const std::string padding(widths[i] - text_width(row[i]), ' ');
      text += (numeric[i] ? padding + row[i] : row[i] + padding) + "  ";
    }
    text.erase(text.find_last_not_of(' ') + 1).push_back('\n');
  }
  return text;
}

} // namespace shoal
