// Resolves names, operators and loops. Calls are in resolver_calls.cpp.
#include <shoal/host/formats/text/resolver.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/hints/functions.hpp>
#include <shoal/host/model/limits.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace shoal {

using syntax::Term;

namespace {

constexpr int max_definition_depth = 1500;
constexpr std::size_t max_expansion = 5'000'000;

} // namespace

Resolver::Resolver(ModelBuilder& builder) : builder_(builder), model_(builder.model()), graph_(builder.graph()) {
  const auto add = [&](const std::string& name, Kind kind) -> Symbol& {
    return symbols_[name] = {kind, {model_.source, 0}, 0, nullptr, nullptr, {}, {}, false, 0};
  };
  for (const State& state : model_.states) {
    add(state.name, Kind::state).index = rates_.size();
    rates_.push_back({nullptr, false, state.rate, false});
  }
  for (std::size_t i = 0; i < model_.parameters.size(); ++i) add(model_.parameters[i].name, Kind::parameter).index = i;
  for (const auto& [name, value] : builder.formulas) add(name, Kind::formula).value = value;
}

Resolver::Symbol& Resolver::declare(const Term& name, Kind kind, const Term* body) {
  if (name.text == "and" || name.text == "or" || name.text == "not" || name.text == "for")
    name.place.fail(fmt::format("{} is an operator and cannot be a name", quote(name.text)));
  const auto [entry, added] = symbols_.try_emplace(name.text);
  Symbol& symbol = entry->second;
  if (!added) {
    const bool in_order = symbol.place.source != name.place.source || symbol.place.offset <= name.place.offset;
    (in_order ? name.place : symbol.place)
        .fail(fmt::format("{} is defined twice, first on line {} of {}", quote(name.text),
                          (in_order ? symbol.place : name.place).line(), symbol.place.source->name));
  }
  if (const std::string canonical = canonical_name(name.text); canonical != name.text)
    spellings_[canonical] = name.text;
  symbol.kind = kind;
  symbol.place = name.place;
  symbol.body = body;
  return symbol;
}

Resolver::Symbol* Resolver::lookup(const std::string& name) {
  auto found = symbols_.find(name);
  if (found == symbols_.end()) {
    const std::string canonical = canonical_name(name);
    found = symbols_.find(spellings_.contains(canonical) ? spellings_.at(canonical) : canonical);
  }
  if (found == symbols_.end() && ignores_case)
    found =
        std::ranges::find_if(symbols_, [&](const auto& known) { return lower_case(known.first) == lower_case(name); });
  return found == symbols_.end() ? nullptr : &found->second;
}

hints::Names Resolver::roles() const {
  using hints::Role;
  constexpr std::array by_kind = {Role::state,    Role::array,   Role::parameter, Role::parameter, Role::formula,
                                  Role::function, Role::formula, Role::function,  Role::array,     Role::array};
  hints::Names names;
  for (const auto& [name, symbol] : symbols_) names[name] = by_kind.at(static_cast<std::size_t>(symbol.kind));
  return names;
}

void Resolver::declare_state(const Term& target, const Scope& scope, std::function<Expr()> rate) {
  const std::size_t index = model_.states.size();
  std::string label = target.text;
  if (target.children.empty()) {
    declare(target, Kind::state).index = index;
  } else {
    Symbol* known = lookup(target.text);
    Symbol& array = known && known->kind == Kind::array ? *known : declare(target, Kind::array);
    const long long position = whole(target.children[0], scope);
    label += fmt::format("[{}]", position);
    if (const auto [entry, added] = array.elements.try_emplace(position, index); !added)
      target.place.fail(fmt::format("{} is defined twice, first on line {}", quote(label),
                                    model_.states[entry->second].place.line()));
  }
  if (target.primes == 2) {
    builder_.add_state(label, target.place);
    rates_.push_back({nullptr, true, graph_.leaf(Op::state, index + 1), false});
    label += "'";
  }
  builder_.add_state(label, target.place);
  rates_.push_back({std::move(rate), false, {}, false});
}

std::optional<std::size_t> Resolver::find_state(const Term& name, const Scope& scope) {
  const Symbol* symbol = lookup(name.text);
  if (!symbol || (symbol->kind != Kind::state && symbol->kind != Kind::array)) return std::nullopt;
  if (symbol->kind == Kind::state && !name.children.empty()) name.place.fail(quote(name.text) + " is not an array");
  if (symbol->kind == Kind::array && !name.children.empty() &&
      !symbol->elements.contains(whole(name.children[0], scope)))
    return std::nullopt;
  return element(name, *symbol, scope);
}

