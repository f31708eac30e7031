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

  /// Whether the bytes go to a file that `commit` will put in place, and not straight to a pipe or a device.
  [[nodiscard]] bool is_staged() const { return !target_.empty(); }
  /// Names the unfinished file after the target, with ".partial", so that it outlasts the process.
  void preserve();
  /// Goes on from the first `size` bytes of such a file. Returns false if it is missing or shorter.
  bool resume(std::uint64_t size);

private:
  bool try_link_as(const std::string& name);
  void link_as(const std::string& name);

  Descriptor file_;
  bool preserved_ = false;
  std::string target_;    ///< Empty when writing directly.
  std::string temporary_; ///< Empty while the file has no name, so that even a kill leaves nothing behind.
};

/// Removes the hidden copy of `path` that is left if a process is killed within `commit`.
void remove_abandoned_copy(const std::string& path);

/// The file's ending in lower case, such as ".csv".
std::string file_ending(const std::string& path);

} // namespace shoal
