// The one place that reads users' files.
#pragma once

#include <shoal/host/base/descriptor.hpp>

#include <memory>
#include <optional>

namespace shoal {

/// Reads a file line by line as UTF-8. Recognises UTF-8, UTF-16 and UTF-32 and any line ends, and takes
/// other bytes as Windows-1252.
class TextFile {
public:
  explicit TextFile(const std::string& path);

  /// Valid until the next call.
  std::optional<std::string_view> next_line();
  /// The number of the line last returned.
  [[nodiscard]] std::uint64_t line() const { return line_; }

private:
  void read_raw();
  void decode();

  std::string path_;
  Descriptor file_;
  const char* encoding_ = nullptr;
  std::shared_ptr<void> converter_;
  std::string raw_, text_;
  std::size_t at_ = 0;
  std::uint64_t line_ = 0;
  bool at_end_ = false;
};

/// Throws an `InputError` that names the format, if `start` is how an archive, a workbook or the like begins.
void refuse_other_format(const std::string& path, std::string_view start);

/// Throws an `InputError` if the file cannot be opened.
Descriptor open_input(const std::string& path);

/// A whole file, refused if it has more than `limit` bytes.
std::string read_text(const std::string& path, std::size_t limit);
std::string read_bytes(const std::string& path, std::size_t limit);

} // namespace shoal
