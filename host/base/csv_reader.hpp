// The cells and numbers of a table of text, in the dialects that spreadsheets write.
#pragma once

#include <shoal/host/base/text_file.hpp>

#include <deque>
#include <vector>

namespace shoal {

/// The lines of a file, with a look ahead for finding the header. What it returns is valid until the next `next`.
class CsvLines {
public:
  explicit CsvLines(const std::string& path) : path_(path), file_(path) {}

  /// The line that `next` would return after `count` others.
  std::optional<std::string_view> ahead(std::size_t count);
  std::optional<std::string_view> next();
  /// The same, with the further lines of a quoted cell.
  std::optional<std::string_view> next(char delimiter);
  /// The number of the line last returned.
  [[nodiscard]] std::uint64_t line() const { return file_.line() - waiting_.size(); }

private:
  std::string path_;
  TextFile file_;
  std::deque<std::string> waiting_;
  std::string current_;
};

/// Splits a line at `delimiter`, where a space stands for any run of blanks. Cells come trimmed and
/// without their quotes; empty ones at the end are dropped. Returns false if a quoted cell is not closed.
bool split_cells(std::string_view line, char delimiter, std::vector<std::string_view>& cells);

/// A cell with its doubled quotes made single.
std::string cell_text(std::string_view cell);

/// Whether the cell is `#DIV/0!`, `#N/A` or the like. Such a cell starts no comment.
bool is_spreadsheet_error(std::string_view cell);

/// Reads numbers with a decimal point or a decimal comma, and notices when a file leaves in doubt which.
class NumberReader {
public:
  explicit NumberReader(char delimiter) : delimiter_(delimiter) {}

  /// Nothing if the cell is no finite number.
  std::optional<double> read(std::string_view cell, std::uint64_t line, std::size_t column);

  struct Doubt {
    std::uint64_t line = 0;
    std::size_t column = 0;
    std::string cell;

    /// For a `doubt`.
    [[nodiscard]] std::string error() const;
    /// For a `suspect`.
    [[nodiscard]] std::string warning() const;
  };
  /// After the last cell: one whose separator could mark decimals or thousands.
  [[nodiscard]] std::optional<Doubt> doubt() const;
  /// One such as 1.200, which was read with decimals in a dialect that often marks thousands so.
  [[nodiscard]] std::optional<Doubt> suspect() const;

private:
  char delimiter_;
  bool sure_point_ = false, sure_comma_ = false, hundreds_ = false;
  std::optional<Doubt> unsure_point_, unsure_comma_;
};

} // namespace shoal
