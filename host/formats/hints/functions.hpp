// The functions of other languages, and what is exactly equal to each in the model language.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace shoal::hints {

/// Those of the model language, the measures among them.
const std::vector<std::string>& built_in_functions();

/// A formula in $1, $2 and $3 for a function of so many arguments, whose name may be in any case. Mathematica's square
/// brackets are told apart, since it orders some arguments differently.
std::optional<std::string_view> equivalent(const std::string& name, std::size_t arguments, bool square = false);

/// Whether some other language has a function of this name.
bool is_foreign_function(const std::string& name);

/// The message for a call of an unknown function. It never suggests one that means something else.
std::string unknown_function(const std::string& name, const std::vector<std::string>& own_functions);

} // namespace shoal::hints