void Resolver::declare_formula(const Term& target, const Scope& scope, const Term& body) {
  Symbol* known = lookup(target.text);
  Symbol& array = known && known->kind == Kind::formulas ? *known : declare(target, Kind::formulas);
  const long long position = whole(target.children[0], scope);
  if (!array.formulas.try_emplace(position, &body, scope).second)
    target.place.fail(fmt::format("'{}[{}]' is defined twice", target.text, position));
}

void Resolver::declare_element(const Term& target, const Scope& scope,
                               const std::function<Expr(const std::string&)>& make) {
  Symbol* known = lookup(target.text);
  Symbol& array = known && known->kind == Kind::values ? *known : declare(target, Kind::values);
  const long long position = whole(target.children[0], scope);
  const std::string label = fmt::format("{}[{}]", target.text, position);
  if (array.values.contains(position)) target.place.fail(quote(label) + " is defined twice");
  array.values[position] = make(label);
}

void Resolver::circular(const Place& place, const std::string& name) const {
  std::vector<std::string> circle(std::ranges::find(trail_, name), trail_.end());
  circle.push_back(name);
  place.fail(fmt::format("{} is defined in a circle: {}", quote(name), fmt::join(circle, " -> ")));
}

Expr Resolver::rate(std::size_t state, const Place& used_at) {
  RateSource& source = rates_[state];
  if (source.value) return *source.value;
  const std::string label = model_.states[state].name + "'";
  if (source.open) circular(used_at, label);
  source.open = true;
  trail_.push_back(label);
  const Expr value = source.resolve();
  trail_.pop_back();
  source.value = value;
  return value;
}

std::size_t Resolver::element(const Term& term, const Symbol& symbol, const Scope& scope) {
  if (symbol.kind == Kind::state) return symbol.index;
  const long long first = symbol.elements.empty() ? 1 : symbol.elements.begin()->first;
  if (term.children.empty())
    term.place.fail(fmt::format("{0} is an array; write {0}[{1}] or sum({0})", term.text, first));
  const long long position = whole(term.children[0], scope);
  const auto found = symbol.elements.find(position);
  if (found != symbol.elements.end()) return found->second;
  const long long last = symbol.elements.empty() ? 0 : symbol.elements.rbegin()->first;
  term.place.fail(
      position > first && position < last
          ? fmt::format("{}[{}] has no equation", term.text, position)
          : fmt::format("the index {} is out of range: {} runs from {} to {}", position, term.text, first, last));
}

std::vector<std::size_t> Resolver::states_named(const Term& target, const Scope& scope) {
  const Symbol* symbol = lookup(target.text);
  if (!symbol) unknown(target, scope);
  if (symbol->kind != Kind::state && symbol->kind != Kind::array)
    target.place.fail(fmt::format("{} is not a state: it has no equation", quote(target.text)));
  if (symbol->kind == Kind::state && !target.children.empty())
    target.place.fail(quote(target.text) + " is not an array");
  std::vector<std::size_t> states;
  if (symbol->kind == Kind::array && target.children.empty())
    for (const auto& [position, state] : symbol->elements) states.push_back(state);
  else states.push_back(element(target, *symbol, scope));
  for (std::size_t& state : states) {
    if (target.primes > (rates_[state].is_position ? 1 : 0))
      target.place.fail(quote(target.text + std::string(target.primes, '\'')) + " is a rate, not a state");
    state += target.primes;
  }
  return states;
}

void Resolver::unknown(const Term& term, const Scope& scope) const {
  std::vector<std::string> names;
  for (const auto& [local, value] : scope) names.push_back(local);
  const bool called = term.kind == Term::Kind::call;
  if (called) names.clear();
  for (const auto& [known, symbol] : symbols_)
    if (!called || symbol.kind == Kind::function) names.push_back(known);
  if (called) term.place.fail(hints::unknown_function(term.text, names));
  if (term.text == "t" && model_.is_map()) term.place.fail("a map has no time 't'; it counts steps with 'n'");
  if (function_named(term.text)) term.place.fail(fmt::format("{0} is a function; write {0}(...)", term.text));
  names.emplace_back("pi");
  term.place.fail(fmt::format("unknown name {}{}", quote(term.text), suggest(term.text, names)));
}

