// Reads an expression in any of the usual notations, and writes it in the model language.
#pragma once

#include <shoal/host/formats/hints/hints.hpp>
#include <shoal/host/formats/hints/words.hpp>

#include <optional>
#include <span>

namespace shoal::hints {

/// Thrown where the meaning is not clear. No hint is better than a wrong one.
struct NotUnderstood : std::exception {};

/// What happened while one line was read.
struct Reading {
  bool second = false; ///< Takes the less likely meaning of something ambiguous.
  int ambiguities = 0;
  bool changed = false; ///< Something was not in the model language.
};

/// The model's own spelling of a name such as `\beta` or `k_{1}`.
std::optional<std::string> declared_as(const std::string& written, const Names& names);

class Translator {
public:
  /// `time` is t, or the name by which this line counts a map's steps.
  Translator(std::span<const Word> words, const Names& names, std::string time, bool is_map, Reading& reading)
      : words_(words.begin(), words.end()), names_(names), time_(std::move(time)), is_map_(is_map), reading_(reading) {}

  /// All the words: expressions, with `=`, `,`, `:` and `for` between them. `values` says that they give values to
  /// names, so that a word after a number is a unit and no factor.
  std::string statement(bool values, bool decimal_commas);

private:
  enum class Level : std::uint8_t { logic, comparison, sum, product, power, atom };
  struct Phrase {
    std::string text;
    Level level = Level::atom;
    bool bracketed = false; ///< The author's own brackets stay.

    [[nodiscard]] std::string at_least(Level wanted) const {
      return bracketed || level < wanted ? "(" + text + ")" : text;
    }
  };

  [[nodiscard]] const Word& peek(std::size_t ahead = 0) const;
  [[nodiscard]] bool sees(std::string_view text, std::size_t ahead = 0) const { return peek(ahead).text == text; }
  bool accept(std::string_view text);
  void expect(std::string_view text);
  Word take();
  /// Notes an ambiguity, and returns whether to take the less likely meaning.
  bool otherwise();
  [[nodiscard]] std::optional<Role> role_of(const std::string& written) const;
  [[nodiscard]] bool is_function(const std::string& written) const;
  [[nodiscard]] bool starts_factor() const;

  Phrase expression();
  Phrase logic(std::string_view word);
  Phrase comparison();
  Phrase sum();
  Phrase product();
  Phrase times(const Phrase& left, const Phrase& right);
  Phrase signed_power();
  Phrase power();
  Phrase bare_operand(Phrase first, bool of_function);
  Phrase primary();
  Phrase group();
  Phrase number();
  Phrase name();
  bool split_name();
  Phrase variable(const std::string& own, Role role);
  Phrase call(const std::string& written);
  std::vector<Phrase> arguments(bool single);
  std::string loop();
  static Phrase filled(std::string_view formula, const std::vector<Phrase>& given);

  std::vector<Word> words_;
  Names names_;
  std::string time_;
  bool is_map_;
  Reading& reading_;
  std::size_t at_ = 0;
  int depth_ = 0, open_bars_ = 0;
  bool values_ = false, decimal_commas_ = false;
};

} // namespace shoal::hints
