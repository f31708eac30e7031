// Turns the statements of a program into a checked model.
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/model/resolver.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace shoal {
namespace {

using syntax::Binding;
using syntax::Term;
using Kind = Resolver::Kind;
using Use = Resolver::Use;

constexpr std::size_t max_events = 100;

class Builder {
public:
  Builder(const std::shared_ptr<const Source>& source, const ModelOptions& options)
      : program_(syntax::parse_program(source)), options_(options), names_(model_) {
    model_.name = source->name;
    model_.source = source;
    if (program_.equations.empty())
      Place{source, 0}.fail("the model has no equation; write one such as x' = -x or x(n+1) = x/2");
  }

  Model run() {
    declare_names();
    declare_states();
    // An output is a formula too, unless it only shows one of the same name.
    for (const Binding& output : program_.outputs)
      if (!names_.lookup(output.target.text)) names_.declare(output.target, Kind::formula, &output.value);
    const Use rate_use = model_.is_map ? Use::random : Use::dynamic;
    for (std::size_t i = 0; i < model_.states.size(); ++i) {
      State& state = model_.states[i];
      state.rate = names_.checked(names_.rate(i, state.place), rate_use, state.place, "an equation");
    }
    parameters();
    initial_values();
    settings();
    for (const syntax::Event& event : program_.events) add_event(event);
    check_unused_definitions();
    outputs();
    measures();
    apply_values();
    return std::move(model_);
  }

private:
  Expr fixed(const Term& term, const std::string& what, const Resolver::Scope& scope = {}) {
    return names_.checked(names_.number(term, scope), Use::fixed, term.place, what);
  }

  void declare_names() {
    for (const Binding& size : program_.sizes) {
      Resolver::Symbol& symbol = names_.declare(size.target, Kind::size, &size.value);
      for (const auto& [name, value] : options_.set) {
        if (name != size.target.text) continue;
        if (value != std::floor(value) || value < 0 || value > 1e9)
          throw InputError(fmt::format("the size {} must be a whole number from 0 to 1e9, not {}", name, value));
        symbol.value = model_.graph.constant(value);
      }
    }
    for (const Binding& parameter : program_.parameters) {
      names_.declare(parameter.target, Kind::parameter).index = model_.parameters.size();
      model_.parameters.push_back({parameter.target.text, 0});
    }
    for (const Binding& formula : program_.formulas) names_.declare(formula.target, Kind::formula, &formula.value);
    for (const syntax::Function& function : program_.functions)
      names_.declare(function.binding.target, Kind::function, &function.binding.value).function = &function;
    for (const Binding& measure : program_.measures) names_.declare(measure.target, Kind::measure, &measure.value);
  }

  void declare_states() {
    model_.is_map = program_.equations[0].is_map;
    for (const syntax::Equation& equation : program_.equations) {
      if (equation.is_map != model_.is_map)
        equation.binding.target.place.fail("a model is a flow (x' = ...) or a map (x(n+1) = ...), never both");
      names_.repeat(equation.binding.loop,
                    [&](const Resolver::Scope& scope) { names_.declare_state(equation.binding, scope); });
    }
    if (model_.states.empty())
      program_.equations[0].binding.target.place.fail("every loop is empty, so the model has no state");
  }

  /// Resolves the parameters and orders them so that each follows those that it uses.
  void parameters() {
    const std::size_t count = model_.parameters.size();
    std::vector<std::vector<std::size_t>> users(count);
    std::vector<std::size_t> waiting(count);
    for (std::size_t i = 0; i < count; ++i) {
      const Expr value = model_.parameters[i].value = fixed(program_.parameters[i].value, "a parameter");
      for (const Expr e : model_.graph.reachable({&value, 1})) {
        if (model_.graph[e].op != Op::parameter) continue;
        users[model_.graph[e].index].push_back(i);
        ++waiting[i];
      }
      if (waiting[i] == 0) model_.parameter_order.push_back(i);
    }
    for (std::size_t next = 0; next < model_.parameter_order.size(); ++next)
      for (const std::size_t user : users[model_.parameter_order[next]])
        if (--waiting[user] == 0) model_.parameter_order.push_back(user);
    std::vector<std::string> stuck;
    for (std::size_t i = 0; i < count; ++i)
      if (waiting[i] > 0) stuck.push_back(model_.parameters[i].name);
    if (!stuck.empty()) names_.lookup(stuck[0])->place.fail("parameters are defined in a circle: " + list_names(stuck));
  }

  /// Calls `assign` for each state that the bindings name. A single element overrides its whole array.
  template <class Assign> void for_each_state(const std::vector<Binding>& bindings, const char* what, Assign assign) {
    for (const bool broad : {true, false}) {
      std::set<std::size_t> given;
      for (const Binding& binding : bindings) {
        if ((binding.target.children.empty() || binding.loop.has_value()) != broad) continue;
        names_.repeat(binding.loop, [&](const Resolver::Scope& scope) {
          for (const std::size_t i : names_.states_named(binding.target, scope)) {
            if (!given.insert(i).second && !(binding.loop && !binding.target.children.empty()))
              binding.target.place.fail(fmt::format("the {} of {} is given twice", what, quote(model_.states[i].name)));
            assign(model_.states[i], binding, scope);
          }
        });
      }
    }
  }

  void initial_values() {
    for_each_state(program_.initials, "initial value", [&](State& state, const Binding& binding, const auto& scope) {
      state.initial = fixed(binding.value, "an initial value", scope);
    });
    for_each_state(program_.ranges, "range", [&](State& state, const Binding& binding, const auto& scope) {
      const Expr lower = fixed(binding.value, "a range", scope);
      const Expr upper = fixed(binding.upper.value(), "a range", scope);
      if (!(model_.value(lower) < model_.value(upper)))
        binding.value.place.fail("a range runs from a lower to a higher value");
      state.range = {lower, upper};
    });
  }

  void settings() {
    if (program_.start) model_.start = fixed(*program_.start, "the time span");
    if (program_.end) model_.end = fixed(*program_.end, "the time span");
    if (program_.step) {
      model_.step = fixed(*program_.step, "the step");
      model_.step_place = program_.step->place;
      if (model_.is_map) model_.step_place.fail("a map has no step size");
    }
    if (program_.across) {
      model_.axes = {names_.states_named(*program_.across, {}).at(0), names_.states_named(*program_.up, {}).at(0)};
      if ((*model_.axes)[0] == (*model_.axes)[1]) program_.up->place.fail("the axes must be two different states");
    }
    if (program_.method) {
      model_.method = program_.method->text;
      model_.method_place = program_.method->place;
    }
  }

  std::vector<Variable> assignable(const Term& target, const Resolver::Scope& scope) {
    const Resolver::Symbol* symbol = names_.lookup(target.text);
    if (symbol && symbol->kind == Kind::parameter && target.primes == 0 && target.children.empty())
      return {{false, symbol->index}};
    if (symbol && symbol->kind != Kind::state && symbol->kind != Kind::array)
      target.place.fail(fmt::format("an event can assign only to states and parameters, and {} is {}",
                                    quote(target.text), symbol->kind == Kind::formula ? "a formula" : "neither"));
    std::vector<Variable> variables;
    for (const std::size_t state : names_.states_named(target, scope)) variables.push_back({true, state});
    return variables;
  }

  void add_event(const syntax::Event& written) {
    if (model_.events.size() == max_events)
      written.place.fail(fmt::format("a model has at most {} events", max_events));
    Event event{written.condition.place, written.trigger, 0, {}, written.stops};
    if (event.is_timed()) {
      event.condition = fixed(written.condition, "an event's time");
    } else {
      event.condition = names_.checked(names_.condition(written.condition), Use::dynamic, event.place, "a condition");
      names_.reject_equalities(event.condition, event.place);
    }
    for (const Binding& action : written.actions)
      names_.repeat(action.loop, [&](const Resolver::Scope& scope) {
        for (const Variable variable : assignable(action.target, scope)) {
          if (std::ranges::any_of(event.actions, [&](const auto& earlier) { return earlier.first == variable; }))
            action.target.place.fail(fmt::format("this event assigns to {} twice", quote(action.target.text)));
          event.actions.emplace_back(variable, names_.checked(names_.number(action.value, scope), Use::random,
                                                              action.value.place, "an event"));
        }
      });
    model_.events.push_back(std::move(event));
  }

  /// A slip in a definition is an error even while nothing uses it.
  void check_unused_definitions() {
    for (const auto* list : {&program_.sizes, &program_.formulas})
      for (const Binding& binding : *list) names_.number(binding.target);
    for (const syntax::Function& function : program_.functions) {
      const auto indexes = [](const auto& self, const Term& term) -> bool {
        return term.kind == Term::Kind::sum || (term.kind == Term::Kind::name && !term.children.empty()) ||
               std::ranges::any_of(term.children, [&](const Term& child) { return self(self, child); });
      };
      // An argument may serve as an index, and then only real calls show which values are valid.
      if (indexes(indexes, function.binding.value)) continue;
      const auto calls_own = [&](const auto& self, const Term& term) -> bool {
        return (term.kind == Term::Kind::call && term.text != function.binding.target.text &&
                names_.lookup(term.text)) ||
               std::ranges::any_of(term.children, [&](const Term& child) { return self(self, child); });
      };
      if (calls_own(calls_own, function.binding.value)) continue;
      Resolver::Scope scope;
      for (const std::string& argument : function.arguments) scope.emplace_back(argument, model_.graph.constant(1));
      names_.number(function.binding.value, scope);
    }
  }

  void add_measure(const Term& name, Expr value) {
    if (std::ranges::any_of(model_.measures, [&](const Measure& earlier) { return earlier.name == name.text; }))
      name.place.fail(fmt::format("the measure {} is asked for twice", quote(name.text)));
    model_.measures.push_back({name.text, names_.checked(value, Use::measure, name.place, "a measure")});
  }

  void outputs() {
    for (const Binding& output : program_.outputs) {
      const Term& name = output.target;
      if (model_.find(name.text))
        name.place.fail(fmt::format("the output {} needs a name that no state or parameter has", quote(name.text)));
      const Expr formula = names_.checked(names_.number(output.value), Use::dynamic, output.value.place, "an output");
      model_.add_measure("final", formula);
      const Expr last = model_.measures.back().value;
      model_.measures.pop_back();
      add_measure(name, last);
      model_.measures.back().formula = formula;
    }
  }

  void measures() {
    for (const Binding& measure : program_.measures) add_measure(measure.target, names_.number(measure.target));
    names_.ignores_case = model_.ignores_case();
    if (!options_.measures) return;
    model_.measures.resize(options_.measures->empty() ? 0 : program_.outputs.size());
    for (const std::string& text : *options_.measures) {
      const Binding measure = syntax::parse_measure(std::make_shared<Source>(Source{"--measure", text}));
      const Expr value = names_.number(measure.value);
      add_measure(measure.target, value);
      if (measure.target.text == trim(text)) continue;
      if (const auto* old = names_.lookup(measure.target.text); old && old->kind == Kind::measure)
        names_.forget(measure.target.text);
      names_.declare(measure.target, Kind::measure).value = value;
    }
  }

  void apply_values() {
    for (const auto& [name, value] : options_.set) {
      const Resolver::Symbol* symbol = names_.lookup(name);
      if (symbol && symbol->kind == Kind::size) continue;
      if (symbol && symbol->kind == Kind::formula)
        throw InputError(fmt::format("--set: {} is a formula; declare it with 'param' to set it", quote(name)));
      if (symbol && symbol->kind == Kind::array)
        for (const auto& [position, state] : symbol->elements) model_.set({true, state}, value);
      else model_.set(model_.require(name, "--set"), value);
    }
  }

  syntax::Program program_;
  const ModelOptions& options_;
  Model model_;
  Resolver names_;
};

} // namespace

Model parse_model(Source source, const ModelOptions& options) {
  return Builder(std::make_shared<const Source>(std::move(source)), options).run();
}

double parse_constant(const std::string& text, const std::string& origin) {
  std::optional<double> value = parse_number(trim(text));
  if (!value) {
    if (trim(text).empty()) throw InputError(origin + ": a number is missing");
    Model model;
    const Term term = syntax::parse_expression(std::make_shared<Source>(Source{origin, text}));
    value = model.graph.constant_value(Resolver(model).number(term));
  }
  if (!value || !std::isfinite(*value))
    throw InputError(fmt::format("{}: {} is not a finite number", origin, quote(text)));
  return *value;
}

} // namespace shoal
