// Recursive descent over operators and juxtaposition. Names and calls are in translator_names.cpp.
#include <shoal/host/formats/hints/translator.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::hints {

const Word& Translator::peek(std::size_t ahead) const {
  static const Word end;
  return at_ + ahead < words_.size() ? words_[at_ + ahead] : end;
}

Word Translator::take() {
  if (peek().kind == Word::Kind::end) throw NotUnderstood();
  reading_.changed = reading_.changed || peek().foreign;
  return words_[at_++];
}

bool Translator::accept(std::string_view text) {
  if (!sees(text)) return false;
  take();
  return true;
}

void Translator::expect(std::string_view text) {
  if (!accept(text)) throw NotUnderstood();
}

bool Translator::otherwise() {
  ++reading_.ambiguities;
  return reading_.second;
}

std::string Translator::statement(bool values, bool decimal_commas) {
  values_ = values;
  decimal_commas_ = decimal_commas;
  for (std::size_t i = 0; i + 1 < words_.size(); ++i)
    if (words_[i].text == "for") names_[words_[i + 1].text] = Role::parameter;
  std::string text = expression().text;
  while (peek().kind != Word::Kind::end) {
    if (sees("for")) {
      text += loop();
      continue;
    }
    if (accept("=")) text += " = ";
    else if (accept(":")) text += sees("=", 1) || sees("stop") ? ": " : ":";
    else if (accept(",")) text += ", ";
    else if (peek().kind == Word::Kind::name && sees("=", 1) && values) text += ", ", reading_.changed = true;
    else throw NotUnderstood();
    text += expression().text;
  }
  return text;
}

std::string Translator::loop() {
  expect("for");
  const std::string variable = take().text;
  expect("in");
  const std::string first = expression().text;
  expect(":");
  return fmt::format(" for {} in {}:{}", variable, first, expression().text);
}

Translator::Phrase Translator::expression() {
  Phrase first = logic("or");
  const bool python = accept("if");
  if (!python && !accept("?")) return first;
  reading_.changed = true;
  const Phrase second = logic("or");
  expect(python ? "else" : ":");
  return filled(python ? "if($2, $1, $3)" : "if($1, $2, $3)", {first, second, expression()});
}

Translator::Phrase Translator::logic(std::string_view word) {
  const auto operand = [&] {
    if (word == "or") return logic("and");
    std::string nots;
    for (; sees("not") || sees("!") || sees("~"); nots += "not ") reading_.changed |= take().text != "not";
    const Phrase inner = comparison();
    return nots.empty() ? inner : Phrase{nots + inner.at_least(Level::comparison), Level::logic};
  };
  Phrase left = operand();
  while (sees(word) || (word == "or" && sees("|") && open_bars_ == 0)) {
    reading_.changed |= take().text != word;
    left = {fmt::format("{} {} {}", left.at_least(Level::logic), word, operand().at_least(Level::logic)), Level::logic};
  }
  return left;
}

Translator::Phrase Translator::comparison() {
  Phrase left = sum();
  while (sees("<") || sees("<=") || sees(">") || sees(">=") || sees("==") || sees("!=")) {
    const std::string sign = take().text;
    left = {fmt::format("{} {} {}", left.at_least(Level::comparison), sign, sum().at_least(Level::sum)),
            Level::comparison};
  }
  return left;
}

Translator::Phrase Translator::sum() {
  Phrase left = product();
  while (sees("+") || sees("-")) {
    const std::string sign = take().text;
    left = {fmt::format("{} {} {}", left.at_least(Level::sum), sign, product().at_least(Level::product)), Level::sum};
  }
  return left;
}

/// Whether a factor follows with no operator before it.
bool Translator::starts_factor() const {
  if (sees("|")) return open_bars_ == 0 && at_ > 0 && !peek(1).spaced && words_[at_ - 1].text != ")";
  if (peek().kind != Word::Kind::name) return sees("(") || sees("[") || sees("{");
  constexpr auto keywords = std::to_array({"and", "or", "not", "for", "in", "else"});
  return std::ranges::count(keywords, peek().text) == 0 && !(sees("if") && peek().spaced) && !sees("=", 1);
}

