// Matches a table's header to the model, and streams its rows into a spool.
#include <shoal/host/io/member_table.hpp>

#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/io/csv_reader.hpp>
#include <shoal/host/io/npy.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace shoal {
namespace {

constexpr std::size_t most_title_lines = 100;

/// The variable that a header cell names, in another case if only one fits.
std::optional<Variable> variable_for(const Model& model, std::string_view cell) {
  if (const std::optional<Variable> exact = model.find(cell)) return exact;
  std::string wanted = lower_case(cell);
  if (wanted.ends_with("(0)")) wanted.resize(wanted.size() - 3);
  std::vector<Variable> fitting;
  for (std::size_t i = 0; i < model.parameters.size(); ++i)
    if (lower_case(model.parameters[i].name) == wanted) fitting.push_back({false, i});
  for (std::size_t i = 0; i < model.states.size(); ++i)
    if (lower_case(model.states[i].name) == wanted) fitting.push_back({true, i});
  return fitting.size() == 1 ? std::optional(fitting[0]) : std::nullopt;
}

/// Where the time stands if this is the header of Shoal's own output; the inputs stand before it.
std::optional<std::size_t> own_time_column(const Model& model, const std::vector<std::string>& header) {
  if (header.size() < 4 || !lower_case(header.front()).starts_with("member") ||
      !lower_case(header.back()).starts_with("status"))
    return std::nullopt;
  for (std::size_t i = 1; i < header.size(); ++i)
    if (const std::string name = lower_case(header[i]);
        !model.find(header[i]) && (name.substr(0, name.find('_')) == "t" || name.substr(0, name.find('_')) == "n"))
      return i;
  return std::nullopt;
}

class TableBuilder {
public:
  TableBuilder(const Model& model, const std::vector<std::string>& header, const std::string& place,
               std::vector<std::string>& notes, const Monitor& monitor)
      : monitor_(monitor) {
    std::size_t begin = 0;
    std::size_t end = header.size();
    if (const std::optional<std::size_t> time = own_time_column(model, header)) {
      if (*time == 1)
        throw InputError(place + ": this is Shoal's own output, with no varied input; to start from its final states, "
                                 "keep only their columns");
      begin = 1;
      end = *time;
      notes.push_back(fmt::format("{} is Shoal's own output: its inputs are used, and its results ({}) are not", place,
                                  list_names({header.begin() + static_cast<std::ptrdiff_t>(end), header.end()})));
    } else if (header.size() > 1 && header[0].empty()) {
      begin = 1;
      notes.push_back(place + ": the first column has no name, and is taken for row labels");
    }
    for (std::size_t i = begin; i < end; ++i) {
      const std::string context = fmt::format("{}: column {}", place, i + 1);
      const std::optional<Variable> found = variable_for(model, header[i]);
      const std::string label = model.label(found ? *found : model.require(header[i], context));
      if (std::ranges::count(table_->names, label) > 0)
        throw InputError(fmt::format("{}: {} has two columns", context, quote(label)));
      table_->names.push_back(label);
      columns_.push_back(i);
    }
  }

  /// Adds a row, asking `cell(column)` for each value.
  template <class Cell> void add_row(const Cell& cell) {
    for (const std::size_t column : columns_) batch_.push_back(cell(column));
    ++table_->rows;
    if (batch_.size() >= 1 << 16) flush();
  }

  std::shared_ptr<MemberTable> finish(const std::string& path) {
    if (table_->rows == 0) throw InputError(quote(path) + " has a header but no rows");
    flush();
    return table_;
  }

private:
  void flush() {
    monitor_.check();
    table_->values.write(table_->rows * columns_.size() - batch_.size(), batch_);
    batch_.clear();
  }

