// Hands the statements of a program to the model builder.
#include <shoal/host/formats/text/reader.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/text/network.hpp>
#include <shoal/host/formats/text/table_file.hpp>
#include <shoal/host/model/lowering.hpp>
#include <shoal/host/model/noise.hpp>

#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <numbers>
#include <set>

namespace shoal {
namespace {

using syntax::Binding;
using syntax::Term;
using Kind = Resolver::Kind;

/// A fault in a table's file, for which the model's text needs no hint.
struct TableError : InputError {
  using InputError::InputError;
};

constexpr long long max_queue_capacity = 10'000;

const Place& place_of(const syntax::Dynamics& statement) {
  if (const auto* equation = std::get_if<syntax::Equation>(&statement)) return equation->binding.target.place;
  if (const auto* species = std::get_if<syntax::Species>(&statement)) return species->names[0].place;
  return std::get<syntax::Reaction>(statement).place;
}

/// That of its first equation. Reactions make a flow.
ModelKind kind_of(const syntax::Program& program) {
  for (const syntax::Dynamics& statement : program.dynamics)
    if (const auto* equation = std::get_if<syntax::Equation>(&statement))
      return equation->is_map ? ModelKind::map : ModelKind::flow;
  return ModelKind::flow;
}

class ProgramReader {
public:
  ProgramReader(syntax::Program program, ModelBuilder& builder, const ModelOptions& options)
      : program_(std::move(program)), options_(options), builder_(builder), model_(builder.model()), names_(builder),
        network_(builder, names_) {}

  void read_statements() {
    declare_names();
    declare_tables();
    declare_states();
    // An output is a formula too, unless it only shows one of the same name.
    for (const Binding& output : program_.outputs)
      if (!names_.lookup(output.target.text)) names_.declare(output.target, Kind::formula, &output.value);
    network_.finish();
    for (std::size_t i = 0; i < model_.states.size(); ++i) builder_.set_rate(i, names_.rate(i, model_.states[i].place));
    values();
    settings();
    for (const syntax::Event& event : program_.events) add_event(event);
    if (has_queues(model_)) limit_queues();
    check_unused_definitions();
    for (const Binding& output : program_.outputs)
      builder_.add_output(output.target.text, names_.number(output.value), output.target.place);
    for (const Binding& measure : program_.measures)
      builder_.add_measure(measure.target.text, names_.number(measure.target), measure.target.place);
  }

  Model finish() {
    names_.ignores_case = model_.ignores_case();
    for (const std::string& given : options_.tables)
      if (const Resolver::Symbol* symbol = names_.lookup(std::string(trim(given.substr(0, given.find('=')))));
          !symbol || symbol->kind != Kind::table)
        throw InputError(fmt::format("{} {}: write the name of one of the model's tables and a file, as in T=other.csv",
                                     option_name("--table"), quote(given)));
    if (options_.measures) builder_.drop_measures(options_.measures->empty());
    for (const std::string& text : options_.columns) add_option("--column", text, Kind::formula);
    for (const std::string& text : options_.measures.value_or(std::vector<std::string>{}))
      add_option("--measure", text, Kind::measure);
    for (const std::string& text : options_.shown)
      if (is_new_formula(text)) add_option("--show", text, Kind::formula);
    if (!options_.section.empty()) add_section();
    warn_of_unused_settings();
    Model model = builder_.finish();
    apply_values(model);
    warn_of_jumping_noise(model);
    return model;
  }

private:
  /// It has a formula or a value, unless an option sets it.
  void declare_size(const Term& target, const Term* formula, std::optional<Expr> usual = {}) {
    Resolver::Symbol& symbol = names_.declare(target, Kind::size, formula);
    symbol.value = usual;
    builder_.add_size(target.text);
    for (const auto& [name, value] : options_.set) {
      if (name != target.text) continue;
      if (value != std::floor(value) || value < 0 || value > 1e9)
        throw InputError(fmt::format("the size {} must be a whole number from 0 to 1e9, not {}", name, value));
      symbol.value = builder_.graph().constant(value);
    }
  }

