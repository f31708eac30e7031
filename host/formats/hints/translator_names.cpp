// Names and calls in other notations.
#include <shoal/host/formats/hints/translator.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/hints/functions.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::hints {
namespace {

/// A letter and its names.
constexpr std::string_view greek =
    " α alpha β beta γ gamma δ delta ε epsilon ε varepsilon ζ zeta η eta θ theta κ kappa λ lambda μ mu ν nu ξ xi ρ rho "
    "σ sigma τ tau φ phi φ varphi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Σ Sigma Φ Phi Ω Omega ";

/// One spelling for β_1, \beta_{1} and beta1.
std::string plain_name(const std::string& written) {
  const std::string name = canonical_name(written);
  std::string plain;
  for (std::size_t at = 0; at < name.size();) {
    const std::size_t begin = at;
    const char32_t c = next_code_point(name, at);
    const std::size_t letter = c < 0x80 ? greek.npos : greek.find(name.substr(begin, at - begin) + " ");
    if (letter != greek.npos) plain += greek.substr(letter + 3, greek.find(' ', letter + 3) - letter - 3);
    else if (c != '_' && c != '\\') plain += name.substr(begin, at - begin);
  }
  return plain.starts_with("var") && written.starts_with('\\') ? plain.substr(3) : plain;
}

std::string without_backslash(const std::string& name) { return name.substr(name.starts_with('\\') ? 1 : 0); }

bool is_built_in(const std::string& name) { return std::ranges::count(built_in_functions(), name) > 0; }

bool is_pi(const std::string& name) {
  return lower_case(without_backslash(name)) == "pi" || name == "π" || name == "M_PI";
}

} // namespace

std::optional<std::string> declared_as(const std::string& written, const Names& names) {
  if (names.contains(written)) return written;
  const std::string plain = plain_name(written);
  const auto fits = [&](const auto& entry) { return plain_name(entry.first) == plain; };
  if (names.size() > 500 || std::ranges::count_if(names, fits) != 1) return std::nullopt;
  return std::ranges::find_if(names, fits)->first;
}

std::optional<Role> Translator::role_of(const std::string& written) const {
  if (const std::optional<std::string> own = declared_as(written, names_)) return names_.at(*own);
  return written == time_ || written == "π" ? std::optional(Role::parameter) : std::nullopt;
}

bool Translator::is_function(const std::string& written) const {
  if (const std::optional<Role> role = role_of(written)) return role == Role::function;
  return is_built_in(lower_case(without_backslash(written))) || is_foreign_function(without_backslash(written));
}

/// Replaces a word such as βSI, ksin or cosθ by its parts, if there is one way with the fewest.
bool Translator::split_name() {
  const std::string whole = peek().text;
  if (whole.size() > 40 || whole == "dt") return false;
  struct Split {
    std::vector<std::string> parts;
    int ways = 0;
  };
  std::vector<Split> from(whole.size() + 1);
  from.back().ways = 1;
  const bool called = sees("(", 1);
  for (std::size_t begin = whole.size(); begin-- > 0;)
    for (std::size_t end = begin + 1; end <= whole.size(); ++end) {
      const std::string part = whole.substr(begin, end - begin);
      const bool last = end == whole.size();
      // With sinc(x), the function is not sin.
      const bool function = is_built_in(part) && !names_.contains(part) && last == called;
      const bool number = part == "pi" || part == "π" || (part == "e" && last && sees("^", 1));
      if (from[end].ways == 0 || !(names_.contains(part) || part == time_ || function || number)) continue;
      Split& best = from[begin];
      if (best.ways > 0 && best.parts.size() <= from[end].parts.size() + 1) {
        if (best.parts.size() == from[end].parts.size() + 1) best.ways = 2;
        continue;
      }
      best = from[end];
      best.parts.insert(best.parts.begin(), part);
    }
  const std::vector<std::string>& parts = from[0].parts;
  if (from[0].ways != 1 || parts.size() < 2) return false;
  // A long name with one wrong letter is a slip of the hand.
  for (const auto& [name, role] : names_)
    if (name.size() > 3 && parts.size() > 2 && std::ranges::count(parts, name) == 0 && !suggest(whole, {name}).empty())
      return false;
  words_[at_].text = parts[0];
  reading_.changed = true;
  for (std::size_t i = 1; i < parts.size(); ++i)
    words_.insert(words_.begin() + static_cast<std::ptrdiff_t>(at_ + i),
                  {Word::Kind::name, parts[i], true, false, true});
  return true;
}

