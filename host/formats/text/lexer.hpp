// Splits model text into tokens.
#pragma once

#include <shoal/host/model/source.hpp>

#include <cstdint>
#include <span>
#include <vector>

namespace shoal {

struct Token {
  enum class Kind : std::uint8_t { number, name, path, symbol, separator, end };
  Kind kind = Kind::end;
  std::string text; ///< Pasted signs appear as their ASCII equivalents.
  double value = 0;
  std::size_t offset = 0;
};

struct Spelling {
  std::string_view typed;
  std::string_view meant;
};

/// The signs that are longer than one byte.
std::span<const Spelling> spellings();
bool is_space(char32_t c);
bool is_letter(char32_t c);

inline constexpr std::size_t max_model_bytes = std::size_t{4} << 20;

/// The tokens, closed by one of kind `end`. Line ends that continue a statement are dropped.
std::vector<Token> tokenize(const std::shared_ptr<const Source>& source);

} // namespace shoal
