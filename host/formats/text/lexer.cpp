// Splits model text into tokens.
#include <shoal/host/formats/text/lexer.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <array>

namespace shoal {
namespace {

/// Longer spellings stand before their prefixes.
constexpr auto pasted_signs = std::to_array<Spelling>(
    {{"**", "^"}, {"<=", "<="},   {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"−", "-"},  {"–", "-"},   {"·", "*"},
     {"⋅", "*"},  {"×", "*"},     {"∗", "*"},   {"÷", "/"},   {"′", "'"},   {"’", "'"},  {"‘", "'"},   {"´", "'"},
     {"≤", "<="}, {"≥", ">="},    {"≠", "!="},  {"²", "²"},   {"³", "³"},   {"″", "''"}, {"->", "->"}, {"→", "->"},
     {"⟶", "->"}, {"<->", "<->"}, {"⇌", "<->"}, {"⇄", "<->"}, {"↔", "<->"}});

bool is_digit(char32_t c) { return c >= '0' && c <= '9'; }

class Lexer {
public:
  explicit Lexer(const std::shared_ptr<const Source>& source) : source_(source), text_(source->text) {}

  std::vector<Token> run() {
    while (at_ < text_.size()) {
      std::size_t next = at_;
      const char32_t c = next_code_point(text_, next);
      if (is_space(c)) at_ = next;
      else if (c == '#') at_ = std::min(text_.find('\n', at_), text_.size());
      else if (c == '\n' || c == ';') separator(c == ';');
      else if (is_digit(c) || (c == '.' && is_digit(peek(1)))) number();
      else if (is_letter(c)) name();
      else if (c == '"' || c == U'“') path(next);
      else symbol(c, next);
    }
    if (!open_.empty()) Place{source_, open_.back()}.fail("this bracket is never closed");
    tokens_.push_back({Token::Kind::end, "", 0, text_.size()});
    return std::move(tokens_);
  }

private:
  [[nodiscard]] char32_t peek(std::size_t ahead) const {
    return at_ + ahead < text_.size() ? static_cast<unsigned char>(text_[at_ + ahead]) : 0;
  }

  [[nodiscard]] bool statement_continues() const {
    if (!open_.empty()) return true;
    if (tokens_.empty()) return false;
    const Token& last = tokens_.back();
    if (last.kind == Token::Kind::name) return last.text == "and" || last.text == "or" || last.text == "not";
    return last.kind == Token::Kind::symbol && std::string_view("+-*/^,<>=!:").find(last.text[0]) != std::string::npos;
  }

  void separator(bool explicit_end) {
    if (explicit_end || !statement_continues()) tokens_.push_back({Token::Kind::separator, "", 0, at_});
    ++at_;
  }

  void number() {
    const std::size_t begin = at_;
    const auto digits = [&] {
      while (is_digit(peek(0))) ++at_;
    };
    digits();
    if (peek(0) == '.') ++at_;
    digits();
    std::string text(text_.substr(begin, at_ - begin));
    if (peek(0) == 'e' || peek(0) == 'E') {
      const bool pasted_minus = text_.substr(at_ + 1).starts_with("−");
      const std::size_t sign = pasted_minus ? 3 : std::size_t{peek(1) == '+' || peek(1) == '-'};
      if (is_digit(peek(1 + sign))) {
        text += pasted_minus || peek(1) == '-' ? "e-" : "e";
        const std::size_t exponent = at_ += 1 + sign;
        digits();
        text += text_.substr(exponent, at_ - exponent);
      }
    }
    const std::optional<double> value = parse_number(text);
    if (!value) Place{source_, begin}.fail("this number is outside the range of double precision");
    tokens_.push_back({Token::Kind::number, text, *value, begin});
  }

  void name() {
    const std::size_t begin = at_;
    for (std::size_t next = at_; next < text_.size(); at_ = next) {
      const char32_t c = next_code_point(text_, next);
      if (!is_letter(c) && !is_digit(c)) break;
    }
    tokens_.push_back({Token::Kind::name, std::string(text_.substr(begin, at_ - begin)), 0, begin});
  }

  /// Its text keeps a quotation mark in front, so that it is taken for no other token.
  void path(std::size_t begin) {
    const std::size_t end =
        std::min({text_.find('"', begin), text_.find("”", begin), text_.find('\n', begin), text_.size()});
    if (end == text_.size() || text_[end] == '\n') Place{source_, at_}.fail("this quotation mark is never closed");
    tokens_.push_back({Token::Kind::path, '"' + std::string(text_.substr(begin, end - begin)), 0, at_});
    at_ = end;
    next_code_point(text_, at_);
  }

  void push_symbol(std::string_view text) { tokens_.push_back({Token::Kind::symbol, std::string(text), 0, at_}); }

  void symbol(char32_t c, std::size_t next) {
    for (const auto& [typed, meant] : pasted_signs) {
      if (!text_.substr(at_).starts_with(typed)) continue;
      if (meant == "''") push_symbol("'");
      push_symbol(meant == "''" ? "'" : meant);
      at_ += typed.size();
      return;
    }
    const Place place{source_, at_};
    if (c == '&' || c == '|' || c == '!') place.fail("write logic with the words 'and', 'or' and 'not'");
    if (c == U'∅') place.fail("write the empty side of a reaction as 0");
    if (c == '%') place.fail("write a remainder as mod(a, b); comments start with '#'");
    if (c == '\'' && tokens_.size() >= 3 && tokens_.end()[-3].text == "table" && tokens_.back().text == "=")
      place.fail("write the file's name in double quotation marks, as in \"data.csv\"");
    if (c >= 0x80 || std::string_view("+-*/^()[],:=<>'").find(static_cast<char>(c)) == std::string::npos)
      place.fail(fmt::format("unexpected character {} (U+{:04X})", quote(text_.substr(at_, next - at_)), unsigned{c}));
    if (c == '(' || c == '[') open_.push_back(at_);
    if (c == ')' || c == ']') {
      if (open_.empty()) place.fail("this bracket closes nothing");
      open_.pop_back();
    }
    push_symbol(text_.substr(at_, 1));
    ++at_;
  }

  std::shared_ptr<const Source> source_;
  std::string_view text_;
  std::size_t at_ = 0;
  std::vector<std::size_t> open_;
  std::vector<Token> tokens_;
};

} // namespace

std::span<const Spelling> spellings() { return pasted_signs; }

bool is_space(char32_t c) {
  return c == ' ' || c == '\t' || c == '\r' || c == '\f' || c == 0xA0 || (c >= 0x2000 && c <= 0x200B) || c == 0x202F ||
         c == 0x3000 || c == 0xFEFF;
}

bool is_letter(char32_t c) {
  if (c < 0x80) return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
  if (c == 0xB5) return true; // The micro sign, which keyboards offer for mu.
  if (c < 0xC0 || c == 0xD7 || c == 0xF7) return false;
  return c < 0x2000 || (c >= 0x2080 && c <= 0x209C) || (c >= 0x2100 && c <= 0x214F) || (c >= 0x3040 && c < 0xD800) ||
         (c >= 0x1D400 && c <= 0x1D7FF);
}

std::vector<Token> tokenize(const std::shared_ptr<const Source>& source) {
  if (source->text.size() > max_model_bytes)
    throw InputError(fmt::format("{} is larger than the limit of {} MiB", source->name, max_model_bytes >> 20));
  return Lexer(source).run();
}

} // namespace shoal
