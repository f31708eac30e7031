// Says how to write, in the model language, what was pasted from another language or from a book.
#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace shoal::hints {

enum class Role : std::uint8_t { state, array, parameter, formula, function };
using Names = std::map<std::string, Role>;

/// An error's message, followed by each line of the model that is in another notation, written anew. A line that can
/// be read in two ways gets both, and one that is not understood gets none.
std::string for_model(const std::string& message, const std::string& source_name, const std::string& text);

/// The same for one expression over the given names, which may follow `name =`.
std::string for_expression(const std::string& message, const std::string& text, const Names& names);

} // namespace shoal::hints
