// Fills in a study's options from a command line, a `Request` or Python's keywords.
#pragma once

#include <shoal/host/studies/fields.hpp>

namespace shoal::commands {

/// One value for one option.
struct Argument {
  std::string name; ///< The option's long name on the command line, or its keyword.
  /// Text is read as on the command line. Flags, counts and numbers are taken as they are.
  std::variant<std::string, bool, std::uint64_t, std::vector<double>> value;
  std::string label = {}; ///< The state or the parameter that the numbers are for.
};

/// An option that holds a list grows with each argument; for any other the last one wins.
void assign(std::string_view command, const Fields& fields, const std::vector<Argument>& arguments);

[[noreturn]] void refuse_option(std::string_view command, const Fields& fields, const std::string& name);

} // namespace shoal::commands
