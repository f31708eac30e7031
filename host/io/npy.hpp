// The header of NumPy's .npy format.
#pragma once

#include <shoal/host/base/descriptor.hpp>

#include <vector>

namespace shoal {

struct NpyField {
  std::string name;
  std::string type; ///< Such as `<f8` or `<U9`.

  [[nodiscard]] std::size_t bytes() const;
  [[nodiscard]] bool is_padding() const { return name.empty() && type[1] == 'V'; }
};

/// Reads one field of a record.
struct NpyCell {
  bool big_endian = false;
  char kind = 'f';
  std::size_t offset = 0, size = 0;

  [[nodiscard]] bool is_text() const { return kind == 'U' || kind == 'S'; }
  /// NaN for a kind that is no number.
  [[nodiscard]] double number(const char* record) const;
  [[nodiscard]] std::string text(const char* record) const;
};

/// For a list of records. Its length does not depend on `rows`, so it can be written again at the end.
std::string npy_header(const std::vector<NpyField>& fields, std::uint64_t rows);

/// For a plain two-dimensional array.
std::string npy_header(const std::string& type, std::uint64_t rows, std::uint64_t columns);

struct NpyRecords {
  std::vector<NpyField> fields;
  std::uint64_t rows = 0;
};

/// Reads the header of a list of records, leaving the file at the first.
NpyRecords read_npy_header(const Descriptor& file, const std::string& path);

} // namespace shoal
