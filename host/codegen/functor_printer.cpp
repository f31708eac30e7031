// Writes the functions first, since the constants that head the struct count their temporaries.
#include <shoal/host/codegen/functor_printer.hpp>

#include <shoal/host/codegen/code_printer.hpp>
#include <shoal/host/codegen/rolling.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

/// NVRTC would take minutes over more statements.
constexpr std::size_t longest_routine = 12'000;
constexpr std::size_t longest_short = 24; ///< In statements.
constexpr std::size_t most_straight_inputs = 4;
/// The inner sums of a series that share a loop, and so their loads.
constexpr std::size_t sums_in_a_loop = 6;

constexpr const char* one_type = "class X";
constexpr const char* two_types = "class X, class V";
constexpr const char* to_array = "Out<X> SHOAL_RESTRICT out";
constexpr const char* to_pointer = "X* __restrict out";
constexpr const char* common_arguments = "const Job& job, In<V> c, const X& t, In<X> SHOAL_RESTRICT x";
constexpr const char* factor_signature = "factor(Out<X> SHOAL_RESTRICT a, const X& least)";
constexpr const char* solve_signature = "solve(In<X> SHOAL_RESTRICT a, Out<X> SHOAL_RESTRICT b)";

std::string signature_of(std::string_view name, std::string_view more, std::string_view last = {}) {
  return fmt::format("{}({}, {}{})", name, common_arguments, more, last);
}
std::string rates_signature(const FunctorData& data) {
  return signature_of("rates", "Out<X> SHOAL_RESTRICT dx", data.draws_in_rates ? ", const Draws<V>& draw" : "");
}
std::string jacobian_signature() { return signature_of("subtract_jacobian", "Out<X> a, Out<X> by_time"); }

bool has_routine(const FunctorData& data, const Code& code) {
  return data.graph.reachable(values_of(code.assignments)).size() + code.assignments.size() <= longest_routine;
}

/// A type of the kernels, and the header that has it.
struct KernelPart {
  std::string_view header;
  std::string type;
};

KernelPart part_for(const observing::Tangent&) { return {"observers/tangent", "Tangent"}; }
KernelPart part_for(const observing::Measures& measures) {
  std::string types;
  for (const auto& [type, first, count] : measures.accumulators)
    types += fmt::format(", Several<{}, {}, {}>", type, first, count);
  return {"observers/measures", fmt::format("Measures<{}, {}{}>", measures.outputs, measures.smooth_signals, types)};
}
KernelPart part_for(const observing::Passage& passage) {
  return {"observers/passage", fmt::format("Passage<{}>", passage.conditions)};
}
KernelPart part_for(const observing::Saving& saving) {
  return {"observers/saving", fmt::format("Saving<{}>", saving.traced)};
}
KernelPart part_for(const observing::Section& section) {
  return {"observers/section", fmt::format("Section<{}>", section.strobe)};
}
KernelPart part_for(const observing::SectionLog&) { return {"observers/section", "SectionLog"}; }
KernelPart part_for(const observing::Rasteriser& drawn) {
  return {"observers/rasteriser",
          fmt::format("Rasteriser<{}, Shade{{{}}}, {}, {}, {}, {}>", fmt::join(drawn.plotted, ", "),
                      static_cast<int>(drawn.shade), drawn.curved, drawn.jumps, drawn.turns, drawn.dots)};
}
KernelPart part_for(const observing::Capture& capture) {
  return {"observers/capture", fmt::format("Capture<{}, {}>", capture.turns, capture.at_steps)};
}
KernelPart part_of(const ObserverData& observer) {
  return std::visit([](const auto& one) { return part_for(one); }, observer);
}

KernelPart part_of(LimiterKind limiter) {
  switch (limiter) {
  case LimiterKind::timed_switches: return {"limiters/timed_switches", "TimedSwitches"};
  case LimiterKind::timed_events: return {"limiters/timed_events", "TimedEvents"};
  case LimiterKind::forcing: return {"limiters/forcing", "Forcing"};
  case LimiterKind::domain_edges: return {"limiters/domain_edges", "DomainEdges"};
  }
  return {};
}

