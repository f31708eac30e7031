// Writes the functor for a specialised model, one function after another.
#include <shoal/host/codegen/functor.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/codegen/specialised.hpp>
#include <shoal/host/model/derivative.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

namespace shoal {
namespace {

constexpr std::size_t longest_inline = 150; // Statements.
constexpr std::string_view common_arguments = "const Real* __restrict u, In<V> c, const X& t, In<X> SHOAL_RESTRICT x";
constexpr std::size_t largest_local_frame = 4096; // Bytes of a GPU thread, which take 1.4% of a large GPU's memory.

class FunctorWriter {
public:
  FunctorWriter(const Model& model, const KernelSpec& spec)
      : is_map_(model.is_map), spec_(spec), model_(model, spec), graph_(model_.graph),
        switches_(model_.switches ? model_.switches->all() : std::vector<Switch>{}),
        located_(switches_.empty() ? 0 : model_.switches->located()),
        sliding_(switches_.empty() ? 0 : model_.switches->sliding()) {}

  Functor run() {
    Functor functor;
    functor.states = model_.rates.size();
    functor.is_map = is_map_;
    functor.plots = spec_.plotted.has_value();
    functor.adaptive = spec_.method->adaptive;
    const std::vector<Expr> operations = graph_.reachable(model_.rates, [&](Expr e) { return !is_dynamic(graph_, e); });
    functor.calls_library = std::ranges::any_of(operations, [&](Expr e) {
      const Op op = graph_[e].op;
      return is_dynamic(graph_, e) && ((op >= Op::sin && op <= Op::log10) || op == Op::pow || op == Op::atan2);
    });
    functor.work = spec_.method->stages * (operations.size() * (functor.calls_library ? 10 : 1) + 3 * functor.states);
    if (!functor.adaptive && !functor.calls_library)
      functor.arithmetic = spec_.method->operations * functor.states +
                           spec_.method->stages * std::ranges::count_if(operations, [&](Expr e) {
                             return is_dynamic(graph_, e) && arity(graph_[e].op) > 0 && graph_[e].op != Op::neg;
                           });
    if (spec_.method->implicit) functor.work += functor.states * functor.states * (functor.states + 12) / 2;
    functor.has_events = !model_.events.empty() || !switches_.empty();
    functor.unrolled = is_unrolled();
    functor.watches = spec_.saves || has_section() || functor.has_events || !model_.accumulators.empty();

    const std::string switch_type = switches();
    if (model_.switches && model_.switches->has_left_some())
      functor.warning =
          fmt::format("the model has more than {} switches in its states or {} in time; steps do not end at "
                      "the others, which costs accuracy",
                      SwitchFinder::most_located, SwitchFinder::most_timed);
    rates();
    if (model_.longest_step) indexed("longest_step", "In<X> dx, X* __restrict out", "out", {*model_.longest_step});
    if (model_.section) indexed("section", "X* __restrict out", "out", {*model_.section});
    indexed("scales", "Out<X> SHOAL_RESTRICT out", "out", model_.scales);
    if (spec_.method->implicit) jacobian();
    const std::string event_types = events();
    watch();
    indexed("integrate", "X* __restrict out", "out", model_.integrands.all());
    if (spec_.saves) indexed("trace", "X* __restrict out", "out", model_.traced);
    indexed("report", "const X* parts, X* __restrict out", "out", model_.outputs);
    sample();
    set_up();

    functor.random = random_actions_ || any_rate_uses(Op::draw);
    functor.workspace_cell = workspace_cell();
    functor.headers = {spec_.method->header};
    std::vector<std::string> observer_types;
    for (auto& [header, type] : observers()) {
      functor.headers.push_back(header);
      observer_types.push_back(std::move(type));
    }
    functor.source = fmt::format("namespace shoal::kernel {{\n\nstruct Functor : FunctorDefaults {{\n{}"
                                 "  using Switches = kernel::Switches<{}>;\n"
                                 "  using Events = kernel::Events<{}>;\n  using Observers = kernel::Observers<{}>;\n"
                                 "{}}};\n\n}} // namespace shoal::kernel\n",
                                 traits(functor), switch_type, event_types, fmt::join(observer_types, ", "), body_);
    functor.uniforms = lifted_.uniforms.all();
    functor.shared = std::move(shared_);
    functor.graph = std::move(graph_);
    return functor;
  }

private:
  /// The table of observers: the header and the type of each that this run needs.
  [[nodiscard]] std::vector<std::pair<std::string_view, std::string>> observers() const {
    std::vector<std::pair<std::string_view, std::string>> all;
    if (has_tangent()) all.emplace_back("observers/tangent", "Tangent");
    if (!model_.outputs.empty())
      all.emplace_back("observers/measures",
                       fmt::format("Measures<{}, {}{}{}>", model_.outputs.size(), !is_map_ && smooth_signals(),
                                   model_.accumulators.empty() ? "" : ", ", fmt::join(model_.accumulators, ", ")));
    if (spec_.saves) all.emplace_back("observers/saving", fmt::format("Saving<{}>", model_.traced.size()));
    if (has_section()) all.emplace_back("observers/section", fmt::format("Section<{}>", !model_.section));
    if (spec_.logs_section) all.emplace_back("observers/section", "SectionLog");
    if (spec_.plotted)
      all.emplace_back("observers/rasteriser",
                       fmt::format("Rasteriser<{}, Shade{{{}}}, {}, {}, {}, {}>", fmt::join(*spec_.plotted, ", "),
                                   static_cast<int>(spec_.shade), spec_.method->adaptive, !model_.events.empty(),
                                   spec_.turns, has_section()));
    if (spec_.captures)
      all.emplace_back("observers/capture", fmt::format("Capture<{}, {}>", spec_.turns, !has_section()));
    return all;
  }

