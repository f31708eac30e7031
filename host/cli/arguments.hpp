// The command line as typed. `settings.hpp` gives the words their meaning.
#pragma once

#include <map>
#include <optional>
#include <shoal/host/ensemble/members.hpp>
#include <shoal/host/model/source.hpp>
#include <string>
#include <vector>

namespace shoal::cli {

struct Arguments {
  std::string command;
  /// By long name, such as `--vary`; the model is `MODEL`. A flag that was given has one entry.
  std::map<std::string, std::vector<std::string>, std::less<>> values;
  // For callers of the library.
  std::shared_ptr<const Source> model = {};
  Members members = {};
  bool keeps_figure = false;

  [[nodiscard]] const std::vector<std::string>& all(std::string_view option) const;
  [[nodiscard]] bool has(std::string_view option) const { return !all(option).empty(); }
  [[nodiscard]] std::string text(std::string_view option, const std::string& otherwise = {}) const {
    return has(option) ? all(option).back() : otherwise;
  }
};

/// Throws an `InputError` unless the command exists and takes this option, and the value is one of its choices.
void check_option(const std::string& command, const std::string& option, const std::string& value);

/// Nothing if it has printed help or the version. Throws an `InputError` for a malformed line.
std::optional<Arguments> parse_arguments(int count, const char* const* words);

} // namespace shoal::cli
