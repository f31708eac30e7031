// The names of an XPPAUT file, and what they are called in its translation.
#pragma once

#include <shoal/host/formats/xpp/lines.hpp>

#include <map>
#include <optional>
#include <set>

namespace shoal::xpp {

/// XPPAUT's names may hold any sign that is no operator, and start with a digit.
bool in_name(char c);
bool is_name(std::string_view text);
std::string without_spaces(std::string text);

struct Symbol {
  enum class Kind : std::uint8_t { state, parameter, number, derived, fixed, wiener, function };
  Kind kind;
  std::string name;      ///< In the translation.
  std::size_t index = 0; ///< Among those of its kind.
  std::size_t arguments = 0;
  std::optional<double> value = {}; ///< Of a number.
  std::set<std::string> uses = {};  ///< The keys of the symbols in its definition.
  std::string entries = {};         ///< Of a table: the function that gives its values by their positions.
  /// Of a `special` sum: its kind, and then its arguments.
  std::optional<std::vector<std::string>> network = {};
};

struct Symbols {
  std::map<std::string, Symbol> by_key;                  ///< Keys are in lower case.
  std::map<Symbol::Kind, std::vector<std::string>> keys; ///< In the order of definition.
  bool is_map = false;
  std::string time = "t";
  bool needs_remainder = false; ///< Some `mod` has a divisor that may not be positive.
  bool has_noise = false;       ///< The translation has a `noise` statement.

  Symbol& define(const Line& line, const std::string& name, Symbol::Kind kind);
  /// The nearest name that the model language allows, and that means nothing else to the translation.
  [[nodiscard]] std::string spelling(const std::string& name) const;
  /// A name for something that the translation adds. Call it when all symbols are defined.
  std::string new_name(const std::string& stem);
  /// All that these use, through functions and, if `deep`, through quantities too.
  [[nodiscard]] std::set<std::string> closure(std::set<std::string> used, bool deep) const;

private:
  std::set<std::string> added_;
};

} // namespace shoal::xpp