  [[nodiscard]] std::size_t workspace_cell() const {
    const std::size_t n = model_.rates.size();
    const std::size_t cell = (spec_.precision == Precision::float32 ? 4 : 8) * (spec_.derivatives ? 2 : 1);
    const std::size_t numbers = n * (spec_.method->stages + (has_tangent() ? 24 : 10)) +
                                (spec_.method->implicit ? n * n : 0) + 2 * lifted_.constants.all().size() +
                                4 * switches_.size();
    const bool in_registers = is_unrolled() && lifted_.constants.all().size() < 128;
    return !in_registers && numbers * cell > largest_local_frame ? cell : 0;
  }

  /// Unrolling doubles the speed of twenty states, but the code grows with the stages, and as the cube if implicit.
  [[nodiscard]] std::size_t most_unrolled_states() const {
    if (spec_.method->implicit || spec_.method->stages > 6 || spec_.derivatives || has_tangent()) return 12;
    return spec_.method->adaptive ? 24 : 32;
  }

  [[nodiscard]] bool is_unrolled() const {
    return model_.rates.size() <= most_unrolled_states() && switches_.size() <= 32 && sliding_ <= 4;
  }

  /// Whether a rate can be undefined at a boundary that an event watches for. A fixed step jumps over a pole.
  [[nodiscard]] bool has_edges() const {
    const auto is_watched = [](const Specialised::Handler& event) { return event.trigger <= Trigger::once; };
    return !is_map_ && std::ranges::any_of(model_.events, is_watched) &&
           std::ranges::any_of(graph_.reachable(model_.rates), [&](Expr e) {
             const Node& node = graph_[e];
             const bool pole = node.op == Op::div && spec_.method->adaptive;
             return (pole || has_bounded_domain(node.op)) && is_dynamic(graph_, node.operands[pole ? 1 : 0]);
           });
  }

  /// Whether an integrand is more than a quadratic of the states, which a fixed rule of quadrature would do for.
  [[nodiscard]] bool has_rough_integrands() {
    if (!spec_.method->adaptive) return false;
    std::unordered_map<Expr, int> degrees;
    const auto still = [&](Expr e) { return model_.switches->motion(e) == Motion::still; };
    for (const Expr e : graph_.reachable(model_.integrands.all(), still)) {
      const Node& node = graph_[e];
      const auto of = [&](int i) { return i < arity(node.op) ? degrees[node.operands.at(i)] : 0; };
      const bool keeps = node.op == Op::neg || node.op == Op::add || node.op == Op::sub ||
                         (node.op == Op::div && of(1) == 0) || (node.op == Op::select && of(0) == 0);
      if (still(e) || arity(node.op) == 0) degrees[e] = still(e) ? 0 : 1;
      else if (keeps) degrees[e] = std::max({of(0), of(1), of(2)});
      else if (node.op != Op::mul || (degrees[e] = of(0) + of(1)) > 2) return true;
    }
    return false;
  }

  [[nodiscard]] bool any_rate_uses(Op leaf) const {
    return std::ranges::any_of(model_.rates, [&](Expr rate) { return graph_.uses(rate, leaf); });
  }
  [[nodiscard]] bool has_section() const { return spec_.section != KernelSpec::Section::none; }
  [[nodiscard]] bool has_tangent() const { return std::ranges::count(model_.accumulators, "Lyapunov") > 0; }

  [[nodiscard]] bool smooth_signals() const {
    return std::ranges::all_of(graph_.reachable(model_.signals.all()), [&](Expr e) {
      const Node& node = graph_[e];
      return !is_dynamic(graph_, e) || node.op <= Op::neg || (node.op >= Op::add && node.op <= Op::mul) ||
             (node.op == Op::div && !is_dynamic(graph_, node.operands[1]));
    });
  }

