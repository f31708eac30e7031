// How a table's header and rows are spelled as CSV, as .npy records, or for the eye.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace shoal {

struct TableColumn {
  enum class Type : std::uint8_t { integer, float64, float32, word };
  std::string name;
  Type type = Type::float64;
  std::vector<std::string> words = {}; ///< A `word` cell is an index into these.
};

enum class TableKind : std::uint8_t { csv, npy };

/// By the file's ending; standard output and devices take CSV. Throws an `InputError` for any other.
TableKind table_kind(const std::string& path);

/// A row is one double a column.
class TableFormat {
public:
  TableFormat(TableKind kind, std::vector<TableColumn> columns);

  [[nodiscard]] TableKind kind() const { return kind_; }
  [[nodiscard]] const std::vector<TableColumn>& columns() const { return columns_; }
  [[nodiscard]] std::string header(std::uint64_t rows) const;
  /// The most bytes in a row, and for .npy the exact number.
  [[nodiscard]] std::size_t row_bytes() const { return row_bytes_; }
  /// Writes one row and returns its end.
  char* write_row(char* out, const double* cells) const;

  /// The row's cells in a few digits each, for `aligned`.
  [[nodiscard]] std::vector<std::string> shortened(const double* cells) const;

private:
  TableKind kind_;
  std::vector<TableColumn> columns_;
  std::vector<std::vector<std::string>> spelled_; ///< Each column's words as they are written.
  std::size_t row_bytes_ = 0;
};

/// The cell for a word, which is added to the column if it is new.
double word_cell(TableColumn& column, const std::string& word);

std::string table_bytes(TableKind kind, std::vector<TableColumn> columns, const std::vector<double>& cells);

/// Writes a small table to a file, or to standard output if `path` is empty.
void write_table(const std::string& path, std::vector<TableColumn> columns, const std::vector<double>& cells);

/// Lines up rows of text, the first being the header. Columns in the middle give way if it would be wider than `width`.
std::string aligned(std::vector<std::vector<std::string>> rows, std::size_t width = SIZE_MAX);

} // namespace shoal
