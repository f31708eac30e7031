// A file that appears whole or not at all.
#pragma once

#include <shoal/host/base/descriptor.hpp>

namespace shoal {

/// Until `commit`, an older file of the same name stays as it was. A device or a pipe is written directly.
class OutputFile {
public:
  /// An empty path means standard output. Throws `InputError` if the file cannot be created.
  explicit OutputFile(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  [[nodiscard]] const Descriptor& file() const { return file_; }
  void write(std::string_view bytes) const { file_.write(bytes); }
  void commit();

private:
  Descriptor file_;
  std::string target_;    ///< Empty when writing directly.
  std::string temporary_; ///< Empty while the file has no name, so that even a kill leaves nothing behind.
};

/// The file's ending in lower case, such as ".csv".
std::string file_ending(const std::string& path);

} // namespace shoal