Translator::Phrase Translator::times(const Phrase& left, const Phrase& right) {
  return {left.at_least(Level::product) + "*" + right.at_least(right.text[0] == '-' ? Level::power : Level::product),
          Level::product};
}

Translator::Phrase Translator::product() {
  Phrase left = signed_power();
  for (;;) {
    if (accept("*")) {
      left = times(left, signed_power());
    } else if (accept("%")) {
      reading_.changed = true;
      left = filled("mod($1, $2)", {left, signed_power()});
    } else if (accept("/")) {
      Phrase below = signed_power();
      // V/RT is V/(R*T), 1/2 m is (1/2)*m, and a/2b may be either.
      while (peek().glued) below = times(below, power());
      const bool fraction = parse_number(left.text) && parse_number(below.text) && peek().spaced;
      if (starts_factor() && !fraction && otherwise() == peek().spaced)
        while (starts_factor()) below = times(below, power()), reading_.changed = true;
      left = {left.at_least(Level::product) + "/" + below.at_least(Level::power), Level::product};
    } else if (starts_factor()) {
      const bool may_be_unit = values_ && peek().kind == Word::Kind::name && peek().spaced;
      if (may_be_unit && role_of(peek().text) != Role::parameter && !sees("pi") && !sees("π")) throw NotUnderstood();
      const std::string word = peek().kind == Word::Kind::name && !sees("(", 1) ? peek().text : "";
      const Phrase right = power();
      // An unknown word is more likely a remark than a factor.
      if (right.text == word && !role_of(word) && word != "pi" && (text_width(word) > 1 || word == "e"))
        throw NotUnderstood();
      left = times(left, right);
      reading_.changed = true;
    } else {
      return left;
    }
  }
}

Translator::Phrase Translator::signed_power() {
  if (++depth_ > 100) throw NotUnderstood();
  Phrase result;
  if (accept("+")) result = signed_power();
  else if (accept("-")) result = {"-" + signed_power().at_least(Level::product), Level::product};
  else result = power();
  --depth_;
  return result;
}

/// What belongs to an exponent of e or to a function's argument that has no brackets: e^-2t, sin 2x.
Translator::Phrase Translator::bare_operand(Phrase first, bool of_function) {
  const auto continues = [&] {
    return peek().kind == Word::Kind::name && starts_factor() && !is_function(peek().text);
  };
  while (continues() && (!peek().spaced || (of_function && (parse_number(first.text) || !otherwise()))))
    first = times(first, power());
  if (sees("/") && !peek().spaced && otherwise() != of_function) {
    take();
    first = {first.at_least(Level::product) + "/" + signed_power().at_least(Level::power), Level::product};
  }
  return first;
}

Translator::Phrase Translator::power() {
  Phrase base = primary();
  if (!accept("^")) return base;
  const bool enclosed = sees("(") || sees("{");
  Phrase exponent = signed_power();
  while (peek().glued) exponent = times(exponent, power());
  if (base.text == "exp(1)" || ((base.text == "e" || base.text == "E") && !role_of(base.text))) {
    reading_.changed = reading_.changed || base.text != "exp(1)";
    return filled("exp($1)", {enclosed || base.text == "exp(1)" ? exponent : bare_operand(exponent, false)});
  }
  return {base.at_least(Level::atom) + "^" + exponent.at_least(Level::power), Level::power};
}

Translator::Phrase Translator::group() {
  const std::string open = take().text;
  reading_.changed = reading_.changed || open != "(";
  const int bars = std::exchange(open_bars_, open == "|" ? 1 : 0);
  const bool commas = std::exchange(decimal_commas_, open != "[");
  Phrase inner = expression();
  open_bars_ = bars;
  decimal_commas_ = commas;
  expect(open == "|" ? "|" : std::string(1, ")]}"[std::string_view("([{").find(open)]));
  if (open == "|") return filled("abs($1)", {inner});
  inner.bracketed = open != "{";
  return inner;
}