KernelPart stepper_of(const FunctorData& data) {
  const Method& method = *data.method;
  if (data.has_noise) {
    const bool has_areas = method.noise.value().scheme == Method::Noise::Scheme::sra;
    return {"steppers/stochastic", fmt::format("Stochastic<{}, {}, {}>", data.states, data.noises, has_areas)};
  }
  if (method.expands) return {method.header, fmt::format("{}<{}>", method.type, data.expand.width)};
  return {method.header, std::string(data.draws_in_rates ? "RandomIteration" : method.type)};
}

std::string_view pattern_of(EliminationStep::Kind kind) {
  switch (kind) {
  case EliminationStep::Kind::invert: return "    a[{0}] = over_pivot(a[{0}], least);\n";
  case EliminationStep::Kind::scale: return "    a[{0}] = a[{0}] * a[{1}];\n";
  case EliminationStep::Kind::update: return "    a[{0}] = fma(-a[{1}], a[{2}], a[{0}]);\n";
  case EliminationStep::Kind::divide: return "    b[{0}] = a[{1}] * b[{0}];\n";
  case EliminationStep::Kind::substitute: return "    b[{0}] = fma(a[{1}], -b[{2}], b[{0}]);\n";
  }
  return {};
}

std::vector<Task> tasks_of(const std::vector<EliminationStep>& steps) {
  std::vector<Task> tasks;
  for (const EliminationStep& step : steps)
    tasks.push_back(
        {step.level, fmt::format(fmt::runtime(pattern_of(step.kind)), step.target, step.first, step.second)});
  return tasks;
}

/// They are all squares, or none is.
Task loop_of_sums(std::span<const SeriesCode::InnerSum> sums) {
  const bool squares = sums[0].is_square();
  std::string start;
  std::string body;
  std::string end;
  for (std::size_t k = 0; k < sums.size(); ++k) {
    const auto [first, second, index] = sums[k];
    start += fmt::format(" X s{}(0);", k);
    body += fmt::format("      s{0} = fma(series[low + {1}], series[high + {2}], s{0});\n", k, first, second);
    const std::string total =
        squares ? fmt::format("low == high ? fma(series[low + {0}], series[low + {0}], s{1} + s{1}) : s{1} + s{1}",
                              first, k)
                : fmt::format("s{}", k);
    end += fmt::format("    sums[{}] = {};\n", index, total);
  }
  return {0, fmt::format("    {{ long low = 0, high = (k - 2) * width;{}\n"
                         "    SHOAL_NEVER_UNROLL for (; {}; low += width, high -= width) {{\n{}    }}\n{}    }}\n",
                         start, squares ? "low < high" : "high >= 0", body, end)};
}

std::string inner_sums_text(const SeriesCode& series) {
  std::vector<Task> tasks;
  for (const bool squares : {false, true}) {
    std::vector<SeriesCode::InnerSum> sums;
    for (const SeriesCode::InnerSum& sum : series.sums)
      if (sum.is_square() == squares) sums.push_back(sum);
    const std::size_t loops = (sums.size() + sums_in_a_loop - 1) / sums_in_a_loop;
    for (std::size_t loop = 0; loop < loops; ++loop) {
      const std::size_t first = loop * sums.size() / loops;
      const std::size_t end = (loop + 1) * sums.size() / loops;
      tasks.push_back(loop_of_sums(std::span(sums).subspan(first, end - first)));
    }
  }
  return rolled_if_long(tasks);
}

std::string sample_text(const std::vector<KernelInput>& inputs) {
  std::vector<Task> tasks;
  for (std::size_t j = 0; j < inputs.size(); ++j) {
    const KernelInput& input = inputs[j];
    std::string value = input.source.empty() ? fmt::format("supplied(job, axes, axes[{}], slot)", j)
                                             : fmt::format("{}(job, axes[{}], member)", input.source, j);
    if (!input.distribution.empty()) value = fmt::format("{}(axes[{}], {})", input.distribution, j, value);
    tasks.push_back({0, fmt::format("    values[{}] = {};\n", j, value)});
  }
  return tasks.size() > most_straight_inputs ? rolled(tasks) : written_out(tasks);
}

/// Where a short function is inlined. A bulky one is nowhere.
enum class Inlining : std::uint8_t { everywhere, on_gpu, without_stack };

