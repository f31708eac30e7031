// A lexer that refuses nothing: what it does not know becomes a symbol that no rule takes.
#include <shoal/host/formats/hints/words.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/text/lexer.hpp>

#include <algorithm>
#include <array>

namespace shoal::hints {
namespace {

/// In lower case. Longer spellings stand before their prefixes, and an empty meaning is left out.
constexpr auto foreign_signs = std::to_array<Spelling>(
    {{".and.", "and"}, {".or.", "or"}, {".not.", "not"}, {".gt.", ">"}, {".ge.", ">="}, {".lt.", "<"},
     {".le.", "<="},   {".eq.", "=="}, {".ne.", "!="},   {".**", "^"},  {".*", "*"},    {"./", "/"},
     {".^", "^"},      {"&&", "and"},  {"||", "or"},     {"&=", "="},   {"&", "and"},   {"~=", "!="},
     {"<>", "!="},     {"=<", "<="},   {":=", "="},      {"%%", "%"},   {"∧", "and"},   {"∨", "or"},
     {"¬", "not"},     {"—", "-"},     {"‐", "-"},       {"‑", "-"},    {"∙", "*"},     {"•", "*"},
     {"∕", "/"},       {"⁄", "/"},     {"ˆ", "^"},       {"⩽", "<="},   {"⩾", ">="},    {"√", "sqrt"},
     {"`", "'"},       {"\"", "''"},   {"（", "("},      {"）", ")"},   {"＝", "="},    {"，", ","},
     {"\\\\", ";"},    {"\\,", ""},    {"\\;", ""},      {"\\!", ""},   {"\\ ", ""},    {"\\{", "("},
     {"\\}", ")"},     {"\\[", ""},    {"\\]", ""},      {"\\(", ""},   {"\\)", ""},    {"$", ""},
     {"\u2061", ""},   {"\u2062", ""}});

constexpr auto latex_signs = std::to_array<Spelling>(
    {{"\\cdot", "*"},  {"\\times", "*"},      {"\\div", "/"},       {"\\le", "<="}, {"\\leq", "<="}, {"\\ge", ">="},
     {"\\geq", ">="},  {"\\neq", "!="},       {"\\lt", "<"},        {"\\gt", ">"},  {"\\left", ""},  {"\\right", ""},
     {"\\big", ""},    {"\\Big", ""},         {"\\bigl", ""},       {"\\bigr", ""}, {"\\quad", ""},  {"\\lvert", "|"},
     {"\\rvert", "|"}, {"\\dfrac", "\\frac"}, {"\\tfrac", "\\frac"}});

constexpr auto modules =
    std::to_array<std::string_view>({"np.", "numpy.", "math.", "Math.", "jnp.", "jax.numpy.", "torch.", "sp.", "sympy.",
                                     "scipy.", "special.", "std::", "self."});

constexpr auto superscripts = std::to_array<std::string_view>({"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹", "⁻"});

class WordSplitter {
public:
  WordSplitter(std::string_view text, const std::function<bool(const std::string&)>& is_known)
      : rest_(text), is_known_(is_known) {}

  std::vector<Line> run() {
    lines_.push_back({1, 1, {}, {}, false});
    while (!rest_.empty()) {
      std::size_t length = 0;
      const char32_t c = next_code_point(rest_, length);
      if (c == '\n') {
        end_line(false);
      } else if (is_space(c)) {
        rest_.remove_prefix(length);
        spaced_ = true;
      } else if (!continuation() && !comment() && !number() && !superscript() && !sign() && !name()) {
        if (c == '(' || c == '[' || c == '{') ++depth_;
        if (c == ')' || c == ']' || c == '}') --depth_;
        push(Word::Kind::symbol, take(length), false);
      }
    }
    return std::move(lines_);
  }

private:
  Line& line() { return lines_.back(); }
  [[nodiscard]] std::string_view rest_of_line() const { return rest_.substr(0, rest_.substr(0, 4096).find('\n')); }
  [[nodiscard]] bool digit_at(std::size_t at) const {
    return at < rest_.size() && rest_[at] >= '0' && rest_[at] <= '9';
  }