  void declare_names() {
    for (const Binding& size : program_.sizes) declare_size(size.target, &size.value);
    for (const Binding& formula : program_.formulas) names_.declare(formula.target, Kind::formula, &formula.value);
    for (const syntax::Function& function : program_.functions)
      names_.declare(function.binding.target, Kind::function, &function.binding.value).function = &function;
    for (const Binding& measure : program_.measures) names_.declare(measure.target, Kind::measure, &measure.value);
    for (const Binding& parameter : program_.parameters) declare_parameter(parameter);
    for (const auto& statement : program_.dynamics)
      if (const auto* reaction = std::get_if<syntax::Reaction>(&statement)) network_.declare_rate(*reaction);
    for (const Binding& noise : program_.noises) {
      const auto make = [&](const std::string&) { return builder_.noise(noise.target.place); };
      if (noise.target.children.empty()) names_.declare(noise.target, Kind::formula).value = make({});
      else
        names_.repeat(noise.loop,
                      [&](const Resolver::Scope& scope) { names_.declare_element(noise.target, scope, make); });
    }
    if (program_.stratonovich) builder_.read_as_stratonovich();
  }

  void declare_parameter(const Binding& binding) {
    const Term& target = binding.target;
    names_.repeat(binding.loop, [&](const Resolver::Scope& scope) {
      definitions_.emplace_back(&binding.value, scope);
      if (target.children.empty())
        names_.declare(target, Kind::parameter).index =
            builder_.add_parameter(target.text, target.place, binding.fixed).index;
      else
        names_.declare_element(target, scope, [&](const std::string& label) {
          return builder_.leaf(builder_.add_parameter(label, target.place, binding.fixed));
        });
    });
  }

  /// A file lies beside the model's, or if an option names it, in the working folder.
  std::shared_ptr<const TablePoints> points_of(const syntax::Table& table) {
    Source& source = builder_.source();
    std::optional<std::string> path;
    for (const std::string& given : options_.tables)
      if (trim(given.substr(0, given.find('='))) == table.name.text) path = given.substr(given.find('=') + 1);
    if (!path && source.tables.contains(table.name.text)) return source.tables.at(table.name.text);
    if (!path && table.path) path = std::filesystem::path(source.name).parent_path() / *table.path;
    if (path && !source.opens_files)
      table.name.place.fail(
          "a table that is typed here cannot name a file; give its points, or start from a model file");
    TablePoints points;
    if (path) {
      try {
        points = read_table_file(source.table_files.emplace_back(*path), table.columns, source.warnings);
      } catch (const InputError& error) {
        throw TableError(
            fmt::format("{}:{}: table {}: {}", source.name, table.name.place.line(), table.name.text, error.what()));
      }
      return source.tables[table.name.text] = std::make_shared<TablePoints>(std::move(points));
    }
    const auto number = [&](const Term& term) {
      const double value = builder_.graph().constant_value(names_.number(term)).value_or(NAN);
      if (!std::isfinite(value))
        term.place.fail("a table holds finite numbers; to scale it by a parameter, multiply where it is used");
      return value;
    };
    for (const auto& [argument, value] : table.points) {
      points.push_back({number(argument), number(value)});
      if (const std::string fault = fault_of_last(points); !fault.empty()) argument.place.fail(fault);
    }
    return std::make_shared<TablePoints>(std::move(points));
  }

  void declare_tables() {
    for (const syntax::Table& table : program_.tables) {
      auto function = builder_.add_table(*points_of(table), table.kind, table.periodic, table.name.place);
      names_.declare(table.name, Kind::table).table = std::move(function);
    }
  }

  void declare_equation(const syntax::Equation& equation) {
    const Binding& binding = equation.binding;
    if (equation.is_map != model_.is_map())
      binding.target.place.fail("a model is a flow (x' = ...) or a map (x(n+1) = ...), never both");
    names_.repeat(binding.loop, [&](const Resolver::Scope& scope) {
      network_.refuse_equation(binding.target, scope);
      names_.declare_state(binding.target, scope,
                           [this, &binding, scope] { return names_.number(binding.value, scope); });
    });
  }