  /// See `FunctorDefaults::followed_states`.
  [[nodiscard]] std::size_t followed_states() const {
    if (!spec_.method->adaptive || !is_unrolled() || sliding_ > 0) return 0;
    std::size_t states = 0;
    Slots guards;
    for (std::size_t j = 0; j < located_; ++j) guards.add(switches_[j].guard);
    for (const Slots* watched : {&model_.signals, &model_.conditions, &std::as_const(guards)})
      for (Expr e : watched->all()) {
        while (graph_[e].op != Op::state) {
          const Op op = graph_[e].op;
          const auto [a, b, unused] = graph_[e].operands;
          const bool linear = (op >= Op::add && op <= Op::mul) || op == Op::less || op == Op::less_equal;
          if (op == Op::neg || ((linear || op == Op::div) && !is_dynamic(graph_, b))) e = a;
          else if (linear && !is_dynamic(graph_, a)) e = b;
          else return 0;
        }
        states |= std::size_t{1} << graph_[e].index;
      }
    return states;
  }

  /// Whether a map passes every infinity and NaN on: each state reaches some new state by arithmetic alone.
  [[nodiscard]] bool stays_non_finite() const {
    std::unordered_set<Expr> carried(model_.rates.begin(), model_.rates.end());
    std::size_t states = 0;
    const std::vector<Expr> order = graph_.reachable(model_.rates);
    for (auto e = order.rbegin(); e != order.rend(); ++e) {
      if (!carried.contains(*e)) continue;
      const Node& node = graph_[*e];
      if (node.op == Op::state) ++states;
      if (node.op == Op::div) carried.insert(node.operands[0]);
      if (node.op == Op::neg || node.op == Op::add || node.op == Op::sub || node.op == Op::mul)
        carried.insert(node.inputs().begin(), node.inputs().end());
    }
    return states == model_.rates.size();
  }

  [[nodiscard]] std::string traits(const Functor& functor) {
    std::string text = fmt::format("  using Real = {};\n  using Method = {};\n",
                                   spec_.precision == Precision::float32 ? "float" : "double",
                                   any_rate_uses(Op::draw) ? "RandomIteration" : spec_.method->type);
    const auto number = [&](const char* name, std::size_t value) {
      if (value > 0) text += fmt::format("  static constexpr int {} = {};\n", name, value);
    };
    const auto truth = [&](const char* name, bool value) {
      text += fmt::format("  static constexpr bool {} = {};\n", name, value);
    };
    number("states", functor.states);
    number("inputs", spec_.inputs.size());
    number("constants", lifted_.constants.all().size());
    number("signals", model_.signals.all().size());
    number("conditions", model_.conditions.all().size());
    number("integrands", model_.integrands.all().size());
    number("followed_states", followed_states());
    truth("is_map", is_map_);
    truth("autonomous", !any_rate_uses(Op::time));
    truth("stays_non_finite", !is_map_ || stays_non_finite());
    truth("random", functor.random);
    truth("derivatives", spec_.derivatives);
    truth("calls_library", functor.calls_library);
    truth("paced", model_.longest_step.has_value());
    truth("scales_tolerance", spec_.scales_atol);
    truth("estimates_scales", !model_.scales.empty());
    truth("has_edges", has_edges());
    truth("rough_integrands", has_rough_integrands());
    return text;
  }

  void function(std::string_view types, std::string_view signature, const std::string& statements) {
    const bool small = static_cast<std::size_t>(std::ranges::count(statements, '\n')) <= longest_inline;
    body_ += fmt::format("\n  template <{}>\n  static {} void {} {{\n{}  }}\n", types,
                         small ? "SHOAL_FN" : "SHOAL_OUTLINE_FN", signature, statements);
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
    function("class X, class V", fmt::format("{}({}, {})", name, common_arguments, more),
             emit(graph_, lifted_, into(array, values), options));
  }

  void rates() {
    EmitOptions options;
    options.reciprocals = !is_map_;
    indexed("rates",
            any_rate_uses(Op::draw) ? "Out<X> SHOAL_RESTRICT dx, const Draws<V>& draw" : "Out<X> SHOAL_RESTRICT dx",
            "dx", model_.rates, options);
  }

