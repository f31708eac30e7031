// How a message names an option, so that each front end can spell it in its own way.
#pragma once

#include <string>
#include <string_view>

namespace shoal {

/// These stand around an option's name until `spelled` of studies/fields.hpp replaces it. `quote` lets neither pass.
inline constexpr char option_begins = '\x0E', option_ends = '\x0F';

/// For an error, a warning or a note. `words` are as on the command line: "--dt", or with a value "--method tsit5".
inline std::string option_name(std::string_view words) { return option_begins + std::string(words) + option_ends; }

} // namespace shoal
