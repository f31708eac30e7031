// Pieces of text in the model language, for the readers that translate into it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace shoal {

struct Phrase {
  enum Binding : std::uint8_t { sum, product, negation, power, atom };
  std::string text;
  Binding binding = atom;
  std::optional<double> value = {}; ///< If it is made of numbers alone.
};

/// Its text, in brackets if it binds less tightly.
inline std::string at_least(const Phrase& phrase, Phrase::Binding binding) {
  return phrase.binding < binding ? "(" + phrase.text + ")" : phrase.text;
}

} // namespace shoal
