// Model text, places in it, and errors that point at them.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

namespace shoal {

struct Source {
  std::string name; ///< The file, or the option that the text came from.
  std::string text; ///< UTF-8.
  bool ignores_case = false;
  std::vector<std::string> warnings = {}; ///< From reading it.
};

struct Place {
  std::shared_ptr<const Source> source;
  std::size_t offset = 0;

  [[nodiscard]] std::size_t line() const;

  /// Throws an `InputError` with file, line and column, the line itself and a caret.
  [[noreturn]] void fail(const std::string& message) const;
};

} // namespace shoal