  void jacobian() {
    std::vector<Assignment> entries;
    const std::size_t n = model_.rates.size();
    for (std::size_t j = 0; j < n; ++j) {
      const std::vector<Expr> column = differentiate(graph_, model_.rates, Op::state, j);
      for (std::size_t i = 0; i < n; ++i)
        if (!graph_.is_constant(column[i], 0))
          entries.push_back({column[i], fmt::format("a[{0}] = a[{0}] - steep(", i * n + j), ")"});
    }
    for (Assignment& entry : into("by_time", differentiate(graph_, model_.rates, Op::time, 0)))
      entries.push_back(std::move(entry));
    EmitOptions options;
    options.reciprocals = true;
    function("class X, class V", fmt::format("subtract_jacobian({}, Out<X> a, Out<X> by_time)", common_arguments),
             emit(graph_, lifted_, entries, options));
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
    body_ += fmt::format("\n  static SHOAL_FN bool is_floor(int j) {{ return \"{}\"[j] == '1'; }}\n", floors);

    const std::vector<Expr> rates = time_derivatives(graph_, guards, model_.rates);
    std::vector<Expr> values;
    for (std::size_t j = 0; j < guards.size(); ++j)
      values.insert(values.end(), {guards[j], j < located_ ? graph_.constant(0) : rates[j]});
    indexed("guards", "Out<X> SHOAL_RESTRICT out", "out", values);
    indexed("approach", "X* __restrict out", "out",
            {rates.begin(), rates.begin() + static_cast<std::ptrdiff_t>(sliding_)});
    return fmt::format("{}, {}, {}, {}", sliding_, located_, switches_.size(),
                       std::ranges::max(switches_, {}, &Switch::depth).depth);
  }

  /// Writes the actions, and returns the events' types.
  std::string events() {
    constexpr auto triggers = std::to_array({"when", "once", "at", "every"});
    std::vector<std::string> types;
    for (const Specialised::Handler& event : model_.events) {
      const bool timed = event.trigger == Trigger::at || event.trigger == Trigger::every;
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
        function("class X, class V",
                 fmt::format("act(Index<{}>, const Real* u, Out<V> c, const X& t, Out<X> x, const MaskOf<V>& mask, "
                             "const Draws<V>& draw)",
                             types.size()),
                 emit(graph_, lifted_, assignments, options));
      types.push_back(fmt::format("Event<Trigger::{}, {}, {}, {}>",
                                  triggers.at(static_cast<std::size_t>(event.trigger)),
                                  timed ? lifted_.constants.add(event.source) : model_.conditions.add(event.source),
                                  event.stops, !assignments.empty()));
    }
    return fmt::format("{}", fmt::join(types, ", "));
  }

  void watch() {
    // A sliding member's rates are not those of its equations, and a stiff one's may have been tempered.
    std::vector<Expr> rates = model_.rates;
    for (std::size_t i = 0; i < rates.size() && (sliding_ > 0 || spec_.method->implicit); ++i)
      rates[i] = graph_.leaf(Op::rate, i);
    const auto rate_of = [&](Expr e) {
      return is_map_ ? graph_.constant(0) : time_derivatives(graph_, {&e, 1}, rates)[0];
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
    std::string statements;
    for (std::size_t j = 0; j < spec_.inputs.size(); ++j) {
      const KernelInput& input = spec_.inputs[j];
      std::string value = input.source.empty() ? fmt::format("job.result({}, slot)", j)
                                               : fmt::format("{}(job, axes[{}], member)", input.source, j);
      if (!input.distribution.empty()) value = fmt::format("{}(axes[{}], {})", input.distribution, j, value);
      statements += fmt::format("    values[{}] = {};\n", j, value);
    }
    function("class X", "sample(const Job& job, const Axis* axes, u64 member, u32 slot, Out<X> values)", statements);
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
    function("class X", "set_up(const double* shared, In<X> inputs, Out<X> x, Out<X> c)",
             "    SHOAL_UNROLL\n    for (int i = 0; i < states; ++i) x[i] = X(shared[i]);\n    shared += states;\n" +
                 emit(graph_, lifted_, assignments, options));
    shared_.insert(shared_.end(), lifted_.shared.all().begin(), lifted_.shared.all().end());
  }

  bool is_map_;
  const KernelSpec& spec_;
  Specialised model_;
  Graph& graph_;
  std::vector<Switch> switches_;
  std::size_t located_, sliding_;
  Lifted lifted_;
  std::vector<Expr> shared_;
  std::string body_;
  bool random_actions_ = false;
};

} // namespace

std::span<const Method> methods() {
  static constexpr auto all = std::to_array<Method>({
      {"rk4", "Rk4", "steppers/tableaus", 4, false, false, 4, 13},
      {"euler", "Euler", "steppers/tableaus", 1, false, false, 1, 2},
      {"tsit5", "Tsit5", "steppers/tableaus", 5, true, false, 6, 0},
      {"dopri5", "Dopri5", "steppers/tableaus", 5, true, false, 6, 0},
      {"dop853", "Dop853", "steppers/dop853", 8, true, false, 12, 0},
      {"rosenbrock", "Rosenbrock", "steppers/rosenbrock", 4, true, true, 6, 0},
  });
  return all;
}

const Method& map_iteration() {
  static constexpr Method iteration{"iteration", "Iteration", "steppers/iteration", 0, false, false, 1, 0};
  return iteration;
}

Functor generate_functor(const Model& model, const KernelSpec& spec) { return FunctorWriter(model, spec).run(); }

} // namespace shoal
