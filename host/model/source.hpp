// Model text, places in it, and errors that point at them.
#pragma once

#include <shoal/host/model/table.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace shoal {

struct Source {
  std::string name; ///< The file, or the option that the text came from.
  std::string text; ///< UTF-8.
  bool ignores_case = false;
  std::vector<std::string> warnings = {}; ///< From reading it.
  /// The data that its tables have read from files, by the tables' names. What is here is not read again.
  std::map<std::string, std::shared_ptr<const TablePoints>> tables = {};
  std::vector<std::string> table_files = {};
  bool opens_files = true; ///< Text that comes from a web page may name none.
  /// A translation from another language either keeps its file's lines or has its own.
  enum class Origin : std::uint8_t { typed, translated_by_line, translated } origin = Origin::typed;

  /// What to call the text, when speaking of its lines.
  [[nodiscard]] std::string title() const;
};

struct Place {
  std::shared_ptr<const Source> source;
  std::size_t offset = 0;

  [[nodiscard]] std::size_t line() const;

  /// Throws an `InputError` with file, line and column, the line itself and a caret.
  [[noreturn]] void fail(const std::string& message) const;
};

} // namespace shoal
