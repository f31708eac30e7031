// Describes the functions of a specialised model one after another. Their order fixes the cells of the constants.
#include <shoal/host/codegen/functor_data.hpp>

#include <shoal/host/codegen/traits.hpp>
#include <shoal/host/model/derivative.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

/// Loops over more are not written out.
constexpr std::size_t most_unrolled_events_and_measures = 6, most_unrolled_columns = 32;
constexpr std::size_t most_unrolled_switches = 32, most_unrolled_sliding = 4;
/// With dual numbers, whatever the method: the states' values and tangents together.
constexpr std::size_t most_unrolled_dual_numbers = 24;

class FunctorDescriber {
public:
  FunctorDescriber(const Model& model, const KernelSpec& spec)
      : is_map_(model.is_map()), spec_(spec), model_(model, spec), graph_(model_.graph),
        switches_(model_.switches ? model_.switches->all() : std::vector<Switch>{}),
        located_(switches_.empty() ? 0 : model_.switches->located()),
        // Sliding fills the stiff method's matrix. Without it, a member that would slide runs out of steps.
        sliding_(switches_.empty() || (spec.method->implicit && model_.rates.size() > most_dense_states)
                     ? 0
                     : model_.switches->sliding()),
        method_(*spec.method) {}

  /// What a series cannot follow, if there is any such thing.
  std::string_view obstacle_to_series() {
    if (sliding_ > 0) return "a state may slide along a switch";
    return may_exhaust_a_root(model_) ? "a root may run down to zero" : "";
  }

  FunctorData run() {
    const std::vector<Expr> fast_rates = fast(model_.rates);
    data_.transcendentals = transcendental_calls(graph_, fast_rates);
    data_.has_transcendentals = transcendental_calls(graph_, model_.rates) > 0;
    data_.has_noise = !model_.noises.empty() || method_.always_stochastic;

    add_switches();
    data_.rates = code(into(Storage::rate, fast_rates), {.reciprocals = !is_map_});
    if (model_.longest_step) data_.longest_step = outputs({*model_.longest_step});
    if (model_.section) data_.section = outputs({*model_.section});
    data_.scales = outputs(model_.scales);
    if (method_.implicit) add_jacobian();
    if (method_.expands) data_.expand = taylor_series(graph_, lifted_, model_.rates, method_, powers());
    if (data_.has_noise) add_noise();
    for (const Specialised::Handler& event : model_.events) add_event(event);
    add_watch();
    for (const Specialised::Accumulator& accumulator : model_.accumulators) data_.sources.push_back(accumulator.source);
    for (const Expr integrand : model_.integrands.all()) data_.integrate.push_back(outputs({integrand}));
    if (spec_.saves) data_.trace = outputs(model_.traced);
    data_.report = outputs(model_.outputs);
    add_set_up();

    add_limiters();
    add_observers();
    add_traits();
    data_.uniforms = lifted_.uniforms.all();
    data_.graph = std::move(graph_);
    return std::move(data_);
  }

private:
  Code code(std::vector<Assignment> assignments, const CodeOptions& options = {}) {
    return code_for(graph_, lifted_, std::move(assignments), options);
  }
  Code outputs(const std::vector<Expr>& values) { return code(into(Storage::out, values)); }

  /// A map's results stay exactly those of its text.
  std::vector<Expr> fast(const std::vector<Expr>& roots) {
    return is_map_ ? roots : optimised(graph_, roots, powers());
  }
  [[nodiscard]] SquareRoots powers() const {
    return has_duals() || sliding_ > 0 ? SquareRoots::negative : SquareRoots::all;
  }

  [[nodiscard]] bool any_rate_uses(Op leaf) const {
    return std::ranges::any_of(model_.rates, [&](Expr rate) { return graph_.uses(rate, leaf); });
  }
  [[nodiscard]] bool has_passages() const { return !model_.noises.empty() && !model_.conditions.all().empty(); }
  [[nodiscard]] bool has_section() const { return spec_.section != KernelSpec::Section::none; }
  [[nodiscard]] bool has_tangent() const {
    return std::ranges::count(model_.accumulators, "Lyapunov", &Specialised::Accumulator::type) > 0;
  }
  [[nodiscard]] bool has_duals() const { return spec_.tangents > 0 || has_tangent(); }

  [[nodiscard]] bool is_unrolled() const {
    const std::size_t dual_size = 1 + std::max<std::size_t>(spec_.tangents, 1);
    const std::size_t most_states = has_duals() ? most_unrolled_dual_numbers / dual_size : method_.most_unrolled_states;
    return model_.rates.size() <= most_states && switches_.size() <= most_unrolled_switches &&
           sliding_ <= most_unrolled_sliding;
  }

