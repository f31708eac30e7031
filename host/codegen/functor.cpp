// Writes the functor for a specialised model, one function after another.
#include <shoal/host/codegen/functor.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/codegen/jacobian.hpp>
#include <shoal/host/codegen/optimise.hpp>
#include <shoal/host/codegen/rolling.hpp>
#include <shoal/host/codegen/series.hpp>
#include <shoal/host/codegen/traits.hpp>
#include <shoal/host/model/derivative.hpp>
#include <shoal/kernels/job.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::string_view common_arguments = "const Job& job, In<V> c, const X& t, In<X> SHOAL_RESTRICT x";

class FunctorWriter {
public:
  FunctorWriter(const Model& model, const KernelSpec& spec)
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

  Functor run() {
    Functor functor;
    functor.method = &method_;
    functor.states = model_.rates.size();
    functor.tangents = spec_.tangents;
    functor.is_map = is_map_;
    functor.plots = spec_.plotted.has_value();
    functor.adaptive = method_.adaptive;
    fast_rates_ = fast(model_.rates);
    count_work(functor);
    functor.has_events = !model_.events.empty() || !switches_.empty();
    functor.unrolled = is_unrolled();
    functor.long_lists =
        model_.events.size() + model_.accumulators.size() > 6 || spec_.inputs.size() > 32 || model_.outputs.size() > 32;
    functor.watches = spec_.saves || has_section() || functor.has_events || !model_.accumulators.empty();

    const std::string switch_type = switches();
    if (model_.switches && model_.switches->has_left_some())
      functor.warning =
          fmt::format("the model has more than {} switches in its states or {} in time; steps do not end at "
                      "the others, which costs accuracy",
                      SwitchFinder::most_located, SwitchFinder::most_timed);
    rates(functor);
    if (model_.longest_step) indexed("longest_step", "In<X> dx, X* __restrict out", "out", {*model_.longest_step});
    if (model_.section) indexed("section", "X* __restrict out", "out", {*model_.section});
    outer("scales", "Out<X> SHOAL_RESTRICT out", model_.scales);
    if (method_.implicit) jacobian(functor);
    if (method_.expands) expand(functor);
    if (is_stochastic()) noise(functor);
    const std::string event_types = events();
    watch();
    measures();
    if (spec_.saves) indexed("trace", "X* __restrict out", "out", model_.traced);
    outer("report", "const X* parts, X* __restrict out", model_.outputs);
    sample();
    set_up();

    functor.random = random_actions_ || any_rate_uses(Op::draw) || !model_.noises.empty();
    functor.numbers += functor.states * (method_.stages + (has_tangent() ? 24 : 10)) +
                       2 * lifted_.constants.all().size() + 4 * switches_.size() +
                       std::max({lifted_.temporaries, functions_.routine_temporaries, functions_.outer_temporaries});
    functor.single = spec_.precision == Precision::float32;
    functor.footprint = footprint(functor);
    functor.routines = std::move(functions_.routines);
    functor.headers = {is_stochastic() ? "steppers/stochastic" : method_.header};
    if (!graph_.tables.empty()) functor.headers.emplace_back("math/table");
    const auto types_of = [&](const Parts& parts) {
      std::vector<std::string> types;
      for (const auto& [header, type] : parts) {
        functor.headers.push_back(header);
        types.push_back(type);
      }
      return fmt::format("{}", fmt::join(types, ", "));
    };
    const std::string limiter_types = types_of(limiters());
    const std::string observer_types = types_of(observers());
    functor.source =
        fmt::format("namespace shoal::kernel {{\n\nstruct Functor : FunctorDefaults {{\n{}"
                    "  using Switches = kernel::Switches<{}>;\n"
                    "  using Events = kernel::Events<{}>;\n  using Limiters = kernel::Limiters<{}>;\n"
                    "  using Observers = kernel::Observers<{}>;\n"
                    "{}}};\n\n}} // namespace shoal::kernel\n",
                    traits(functor), switch_type, event_types, limiter_types, observer_types, functions_.text);
    functor.uniforms = lifted_.uniforms.all();
    functor.shared = std::move(shared_);
    functor.graph = std::move(graph_);
    return functor;
  }

private:
  void count_work(Functor& functor) {
    const std::vector<Expr> operations = graph_.reachable(model_.rates, [&](Expr e) { return !is_dynamic(graph_, e); });
    functor.has_transcendentals = std::ranges::any_of(
        operations, [&](Expr e) { return is_dynamic(graph_, e) && is_transcendental(graph_[e].op); });
    for (const Expr e : graph_.reachable(fast_rates_, [&](Expr below) { return !is_dynamic(graph_, below); }))
      if (is_dynamic(graph_, e)) functor.transcendentals += operation(graph_[e].op).computation.calls;
    functor.work = method_.stages * (operations.size() * (functor.has_transcendentals ? 10 : 1) + 3 * functor.states);
    if (!functor.adaptive && !functor.has_transcendentals)
      functor.arithmetic = method_.operations * functor.states +
                           method_.stages * std::ranges::count_if(operations, [&](Expr e) {
                             return is_dynamic(graph_, e) && arity(graph_[e].op) > 0 && graph_[e].op != Op::neg;
                           });
    functor.cost[0] = (method_.expands ? 1 : method_.stages) * cost_of(graph_, fast_rates_) +
                      static_cast<double>(method_.operations * functor.states) + 60;
  }