Translator::Phrase Translator::name() {
  const std::string written = peek().text;
  if (const std::optional<std::string> own = declared_as(written, names_)) {
    take();
    reading_.changed = reading_.changed || canonical_name(*own) != canonical_name(written);
    return names_.at(*own) == Role::function ? call(*own) : variable(*own, names_.at(*own));
  }
  const auto replaced = [&](std::size_t count, std::string text) {
    reading_.changed = reading_.changed || text != written;
    while (count-- > 0) take();
    return Phrase{std::move(text)};
  };
  if (written == time_) return replaced(1, is_map_ ? "n" : "t");
  if (is_pi(written)) return replaced(1, written == "π" ? written : "pi");
  if (written == "M_E") return replaced(1, "exp(1)");
  if (is_function(written) && (sees("(", 1) || written != "gamma")) return call(without_backslash(take().text));
  if (written.starts_with('d') && role_of(written.substr(1)) == Role::state && sees("/", 1) && sees("dt", 2))
    return replaced(3, written.substr(1) + "'");
  if (const std::string state = written.substr(0, written.rfind('_'));
      is_map_ && written == state + "_" + time_ && role_of(state) == Role::state)
    return replaced(1, *declared_as(state, names_));
  if (written != "stop" && split_name()) return name();
  if (written.starts_with('\\') && greek.find(" " + written.substr(1, written.find('_') - 1) + " ") == greek.npos)
    throw NotUnderstood();
  take();
  if (!sees("(") || peek().spaced) return {without_backslash(written)};
  // It may be a function or a factor, so nothing beside it is sure to be a factor.
  Phrase unknown = call(without_backslash(written));
  if (starts_factor()) throw NotUnderstood();
  return unknown;
}

/// A state, a parameter or a formula, with what follows it in brackets.
Translator::Phrase Translator::variable(const std::string& own, Role role) {
  std::string text = own;
  const bool moves = role == Role::state || role == Role::array;
  if (role == Role::array && (sees("[") || (sees("(") && !sees("=", 3)))) {
    const bool round = take().text == "(";
    reading_.changed = reading_.changed || round;
    text += "[" + expression().text + "]";
    expect(round ? ")" : "]");
  }
  while (accept("'")) text += "'";
  if (!sees("(") && !sees("[")) return {text};
  const bool closes = sees(")", 2) || sees("]", 2);
  if (moves && closes && (sees(time_, 1) || (sees("0", 1) && sees("=", 3)))) {
    reading_.changed = reading_.changed || sees("[") || (is_map_ && sees(time_, 1) && time_ != "n");
    at_ += 3;
    return {text};
  }
  if (peek().spaced) return {text};
  if (role == Role::formula && closes && sees(time_, 1)) {
    reading_.changed = true;
    at_ += 3;
    return {text};
  }
  // These are no products: a delay x(t - 1), an element y(2), a parameter called as a(t), a formula called as f(x).
  if (closes && (role != Role::parameter || sees(time_, 1) || peek(1).kind == Word::Kind::number))
    throw NotUnderstood();
  if (moves && sees(time_, 1)) throw NotUnderstood();
  return {text};
}

std::vector<Translator::Phrase> Translator::arguments(bool single) {
  const std::string close = take().text == "(" ? ")" : "]";
  reading_.changed = reading_.changed || close == "]";
  const int bars = std::exchange(open_bars_, 0);
  const bool commas = std::exchange(decimal_commas_, single);
  std::vector<Phrase> given;
  for (bool more = !sees(close); more; more = accept(",")) {
    given.push_back(expression());
    if (sees("for")) given.back().text += loop();
  }
  expect(close);
  open_bars_ = bars;
  decimal_commas_ = commas;
  return given;
}

Translator::Phrase Translator::call(const std::string& written) {
  const bool own = names_.contains(written);
  std::string callee = !own && is_built_in(lower_case(written)) ? lower_case(written) : written;
  reading_.changed = reading_.changed || callee != written;
  std::optional<Phrase> exponent;
  if (accept("^")) { // sin^2 x, and sin^-1 x for the inverse.
    reading_.changed = true;
    exponent = sees("{") || sees("(") ? group() : accept("-") ? Phrase{"-" + take().text} : Phrase{take().text};
    if (exponent->text == "-1" && !own && is_function("a" + callee)) callee = "a" + callee, exponent.reset();
    else if (!(parse_number(exponent->text) > 0.0)) throw NotUnderstood();
  }
  const bool square = sees("[");
  std::vector<Phrase> given;
  if (square || sees("(")) {
    given = arguments(!own && (callee == "exp" || callee == "sqrt" || callee == "sin" || callee == "cos"));
  } else {
    if (++depth_ > 100) throw NotUnderstood();
    reading_.changed = true;
    if ((sees("-") && peek(1).spaced) || !(own || is_built_in(callee) || equivalent(callee, 1))) throw NotUnderstood();
    given.push_back(sees("{") || sees("|") ? group()
                    : callee == "sqrt"     ? primary()
                                           : bare_operand(signed_power(), true));
    --depth_;
  }
  // \sqrt[3]{x} and R's if (c) a else b are no calls.
  if ((square && sees("{")) || (callee == "if" && given.size() != 3)) throw NotUnderstood();

  Phrase result;
  if (const auto formula =
          own || (is_built_in(callee) && callee != "log") ? std::nullopt : equivalent(callee, given.size(), square)) {
    reading_.changed = true;
    result = filled(*formula, given);
  } else {
    std::vector<std::string> texts;
    for (const Phrase& argument : given) texts.push_back(argument.text);
    result.text = fmt::format("{}({})", callee, fmt::join(texts, ", "));
  }
  return exponent ? filled("$1^$2", {result, *exponent}) : result;
}

} // namespace shoal::hints