  void add_traits() {
    data_.method = &method_;
    data_.equations = model_.rates;
    data_.inputs = spec_.inputs;
    data_.states = model_.rates.size();
    data_.constants = lifted_.constants.all().size();
    data_.tangents = spec_.tangents;
    data_.signals = model_.signals.all().size();
    data_.conditions = model_.conditions.all().size();
    data_.noises = model_.noises.size();
    data_.is_map = is_map_;
    data_.adaptive = method_.adaptive;
    data_.single = spec_.precision == Precision::float32;
    data_.autonomous = !any_rate_uses(Op::time);
    data_.stays_non_finite = !is_map_ || stays_non_finite(model_);
    data_.rough_integrands = method_.adaptive && has_rough_integrands(model_);
    data_.scales_tolerance = spec_.scales_atol;
    data_.draws_in_rates = any_rate_uses(Op::draw);
    data_.random = draws_in_actions_ || data_.draws_in_rates || !model_.noises.empty();
    data_.has_events = !model_.events.empty() || !switches_.empty();
    data_.watches = spec_.saves || has_section() || data_.has_events || !model_.accumulators.empty();
    data_.plots = spec_.plotted.has_value();
    data_.unrolled = is_unrolled();
    data_.long_lists = model_.events.size() + model_.accumulators.size() > most_unrolled_events_and_measures ||
                       std::max(spec_.inputs.size(), model_.outputs.size()) > most_unrolled_columns;
    if (method_.adaptive && !method_.expands && data_.unrolled && sliding_ == 0)
      data_.followed_states = followed_states(model_);
    if (model_.switches && model_.switches->has_left_some())
      data_.warning =
          fmt::format("the model has more than {} switches in its states or {} in time; steps do not end at "
                      "the others, which costs accuracy",
                      SwitchFinder::most_located, SwitchFinder::most_timed);
  }

  void add_limiters() {
    std::vector<LimiterKind>& all = data_.limiters;
    if (!switches_.empty()) all.push_back(LimiterKind::timed_switches);
    if (std::ranges::any_of(data_.events, &EventData::is_timed)) all.push_back(LimiterKind::timed_events);
    if (model_.longest_step) all.push_back(LimiterKind::forcing);
    if (!is_map_ && has_edges(model_, method_.adaptive)) all.push_back(LimiterKind::domain_edges);
  }

  void add_observers() {
    std::vector<ObserverData>& all = data_.observers;
    if (has_tangent()) all.emplace_back(observing::Tangent{});
    if (!model_.outputs.empty()) all.emplace_back(measures());
    if (has_passages()) all.emplace_back(observing::Passage{.conditions = model_.conditions.all().size()});
    if (spec_.saves) all.emplace_back(observing::Saving{.traced = model_.traced.size()});
    if (has_section()) all.emplace_back(observing::Section{.strobe = !model_.section});
    if (spec_.logs_section) all.emplace_back(observing::SectionLog{});
    if (spec_.plotted)
      all.emplace_back(observing::Rasteriser{.plotted = *spec_.plotted,
                                             .shade = spec_.shade,
                                             .curved = method_.adaptive,
                                             .jumps = !model_.events.empty(),
                                             .turns = spec_.turns,
                                             .dots = has_section()});
    if (spec_.captures) all.emplace_back(observing::Capture{.turns = spec_.turns, .at_steps = !has_section()});
  }

  [[nodiscard]] observing::Measures measures() const {
    std::vector<observing::Several> groups;
    for (std::size_t i = 0; i < model_.accumulators.size(); ++i) {
      const std::string_view type = model_.accumulators[i].type;
      if (groups.empty() || groups.back().type != type) groups.push_back({.type = type, .first = i, .count = 0});
      ++groups.back().count;
    }
    return {.outputs = model_.outputs.size(),
            .smooth_signals = !is_map_ && model_.noises.empty() && smooth_signals(model_),
            .accumulators = std::move(groups)};
  }

  /// The modes must be the first constants.
  void add_switches() {
    if (switches_.empty()) return;
    data_.switches.sliding = sliding_;
    data_.switches.located = located_;
    data_.switches.depth = std::ranges::max(switches_, {}, &Switch::depth).depth;
    std::vector<Expr> guards;
    for (const Switch& one : switches_) {
      lifted_.constants.add(one.mode);
      guards.push_back(one.guard);
      data_.switches.is_floor.push_back(one.is_floor);
    }
    if (located_ > 0) lifted_.constants.add(model_.switches->unlocked());

    const std::vector<Expr> rates = time_derivatives(graph_, guards, model_.rates);
    std::vector<Expr> values;
    for (std::size_t j = 0; j < guards.size(); ++j) {
      values.push_back(guards[j]);
      values.push_back(j < located_ ? graph_.constant(0) : switches_[j].rate.value_or(rates[j]));
    }
    data_.guards = outputs(values);
    data_.approach = outputs({rates.begin(), rates.begin() + static_cast<std::ptrdiff_t>(sliding_)});
  }

  void add_jacobian() {
    auto [entries, sparse] = stiff_matrix(graph_, model_.rates, method_, sliding_ > 0);
    if (any_rate_uses(Op::time))
      for (const Assignment& entry : into(Storage::by_time, differentiate(graph_, model_.rates, Op::time, 0)))
        entries.push_back(entry);
    const std::vector<Expr> values = fast(values_of(entries));
    for (std::size_t k = 0; k < values.size(); ++k) entries[k].value = values[k];
    data_.subtract_jacobian = code(std::move(entries), {.reciprocals = true});
    data_.sparse = std::move(sparse);
    // Only the solves for tangents need them.
    if (spec_.tangents == 0) data_.sparse.couplings.clear();
  }

