// Rewrites XPPAUT's expressions in the model language.
#pragma once

#include <shoal/host/formats/xpp/lines.hpp>

#include <map>
#include <optional>
#include <set>

namespace shoal::xpp {

struct Symbol {
  enum class Kind : std::uint8_t { state, parameter, number, derived, fixed, function };
  Kind kind;
  std::string name;      ///< In the translation.
  std::size_t index = 0; ///< Among those of its kind.
  std::size_t arguments = 0;
  std::optional<double> value = {}; ///< Of a number.
  std::set<std::string> uses = {};  ///< The keys of the symbols in its definition.
};

struct Symbols {
  std::map<std::string, Symbol> by_key;                  ///< Keys are in lower case.
  std::map<Symbol::Kind, std::vector<std::string>> keys; ///< In the order of definition.
  std::string time = "t";
  bool needs_remainder = false; ///< Some `mod` has a divisor that may not be positive.
};

/// A piece of the translation.
struct Phrase {
  enum Binding : std::uint8_t { sum, product, negation, power, atom };
  std::string text;
  Binding binding = atom;
  std::optional<double> value = {}; ///< If it is made of numbers alone.
};

/// Keys that stand for something else: a function's arguments, or what an event has already assigned.
using Substitutions = std::map<std::string, Phrase>;

/// Adds the keys of the symbols that it uses to `uses`.
Phrase translate_formula(const std::string& text, const Line& line, Symbols& symbols, const Substitutions& local,
                         std::set<std::string>& uses);

/// The definition of the function that `needs_remainder` asks for.
inline constexpr std::string_view remainder_definition =
    "xpp_mod(a, b) = a - b*sign(a/b)*floor(abs(a/b)) + b*(a - b*sign(a/b)*floor(abs(a/b)) < 0)";

} // namespace shoal::xpp
