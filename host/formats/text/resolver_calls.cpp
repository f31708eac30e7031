// Resolves calls: the model's own functions, the built-in ones, random draws and measures.
#include <shoal/host/formats/text/resolver.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/model/derived_functions.hpp>

#include <fmt/format.h>

#include <numbers>

namespace shoal {

using syntax::Term;

namespace {

void require_arguments(const Term& term, std::size_t count) {
  if (term.children.size() != count)
    term.place.fail(fmt::format("{} takes {}, but has {} here", quote(term.text), counted(count, "argument"),
                                term.children.size()));
}

} // namespace

std::vector<Expr> Resolver::arguments(const Term& term, std::size_t count, const Scope& scope) {
  require_arguments(term, count);
  std::vector<Expr> values;
  for (const Term& child : term.children) values.push_back(number(child, scope));
  return values;
}

Expr Resolver::own_call(const Term& term, Symbol& symbol, const Scope& scope) {
  if (symbol.kind == Kind::table) return symbol.table(arguments(term, 1, scope)[0]);
  if (symbol.kind == Kind::function) {
    const std::vector<Expr> values = arguments(term, symbol.function->arguments.size(), scope);
    Scope inner;
    for (std::size_t i = 0; i < values.size(); ++i) inner.emplace_back(symbol.function->arguments[i], values[i]);
    return definition(term, symbol, inner);
  }
  const bool at_start =
      term.children.size() == 1 && term.children[0].kind == Term::Kind::number && term.children[0].value == 0;
  if (at_start && (symbol.kind == Kind::state || symbol.kind == Kind::parameter))
    return builder_.start_of({symbol.kind == Kind::state, symbol.index}, term.place);
  if (symbol.kind != Kind::state)
    term.place.fail(fmt::format("{} is {}, not a function", quote(term.text),
                                symbol.kind == Kind::array     ? "an array"
                                : symbol.kind == Kind::formula ? "a formula"
                                                               : "a parameter"));
  if (!model_.is_map()) {
    const Expr argument = term.children.size() == 1 ? number(term.children[0], scope) : graph_.constant(0);
    if (graph_[argument].op == Op::time) return graph_.leaf(Op::state, symbol.index);
    const Term* first = term.children.empty() ? &term : term.children.data();
    while (first->kind == Term::Kind::chain) first = first->children.data();
    term.place.fail(
        first->text == "t" && graph_.uses(argument, Op::time)
            ? fmt::format("delays are not supported: only the present value {0}, or {0}(t), can be read", term.text)
            : quote(term.text) + " is a state, not a function");
  }
  if (term.children.size() != 1 || term.children[0].kind != Term::Kind::name || term.children[0].text != "n")
    term.place.fail(
        fmt::format("a map can read only {0}(n); keep an earlier value as a state: old(n+1) = {0}", term.text));
  return graph_.leaf(Op::state, symbol.index);
}

Expr Resolver::random(const Term& term, const Scope& scope) {
  const std::vector<Expr> given = arguments(term, term.text == "bernoulli" ? 1 : 2, scope);
  const Expr first = builder_.draw(term.place);
  if (term.text == "bernoulli") return graph_.make(Op::less, first, given[0]);
  if (term.text == "uniform")
    return graph_.make(Op::add, given[0], graph_.make(Op::mul, graph_.make(Op::sub, given[1], given[0]), first));
  // The Box-Muller transform.
  const Expr radius = graph_.make(Op::sqrt, graph_.make(Op::mul, graph_.constant(-2), graph_.make(Op::log, first)));
  const Expr cosine =
      graph_.make(Op::cos, graph_.make(Op::mul, graph_.constant(2 * std::numbers::pi), builder_.draw(term.place)));
  return graph_.make(Op::add, given[0], graph_.make(Op::mul, given[1], graph_.make(Op::mul, radius, cosine)));
}

Expr Resolver::reduction(const Term& term, const ReductionKind& kind, const Scope& scope) {
  using Argument = ReductionKind::Argument;
  require_arguments(term, kind.argument == Argument::none ? 0 : 1);
  if (kind.argument == Argument::none) return builder_.reduce(kind, graph_.constant(0), term.place);
  const Term& given = term.children[0];
  return builder_.reduce(kind, kind.argument == Argument::condition ? condition(given, scope) : number(given, scope),
                         given.place);
}

Expr Resolver::call(const Term& term, const Scope& scope) {
  const std::string& callee = term.text;
  const std::size_t count = term.children.size();
  // A measure may carry the name of its function: `measure period = period(x)`.
  if (Symbol* symbol = lookup(callee); symbol && symbol->kind != Kind::measure) {
    // So may a value, such as a rate gamma. Then only gamma(0), or gamma(t) of a state, means that value.
    const bool is_value =
        symbol->kind == Kind::state || symbol->kind == Kind::parameter || symbol->kind == Kind::formula;
    const Term* only = count == 1 && term.children[0].children.empty() ? term.children.data() : nullptr;
    const bool means_value =
        only && symbol->kind != Kind::formula &&
        (only->kind == Term::Kind::number ? only->value == 0
                                          : symbol->kind == Kind::state && only->text == (model_.is_map() ? "n" : "t"));
    const bool built_in =
        function_named(callee) || derived_function(callee) || callee == "if" || callee == "mod" || callee == "uniform";
    if (!is_value || means_value || !built_in) return own_call(term, *symbol, scope);
  }
  if ((callee == "min" || callee == "max") && count > 1) {
    const std::vector<Expr> values = arguments(term, count, scope);
    Expr result = values[0];
    for (std::size_t i = 1; i < count; ++i)
      result = graph_.make(callee == "min" ? Op::min : Op::max, result, values[i]);
    return result;
  }
  for (const ReductionKind& kind : reduction_kinds())
    if (kind.name == callee) return reduction(term, kind, scope);
  if (const std::optional<Op> op = function_named(callee)) {
    const std::vector<Expr> values = arguments(term, arity(*op), scope);
    if (*op == Op::exp) ++exponentials_;
    return *op == Op::pow ? graph_.power(values[0], values[1]) : graph_.make(*op, values[0], values.back());
  }
  if (const DerivedFunction* derived = derived_function(callee))
    return derived->make(graph_, arguments(term, derived->arguments, scope));
  if (callee == "if") {
    const std::vector<Expr> values = arguments(term, 3, scope);
    return graph_.make(Op::select, graph_.as_condition(values[0]), values[1], values[2]);
  }
  if (callee == "mod") {
    const std::vector<Expr> values = arguments(term, 2, scope);
    const Expr quotient = graph_.make(Op::floor, graph_.make(Op::div, values[0], values[1]));
    return graph_.make(Op::sub, values[0], graph_.make(Op::mul, values[1], quotient));
  }
  if (callee == "sum") {
    if (count != 1 || term.children[0].kind != Term::Kind::name)
      term.place.fail("write sum(K) for an array, or sum(e for j in 1:M)");
    std::vector<Expr> terms;
    if (const Symbol* array = lookup(term.children[0].text);
        array && (array->kind == Kind::values || array->kind == Kind::formulas)) {
      for (const auto& [position, value] : array->values) terms.push_back(value);
      for (const auto& [position, formula] : array->formulas) terms.push_back(number(*formula.first, formula.second));
      return graph_.sum(terms);
    }
    for (const std::size_t state : states_named(term.children[0], scope))
      terms.push_back(graph_.leaf(Op::state, state));
    work_ += terms.size() / 4;
    return graph_.sum(terms);
  }
  if (callee == "at_trigger") return builder_.at_trigger(with_numbers(arguments(term, 1, scope)[0]), term.place);
  if (callee == "uniform" || callee == "normal" || callee == "bernoulli") return random(term, scope);
  unknown(term, scope);
}

} // namespace shoal