/// Of `kernels/config.hpp`.
std::string_view macro_for(Inlining inlining, const std::string& statements) {
  if (is_bulky(statements)) return "SHOAL_OUTLINE_FN";
  if (inlining == Inlining::on_gpu) return "SHOAL_RARE_FN";
  if (inlining == Inlining::without_stack) return "SHOAL_ONCE_FN";
  return code_lines(statements) > longest_short ? "SHOAL_LONG_FN" : "SHOAL_FN";
}

class FunctorPrinter {
public:
  explicit FunctorPrinter(const FunctorData& data) : data_(data) {}

  FunctorSource run() {
    add_switches();
    add_rates();
    add_inner("longest_step", "In<X> dx, X* __restrict out", data_.longest_step);
    add_inner("section", to_pointer, data_.section);
    add_outer("scales", to_array, data_.scales);
    if (data_.method->implicit) add_matrix();
    if (data_.method->expands) add_expand();
    add_inner("diffusion_increments", "In<X> parts, Out<X> SHOAL_RESTRICT out", data_.diffusion_increments);
    add_inner("variance_rates", to_pointer, data_.variance_rates);
    add_inner("bridge_corrections", "const X* parts, Out<X> SHOAL_RESTRICT out", data_.bridge_corrections);
    add_events();
    add_inner("watch", "In<X> dx, X* __restrict out", data_.watch);
    add_measures();
    add_inner("trace", to_pointer, data_.trace);
    add_outer("report", "const X* parts, X* __restrict out", data_.report);
    add(one_type, "sample(const Job& job, const Axis* axes, u64 member, u32 slot, Out<X> values)",
        sample_text(data_.inputs));
    add_set_up();

    const KernelPart stepper = stepper_of(data_);
    headers_ = {stepper.header};
    if (!data_.graph.tables.empty()) headers_.emplace_back("math/table");
    std::string text = "namespace shoal::kernel {\n\nstruct Functor : FunctorDefaults {\n";
    text += fmt::format("  using Real = {};\n  using Method = {};\n", data_.single ? "float" : "double", stepper.type);
    text += traits();
    text += lists();
    text += functions_ + "};\n\n} // namespace shoal::kernel\n";
    return {std::move(text), std::move(headers_), temporaries_};
  }

private:
  [[nodiscard]] std::string traits() const {
    std::string text;
    const auto number = [&](const char* name, std::size_t value) {
      if (value > 0) text += fmt::format("  static constexpr int {} = {};\n", name, value);
    };
    const auto truth = [&](const char* name, bool value) {
      text += fmt::format("  static constexpr bool {} = {};\n", name, value);
    };
    number("states", data_.states);
    number("inputs", data_.inputs.size());
    number("constants", data_.constants);
    number("tangents", data_.tangents);
    number("signals", data_.signals);
    number("conditions", data_.conditions);
    number("temporaries", std::max(temporaries_.in_step + temporaries_.of_series, temporaries_.in_routines));
    number("outer_temporaries", temporaries_.outer);
    number("sparse_entries", data_.sparse.entries);
    number("couplings", data_.sparse.couplings.size());
    number("followed_states", data_.followed_states);
    truth("is_map", data_.is_map);
    truth("autonomous", data_.autonomous);
    truth("stays_non_finite", data_.stays_non_finite);
    truth("random", data_.random);
    truth("has_transcendentals", data_.has_transcendentals);
    truth("has_schedules",
          std::ranges::any_of(data_.events, [](const auto& event) { return !event.reschedule.empty(); }));
    truth("scales_tolerance", data_.scales_tolerance);
    truth("estimates_scales", !data_.scales.empty());
    truth("rough_integrands", data_.rough_integrands);
    return text;
  }

  std::string lists() {
    std::string text;
    const auto list = [&](const char* name, const std::vector<std::string>& arguments) {
      text += fmt::format("  using {0} = kernel::{0}<{1}>;\n", name, fmt::join(arguments, ", "));
    };
    const auto numbers = [](auto... each) { return std::vector{std::to_string(each)...}; };
    const SwitchesData& switches = data_.switches;
    list("Switches", numbers(switches.sliding, switches.located, switches.is_floor.size(), switches.depth));
    list("Events", numbers(data_.events.size(), std::ranges::count_if(data_.events, &EventData::is_timed),
                           std::ranges::count(data_.events, true, &EventData::initially)));
    list("Limiters", included(data_.limiters));
    list("Observers", included(data_.observers));
    return text;
  }