Expr Resolver::definition(const Term& term, Symbol& symbol, const Scope& scope) {
  if (symbol.open) circular(term.place, term.text);
  symbol.open = true;
  trail_.push_back(term.text);
  const Expr value = symbol.kind == Kind::size ? graph_.constant(static_cast<double>(whole(*symbol.body)))
                                               : resolve(*symbol.body, scope);
  trail_.pop_back();
  symbol.open = false;
  return value;
}

Expr Resolver::name(const Term& term, const Scope& scope) {
  const bool plain = term.primes == 0 && term.children.empty();
  for (auto local = scope.rbegin(); plain && local != scope.rend(); ++local)
    if (canonical_name(local->first) == canonical_name(term.text)) return stand_in(local->second);
  Symbol* symbol = lookup(term.text);
  if (!symbol) {
    if (plain && (term.text == (model_.is_map() ? "n" : "t") || (term.text == "time" && !model_.is_map())))
      return graph_.leaf(Op::time);
    if (plain && (term.text == "pi" || term.text == "π")) return graph_.constant(std::numbers::pi);
    unknown(term, scope);
  }
  ++symbol->uses;
  if ((symbol->kind == Kind::values || symbol->kind == Kind::formulas) && term.primes == 0) {
    if (term.children.empty()) term.place.fail(fmt::format("{0} is an array; write {0}[j] or sum({0})", term.text));
    const long long position = whole(term.children[0], scope);
    if (const auto formula = symbol->formulas.find(position); formula != symbol->formulas.end())
      return number(*formula->second.first, formula->second.second);
    if (!symbol->values.contains(position)) term.place.fail(fmt::format("{} has no element {}", term.text, position));
    return symbol->values.at(position);
  }
  if (!term.children.empty() && symbol->kind != Kind::array) term.place.fail(quote(term.text) + " is not an array");
  if (symbol->kind == Kind::state || symbol->kind == Kind::array) {
    const std::size_t state = element(term, *symbol, scope);
    if (term.primes == 0) return graph_.leaf(Op::state, state);
    if (model_.is_map()) term.place.fail("a map has no rates, so a prime means nothing here");
    if (term.primes > (rates_[state].is_position ? 2 : 1))
      term.place.fail("this derivative is higher than the state's equation");
    return rate(state + term.primes - 1, term.place);
  }
  if (term.primes > 0) term.place.fail(fmt::format("only a state has a rate, and {} is not one", quote(term.text)));
  if (symbol->kind == Kind::parameter) return graph_.leaf(Op::parameter, symbol->index);
  if (symbol->kind == Kind::function || symbol->kind == Kind::table)
    term.place.fail(fmt::format("{0} is a function; write {0}(...)", term.text));
  if (!symbol->value) symbol->value = definition(term, *symbol, {});
  return stand_in(*symbol->value);
}

Expr Resolver::compare(const std::string& symbol, Expr a, Expr b) {
  if (symbol[0] == '>') std::swap(a, b);
  if (symbol == "==") return graph_.make(Op::equal, a, b);
  if (symbol == "!=") return graph_.make(Op::logical_not, graph_.make(Op::equal, a, b));
  return graph_.make(symbol.size() == 1 ? Op::less : Op::less_equal, a, b);
}

Expr Resolver::chain(const Term& term, const Scope& scope) {
  static const std::map<std::string, Op> arithmetic = {{"+", Op::add}, {"-", Op::sub}, {"*", Op::mul}, {"/", Op::div}};
  const bool logical = term.operators[0] == "and" || term.operators[0] == "or";
  const auto operand = [&](std::size_t i) {
    return logical ? condition(term.children[i], scope) : number(term.children[i], scope);
  };
  Expr result = operand(0);
  Expr previous = result;
  for (std::size_t i = 0; i < term.operators.size(); ++i) {
    const std::string& symbol = term.operators[i];
    const Expr next = operand(i + 1);
    if (const auto value = symbol == "/" ? graph_.constant_value(next) : std::nullopt; value && std::abs(*value) < 1e-6)
      ++small_divisors_;
    if (logical) result = graph_.make(symbol == "and" ? Op::logical_and : Op::logical_or, result, next);
    else if (symbol == "^") result = graph_.power(result, next);
    else if (arithmetic.contains(symbol)) result = graph_.make(arithmetic.at(symbol), result, next);
    else if (i == 0) result = compare(symbol, previous, next);
    else result = graph_.make(Op::logical_and, result, compare(symbol, previous, next)); // a < x < b, as on paper.
    previous = next;
  }
  return result;
}