  void add_noise() {
    const std::vector<Expr> increments = diffusion_increments(graph_, model_.noises, model_.rates.size(), method_);
    data_.diffusion_increments = outputs(increments);
    std::vector<Expr> functions;
    for (const Expr condition : model_.conditions.all()) functions.push_back(model_.event_function(condition));
    if (has_passages()) data_.variance_rates = outputs(variance_rates(graph_, model_.noises, functions));
    if (has_passages() && !model_.events.empty())
      data_.bridge_corrections = outputs(bridge_corrections(graph_, model_.noises, functions));
    for (const Expr e : graph_.reachable(increments))
      if (is_transcendental(graph_[e].op)) data_.has_transcendentals = true;
  }

  void add_event(const Specialised::Handler& handler) {
    std::vector<Assignment> actions;
    for (const auto& [target, value] : handler.actions) {
      draws_in_actions_ = draws_in_actions_ || graph_.uses(value, Op::draw);
      const Cell cell = graph_[target].op == Op::state ? Cell{Storage::state, graph_[target].index}
                                                       : Cell{Storage::constant, lifted_.constants.add(target)};
      actions.push_back({cell, value, Assignment::Mode::masked});
    }
    EventData& event = data_.events.emplace_back();
    event.trigger = handler.trigger;
    event.status = handler.fails ? kernel::max_steps : handler.stops ? kernel::stopped : kernel::ok;
    event.initially = handler.initially;
    event.act = code(std::move(actions));
    if (handler.next) event.reschedule = outputs({*handler.next});
    event.source = (event.is_timed() ? lifted_.constants : model_.conditions).add(handler.source);
  }

  /// Each signal with its rate; each condition's event function, its rate and its truth; each located guard with its
  /// rate.
  void add_watch() {
    // A sliding member's rates are not those of its equations, and a stiff one's may have been filtered.
    std::vector<Expr> rates = model_.rates;
    if (sliding_ > 0 || method_.implicit)
      for (std::size_t i = 0; i < rates.size(); ++i) rates[i] = graph_.leaf(Op::rate, i);
    const auto rate_of = [&](Expr e) {
      // Within a step a noisy path is a straight line, and has no turn to look for.
      return is_map_ || !model_.noises.empty() ? graph_.constant(0) : time_derivatives(graph_, {&e, 1}, rates)[0];
    };
    std::vector<Expr> values;
    for (const Expr signal : model_.signals.all()) values.insert(values.end(), {signal, rate_of(signal)});
    for (const Expr condition : model_.conditions.all()) {
      const Expr sign = is_map_ ? graph_.constant(0) : model_.event_function(condition);
      values.insert(values.end(), {sign, rate_of(sign), graph_.as_number(condition)});
    }
    for (std::size_t j = 0; j < located_; ++j)
      values.insert(values.end(), {switches_[j].guard, rate_of(switches_[j].guard)});
    CodeOptions options;
    for (std::size_t i = 0; i < model_.rates.size(); ++i)
      if (!is_map_ && arity(graph_[model_.rates[i]].op) > 0) options.known[model_.rates[i]] = {Storage::rate, i};
    data_.watch = code(into(Storage::out, values), options);
  }

  /// Initial values that all members share come from the host's table, so changing them compiles nothing.
  void add_set_up() {
    std::vector<Assignment> assignments;
    for (std::size_t i = 0; i < model_.initial.size(); ++i) {
      const bool varies = graph_.uses(model_.initial[i], Op::input);
      data_.shared.push_back(varies ? graph_.constant(0) : model_.initial[i]);
      if (varies) assignments.push_back({{Storage::state, i}, model_.initial[i]});
    }
    std::vector<Expr> constants = lifted_.constants.all();
    for (Expr& constant : constants)
      if (graph_[constant].op == Op::held) constant = model_.held_initial.at(constant);
    for (const Assignment& constant : into(Storage::constant, constants)) assignments.push_back(constant);
    data_.set_up = code(std::move(assignments), {.set_up = true});
    data_.shared.insert(data_.shared.end(), lifted_.shared.all().begin(), lifted_.shared.all().end());
  }

  bool is_map_;
  const KernelSpec& spec_;
  Specialised model_;
  Graph& graph_;
  std::vector<Switch> switches_;
  std::size_t located_, sliding_;
  const Method& method_;
  Lifted lifted_;
  bool draws_in_actions_ = false;
  FunctorData data_;
};

} // namespace

FunctorData describe_functor(const Model& model, const KernelSpec& spec) {
  FunctorDescriber describer(model, spec);
  const std::string_view obstacle = spec.method->expands ? describer.obstacle_to_series() : "";
  if (obstacle.empty()) return describer.run();
  KernelSpec other = spec;
  other.method = &method_for(spec.method->substitute);
  FunctorData data = FunctorDescriber(model, other).run();
  data.warning =
      fmt::format("{}, which {} cannot follow, so {} takes its place", obstacle, spec.method->name, other.method->name);
  return data;
}

} // namespace shoal