  /// Notes the parts' headers, and returns their types.
  template <class Parts> std::vector<std::string> included(const Parts& parts) {
    std::vector<std::string> types;
    for (const auto& each : parts) {
      const KernelPart part = part_of(each);
      headers_.push_back(part.header);
      types.push_back(part.type);
    }
    return types;
  }

  /// Raises `temporaries` to what they need.
  static std::string statements(const Code& code, std::size_t& temporaries) {
    Statements printed = statements_of(code);
    temporaries = std::max(temporaries, printed.temporaries);
    return std::move(printed.text);
  }

  void add(std::string_view types, std::string_view signature, const std::string& body,
           Inlining inlining = Inlining::everywhere) {
    functions_ += fmt::format("\n  template <{}>\n  static {} void {} {{\n{}{}  }}\n", types, macro_for(inlining, body),
                              signature, reads_uniforms(body) ? uniforms_declaration : "", body);
  }

  void add_inner(std::string_view name, std::string_view more, const Code& code) {
    if (!code.empty()) add(two_types, signature_of(name, more), statements(code, temporaries_.in_step));
  }

  void add_outer(std::string_view name, std::string_view more, const Code& code) {
    if (!code.empty())
      add(two_types, signature_of(name, more), statements(code, temporaries_.outer), Inlining::without_stack);
  }

  void add_routine(const std::string& signature, const Code& code, Inlining inlining) {
    std::size_t& temporaries = has_routine(data_, code) ? temporaries_.in_routines : temporaries_.in_step;
    add(two_types, signature, statements(code, temporaries), inlining);
  }

  /// A function that gives row j of a table, as `result` with `row[0]` and so on.
  void add_lookup(std::string_view signature, std::string_view result,
                  const std::vector<std::vector<std::size_t>>& rows) {
    if (rows.empty()) return;
    std::vector<std::string> cells;
    for (const auto& row : rows)
      for (const std::size_t cell : row) cells.push_back(std::to_string(cell));
    functions_ +=
        fmt::format("\n  static SHOAL_FN {} {{\n{}    const int* row = rows + {} * j;\n    return {};\n  }}\n",
                    signature, table_text("int", "rows", cells), rows[0].size(), result);
  }

  /// What a function does for one value of its argument `j`.
  std::string case_text(std::size_t j, const Code& code) {
    if (code.empty()) return "";
    return fmt::format("    if (j == {}) {{\n{}    }}\n", j, statements(code, temporaries_.in_step));
  }

  void add_switches() {
    if (data_.switches.is_floor.empty()) return;
    std::string floors;
    for (const bool is_floor : data_.switches.is_floor) floors += is_floor ? '1' : '0';
    functions_ += fmt::format("\n  static SHOAL_FN bool is_floor(int j) {{ return \"{}\"[j] == '1'; }}\n", floors);
    add_inner("guards", to_array, data_.guards);
    add_inner("approach", to_pointer, data_.approach);
  }

  /// Inlined into every stage, several transcendental functions would take long to compile, and outgrow a processor's
  /// cache of instructions.
  void add_rates() {
    const bool is_heavy = data_.transcendentals > 1 || (data_.tangents > 1 && !data_.unrolled);
    const bool is_called = is_heavy && data_.method->stages > 1 && !data_.method->expands;
    add_routine(rates_signature(data_), data_.rates, is_called ? Inlining::on_gpu : Inlining::everywhere);
  }

  void add_matrix() {
    add_routine(jacobian_signature(), data_.subtract_jacobian, Inlining::everywhere);
    if (data_.sparse.entries == 0) return;
    add(one_type, factor_signature, rolled_if_long(tasks_of(data_.sparse.factor)));
    add(one_type, solve_signature, rolled_if_long(tasks_of(data_.sparse.solve)));
    std::vector<std::vector<std::size_t>> couplings;
    for (const auto [row, column] : data_.sparse.couplings) couplings.push_back({row, column});
    add_lookup("Entry coupling(int j)", "{row[0], row[1]}", couplings);
  }

