// Cuts a long function into small trees of instructions, many of which have the same shape.
#pragma once

#include <shoal/host/codegen/code.hpp>

namespace shoal {

/// Up to so many statements are faster written out, and still quick to compile.
inline constexpr std::size_t longest_straight = 400;
/// In instructions, in the order in which to try them. Small pieces have fewer shapes, and large ones keep more in
/// registers.
inline constexpr std::array<std::size_t, 3> piece_sizes = {32, 6, 2};

struct Piece {
  int level;                     ///< Those of one level are independent of each other.
  std::vector<std::size_t> body; ///< The instructions that it computes, operands first.
  std::size_t result;
  /// That which takes the result. Without one, the result is kept in a temporary for later pieces.
  std::optional<std::size_t> assignment;
};

bool is_long(const Code& code);

/// Each has at most about `largest` instructions.
std::vector<Piece> pieces_of(const Code& code, std::size_t largest);

/// The loads as the function reads them: straight, or in its largest pieces if it is long. They may repeat.
std::vector<std::size_t> loads_in_order_of_use(const Code& code);

} // namespace shoal