  std::string take(std::size_t length) {
    std::string taken(rest_.substr(0, length));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  void push(Word::Kind kind, std::string text, bool foreign) {
    line().words.push_back({kind, std::move(text), foreign, std::exchange(spaced_, false), false});
  }

  void push_sign(std::string_view meant, bool foreign) {
    line().foreign = line().foreign || foreign;
    if (meant == "''") push_sign(meant = "'", foreign);
    if (meant == "(" || meant == ")") depth_ += meant == "(" ? 1 : -1;
    if (meant.empty()) return;
    push(is_letter(meant[0]) || meant[0] == '\\' ? Word::Kind::name : Word::Kind::symbol, std::string(meant), foreign);
  }

  [[nodiscard]] bool awaits_operand() {
    if (line().words.empty()) return true;
    const std::string& last = line().words.back().text;
    return last == "and" || last == "or" || last == "not" ||
           std::string_view("+-*/^,<>=!:([{;").find(last[0]) != last.npos;
  }

  void end_line(bool continued) {
    take(1);
    spaced_ = true;
    const std::size_t next = line().last + 1;
    if (continued || depth_ > 0 || (!line().words.empty() && line().words.back().text != ";" && awaits_operand()))
      line().last = next;
    else lines_.push_back({next, next, {}, {}, false});
  }

  bool continuation() {
    if (rest_[0] != '.' && rest_[0] != '\\' && rest_[0] != '&') return false;
    const std::string_view mark = trim(rest_of_line());
    if (mark != "..." && mark != "\\" && mark != "&") return false;
    line().foreign = true;
    take(rest_of_line().size());
    end_line(true);
    return true;
  }

  /// Whether the text has only numbers, signs and known names, and no two words in a row.
  [[nodiscard]] bool reads_as_formula(std::string_view text) const {
    text = text.substr(0, text.find_first_of("#;%"));
    const std::vector<Word> words = WordSplitter(text, is_known_).run()[0].words;
    for (std::size_t i = 0; i < words.size(); ++i) {
      if (words[i].kind != Word::Kind::name ||
          std::ranges::count(std::array{"and", "or", "if", "else"}, words[i].text) > 0)
        continue;
      if (!is_known_(words[i].text) || (i > 0 && words[i - 1].kind == Word::Kind::number)) return false;
    }
    return !words.empty();
  }

  bool comment() {
    std::size_t mark = rest_.starts_with("//") ? 2 : std::size_t{rest_[0] == '#' || rest_[0] == '%' || rest_[0] == '!'};
    if (mark == 0 || rest_.starts_with("!=")) return false;
    if (rest_[0] != '#') {
      const bool starts = line().words.empty() || line().words.back().text == ";";
      if (rest_.starts_with("%%")) mark = 2;
      const bool is_operator = rest_[0] == '!'
                                   ? awaits_operand() || !spaced_
                                   : depth_ > 0 || !spaced_ || (rest_[0] == '%' && !starts && is_remainder(mark));
      if (!starts && is_operator) return false;
      line().foreign = true;
    }
    take(mark);
    line().comment += "#" + take(rest_.find('\n'));
    return true;
  }

  /// A remainder, as in `t % 24`, and not a remark, as in `a = 1 % rate`.
  bool is_remainder(std::size_t mark) {
    return line().words.back().kind != Word::Kind::number && reads_as_formula(rest_of_line().substr(mark));
  }

  bool number() {
    if (!digit_at(0) && !(rest_[0] == '.' && digit_at(1))) return false;
    std::string text;
    bool foreign = false;
    const auto digits = [&] {
      while (digit_at(0) || (rest_.starts_with('_') && digit_at(3) && digit_at(2) && digit_at(1) && !text.empty()))
        if (const std::string one = take(1); one == "_") foreign = true;
        else text += one;
    };
    digits();
    // The point of 2.*x is harmless, but that of 2.gt.x belongs to the operator.
    const bool operator_follows =
        rest_.size() > 3 && is_letter(rest_[1]) && is_letter(rest_[2]) && rest_.substr(3, 2).find('.') != rest_.npos;
    if (rest_.starts_with('.') && !operator_follows) text += take(1);
    digits();
    for (const std::string_view mark : {"e", "E", "e+", "E+", "e-", "E-", "e−", "E−", "*^", "*^-"}) {
      if (!rest_.starts_with(mark) || !digit_at(mark.size())) continue;
      foreign = foreign || mark[0] == '*';
      text += mark.ends_with('-') || mark.ends_with("−") ? "e-" : "e";
      take(mark.size());
      digits();
      break;
    }
    if (text.ends_with('.')) text.pop_back();
    push(Word::Kind::number, text, foreign);
    return true;
  }

  bool superscript() {
    std::string exponent;
    for (;;) {
      const auto* found =
          std::ranges::find_if(superscripts, [&](std::string_view one) { return rest_.starts_with(one); });
      if (found == superscripts.end()) break;
      exponent += "0123456789-"[found - superscripts.begin()];
      take(found->size());
    }
    if (exponent.empty()) return false;
    if (exponent == "-") exponent += "?";
    push_sign("^", exponent != "2" && exponent != "3");
    if (exponent[0] == '-') push_sign("-", true);
    push(Word::Kind::number, exponent.substr(exponent[0] == '-' ? 1 : 0), false);
    return true;
  }

  bool sign() {
    const std::string start = lower_case(rest_.substr(0, 8));
    const auto find = [&](std::span<const Spelling> table, bool foreign) {
      const auto found = std::ranges::find_if(table, [&](const Spelling& one) { return start.starts_with(one.typed); });
      if (found == table.end()) return false;
      take(found->typed.size());
      push_sign(found->meant, foreign);
      return true;
    };
    return find(foreign_signs, true) || find(spellings(), false);
  }

  std::string letters(bool with_digits) {
    std::size_t length = 0;
    for (std::size_t next = 0; next < rest_.size(); length = next) {
      const char32_t c = next_code_point(rest_, next);
      if (!(with_digits ? is_letter(c) || digit_at(length) : is_letter(c) && c != '_')) break;
    }
    return take(length);
  }

  /// The text of `{abc}` or `{\mathrm{abc}}`, if it is one word.
  std::optional<std::string> braced_word() {
    const std::string_view before = rest_;
    if (!rest_.starts_with('{')) return std::nullopt;
    take(1);
    std::optional<std::string> word = upright_word();
    if (!word) word = letters(true);
    if (!word->empty() && take(1) == "}") return word;
    rest_ = before;
    return std::nullopt;
  }

  std::optional<std::string> upright_word() {
    for (const std::string_view command : {"\\mathrm", "\\text", "\\operatorname", "\\mathit"})
      if (rest_.starts_with(command) && rest_.substr(command.size()).starts_with('{') &&
          !rest_.substr(command.size() + 1).starts_with('\\')) {
        take(command.size());
        return braced_word();
      }
    return std::nullopt;
  }

  bool name() {
    const std::size_t before = rest_.size();
    for (const std::string_view module : modules)
      if (rest_.starts_with(module)) take(module.size());
    const bool qualified = rest_.size() < before;
    std::string text = upright_word().value_or("");
    if (text.empty() && rest_.starts_with('\\')) {
      text = take(1);
      text += letters(false);
      if (const auto* known = std::ranges::find(latex_signs, text, &Spelling::typed); known != latex_signs.end()) {
        push_sign(known->meant, true);
        return true;
      }
    }
    if (text.empty() || rest_.starts_with('_')) text += letters(true);
    if (text.ends_with('_')) text += braced_word().value_or("");
    if (text.empty()) return rest_.size() < before;
    push(Word::Kind::name, qualified && text == "e" ? "M_E" : text,
         text.size() != before - rest_.size() || text[0] == '\\');
    return true;
  }

  std::string_view rest_;
  const std::function<bool(const std::string&)>& is_known_;
  std::vector<Line> lines_;
  int depth_ = 0;
  bool spaced_ = false;
};

} // namespace

std::vector<Line> split_words(std::string_view text, const std::function<bool(const std::string&)>& is_known) {
  return WordSplitter(text, is_known).run();
}

} // namespace shoal::hints