  void declare_states() {
    std::set<std::string> outputs;
    for (const Binding& output : program_.outputs) outputs.insert(output.target.text);
    for (const auto& statement : program_.dynamics) {
      if (const auto* equation = std::get_if<syntax::Equation>(&statement)) declare_equation(*equation);
      else if (const auto* species = std::get_if<syntax::Species>(&statement)) network_.declare(*species);
      else network_.declare(std::get<syntax::Reaction>(statement), outputs);
    }
    if (!model_.states.empty()) return;
    if (const auto* reaction = std::get_if<syntax::Reaction>(program_.dynamics.data()); reaction && !reaction->loop)
      reaction->place.fail("the reactions change nothing, since all their species are parameters or formulas; give a "
                           "species its first value with 'init'");
    place_of(program_.dynamics[0]).fail("every loop is empty, so the model has no state");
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
            assign(i, binding, scope);
          }
        });
      }
    }
  }

  void values() {
    for (std::size_t i = 0; i < definitions_.size(); ++i) {
      const auto& [value, scope] = definitions_[i];
      builder_.set_value({false, i}, names_.number(*value, scope), value->place);
    }
    for_each_state(program_.initials, "initial value", [&](std::size_t i, const Binding& binding, const auto& scope) {
      builder_.set_value({true, i}, names_.number(binding.value, scope), binding.value.place);
    });
    for_each_state(program_.ranges, "range", [&](std::size_t i, const Binding& binding, const auto& scope) {
      const Expr lower = names_.number(binding.value, scope);
      builder_.set_range(i, lower, names_.number(binding.upper.value(), scope), binding.value.place);
    });
    for_each_state(program_.angles, "turn", [&](std::size_t i, const Binding& binding, const auto& scope) {
      Graph& graph = builder_.graph();
      const Expr lower = binding.upper ? names_.number(binding.value, scope) : graph.constant(-std::numbers::pi);
      const Expr upper = binding.upper ? names_.number(*binding.upper, scope) : graph.constant(std::numbers::pi);
      builder_.set_angle(i, lower, upper, binding.target.place);
    });
  }

  void settings() {
    const std::optional<Expr> start = program_.start ? std::optional(names_.number(*program_.start)) : std::nullopt;
    if (program_.end) builder_.set_span(start, names_.number(*program_.end), program_.end->place);
    if (program_.step) builder_.set_step(names_.number(*program_.step), program_.step->place);
    if (program_.across) {
      const std::size_t across = names_.states_named(*program_.across, {}).at(0);
      builder_.set_axes(across, names_.states_named(*program_.up, {}).at(0), program_.up->place);
    }
    if (program_.method) builder_.set_method(program_.method->text, program_.method->place);
  }

  std::vector<Variable> assignable(const Term& target, const Resolver::Scope& scope) {
    const Resolver::Symbol* symbol = names_.lookup(target.text);
    if (symbol && symbol->kind == Kind::parameter && target.primes == 0 && target.children.empty())
      return {{false, symbol->index}};
    if (symbol && symbol->kind == Kind::values)
      if (const Node leaf = builder_.graph()[names_.number(target, scope)]; leaf.op == Op::parameter)
        return {{false, leaf.index}};
    if (symbol && symbol->kind != Kind::state && symbol->kind != Kind::array)
      target.place.fail(fmt::format("an event can assign only to states and parameters, and {} is {}",
                                    quote(target.text), symbol->kind == Kind::formula ? "a formula" : "neither"));
    std::vector<Variable> variables;
    for (const std::size_t state : names_.states_named(target, scope)) variables.push_back({true, state});
    return variables;
  }

  void add_event(const syntax::Event& event) {
    const bool timed = event.trigger == Trigger::at || event.trigger == Trigger::every;
    builder_.add_event(event.trigger, timed ? names_.number(event.condition) : names_.condition(event.condition),
                       event.stops, event.condition.place);
    std::vector<Expr> more_times;
    for (const Term& time : event.more_times) more_times.push_back(names_.number(time));
    const auto bound = [&](const std::optional<Term>& term) {
      return term ? std::optional(names_.number(*term)) : std::nullopt;
    };
    builder_.schedule(more_times, bound(event.from), bound(event.until), event.place);
    if (event.delay) builder_.set_delay(names_.number(*event.delay), event.delay->place);
    if (event.priority) builder_.set_priority(names_.number(*event.priority), event.priority->place);
    if (event.cancellable) builder_.make_cancellable(*event.cancellable);
    if (event.from_start) builder_.fire_initially(*event.from_start);
    for (const Binding& action : event.actions)
      names_.repeat(action.loop, [&](const Resolver::Scope& scope) {
        for (const Variable variable : assignable(action.target, scope))
          builder_.add_action(variable, names_.number(action.value, scope), action.target.place);
      });
  }

  /// The size `queue` is built in. If that name means something else, it is `queue_`.
  void limit_queues() {
    QueueLimit limit;
    const Resolver::Symbol* symbol = names_.lookup(limit.size_name);
    while (symbol && symbol->kind != Kind::size) symbol = names_.lookup(limit.size_name += '_');
    Term name;
    name.kind = Term::Kind::name;
    name.text = limit.size_name;
    name.place = symbol ? symbol->place : Place{};
    if (!symbol) declare_size(name, nullptr, builder_.graph().constant(static_cast<double>(limit.capacity)));
    const long long capacity = names_.whole(name);
    if (capacity < 1 || capacity > max_queue_capacity)
      name.place.fail(fmt::format("the size {} is how many firings of an event can wait: from 1 to {}, not {}",
                                  name.text, max_queue_capacity, capacity));
    limit.capacity = capacity;
    builder_.set_queue_limit(std::move(limit));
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
      for (const std::string& argument : function.arguments) scope.emplace_back(argument, builder_.graph().constant(1));
      names_.number(function.binding.value, scope);
    }
  }

  /// Adds the output or the measure that an option gives.
  void add_option(const char* option, const std::string& text, Kind kind) {
    try {
      const Binding given = syntax::parse_measure(std::make_shared<Source>(Source{option_name(option), text}));
      const Term& name = given.target;
      const Expr value = names_.number(given.value);
      if (kind == Kind::measure) builder_.add_measure(name.text, value, name.place);
      else builder_.add_output(name.text, value, name.place);
      const Resolver::Symbol* old = names_.lookup(name.text);
      if (name.text == trim(text) || (old && kind == Kind::formula)) return;
      if (old && old->kind == Kind::measure) names_.forget(name.text);
      names_.declare(name, kind).value = value;
    } catch (const InputError& error) {
      throw InputError(hints::for_expression(error.what(), text, names_.roles()));
    }
  }

  /// Whether it is no output yet. A lone unknown name is left to the plot, which lists those that it has.
  bool is_new_formula(const std::string& text) {
    if (model_.find(text) || std::ranges::count(model_.measures, text, &Measure::name) > 0) return false;
    const Resolver::Symbol* symbol = names_.lookup(text);
    return symbol ? symbol->kind == Kind::formula : text.find_first_of("+-*/^(") != std::string::npos;
  }

  void add_section() {
    const std::string& text = options_.section;
    const Term term = syntax::parse_expression(std::make_shared<Source>(Source{option_name("--section"), text}));
    if (text.find_first_of("<>≤≥") == std::string::npos && !names_.lookup(std::string(trim(text))) && !model_.is_map())
      term.place.fail("a section is a condition that turns true, such as z > 27");
    builder_.set_section(names_.condition(term), term.place);
  }

  /// `dt = 0.5` is a formula like any other, and sets nothing.
  void warn_of_unused_settings() {
    static const std::map<std::string, std::string> meant = {
        {"dt", "step"},     {"step", "step"},  {"timestep", "step"}, {"stepsize", "step"},
        {"deltat", "step"}, {"Δt", "step"},    {"time", "time"},     {"total", "time"},
        {"tspan", "time"},  {"tmax", "time"},  {"tend", "time"},     {"tfinal", "time"},
        {"tf", "time"},     {"tstop", "time"}, {"stoptime", "time"}, {"duration", "time"}};
    if (model_.source->origin != Source::Origin::typed) return; // It has its own settings.
    for (const auto* list : {&program_.formulas, &program_.parameters})
      for (const Binding& binding : *list) {
        const std::string& name = binding.target.text;
        std::string key = lower_case(name);
        std::erase(key, '_');
        const Resolver::Symbol* symbol = names_.lookup(name);
        // The check of unused definitions has used each formula once.
        if (!meant.contains(key) || symbol->uses > (list == &program_.formulas ? 1 : 0)) continue;
        if (symbol->value && !model_.graph.constant_value(*symbol->value)) continue;
        builder_.warn(
            binding.target.place,
            fmt::format(
                "nothing uses {0}, and it does not set the solver's {1}; for that, write the statement '{1} {2}'",
                quote(name), meant.at(key),
                binding.value.kind == Term::Kind::number ? fmt::format("{}", binding.value.value) : name));
      }
  }

  /// Stratonovich's correction is a derivative, which does not see a jump.
  void warn_of_jumping_noise(const Model& model) {
    for (const Diffusion& term : model.stratonovich ? model.diffusion : std::vector<Diffusion>{})
      for (const Expr e : model.graph.reachable({&term.factor, 1}))
        if (const Op op = model.graph[e].op; (is_logical(op) || is_staircase(op)) && is_rough(model, e))
          return builder_.source().warnings.push_back(
              fmt::format("the strength of the noise in {} may jump as the state moves, and such a jump is read in "
                          "Itô's sense, not in Stratonovich's",
                          model.states[term.state].name));
  }

  void apply_values(Model& model) {
    for (const auto& [name, value] : options_.set) {
      const Resolver::Symbol* symbol = names_.lookup(name);
      if (symbol && symbol->kind == Kind::size) continue;
      if (symbol && symbol->kind == Kind::formula && model.find(name + "_amount"))
        throw InputError(
            fmt::format("{}: {} is a formula; set {}", option_name("--set"), quote(name), quote(name + "_amount")));
      if (symbol && symbol->kind == Kind::formula)
        throw InputError(
            fmt::format("{}: {} is a formula; declare it with 'param' to set it", option_name("--set"), quote(name)));
      if (symbol && symbol->kind == Kind::array)
        for (const auto& [position, state] : symbol->elements) model.set({true, state}, value);
      else if (symbol && symbol->kind == Kind::values &&
               model.graph[symbol->values.begin()->second].op == Op::parameter)
        for (const auto& [position, leaf] : symbol->values) model.set({false, model.graph[leaf].index}, value);
      else model.set(model.require(name, option_name("--set")), value);
    }
  }

  syntax::Program program_;
  const ModelOptions& options_;
  ModelBuilder& builder_;
  const Model& model_;
  Resolver names_;
  NetworkReader network_;
  std::vector<std::pair<const Term*, Resolver::Scope>> definitions_; ///< Of the parameters.
};

} // namespace