  void add_expand() {
    const SeriesCode& series = data_.expand;
    temporaries_.of_series = series.start_cells() + series.sum_cells();
    const std::string starts = statements(series.starts, temporaries_.in_step);
    const std::string terms = statements(series.terms, temporaries_.in_step);
    add(two_types, signature_of("expand", "In<X> dx, const X& unit, int order, Out<X> SHOAL_RESTRICT series"),
        fmt::format("    Array<X, {}> values;\n    Array<X, {}> sums;\n    {{\n{}    }}\n"
                    "    repeat<states>([&](int i) SHOAL_LAMBDA {{ series[i] = unit * dx[i]; }});\n"
                    "    constexpr int width = {};\n    SHOAL_NEVER_UNROLL for (int k = 1; k < order; ++k) {{\n"
                    "    const Out<X> row = series + (k - 1) * width;\n"
                    "    const X power(static_cast<Real>(k)), per_power(1 / static_cast<Real>(k)), clock = k == 1 ? "
                    "unit : X(0);\n"
                    "    const X next = unit * X(1 / static_cast<Real>(k + 1));\n{}{}    }}\n",
                    series.start_cells(), series.sum_cells(), starts, series.width, inner_sums_text(series), terms));
  }

  void add_events() {
    if (data_.events.empty()) return;
    std::vector<std::vector<std::size_t>> rows;
    std::string actions;
    std::string schedules;
    for (const EventData& event : data_.events) {
      actions += case_text(rows.size(), event.act);
      schedules += case_text(rows.size(), event.reschedule);
      rows.push_back({static_cast<std::size_t>(event.trigger), event.source, static_cast<std::size_t>(event.status),
                      !event.act.empty(), !event.reschedule.empty(), event.initially});
    }
    add_lookup("Event event(int j)",
               "{static_cast<Trigger>(row[0]), row[1], row[2], row[3] != 0, row[4] != 0, row[5] != 0}", rows);
    if (!schedules.empty())
      add(two_types, "reschedule(int j, const Job& job, In<V> c, const X* parts, X* out)", schedules);
    add(two_types,
        "act(int j, const Job& job, Out<V> c, const X& t, Out<X> x, const MaskOf<V>& mask, const Draws<V>& draw)",
        actions);
  }

  void add_measures() {
    std::vector<std::vector<std::size_t>> rows;
    for (const std::size_t source : data_.sources) rows.push_back({source});
    add_lookup("int source(int j)", "row[0]", rows);
    std::string cases;
    for (std::size_t j = 0; j < data_.integrate.size(); ++j) cases += case_text(j, data_.integrate[j]);
    if (!cases.empty()) add(two_types, fmt::format("integrate(int j, {}, X* out)", common_arguments), cases);
  }

  void add_set_up() {
    const std::string shared_states =
        "    SHOAL_UNROLL\n    for (int i = 0; i < states; ++i) x[i] = X(shared[i]);\n    shared += states;\n";
    add(one_type, "set_up(const Job& job, const double* shared, In<X> inputs, Out<X> x, Out<X> c)",
        shared_states + statements(data_.set_up, temporaries_.outer), Inlining::without_stack);
  }

  const FunctorData& data_;
  std::string functions_;
  std::vector<std::string_view> headers_;
  Temporaries temporaries_;
};

} // namespace

FunctorSource print_functor(const FunctorData& data) { return FunctorPrinter(data).run(); }

std::vector<Routine> straight_routines(const FunctorData& data) {
  std::vector<Routine> routines;
  const auto add_code = [&](std::string signature, const Code& code) {
    if (has_routine(data, code)) routines.push_back({two_types, std::move(signature), straight_statements(code)});
  };
  const auto add_steps = [&](const char* signature, const std::vector<EliminationStep>& steps) {
    if (!steps.empty() && steps.size() <= longest_routine)
      routines.push_back({one_type, signature, written_out(tasks_of(steps))});
  };
  add_code(rates_signature(data), data.rates);
  if (data.method->implicit) add_code(jacobian_signature(), data.subtract_jacobian);
  add_steps(factor_signature, data.sparse.factor);
  add_steps(solve_signature, data.sparse.solve);
  return routines;
}

} // namespace shoal