  /// A map's results stay exactly those of its text.
  std::vector<Expr> fast(const std::vector<Expr>& roots) {
    return is_map_ ? roots : optimised(graph_, roots, powers());
  }
  [[nodiscard]] SquareRoots powers() const {
    return spec_.tangents > 0 || has_tangent() || sliding_ > 0 ? SquareRoots::negative : SquareRoots::all;
  }

  /// The accumulators of one kind stand together.
  [[nodiscard]] std::string accumulator_types() const {
    std::string types;
    const auto& all = model_.accumulators;
    for (auto first = all.begin(); first != all.end();) {
      const auto end = std::find_if(first, all.end(), [&](const auto& other) { return other.type != first->type; });
      types += fmt::format(", Several<{}, {}, {}>", first->type, first - all.begin(), end - first);
      first = end;
    }
    return types;
  }

  /// The header and the type of each.
  using Parts = std::vector<std::pair<std::string_view, std::string>>;

  /// The table of step limiters: those that this run needs.
  [[nodiscard]] Parts limiters() const {
    const auto is_timed = [](const Specialised::Handler& event) {
      return event.trigger != Trigger::when && event.trigger != Trigger::once;
    };
    Parts all;
    if (!switches_.empty()) all.emplace_back("limiters/timed_switches", "TimedSwitches");
    if (std::ranges::any_of(model_.events, is_timed)) all.emplace_back("limiters/timed_events", "TimedEvents");
    if (model_.longest_step) all.emplace_back("limiters/forcing", "Forcing");
    if (!is_map_ && has_edges(model_, method_.adaptive)) all.emplace_back("limiters/domain_edges", "DomainEdges");
    return all;
  }

  /// The table of observers: those that this run needs.
  [[nodiscard]] Parts observers() const {
    Parts all;
    if (has_tangent()) all.emplace_back("observers/tangent", "Tangent");
    if (!model_.outputs.empty())
      all.emplace_back("observers/measures",
                       fmt::format("Measures<{}, {}{}>", model_.outputs.size(),
                                   !is_map_ && model_.noises.empty() && smooth_signals(model_), accumulator_types()));
    if (has_passages())
      all.emplace_back("observers/passage", fmt::format("Passage<{}>", model_.conditions.all().size()));
    if (spec_.saves) all.emplace_back("observers/saving", fmt::format("Saving<{}>", model_.traced.size()));
    if (has_section()) all.emplace_back("observers/section", fmt::format("Section<{}>", !model_.section));
    if (spec_.logs_section) all.emplace_back("observers/section", "SectionLog");
    if (spec_.plotted)
      all.emplace_back("observers/rasteriser",
                       fmt::format("Rasteriser<{}, Shade{{{}}}, {}, {}, {}, {}>", fmt::join(*spec_.plotted, ", "),
                                   static_cast<int>(spec_.shade), method_.adaptive, !model_.events.empty(), spec_.turns,
                                   has_section()));
    if (spec_.captures)
      all.emplace_back("observers/capture", fmt::format("Capture<{}, {}>", spec_.turns, !has_section()));
    return all;
  }

