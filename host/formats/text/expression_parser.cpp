// Recursive descent over expressions, loosest operator first.
#include <shoal/host/formats/text/expression_parser.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::syntax {
namespace {

constexpr int max_nesting = 200;

/// The words that may stand right after an operand.
constexpr auto following_words =
    std::to_array<std::string_view>({"and", "or", "for", "from", "until", "after", "priority", "cancellable"});

/// Short names are more often factors without their `*`.
std::string nearest_qualifier(std::string_view word) {
  if (word == "delay") return "; an event waits with 'after', as in 'when x > 1 after 2: x = 0'";
  return word.size() > 4 ? suggest(word, {"until", "after", "priority", "cancellable"}) : "";
}

Term make_term(Term::Kind kind, Place place, std::string text = {}) {
  Term term;
  term.kind = kind;
  term.place = std::move(place);
  term.text = std::move(text);
  return term;
}

Term raised(Term base, Term exponent) {
  Term power = make_term(Term::Kind::chain, base.place);
  power.children.push_back(std::move(base));
  power.children.push_back(std::move(exponent));
  power.operators.emplace_back("^");
  return power;
}

} // namespace

const Token& ExpressionParser::peek(std::size_t ahead) const {
  return tokens_[std::min(at_ + ahead, tokens_.size() - 1)];
}

bool ExpressionParser::at_statement_end(std::size_t ahead) const {
  return peek(ahead).kind == Token::Kind::separator || peek(ahead).kind == Token::Kind::end;
}

bool ExpressionParser::accept(std::string_view text) {
  if (!sees(text)) return false;
  skip();
  return true;
}

void ExpressionParser::expect(std::string_view text) {
  if (!accept(text)) expected(quote(text));
}

void ExpressionParser::expected(const std::string& what) const {
  here().fail(fmt::format("expected {}, but found {}", what,
                          at_statement_end() ? "the end of the statement" : quote(peek().text)));
}

std::string ExpressionParser::name() {
  if (peek().kind != Token::Kind::name) expected("a name");
  return tokens_[at_++].text;
}

Term ExpressionParser::nested(Rule rule) {
  if (++depth_ > max_nesting) here().fail(fmt::format("this expression nests more than {} levels deep", max_nesting));
  Term term = (this->*rule)();
  --depth_;
  return term;
}

Term ExpressionParser::chain(Rule operand, std::initializer_list<std::string_view> operators) {
  const auto continues = [&] { return std::ranges::find(operators, peek().text) != operators.end(); };
  Term first = (this->*operand)();
  if (!continues()) return first;
  Term joined = make_term(Term::Kind::chain, first.place);
  joined.children.push_back(std::move(first));
  while (continues()) {
    joined.operators.push_back(tokens_[at_++].text);
    joined.children.push_back((this->*operand)());
  }
  return joined;
}

Term ExpressionParser::prefixed(Rule operand) {
  Term term = make_term(Term::Kind::unary, here(), peek().text);
  skip();
  term.children.push_back(nested(operand));
  return term;
}

Term ExpressionParser::expression() { return nested(&ExpressionParser::disjunction); }
Term ExpressionParser::disjunction() { return chain(&ExpressionParser::conjunction, {"or"}); }
Term ExpressionParser::conjunction() { return chain(&ExpressionParser::negation, {"and"}); }
Term ExpressionParser::negation() { return sees("not") ? prefixed(&ExpressionParser::negation) : comparison(); }
Term ExpressionParser::comparison() { return chain(&ExpressionParser::addition, {"<", "<=", ">", ">=", "==", "!="}); }
Term ExpressionParser::addition() { return chain(&ExpressionParser::product, {"+", "-"}); }
Term ExpressionParser::product() { return chain(&ExpressionParser::signed_power, {"*", "/"}); }

Term ExpressionParser::signed_power() {
  if (accept("+")) return nested(&ExpressionParser::signed_power);
  return sees("-") ? prefixed(&ExpressionParser::signed_power) : power();
}

Term ExpressionParser::power() {
  Term base = primary();
  if (sees("²") || sees("³")) {
    Term exponent = make_term(Term::Kind::number, here());
    exponent.value = sees("²") ? 2 : 3;
    skip();
    base = raised(std::move(base), std::move(exponent));
  }
  const bool word = peek().kind == Token::Kind::name && std::ranges::count(following_words, peek().text) == 0;
  if (word || sees("(") || peek().kind == Token::Kind::number)
    here().fail("an operator or a bracket is missing here" + (word ? nearest_qualifier(peek().text) : ""));
  if (!accept("^")) return base;
  return raised(std::move(base), nested(&ExpressionParser::signed_power));
}

Term ExpressionParser::reference() {
  Term term = make_term(Term::Kind::name, here());
  term.text = name();
  if (accept("[")) {
    term.children.push_back(expression());
    expect("]");
  }
  while (accept("'")) ++term.primes;
  return term;
}

Term ExpressionParser::number() {
  Term term = make_term(Term::Kind::number, here());
  term.value = tokens_[at_++].value;
  return term;
}

Term ExpressionParser::primary() {
  if (peek().kind == Token::Kind::number) return number();
  if (accept("(")) {
    Term inner = expression();
    expect(")");
    return inner;
  }
  if (peek().kind != Token::Kind::name) expected("a number, a name or '('");
  Term term = reference();
  if (!sees("(")) return term;
  if (term.children.empty() && term.primes == 0) return call(std::move(term));
  if (sees(")", 2) && (sees("t", 1) || (sees("n", 1) && term.primes == 0)))
    at_ += 3; // K[j](n) is K[j], and x'(t) is x'.
  return term;
}

Term ExpressionParser::call(Term callee) {
  callee.kind = Term::Kind::call;
  expect("(");
  if (accept(")")) return callee;
  callee.children.push_back(expression());
  if (std::optional<Loop> over = callee.text == "sum" ? loop() : std::nullopt) {
    callee.kind = Term::Kind::sum;
    callee.text = over->variable;
    callee.children.push_back(std::move(over->first));
    callee.children.push_back(std::move(over->last));
  } else {
    while (accept(",")) callee.children.push_back(expression());
  }
  expect(")");
  return callee;
}

std::optional<Loop> ExpressionParser::loop() {
  if (!accept("for")) return std::nullopt;
  Loop over;
  over.variable = name();
  expect("in");
  over.first = expression();
  expect(":");
  over.last = expression();
  return over;
}

Term parse_expression(const std::shared_ptr<const Source>& source) {
  ExpressionParser parser(source);
  Term term = parser.expression();
  if (parser.peek().kind != Token::Kind::end) parser.expected("the end of the expression");
  return term;
}

Binding parse_measure(const std::shared_ptr<const Source>& source) {
  ExpressionParser parser(source);
  Binding measure;
  measure.target = make_term(Term::Kind::name, parser.here(), std::string(trim(source->text)));
  if (parser.sees("=", 1)) {
    measure.target.text = parser.name();
    parser.skip();
  }
  measure.value = parser.expression();
  if (parser.peek().kind != Token::Kind::end) parser.expected("the end of the measure");
  return measure;
}

} // namespace shoal::syntax
