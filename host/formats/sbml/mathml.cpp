// Most operators are a pattern. A function keeps its definition, unless it reads the time or a rate.
#include <shoal/host/formats/sbml/mathml.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

namespace shoal::sbml {
namespace {

struct Pattern {
  std::size_t operands;
  const char* text; ///< Each operand is an atom or has brackets, unless it stands alone in a call.
};

const std::map<ASTNodeType_t, Pattern>& patterns() {
  // clang-format off
  static const std::map<ASTNodeType_t, Pattern> all = {
      {AST_FUNCTION_ABS, {1, "abs({})"}}, {AST_FUNCTION_EXP, {1, "exp({})"}}, {AST_FUNCTION_LN, {1, "log({})"}},
      {AST_FUNCTION_FLOOR, {1, "floor({})"}}, {AST_FUNCTION_CEILING, {1, "ceil({})"}},
      {AST_FUNCTION_FACTORIAL, {1, "gamma({} + 1)"}},
      {AST_FUNCTION_SIN, {1, "sin({})"}}, {AST_FUNCTION_COS, {1, "cos({})"}}, {AST_FUNCTION_TAN, {1, "tan({})"}},
      {AST_FUNCTION_SEC, {1, "sec({})"}}, {AST_FUNCTION_CSC, {1, "csc({})"}}, {AST_FUNCTION_COT, {1, "cot({})"}},
      {AST_FUNCTION_SINH, {1, "sinh({})"}}, {AST_FUNCTION_COSH, {1, "cosh({})"}}, {AST_FUNCTION_TANH, {1, "tanh({})"}},
      {AST_FUNCTION_SECH, {1, "(1/cosh({}))"}}, {AST_FUNCTION_CSCH, {1, "(1/sinh({}))"}},
      {AST_FUNCTION_COTH, {1, "(1/tanh({}))"}},
      {AST_FUNCTION_ARCSIN, {1, "asin({})"}}, {AST_FUNCTION_ARCCOS, {1, "acos({})"}}, {AST_FUNCTION_ARCTAN, {1, "atan({})"}},
      {AST_FUNCTION_ARCSEC, {1, "acos(1/{})"}}, {AST_FUNCTION_ARCCSC, {1, "asin(1/{})"}},
      {AST_FUNCTION_ARCCOT, {1, "atan(1/{})"}},
      {AST_FUNCTION_ARCSINH, {1, "asinh({})"}}, {AST_FUNCTION_ARCCOSH, {1, "acosh({})"}},
      {AST_FUNCTION_ARCTANH, {1, "atanh({})"}},
      {AST_FUNCTION_ARCSECH, {1, "acosh(1/{})"}}, {AST_FUNCTION_ARCCSCH, {1, "asinh(1/{})"}},
      {AST_FUNCTION_ARCCOTH, {1, "atanh(1/{})"}},
      {AST_LOGICAL_NOT, {1, "(not {})"}}, {AST_LOGICAL_IMPLIES, {2, "(not {} or {})"}},
      {AST_RELATIONAL_NEQ, {2, "({} != {})"}},
      {AST_FUNCTION_QUOTIENT, {2, "(sign({0}/{1})*floor(abs({0}/{1})))"}},
      {AST_FUNCTION_REM, {2, "({0} - {1}*sign({0}/{1})*floor(abs({0}/{1})))"}},
  };
  // clang-format on
  return all;
}

const char* chain_symbol(ASTNodeType_t type) {
  static const std::map<ASTNodeType_t, const char*> all = {{AST_LOGICAL_AND, " and "},  {AST_LOGICAL_OR, " or "},
                                                           {AST_RELATIONAL_EQ, " == "}, {AST_RELATIONAL_GEQ, " >= "},
                                                           {AST_RELATIONAL_GT, " > "},  {AST_RELATIONAL_LEQ, " <= "},
                                                           {AST_RELATIONAL_LT, " < "}};
  return all.contains(type) ? all.at(type) : nullptr;
}

std::string listed(const std::vector<Phrase>& parts, std::string_view between) {
  std::string text;
  for (const Phrase& part : parts) text.append(text.empty() ? "" : between).append(part.text);
  return text;
}

Phrase raised(const Phrase& base, const Phrase& exponent) {
  return {at_least(base, Phrase::atom) + "^" + at_least(exponent, Phrase::atom), Phrase::power};
}

/// In halves, so that a long one does not nest deeply. `parts` has a value and a condition for each piece.
Phrase pieces(std::span<const Phrase> parts, const Phrase& otherwise) {
  if (parts.empty()) return otherwise;
  if (parts.size() <= 32)
    return {fmt::format("if({}, {}, {})", parts[1].text, parts[0].text, pieces(parts.subspan(2), otherwise).text)};
  const std::size_t half = parts.size() / 4 * 2;
  std::vector<Phrase> early;
  for (std::size_t k = 1; k < half; k += 2) early.push_back(parts[k]);
  return {fmt::format("if({}, {}, {})", listed(early, " or "), pieces(parts.first(half), {"0"}).text,
                      pieces(parts.subspan(half), otherwise).text)};
}

bool is_annotated(const FunctionDefinition& function, std::string_view mark) {
  return function.isSetAnnotation() && function.getAnnotationString().find(mark) != std::string::npos;
}

/// Before SBML had rateOf, tools marked a function of their own as the derivative.
bool is_derivative(const FunctionDefinition& function) {
  return is_annotated(function, "wikipedia.org/wiki/Derivative");
}

} // namespace

Phrase number_phrase(double value) {
  if (!std::isfinite(value)) return {std::isnan(value) ? "(0/0)" : value > 0 ? "(1/0)" : "(-1/0)"};
  return {fmt::format("{}", value), std::signbit(value) ? Phrase::negation : Phrase::atom, value};
}

Phrase combined(const Phrase& left, char symbol, const Phrase& right) {
  if (symbol == '+' || symbol == '-')
    return {fmt::format("{} {} {}", left.text, symbol, at_least(right, Phrase::product)), Phrase::sum};
  if (right.value == 1.0) return left;
  if (left.value == 1.0 && symbol == '*') return right;
  return {at_least(left, Phrase::product) + symbol + at_least(right, Phrase::power), Phrase::product};
}

Phrase MathWriter::write(const Math& math, const Meanings& meanings) {
  return phrase(*math.tree, {*math.owner, meanings});
}

Phrase MathWriter::phrase(const ASTNode& node, const Place& place) {
  if (++work_ > 20'000'000) document_.fail(place.owner, "the model's formulas expand to too many terms");
  switch (node.getType()) {
  case AST_INTEGER:
  case AST_REAL:
  case AST_RATIONAL: return number_phrase(node.getValue());
  case AST_REAL_E: // Multiplying would round twice.
    return number_phrase(
        parse_number(fmt::format("{}e{}", node.getMantissa(), node.getExponent())).value_or(node.getReal()));
  case AST_NAME: return place.meanings.value(node.getName());
  case AST_NAME_TIME: return place.meanings.time();
  case AST_NAME_AVOGADRO: return number_phrase(6.02214179e23);
  case AST_CONSTANT_E: return number_phrase(std::numbers::e);
  case AST_CONSTANT_PI: return number_phrase(std::numbers::pi);
  case AST_CONSTANT_TRUE: return {"1"};
  case AST_CONSTANT_FALSE: return {"0"};
  case AST_FUNCTION_DELAY: document_.fail(place.owner, "the delay function is not supported");
  case AST_FUNCTION:
  case AST_FUNCTION_RATE_OF: return call(node, place);
  default: break;
  }
  std::vector<Phrase> parts;
  for (unsigned i = 0; i < node.getNumChildren(); ++i) parts.push_back(phrase(*node.getChild(i), place));
  Phrase result = operation(node, parts, place);
  // An event waits in vain for two changing values to be equal, and the model language would refuse that.
  if (const Meanings& meanings = place.meanings;
      meanings.moves && (node.getType() == AST_RELATIONAL_EQ || node.getType() == AST_RELATIONAL_NEQ)) {
    const bool is_instant = parts.size() == 2 && std::ranges::count(parts, meanings.time().text, &Phrase::text) == 1;
    if (!is_instant && meanings.moves(node)) result = {fmt::format("(if({}, 1, 0) > 0)", result.text)};
  }
  if (result.text.size() > 1 << 22) document_.fail(place.owner, "this formula is too long to write out");
  return result;
}

Phrase MathWriter::operation(const ASTNode& node, const std::vector<Phrase>& parts, const Place& place) const {
  const ASTNodeType_t type = node.getType();
  const std::size_t count = parts.size();
  const auto folded = [&](char symbol, double if_none) {
    Phrase all = count == 0 ? number_phrase(if_none) : parts[0];
    for (std::size_t i = 1; i < count; ++i) all = combined(all, symbol, parts[i]);
    return all;
  };
  if (type == AST_PLUS || (type == AST_MINUS && count == 2)) return folded(type == AST_PLUS ? '+' : '-', 0);
  if (type == AST_TIMES || (type == AST_DIVIDE && count == 2)) return folded(type == AST_TIMES ? '*' : '/', 1);
  if (type == AST_MINUS && count == 1) return {"-" + at_least(parts[0], Phrase::power), Phrase::negation};
  if ((type == AST_POWER || type == AST_FUNCTION_POWER) && count == 2) return raised(parts[0], parts[1]);
  if (type == AST_FUNCTION_ROOT && (count == 1 || (count == 2 && parts[0].value == 2.0)))
    return {"sqrt(" + parts.back().text + ")"};
  if (type == AST_FUNCTION_ROOT && count == 2) return raised(parts[1], combined({"1"}, '/', parts[0]));
  if (type == AST_FUNCTION_LOG && (count == 1 || (count == 2 && parts[0].value == 10.0)))
    return {"log10(" + parts.back().text + ")"};
  if (type == AST_FUNCTION_LOG && count == 2)
    return {fmt::format("log({})/log({})", parts[1].text, parts[0].text), Phrase::product};
  if ((type == AST_FUNCTION_MAX || type == AST_FUNCTION_MIN) && count > 0)
    return count == 1 ? parts[0]
                      : Phrase{fmt::format("{}({})", type == AST_FUNCTION_MAX ? "max" : "min", listed(parts, ", "))};
  // Before SBML had max and min, they were written as pieces.
  if (type == AST_FUNCTION_PIECEWISE && count == 3)
    for (const auto& [symbol, greater] : {std::pair{" >= ", true}, {" > ", true}, {" <= ", false}, {" < ", false}})
      for (const int first : {0, 2})
        if (parts[1].text == "(" + parts[first].text + symbol + parts[2 - first].text + ")")
          return {fmt::format("{}({}, {})", greater == (first == 0) ? "max" : "min", parts[0].text, parts[2].text)};
  if (type == AST_FUNCTION_PIECEWISE)
    return pieces(std::span(parts).first(count / 2 * 2), count % 2 == 1 ? parts.back() : number_phrase(NAN));
  if (type == AST_LOGICAL_XOR) {
    std::vector<Phrase> truths = {{"0"}};
    for (const Phrase& part : parts) truths.push_back({fmt::format("if({}, 1, 0)", part.text)});
    return {fmt::format("(mod({}, 2) > 0)", listed(truths, " + "))};
  }
  if (const char* symbol = chain_symbol(type)) {
    if (count == 0 || (count == 1 && node.isRelational())) return {type == AST_LOGICAL_OR ? "0" : "1"};
    return count == 1 ? parts[0] : Phrase{"(" + listed(parts, symbol) + ")"};
  }
  const auto pattern = patterns().find(type);
  if (pattern == patterns().end() || pattern->second.operands != count)
    document_.fail(place.owner,
                   fmt::format("{} cannot be used with {} here",
                               quote(node.getName() ? node.getName() : std::string(1, node.getCharacter())),
                               counted(count, "argument")));
  const Phrase::Binding least =
      std::string_view(pattern->second.text).find("({})") == std::string_view::npos ? Phrase::atom : Phrase::sum;
  return {fmt::format(fmt::runtime(pattern->second.text), at_least(parts[0], least), at_least(parts.back(), least))};
}

bool MathWriter::needs_its_caller(const ASTNode& node, int depth) const {
  if (node.getType() == AST_NAME_TIME || node.getType() == AST_FUNCTION_RATE_OF) return true;
  for (unsigned i = 0; i < node.getNumChildren(); ++i)
    if (needs_its_caller(*node.getChild(i), depth)) return true;
  const FunctionDefinition* callee =
      node.getType() == AST_FUNCTION ? document_.model().getFunctionDefinition(node.getName()) : nullptr;
  if (!callee || !callee->getBody() || defined_.contains(callee->getId())) return false;
  if (depth > 50) document_.fail(*callee, "functions call each other in a circle, or more than 50 deep");
  return is_derivative(*callee) || needs_its_caller(*callee->getBody(), depth + 1);
}

Phrase MathWriter::call(const ASTNode& node, const Place& place) {
  const FunctionDefinition* callee =
      node.getType() == AST_FUNCTION ? document_.model().getFunctionDefinition(node.getName()) : nullptr;
  if (node.getType() == AST_FUNCTION_RATE_OF || (callee && is_derivative(*callee))) {
    if (node.getNumChildren() != 1 || node.getChild(0)->getType() != AST_NAME)
      document_.fail(place.owner, "rateOf takes one id");
    return place.meanings.rate(node.getChild(0)->getName());
  }
  if (!callee || !callee->getBody())
    document_.fail(place.owner, fmt::format("the function {} is not defined", quote(node.getName())));
  if (is_annotated(*callee, "sbml.org/annotations/distribution"))
    document_.fail(*callee, "draws from distributions are not supported");
  if (callee->getNumArguments() != node.getNumChildren())
    document_.fail(place.owner, quote(callee->getId()) + " takes " + counted(callee->getNumArguments(), "argument"));
  std::vector<Phrase> arguments;
  for (unsigned i = 0; i < node.getNumChildren(); ++i) arguments.push_back(phrase(*node.getChild(i), place));
  const auto position = [&](const std::string& id) {
    for (unsigned i = 0; i < callee->getNumArguments(); ++i)
      if (const char* name = callee->getArgument(i)->getName(); name && name == id) return i;
    document_.fail(*callee, quote(id) + " is none of its arguments");
  };
  const std::string name = name_for_(callee->getId());
  if (!defined_.contains(callee->getId()) && (arguments.size() > 100 || needs_its_caller(*callee->getBody()))) {
    const auto rate = [&](const std::string& id) {
      const ASTNode& given = *node.getChild(position(id));
      if (given.getType() != AST_NAME) document_.fail(place.owner, "rateOf takes one id");
      return place.meanings.rate(given.getName());
    };
    Meanings inside{[&](const std::string& id) { return arguments[position(id)]; }, rate, place.meanings.time};
    if (place.meanings.moves) inside.moves = [](const ASTNode&) { return true; };
    return write({callee->getBody(), callee}, inside);
  }
  if (defined_.insert(callee->getId()).second) {
    std::vector<Phrase> names;
    for (unsigned i = 0; i < callee->getNumArguments(); ++i) {
      const char* own = callee->getArgument(i)->getName();
      names.push_back({name_for_(own ? own : "unnamed")});
      while (std::count_if(names.begin(), names.end(),
                           [&](const Phrase& one) { return one.text == names.back().text; }) > 1)
        names.back().text += '_';
    }
    const Phrase value =
        write({callee->getBody(), callee}, {[&](const std::string& id) { return names[position(id)]; }, {}, {}});
    definitions_ += fmt::format("{}({}) = {}\n", name, listed(names, ", "), value.text);
  }
  return {fmt::format("{}({})", name, listed(arguments, ", "))};
}

} // namespace shoal::sbml