  [[nodiscard]] Footprint footprint(const Functor& functor) const {
    constexpr std::size_t dense_vectors = 6, tangent_vectors = 14, words_of_an_item = 8;
    const std::size_t n = functor.states;
    const std::size_t stage_vectors = method_.adaptive ? method_.stages + 3 : 4;
    const std::size_t other_vectors = (functor.watches    ? dense_vectors
                                       : method_.adaptive ? 2
                                                          : 0) +
                                      (has_tangent() ? tangent_vectors : 0);
    const std::size_t matrix = !method_.implicit ? 0 : sparse_entries_ > 0 ? sparse_entries_ : n * n;
    return {.number_bytes = (functor.single ? sizeof(float) : sizeof(double)) * (1 + spec_.tangents),
            .has_duals = has_tangent(),
            .in_stages = n * stage_vectors + (sparse_entries_ > 0 ? 0 : matrix),
            .in_step = n * (stage_vectors + other_vectors) + matrix + lifted_.constants.all().size(),
            .in_lists = words_of_an_item * (model_.events.size() + model_.accumulators.size()),
            .temporaries = lifted_.temporaries + held_temporaries_};
  }

  /// Unrolling doubles the speed of twenty states, but the code grows with the stages, and as the cube if implicit.
  [[nodiscard]] std::size_t most_unrolled_states() const {
    if (spec_.tangents > 1) return 24 / (1 + spec_.tangents);
    if (method_.implicit || method_.stages > 6 || spec_.tangents > 0 || has_tangent()) return 12;
    return method_.adaptive ? 24 : 32;
  }

  [[nodiscard]] bool is_unrolled() const {
    return model_.rates.size() <= most_unrolled_states() && switches_.size() <= 32 && sliding_ <= 4;
  }

  [[nodiscard]] bool any_rate_uses(Op leaf) const {
    return std::ranges::any_of(model_.rates, [&](Expr rate) { return graph_.uses(rate, leaf); });
  }
  [[nodiscard]] bool is_stochastic() const { return !model_.noises.empty() || method_.always_stochastic; }
  [[nodiscard]] bool has_passages() const { return !model_.noises.empty() && !model_.conditions.all().empty(); }
  [[nodiscard]] std::string method_type(const Functor& functor) const {
    if (is_stochastic())
      return fmt::format("Stochastic<{}, {}, {}>", functor.states, model_.noises.size(),
                         method_.noise->scheme == Method::Noise::Scheme::sra);
    if (functor.series > 0) return fmt::format("Taylor<{}>", functor.series);
    return any_rate_uses(Op::draw) ? "RandomIteration" : std::string(method_.type);
  }
  [[nodiscard]] bool has_section() const { return spec_.section != KernelSpec::Section::none; }
  [[nodiscard]] bool has_tangent() const {
    return std::ranges::count(model_.accumulators, "Lyapunov", &Specialised::Accumulator::type) > 0;
  }

  [[nodiscard]] std::string traits(const Functor& functor) {
    std::string text = fmt::format("  using Real = {};\n  using Method = {};\n",
                                   spec_.precision == Precision::float32 ? "float" : "double", method_type(functor));
    const auto number = [&](const char* name, std::size_t value) {
      if (value > 0) text += fmt::format("  static constexpr int {} = {};\n", name, value);
    };
    const auto truth = [&](const char* name, bool value) {
      text += fmt::format("  static constexpr bool {} = {};\n", name, value);
    };
    number("states", functor.states);
    number("inputs", spec_.inputs.size());
    number("constants", lifted_.constants.all().size());
    number("tangents", spec_.tangents);
    number("signals", model_.signals.all().size());
    number("conditions", model_.conditions.all().size());
    number("temporaries", std::max(functor.footprint.temporaries, functions_.routine_temporaries));
    number("outer_temporaries", functions_.outer_temporaries);
    number("sparse_entries", sparse_entries_);
    number("couplings", couplings_);
    if (method_.adaptive && !method_.expands && is_unrolled() && sliding_ == 0)
      number("followed_states", followed_states(model_));
    truth("is_map", is_map_);
    truth("autonomous", !any_rate_uses(Op::time));
    truth("stays_non_finite", !is_map_ || stays_non_finite(model_));
    truth("random", functor.random);
    truth("has_transcendentals", functor.has_transcendentals);
    truth("has_schedules",
          std::ranges::any_of(model_.events, [](const auto& event) { return event.next.has_value(); }));
    truth("scales_tolerance", spec_.scales_atol);
    truth("estimates_scales", !model_.scales.empty());
    truth("rough_integrands", method_.adaptive && has_rough_integrands(model_));
    return text;
  }

  static std::vector<Assignment> into(std::string_view array, const std::vector<Expr>& values) {
    std::vector<Assignment> assignments;
    for (const Expr value : values)
      assignments.push_back({value, fmt::format("{}[{}] = ", array, assignments.size()), ""});
    return assignments;
  }

