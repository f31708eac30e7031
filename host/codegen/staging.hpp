// Straight-line code for a GPU thread whose arrays lie in memory.
#pragma once

#include <string>

namespace shoal {

struct StagedCode {
  std::string statements;
  std::size_t temporaries; ///< The length of the array in which values wait when the registers are full.
};

/// Rewrites assignments, one a line, so that at most about `registers` values are live and loads come well before their
/// uses. The arithmetic stays the same. All indices must be numbers, and no two arrays may overlap.
StagedCode staged(std::string_view statements, std::size_t registers);

} // namespace shoal
