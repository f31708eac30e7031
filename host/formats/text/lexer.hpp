// Splits model text into tokens.
#pragma once

#include <shoal/host/model/source.hpp>

#include <cstdint>
#include <vector>

namespace shoal {

struct Token {
  enum class Kind : std::uint8_t { number, name, symbol, separator, end };
  Kind kind = Kind::end;
  std::string text; ///< Pasted signs appear as their ASCII equivalents.
  double value = 0;
  std::size_t offset = 0;
};

inline constexpr std::size_t max_model_bytes = std::size_t{4} << 20;

/// The tokens, closed by one of kind `end`. Line ends that continue a statement are dropped.
std::vector<Token> tokenize(const std::shared_ptr<const Source>& source);

} // namespace shoal