  void indexed(std::string_view name, std::string_view more, std::string_view array, const std::vector<Expr>& values,
               const EmitOptions& options = {}) {
    if (values.empty()) return;
    functions_.add("class X, class V", fmt::format("{}({}, {})", name, common_arguments, more),
                   emit(graph_, lifted_, into(array, values), options));
  }

  void outer(std::string_view name, std::string_view more, const std::vector<Expr>& values) {
    if (values.empty()) return;
    functions_.add_outer("class X, class V", fmt::format("{}({}, {})", name, common_arguments, more),
                         into("out", values));
  }

  /// Inlined into every stage, several transcendental functions would take long to compile, and outgrow a processor's
  /// cache of instructions.
  void rates(const Functor& functor) {
    const bool is_long = functor.transcendentals > 1 || (spec_.tangents > 1 && !is_unrolled());
    const bool is_called = is_long && method_.stages > 1 && !method_.expands;
    EmitOptions options;
    options.reciprocals = !is_map_;
    functions_.add_routine(fmt::format("rates({}, Out<X> SHOAL_RESTRICT dx{})", common_arguments,
                                       any_rate_uses(Op::draw) ? ", const Draws<V>& draw" : ""),
                           into("dx", fast_rates_), options, is_called ? Inlining::on_gpu : Inlining::everywhere);
  }

  void jacobian(Functor& functor) {
    StiffMatrix matrix = stiff_matrix(graph_, model_.rates, sliding_ > 0);
    std::vector<Assignment>& entries = matrix.entries;
    if (any_rate_uses(Op::time))
      for (Assignment& entry : into("by_time", differentiate(graph_, model_.rates, Op::time, 0)))
        entries.push_back(std::move(entry));
    std::vector<Expr> values;
    for (const Assignment& entry : entries) values.push_back(entry.value);
    values = fast(values);
    for (std::size_t k = 0; k < values.size(); ++k) entries[k].value = values[k];
    EmitOptions options;
    options.reciprocals = true;
    functions_.add_routine(fmt::format("subtract_jacobian({}, Out<X> a, Out<X> by_time)", common_arguments), entries,
                           options);
    if ((sparse_entries_ = matrix.sparse_entries) > 0) {
      functions_.add_routine("factor(Out<X> SHOAL_RESTRICT a, const X& least)", matrix.factor);
      functions_.add_routine("solve(In<X> SHOAL_RESTRICT a, Out<X> SHOAL_RESTRICT b)", matrix.solve);
    }
    if (spec_.tangents > 0) {
      std::vector<std::string> cells;
      for (const auto& [row, column] : matrix.couplings)
        cells.insert(cells.end(), {std::to_string(row), std::to_string(column)});
      functions_.add_lookup("Entry coupling(int j)", "{row[0], row[1]}", cells, 2);
      couplings_ = matrix.couplings.size();
    }
    const std::size_t work = matrix.factor_work + method_.stages * matrix.solve_work;
    functor.work += work;
    functor.cost[0] += cost_of(graph_, values) + static_cast<double>(2 * (work + entries.size()));
    functor.numbers += sparse_entries_ > 0 ? sparse_entries_ : functor.states * functor.states;
  }

  void expand(Functor& functor) {
    const TaylorSeries series = taylor_series(graph_, lifted_, model_.rates, powers());
    functions_.add(
        "class X, class V",
        fmt::format("expand({}, In<X> dx, const X& unit, int order, Out<X> SHOAL_RESTRICT series)", common_arguments),
        series.statements);
    functor.series = series.width;
    held_temporaries_ = series.temporaries;
    functor.numbers += method_.order * series.width + series.temporaries;
    functor.cost = {functor.cost[0] + series.cost[0], series.cost[1] + 3 * static_cast<double>(functor.states),
                    series.cost[2]};
  }

  void noise(Functor& functor) {
    const std::vector<Expr> increments = diffusion_increments(graph_, model_.noises, functor.states, method_);
    indexed("diffusion_increments", "In<X> parts, Out<X> SHOAL_RESTRICT out", "out", increments);
    std::vector<Expr> functions;
    for (const Expr condition : model_.conditions.all()) functions.push_back(model_.event_function(condition));
    if (has_passages())
      indexed("variance_rates", "X* __restrict out", "out", variance_rates(graph_, model_.noises, functions));
    if (has_passages() && !model_.events.empty())
      indexed("bridge_corrections", "const X* parts, Out<X> SHOAL_RESTRICT out", "out",
              bridge_corrections(graph_, model_.noises, functions));
    functor.has_transcendentals =
        functor.has_transcendentals ||
        std::ranges::any_of(graph_.reachable(increments), [&](Expr e) { return is_transcendental(graph_[e].op); });
    functor.arithmetic = 0;
    functor.has_noise = true;
    functor.work += 200 * method_.stages * model_.noises.size();
    functor.numbers += 14 * method_.stages * model_.noises.size();
  }