Model read_model_text(const std::shared_ptr<Source>& source, const ModelOptions& options) {
  std::optional<ModelBuilder> builder;
  std::optional<ProgramReader> reader;
  try {
    syntax::Program program = syntax::parse_program(source);
    if (program.dynamics.empty())
      Place{source, 0}.fail("the model has no equation; write one such as x' = -x or x(n+1) = x/2");
    builder.emplace(source, kind_of(program));
    reader.emplace(std::move(program), *builder, options).read_statements();
  } catch (const TableError&) {
    throw;
  } catch (const InputError& error) {
    throw InputError(hints::for_model(error.what(), source->name, source->text));
  }
  return reader->finish();
}

Model finish_with_options(ModelBuilder& builder, const ModelOptions& options) {
  return ProgramReader({}, builder, options).finish();
}

double parse_constant(const std::string& text, const std::string& origin) {
  std::optional<double> value = parse_number(trim(text));
  if (!value) {
    if (trim(text).empty()) throw InputError(origin + ": a number is missing");
    const auto source = std::make_shared<Source>(Source{origin, text});
    ModelBuilder builder(source, ModelKind::flow);
    try {
      value = builder.graph().constant_value(Resolver(builder).number(syntax::parse_expression(source)));
    } catch (const InputError& error) {
      throw InputError(hints::for_expression(error.what(), text, {}));
    }
  }
  if (!value || !std::isfinite(*value))
    throw InputError(fmt::format("{}: {} is not a finite number", origin, quote(text)));
  return *value;
}

} // namespace shoal
