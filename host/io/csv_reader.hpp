// The cells and numbers of a table of text, in the dialects that spreadsheets write.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace shoal {

/// Splits a line at `delimiter`, where a space stands for any run of blanks. Cells come trimmed and
/// without their quotes; empty ones at the end are dropped.
void split_cells(std::string_view line, char delimiter, std::vector<std::string_view>& cells);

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
  };
  /// After the last cell: one whose separator could mark decimals or thousands.
  [[nodiscard]] std::optional<Doubt> doubt() const;

private:
  char delimiter_;
  bool sure_point_ = false, sure_comma_ = false;
  std::optional<Doubt> unsure_point_, unsure_comma_;
};

} // namespace shoal
