// Turns repeated statements into loops over tables, so that the time to compile does not grow with their number.
#pragma once

#include <string>
#include <vector>

namespace shoal {

/// Statements that use no variable from outside but arrays. Those of one level are independent of each other.
struct Task {
  int level;
  std::string text; ///< Whole lines.
};

/// The tasks' work, level by level. Tasks that differ only in their indices and their numbers share their code.
std::string rolled(const std::vector<Task>& tasks);

/// The tasks as they are.
std::string written_out(const std::vector<Task>& tasks);

/// Rolled if that would be long.
std::string rolled_if_long(const std::vector<Task>& tasks);

/// Whether statements from here had better not be inlined.
bool is_bulky(const std::string& statements);
/// The number of lines that are no data.
std::size_t code_lines(const std::string& statements);

/// The declaration of a constant array.
std::string table_text(std::string_view type, std::string_view name, const std::vector<std::string>& values);

} // namespace shoal