  void measures() {
    std::vector<std::string> sources;
    for (const Specialised::Accumulator& one : model_.accumulators) sources.push_back(std::to_string(one.source));
    functions_.add_lookup("int source(int j)", "row[0]", sources, 1);
    std::string cases;
    for (std::size_t j = 0; j < model_.integrands.all().size(); ++j)
      cases += fmt::format("    if (j == {}) {{\n{}    }}\n", j,
                           emit(graph_, lifted_, into("out", {model_.integrands.all()[j]})));
    if (!cases.empty())
      functions_.add("class X, class V", fmt::format("integrate(int j, {}, X* out)", common_arguments), cases);
  }

  /// Writes the guards, and returns the arguments of `kernel::Switches`. It must be the first to take constants.
  std::string switches() {
    if (switches_.empty()) return "0, 0, 0, 0";
    std::vector<Expr> guards;
    std::string floors;
    for (const Switch& one : switches_) {
      lifted_.constants.add(one.mode);
      guards.push_back(one.guard);
      floors += one.is_floor ? '1' : '0';
    }
    if (located_ > 0) lifted_.constants.add(model_.switches->unlocked());
    functions_.text += fmt::format("\n  static SHOAL_FN bool is_floor(int j) {{ return \"{}\"[j] == '1'; }}\n", floors);

    const std::vector<Expr> rates = time_derivatives(graph_, guards, model_.rates);
    std::vector<Expr> values;
    for (std::size_t j = 0; j < guards.size(); ++j)
      values.insert(values.end(),
                    {guards[j], j < located_ ? graph_.constant(0) : switches_[j].rate.value_or(rates[j])});
    indexed("guards", "Out<X> SHOAL_RESTRICT out", "out", values);
    indexed("approach", "X* __restrict out", "out",
            {rates.begin(), rates.begin() + static_cast<std::ptrdiff_t>(sliding_)});
    return fmt::format("{}, {}, {}, {}", sliding_, located_, switches_.size(),
                       std::ranges::max(switches_, {}, &Switch::depth).depth);
  }

  /// Writes the events' table and their actions, and returns the arguments of `kernel::Events`.
  std::string events() {
    std::vector<std::string> cells;
    std::string actions;
    std::string schedules;
    int timed_events = 0;
    constexpr std::size_t fields = 6;
    for (const Specialised::Handler& event : model_.events) {
      const bool timed = event.trigger != Trigger::when && event.trigger != Trigger::once;
      std::vector<Assignment> assignments;
      for (const auto& [target, value] : event.actions) {
        random_actions_ = random_actions_ || graph_.uses(value, Op::draw);
        if (graph_[target].op == Op::state)
          assignments.push_back({value, fmt::format("assign(mask, x[{}], ", graph_[target].index), ")"});
        else
          assignments.push_back(
              {value, fmt::format("assign(mask, c[{}], demoted<V>(", lifted_.constants.add(target)), "))"});
      }
      EmitOptions options;
      options.read_first = true;
      if (!assignments.empty())
        actions += fmt::format("    if (j == {}) {{\n{}    }}\n", cells.size() / fields,
                               emit(graph_, lifted_, assignments, options));
      if (event.next)
        schedules += fmt::format("    if (j == {}) {{\n{}    }}\n", cells.size() / fields,
                                 emit(graph_, lifted_, into("out", {*event.next})));
      cells.insert(cells.end(),
                   {std::to_string(static_cast<int>(event.trigger)),
                    std::to_string(timed ? lifted_.constants.add(event.source) : model_.conditions.add(event.source)),
                    std::to_string(event.fails   ? kernel::max_steps
                                   : event.stops ? kernel::stopped
                                                 : kernel::ok),
                    assignments.empty() ? "0" : "1", event.next ? "1" : "0", event.initially ? "1" : "0"});
      timed_events += timed ? 1 : 0;
    }
    functions_.add_lookup("Event event(int j)",
                          "{static_cast<Trigger>(row[0]), row[1], row[2], row[3] != 0, row[4] != 0, row[5] != 0}",
                          cells, fields);
    if (!schedules.empty())
      functions_.add("class X, class V", "reschedule(int j, const Job& job, In<V> c, const X* parts, X* out)",
                     schedules);
    if (!cells.empty())
      functions_.add(
          "class X, class V",
          "act(int j, const Job& job, Out<V> c, const X& t, Out<X> x, const MaskOf<V>& mask, const Draws<V>& draw)",
          actions);
    return fmt::format("{}, {}, {}", model_.events.size(), timed_events,
                       std::ranges::count(model_.events, true, &Specialised::Handler::initially));
  }