Translator::Phrase Translator::number() {
  std::string text = take().text;
  const auto touches = [&](std::size_t ahead, Word::Kind kind) {
    return peek(ahead).kind == kind && !peek(ahead).spaced;
  };
  if (decimal_commas_ && sees(",") && !peek().spaced && touches(1, Word::Kind::number) &&
      text.find_first_of(".e") == text.npos) {
    reading_.changed = true;
    take();
    const std::string digits = take().text;
    const bool grouped = text.size() <= 3 && text[0] != '0' && std::min(digits.find_first_of(".e"), digits.size()) == 3;
    const bool surely_thousands = digits.find('.') != digits.npos || (sees(",") && touches(1, Word::Kind::number));
    if (surely_thousands && !grouped) throw NotUnderstood();
    text += (surely_thousands || (grouped && !otherwise()) ? "" : ".") + digits;
    while (surely_thousands && sees(",") && touches(1, Word::Kind::number)) take(), text += take().text;
  }
  if (!touches(0, Word::Kind::name)) return {text};
  // Fortran's 1d-3, 1d3 and 1.0_dp, R's 1L and C's 1.0f.
  const std::string suffix = lower_case(peek().text);
  const bool signed_exponent =
      suffix == "d" && (sees("-", 1) || sees("+", 1)) && !peek(1).spaced && touches(2, Word::Kind::number);
  const bool exponent =
      suffix.size() > 1 && suffix[0] == 'd' && suffix.find_first_not_of("0123456789", 1) == suffix.npos;
  const bool kind = suffix[0] == '_' || sees("L") || (sees("f") && text.find('.') != text.npos);
  if (!(signed_exponent || exponent || kind) || (role_of(peek().text) && (kind || otherwise()))) return {text};
  reading_.changed = true;
  take();
  if (exponent && suffix != "d0") text += "e" + suffix.substr(1);
  if (signed_exponent) {
    text += take().text == "-" ? "e-" : "e";
    text += take().text;
  }
  return {text};
}

Translator::Phrase Translator::primary() {
  if (peek().kind == Word::Kind::number) return number();
  if (sees("(") || sees("[") || sees("{") || sees("|")) return group();
  if (accept("\\frac")) {
    if (!sees("{")) throw NotUnderstood();
    const Phrase above = group();
    if (!sees("{")) throw NotUnderstood();
    return filled("$1/$2", {above, group()});
  }
  if (peek().kind == Word::Kind::name) return name();
  for (const auto& [sign, fraction] : {std::pair{"½", "1/2"}, {"¼", "1/4"}, {"¾", "3/4"}, {"⅓", "1/3"}, {"⅔", "2/3"}})
    if (accept(sign)) return reading_.changed = true, Phrase{fraction, Level::product};
  throw NotUnderstood();
}

/// An argument gets brackets unless it stands alone between brackets or commas.
Translator::Phrase Translator::filled(std::string_view formula, const std::vector<Phrase>& given) {
  Phrase result;
  int depth = 0;
  for (std::size_t i = 0; i < formula.size(); ++i) {
    const char c = formula[i];
    depth += int{c == '('} - int{c == ')'};
    if (depth == 0 && c == ' ') result.level = Level::sum;
    if (depth == 0 && (c == '*' || c == '/' || c == '^'))
      result.level = std::min(result.level, c == '^' ? Level::power : Level::product);
    if (c != '$') {
      result.text += c;
      continue;
    }
    const Phrase& argument = given.at(formula[++i] - '1');
    const char next = i + 1 < formula.size() ? formula[i + 1] : ' ';
    const bool alone = (result.text.ends_with('(') || result.text.ends_with(", ")) && (next == ')' || next == ',');
    const bool leads = result.text.empty() && next == '/';
    result.text += alone ? argument.text
                         : argument.at_least(leads         ? Level::product
                                             : next == '^' ? Level::atom
                                                           : Level::power);
    if (result.text.size() > 4096) throw NotUnderstood();
  }
  return result;
}

} // namespace shoal::hints
