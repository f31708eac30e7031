// Reads expressions from a stream of tokens; the statement parser builds on it.
#pragma once

#include <shoal/host/formats/text/lexer.hpp>
#include <shoal/host/formats/text/syntax.hpp>

#include <initializer_list>

namespace shoal::syntax {

class ExpressionParser {
public:
  explicit ExpressionParser(const std::shared_ptr<const Source>& source) : source_(source), tokens_(tokenize(source)) {}

  Term expression();
  Term number();
  /// A name with its index and primes.
  Term reference();
  std::optional<Loop> loop();

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const;
  [[nodiscard]] bool sees(std::string_view text, std::size_t ahead = 0) const { return peek(ahead).text == text; }
  [[nodiscard]] bool at_statement_end(std::size_t ahead = 0) const;
  [[nodiscard]] Place here() const { return {source_, peek().offset}; }
  bool accept(std::string_view text);
  void expect(std::string_view text);
  void skip() { ++at_; }
  std::string name();
  [[noreturn]] void expected(const std::string& what) const;

private:
  using Rule = Term (ExpressionParser::*)();
  Term chain(Rule operand, std::initializer_list<std::string_view> operators);
  Term nested(Rule rule);
  Term prefixed(Rule operand);
  Term disjunction();
  Term conjunction();
  Term negation();
  Term comparison();
  Term addition();
  Term product();
  Term signed_power();
  Term power();
  Term primary();
  Term call(Term callee);

  std::shared_ptr<const Source> source_;
  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

} // namespace shoal::syntax