  const Monitor& monitor_;
  std::shared_ptr<MemberTable> table_ = std::make_shared<MemberTable>();
  std::vector<std::size_t> columns_;
  std::vector<double> batch_;
};

struct Header {
  std::vector<std::string> names;
  char delimiter = ',';
  std::uint64_t line = 0;
  std::size_t known = 0; ///< How many of the names the model has.
  bool fits = false;
};

Header read_as_header(const Model& model, std::string_view line, std::uint64_t number) {
  if (line.starts_with('#')) line = trim(line.substr(1)); // As numpy.savetxt writes it.
  Header best;
  std::vector<std::string_view> cells;
  for (const char delimiter : {'\t', ';', ',', '|', ' '}) {
    split_cells(line, delimiter, cells);
    Header header{{cells.begin(), cells.end()}, delimiter, number, 0, false};
    header.known =
        std::ranges::count_if(cells, [&](std::string_view cell) { return variable_for(model, cell).has_value(); });
    header.fits = own_time_column(model, header.names) ||
                  (header.known > 0 && header.known + std::size_t{cells[0].empty()} == cells.size());
    if (header.fits) return header;
    if (best.names.empty() || header.known > best.known ||
        (best.names.size() == 1 && delimiter != ' ' && cells.size() > 1))
      best = header;
  }
  return best;
}

/// The first line that names only the model's variables. Failing that, the one that comes nearest, for the
/// builder to find fault with.
Header find_header(const Model& model, TextFile& file, const std::string& path, std::vector<std::string>& notes) {
  std::optional<Header> nearest;
  std::size_t skipped = 0;
  bool numbers_seen = false;
  while (const std::optional<std::string_view> line = skipped < most_title_lines ? file.next_line() : std::nullopt) {
    if (trim(*line).find_first_not_of(",;\t\" ") == std::string::npos) continue;
    Header header = read_as_header(model, trim(*line).substr(0, 1 << 16), file.line());
    if (header.fits) header = read_as_header(model, line->starts_with('\t') ? *line : trim(*line), file.line());
    // A line after rows of numbers starts another table, and must not quietly replace the first.
    if (header.fits && !(numbers_seen && nearest && nearest->known > 0)) {
      if (skipped > 0)
        notes.push_back(fmt::format("{}: the header is on line {}; the {} above it taken for a title", path,
                                    header.line, skipped == 1 ? "line is" : "lines are"));
      return header;
    }
    ++skipped;
    if (header.names.empty()) continue;
    const bool numeric = NumberReader(header.delimiter).read(header.names.back(), 0, 0).has_value();
    numbers_seen = numbers_seen || numeric;
    if (!numeric && (!nearest || (!numbers_seen && header.known >= nearest->known))) nearest = header;
  }
  if (!nearest)
    throw InputError(quote(path) + " has no header; its first row must name parameters or states of the model");
  return *nearest;
}

std::shared_ptr<MemberTable> read_csv(const std::string& path, const Model& model, std::vector<std::string>& notes,
                                      const Monitor& monitor) {
  TextFile file(path);
  const Header header = find_header(model, file, path, notes);
  TableBuilder builder(model, header.names, fmt::format("{}:{}", path, header.line), notes, monitor);
  const auto where = [&](std::uint64_t line, std::size_t column) {
    return fmt::format("{}: row {}, column {} ({})", path, line, column + 1, header.names[column]);
  };
  NumberReader numbers(header.delimiter);
  std::vector<std::string_view> cells;
  std::uint64_t comments = 0;
  std::uint64_t first_comment = 0;
  while (const std::optional<std::string_view> line = file.next_line()) {
    split_cells(*line, header.delimiter, cells);
    if (cells.empty()) continue;
    if (cells[0].starts_with('#') && !is_spreadsheet_error(cells[0])) {
      if (comments++ == 0) first_comment = file.line();
      continue;
    }
    if (cells.size() > header.names.size())
      throw InputError(fmt::format(
          "{}: row {} has {} cells, but the header names {}{}", path, file.line(), cells.size(), header.names.size(),
          header.delimiter == ',' ? "; with decimal commas, separate the cells by semicolons" : ""));
    builder.add_row([&](std::size_t column) {
      if (column >= cells.size() || cells[column].empty())
        throw InputError(where(file.line(), column) + ": the cell is empty");
      const std::optional<double> value = numbers.read(cells[column], file.line(), column);
      if (!value)
        throw InputError(
            fmt::format("{}: {} is not a finite number", where(file.line(), column), quote(cells[column])));
      return *value;
    });
  }
  if (const auto doubt = numbers.doubt())
    throw InputError(fmt::format("{}: in {} the separator could mark decimals or thousands; save the numbers with one "
                                 "decimal mark and no thousands separator",
                                 where(doubt->line, doubt->column), quote(doubt->cell)));
  if (comments > 0)
    notes.push_back(
        fmt::format("{}: {} starting with # left out, from row {}", path, counted(comments, "row"), first_comment));
  return builder.finish(path);
}

/// NaN for a type that is no number.
double npy_number(const NpyField& field, std::size_t size, const char* at) {
  std::array<char, 8> bytes{};
  if (size > bytes.size()) return NAN;
  std::memcpy(bytes.data(), at, size);
  if (field.type[0] == '>') std::reverse(bytes.begin(), bytes.begin() + static_cast<std::ptrdiff_t>(size));
  const auto bits = std::bit_cast<std::uint64_t>(bytes);
  const auto unused = static_cast<int>(64 - 8 * size);
  switch (field.type[1]) {
  case 'f':
    if (size == 4) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    return size == 8 ? std::bit_cast<double>(bits) : NAN;
  case 'i': return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  case 'u':
  case 'b': return static_cast<double>(bits);
  default: return NAN;
  }
}

std::shared_ptr<MemberTable> read_npy(const std::string& path, const Model& model, std::vector<std::string>& notes,
                                      const Monitor& monitor) {
  const Descriptor file = open_input(path);
  const NpyRecords records = read_npy_header(file, path);
  std::vector<std::string> names;
  std::vector<std::size_t> offsets = {0};
  for (const NpyField& field : records.fields) {
    names.push_back(field.name);
    offsets.push_back(offsets.back() + field.bytes());
  }
  TableBuilder builder(model, names, path, notes, monitor);
  const std::size_t size = offsets.back();
  std::string batch;
  for (std::uint64_t row = 0; row < records.rows;) {
    batch.resize(size * std::min<std::uint64_t>(records.rows - row, 1 + (1 << 20) / size));
    if (file.read(batch.data(), batch.size()) != batch.size())
      throw InputError(fmt::format("{} is cut short: it should have {}", quote(path), counted(records.rows, "row")));
    for (std::size_t at = 0; at < batch.size(); at += size, ++row)
      builder.add_row([&](std::size_t column) {
        const double value =
            npy_number(records.fields[column], offsets[column + 1] - offsets[column], &batch[at + offsets[column]]);
        if (!std::isfinite(value))
          throw InputError(
              fmt::format("{}: index {}, field {}: this is not a finite number", path, row, quote(names[column])));
        return value;
      });
  }
  return builder.finish(path);
}

} // namespace

std::shared_ptr<MemberTable> read_member_table(const std::string& path, const Model& model,
                                               std::vector<std::string>& notes, const Monitor& monitor) {
  return file_ending(path) == ".npy" ? read_npy(path, model, notes, monitor) : read_csv(path, model, notes, monitor);
}

} // namespace shoal
