// The command line as typed.
#pragma once

#include <shoal/host/commands/commands.hpp>

namespace shoal::cli {

struct Arguments {
  std::string command;
  TypedWords values; ///< The model is `MODEL`.

  [[nodiscard]] const std::vector<std::string>& all(std::string_view option) const;
  [[nodiscard]] bool has(std::string_view option) const { return !all(option).empty(); }
  [[nodiscard]] std::string text(std::string_view option, const std::string& otherwise = {}) const {
    return has(option) ? all(option).back() : otherwise;
  }
  /// The text of `MODEL` or of `-e`, if one was given.
  [[nodiscard]] std::shared_ptr<const Source> source() const;
  /// All the rest.
  [[nodiscard]] std::vector<commands::Argument> for_study() const;
};

/// Nothing if it has printed help or the version. Throws an `InputError` for a malformed line.
std::optional<Arguments> parse_arguments(int count, const char* const* words);

} // namespace shoal::cli