  void watch() {
    // A sliding member's rates are not those of its equations, and a stiff one's may have been filtered.
    std::vector<Expr> rates = model_.rates;
    for (std::size_t i = 0; i < rates.size() && (sliding_ > 0 || method_.implicit); ++i)
      rates[i] = graph_.leaf(Op::rate, i);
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
    EmitOptions options;
    for (std::size_t i = 0; i < model_.rates.size() && !is_map_; ++i)
      if (arity(graph_[model_.rates[i]].op) > 0) options.known[model_.rates[i]] = fmt::format("dx[{}]", i);
    indexed("watch", "In<X> dx, X* __restrict w", "w", values, options);
  }

  void sample() {
    std::vector<Task> tasks;
    std::string statements;
    for (std::size_t j = 0; j < spec_.inputs.size(); ++j) {
      const KernelInput& input = spec_.inputs[j];
      std::string value = input.source.empty() ? fmt::format("supplied(job, axes, axes[{}], slot)", j)
                                               : fmt::format("{}(job, axes[{}], member)", input.source, j);
      if (!input.distribution.empty()) value = fmt::format("{}(axes[{}], {})", input.distribution, j, value);
      statements += tasks.emplace_back(Task{0, fmt::format("    values[{}] = {};\n", j, value)}).text;
    }
    if (tasks.size() > 4) statements = rolled(tasks);
    functions_.add("class X", "sample(const Job& job, const Axis* axes, u64 member, u32 slot, Out<X> values)",
                   statements);
  }

  /// Initial values that all members share come from the host's table, so changing them compiles nothing.
  void set_up() {
    std::vector<Assignment> assignments;
    for (std::size_t i = 0; i < model_.initial.size(); ++i) {
      const bool varies = graph_.uses(model_.initial[i], Op::input);
      shared_.push_back(varies ? graph_.constant(0) : model_.initial[i]);
      if (varies) assignments.push_back({model_.initial[i], fmt::format("x[{}] = ", i), ""});
    }
    std::vector<Expr> constants = lifted_.constants.all();
    for (Expr& constant : constants)
      if (graph_[constant].op == Op::held) constant = model_.held_initial.at(constant);
    for (Assignment& constant : into("c", constants)) assignments.push_back(std::move(constant));
    EmitOptions options;
    options.set_up = true;
    functions_.add_outer(
        "class X", "set_up(const Job& job, const double* shared, In<X> inputs, Out<X> x, Out<X> c)", assignments,
        options,
        "    SHOAL_UNROLL\n    for (int i = 0; i < states; ++i) x[i] = X(shared[i]);\n    shared += states;\n");
    shared_.insert(shared_.end(), lifted_.shared.all().begin(), lifted_.shared.all().end());
  }

  bool is_map_;
  const KernelSpec& spec_;
  Specialised model_;
  Graph& graph_;
  std::vector<Switch> switches_;
  std::size_t located_, sliding_;
  const Method& method_;
  std::size_t sparse_entries_ = 0, couplings_ = 0, held_temporaries_ = 0;
  std::vector<Expr> fast_rates_;
  Lifted lifted_;
  std::vector<Expr> shared_;
  Functions functions_{graph_, lifted_};
  bool random_actions_ = false;
};

} // namespace

Functor generate_functor(const Model& model, const KernelSpec& spec) {
  FunctorWriter writer(model, spec);
  const std::string_view obstacle = spec.method->expands ? writer.obstacle_to_series() : "";
  if (obstacle.empty()) return writer.run();
  KernelSpec other = spec;
  other.method = &method_for(spec.method->substitute);
  Functor functor = FunctorWriter(model, other).run();
  functor.warning = fmt::format("{}, which taylor cannot follow, so dop853 takes its place", obstacle);
  return functor;
}

} // namespace shoal
