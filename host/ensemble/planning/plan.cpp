// Fills in a kernel's argument from the settings and the design.
#include <shoal/host/ensemble/planning/plan.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/planning/automatic.hpp>
#include <shoal/host/ensemble/planning/derivatives.hpp>
#include <shoal/host/ensemble/planning/stepping.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <limits>

namespace shoal {
namespace {

KernelSpec kernel_spec(const SolverSettings& settings, const Design& design) {
  KernelSpec spec{settings.method,
                  settings.precision,
                  design.inputs,
                  !settings.save_times.empty(),
                  design.derivatives.tangents,
                  design.regions.has_value(),
                  {},
                  {},
                  settings.scales_atol};
  if (design.plotting) std::tie(spec.plotted, spec.shade) = std::pair(design.plotting->axes, design.plotting->shade);
  if (design.section) {
    spec.section = design.section->strobe > 0 ? KernelSpec::Section::strobe : KernelSpec::Section::condition;
    spec.logs_section = design.section->logged > 0;
  }
  spec.turns = std::ranges::any_of(design.circles, &std::optional<Range>::has_value);
  return spec;
}

template <class Real> kernel::Frame<Real> kernel_frame(const Design& design) {
  const Plotting& plotting = *design.plotting;
  const auto real = [](double value) { return static_cast<Real>(value); };
  const auto& [across, up] = plotting.ranges;
  const double gain = kernel::Canvas::deepest_shade / plotting.shades.width();
  std::array<Range, 2> turns; // In pixels.
  for (std::size_t k = 0; k < 2 && !design.circles.empty(); ++k) {
    if (plotting.axes.at(k) < 0 || !design.circles[plotting.axes.at(k)]) continue;
    const Range turn = *design.circles[plotting.axes.at(k)];
    const double per_unit = plotting.pixels.at(k) / plotting.ranges.at(k).width();
    turns.at(k).lower = (k == 0 ? turn.lower - across.lower : up.upper - turn.upper) * per_unit;
    turns.at(k).upper = turns.at(k).lower + turn.width() * per_unit;
  }
  return {{real(across.lower), real(up.upper)},
          {real(plotting.pixels[0] / across.width()), real(-(plotting.pixels[1] / up.width()))},
          {real(plotting.pixels[0]), real(plotting.pixels[1])},
          {real(turns[0].width()), real(turns[1].width())},
          {real(turns[0].lower), real(turns[1].lower)},
          real(plotting.grain),
          real(plotting.shortest_life),
          real(gain),
          real(0.5 - gain * plotting.shades.lower)};
}

template <class Real> std::vector<Real> elapsed_save_times(const SolverSettings& settings) {
  std::vector<Real> times;
  for (const double t : settings.save_times) times.push_back(static_cast<Real>(settings.elapsed(t)));
  times.push_back(std::numeric_limits<Real>::infinity());
  return times;
}

std::vector<int> tangent_inputs(const Derivatives& derivatives) {
  std::vector<int> table(derivatives.inputs.begin(), derivatives.inputs.end());
  table.resize(derivatives.groups * derivatives.tangents, -1);
  return table;
}

} // namespace

Plan::Plan(const Model& given, SolverSettings solver, Design members)
    : settings(solver.method->chooses ? with_best_method(given, solver, members) : std::move(solver)),
      design(std::move(members)), is_map(given.is_map()), state_names(given.state_names()),
      can_stop(std::ranges::any_of(given.events, &Event::stops)) {
  KernelSpec spec = kernel_spec(settings, design);
  std::optional<Model> rewritten;
  if (!design.derivatives.followers.empty()) rewritten = with_followers(given, design.derivatives, spec.inputs);
  const Model& model = rewritten ? *rewritten : given;
  functor = generate_functor(model, spec);
  settings.method = functor.method;
  if (settings.stiff_after > 0) for_stiff_members = std::make_shared<Model>(given);
  for (const KernelInput& input : design.inputs) input_names.push_back(model.label(input.variable));
  if (!functor.warning.empty() && std::ranges::count(settings.warnings, functor.warning) == 0)
    settings.warnings.push_back(functor.warning);
  for (const Measure& measure : model.measures) measure_names.push_back(measure.name);
  const auto count = [](const auto& items) { return static_cast<kernel::u32>(items.size()); };
  job.columns = {count(input_names), count(state_names), count(measure_names), count(settings.save_times),
                 static_cast<kernel::u32>(std::ranges::count_if(
                     model.measures, [](const Measure& measure) { return measure.formula.has_value(); }))};
  job.columns.tangents = static_cast<kernel::u32>(design.derivatives.tangents);
  job.columns.work_kinds = functor.adaptive ? kernel::u32{kernel::Work::kinds} : kernel::Work::kinds_if_fixed;

  std::vector<double> known = model.parameter_values();
  known.insert(known.end(), {settings.time.start, settings.direction(), settings.span()});
  const auto evaluate = [&](const std::vector<Expr>& roots) {
    return Tape(functor.graph, roots).values([&](const Node& leaf) {
      if (std::isnan(known[leaf.index]))
        throw InputError(fmt::format("the parameter {} is not a number", quote(model.parameters[leaf.index].name)));
      return known[leaf.index];
    });
  };
  const std::vector<double> shared = evaluate(functor.shared);
  for (std::size_t i = 0; i < model.states.size(); ++i)
    if (!std::isfinite(shared[i]))
      model.states[i].place.fail(fmt::format("the initial value of {} is {}", quote(state_names[i]), shared[i]));

  job.axes = design.data.add(design.axes);
  std::vector<std::uint64_t> tables;
  for (const auto& table : functor.graph.tables) tables.push_back(design.data.add(table->cells));
  job.data_tables = design.data.add(tables);
  job.shared_values = design.data.add(shared);
  job.save_times = settings.precision == Precision::float32 ? design.data.add(elapsed_save_times<float>(settings))
                                                            : design.data.add(elapsed_save_times<double>(settings));
  job.picks = design.picks.empty() ? 0 : design.data.add(design.picks);
  job.tangent_groups = design.derivatives.groups;
  if (design.derivatives.tangents > 0) job.tangent_inputs = design.data.add(tangent_inputs(design.derivatives));
  job.seed = design.seed;
  job.noise_group = design.noise_group;
  job.own_noise = design.own_noise;
  set_stepping(job, settings, evaluate(functor.uniforms));

  if (design.plotting) {
    job.canvas = {design.plotting->pixels[0], design.plotting->pixels[1], nullptr, nullptr, nullptr};
    job.wide.frame = kernel_frame<double>(design);
    job.narrow.frame = kernel_frame<float>(design);
  }
  if (design.section) {
    job.narrow.strobe = static_cast<float>(job.wide.strobe = design.section->strobe);
    if (design.section->logged > 0)
      std::tie(job.columns.saves, job.columns.traced) = std::pair(design.section->logged, 1U);
  }
  if (const auto& regions = design.regions) {
    std::vector<double> table = *regions;
    for (const std::optional<Range>& circle : design.circles) table.push_back(circle ? circle->width() : 0);
    job.capture_regions = settings.precision == Precision::float32
                              ? design.data.add(std::vector<float>(table.begin(), table.end()))
                              : design.data.add(table);
    job.capture_count = count(*regions) / (2 * job.columns.states);
    job.capture_interval = is_map ? 1 : std::bit_floor(std::clamp(job.capture_count / 4, 2U, 8U));
  }
}

std::string Plan::free_name(std::string name) const {
  const auto taken = [&](const std::vector<std::string>& names) {
    return std::ranges::find(names, name) != names.end();
  };
  while (taken(input_names) || taken(state_names) || taken(measure_names)) name += '_';
  return name;
}

std::vector<std::string> Plan::saved_names() const {
  std::vector<std::string> names = state_names;
  names.insert(names.end(), measure_names.begin(), measure_names.begin() + columns().traced);
  return names;
}

std::size_t Plan::load_table(std::uint64_t first, std::size_t count, double* results) const {
  if (!design.table) return 0;
  const std::size_t inputs = design.table->names.size();
  const auto row_of = [&](std::size_t slot) {
    return table_row(design.picks.empty() ? first + slot : design.picks[first + slot]);
  };
  std::vector<double> rows;
  for (std::size_t slot = 0; slot < count;) {
    const std::size_t end = design.picks.empty() ? count : slot + 1;
    const std::uint64_t first_row = row_of(slot);
    rows.resize((row_of(end - 1) - first_row + 1) * inputs);
    design.table->values.read(first_row * inputs, rows);
    for (; slot < end; ++slot)
      for (std::size_t j = 0, at = (row_of(slot) - first_row) * inputs; j < inputs; ++j)
        results[j * count + slot] = rows[at + j];
  }
  return inputs * count;
}

} // namespace shoal