/// Constants fold at once, so the 0/0 of `init m = alpha(-40)` would be NaN before its limit could be taken. Such a
/// product is resolved again with leaves standing in for the named constants, which return after the limit is taken.
Expr Resolver::product(const Term& term, const Scope& scope) {
  const auto before = std::pair(exponentials_, small_divisors_);
  const Expr folded = chain(term, scope);
  if (stand_ins_ || exponentials_ == before.first || small_divisors_ == before.second) return folded;
  stand_ins_.emplace();
  const Expr general = chain(term, scope);
  const Expr limit = LimitTaker(graph_)(general);
  const Expr result = limit == general ? folded : with_numbers(limit);
  stand_ins_.reset();
  return result;
}

Expr Resolver::stand_in(Expr value) {
  if (!stand_ins_ || graph_[value].op != Op::constant) return value;
  if (std::ranges::count(*stand_ins_, value) == 0) stand_ins_->push_back(value);
  return graph_.leaf(Op::input, std::ranges::find(*stand_ins_, value) - stand_ins_->begin());
}

Expr Resolver::with_numbers(Expr e) {
  if (!graph_.uses(e, Op::input)) return e;
  return Rewriter(graph_, graph_, [&](const Node& leaf) {
    return leaf.op == Op::input ? std::optional(stand_ins_->at(leaf.index)) : std::nullopt;
  })(e);
}

Expr Resolver::resolve(const Term& term, const Scope& scope) {
  if (++work_ > max_expansion) term.place.fail("the model's functions and sums expand to more than 5,000,000 terms");
  if (++depth_ > max_definition_depth)
    term.place.fail(fmt::format("definitions nest more than {} levels deep here", max_definition_depth));
  Expr result = 0;
  switch (term.kind) {
  case Term::Kind::number: result = graph_.constant(term.value); break;
  case Term::Kind::name: result = name(term, scope); break;
  case Term::Kind::call: result = call(term, scope); break;
  case Term::Kind::chain:
    result = term.operators[0] == "*" || term.operators[0] == "/" ? product(term, scope) : chain(term, scope);
    break;
  case Term::Kind::unary:
    result = term.text == "not" ? graph_.make(Op::logical_not, condition(term.children[0], scope))
                                : graph_.make(Op::neg, number(term.children[0], scope));
    break;
  case Term::Kind::sum: {
    std::vector<Expr> terms;
    each(term.text, term.children[1], term.children[2], scope,
         [&](const Scope& inner) { terms.push_back(number(term.children[0], inner)); });
    result = graph_.sum(terms);
  }
  }
  --depth_;
  return result;
}

Expr Resolver::number(const Term& term, const Scope& scope) { return graph_.as_number(resolve(term, scope)); }

Expr Resolver::condition(const Term& term, const Scope& scope) { return graph_.as_condition(resolve(term, scope)); }

long long Resolver::whole(const Term& term, const Scope& scope) {
  const std::optional<double> value = graph_.constant_value(with_numbers(number(term, scope)));
  if (!value)
    term.place.fail("an index or a size is fixed at compile time: it may use numbers, sizes and loop variables only");
  if (*value != std::floor(*value) || std::abs(*value) > 1e9)
    term.place.fail(fmt::format("expected a whole number of at most 1e9, but this is {}", *value));
  return static_cast<long long>(*value);
}

void Resolver::each(const std::string& variable, const Term& first, const Term& last, Scope scope,
                    const std::function<void(const Scope&)>& body) {
  const long long begin = whole(first, scope);
  const long long end = whole(last, scope);
  if (end - begin >= 100'000)
    last.place.fail(
        fmt::format("a loop runs over at most 100,000 values, and a model has at most {} states", max_states));
  scope.emplace_back(variable, 0);
  for (long long j = begin; j <= end; ++j) {
    scope.back().second = graph_.constant(static_cast<double>(j));
    body(scope);
  }
}

void Resolver::repeat(const std::optional<syntax::Loop>& loop, const std::function<void(const Scope&)>& body) {
  if (loop) each(loop->variable, loop->first, loop->last, {}, body);
  else body({});
}

} // namespace shoal
