// A run's states against time.
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/ensemble/scheduling/summary.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/studies/run/family.hpp>
#include <shoal/host/studies/run/run_plot.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

class TimePlot : public RunPlot {
public:
  TimePlot(Outcome& outcome, const RunOptions& run, const ChartOptions& options, bool phase_curves, Context& context)
      : plan_(outcome.plan.get()), options_(options), notes_(outcome.notes), phase_curves_(phase_curves),
        has_jumps_(plan_->functor.has_events && !plan_->is_map),
        states_(choose_outputs(plan_->saved_names(), plan_->saved_names(), options, notes_,
                               phase_curves ? "--axes" : "--show")) {
    const Model& model = outcome.model;
    const Plan& plan = *plan_;
    if (plan.columns().saves > 0) {
      if (plan.members() > 40 && !phase_curves) summary_.emplace(plan);
      else results_.emplace(plan);
      return;
    }
    RunOptions saving = run;
    const SolverSettings& settings = plan.settings;
    if (settings.span() == 0) throw InputError("there is nothing to plot in an empty time span");
    const double count = std::min(phase_curves && plan.members() <= few_members ? 40000.0 : 4000.0,
                                  std::floor(4e6 / static_cast<double>(model.states.size())));
    saving.save_every = model.is_map() ? std::ceil(settings.span() / count) : settings.span() / count;
    for (int i = 1; options.log[0] && !phase_curves && !model.is_map() && i <= 600; ++i)
      saving.save_at.push_back(settings.time.start + settings.direction() * settings.span() * std::pow(10, -i / 60.0));
    plan_ = again_.emplace(model, saving, context).plan.get();
  }

  Sink& sink() override { return summary_ ? *summary_ : results_ ? *results_ : nothing_; }

  std::vector<plot::Panel> panels(const Monitor& monitor) override {
    if (again_) results_.emplace(again_->collect());
    if (phase_curves_) return {phase_plane()};
    const std::vector<Statistics> statistics = summary_ ? summary_->statistics(monitor) : std::vector<Statistics>{};
    std::vector<plot::Panel> all;
    for (const std::size_t state : states_) {
      plot::Panel& panel = all.emplace_back(plot::Panel{{plan_->time_name(), 0, 1, options_.log[0]},
                                                        {plan_->saved_names()[state], 0, 1, options_.log[1]}});
      std::vector<std::array<double, 5>> quantiles;
      for (std::size_t save = 0; summary_ && save < plan_->columns().saves; ++save)
        quantiles.push_back(statistics[save * plan_->columns().per_save() + state].quantiles);
      if (summary_) add_fan(panel, plan_->settings.save_times, quantiles);
      else add_members(panel, state);
      panel.x.whole = plan_->is_map;
      panel.fit(0, plan_->is_map ? 0.02 : 0);
      panel.fit(1);
      if (!summary_) tame(panel, 1, state);
    }
    if (plan_->members() == 1 && all.size() > 1 && !tamed_) overlay_if_alike(all);
    return all;
  }

private:
  plot::Panel phase_plane() {
    const std::vector<std::string> names = plan_->saved_names();
    plot::Panel panel{{names[states_[0]], 0, 1, options_.log[0]}, {names[states_[1]], 0, 1, options_.log[1]}};
    add_members(panel, states_[1]);
    for (const int axis : {0, 1}) {
      panel.fit(axis);
      tame(panel, axis, states_[axis]);
    }
    return panel;
  }

  /// A member that runs away would flatten all else. The scale then shows what the others do, and its own first half.
  void tame(plot::Panel& panel, int axis, std::size_t state) {
    plot::Scale& scale = axis == 0 ? panel.x : panel.y;
    if (scale.log) return;
    std::vector<double> calm;
    for (std::size_t m = 0; m < results_->members(); ++m) {
      const auto reached = static_cast<unsigned>(results_->column(plan_->columns().reached())[m]);
      Range early{INFINITY, -INFINITY};
      Range whole = early;
      for (unsigned save = 0; save < reached; ++save) {
        const double value = results_->saved(save, state)[m];
        whole = whole.joined({value, value});
        if (2 * save <= reached) early = whole;
      }
      const double last = reached > 0 ? results_->saved(reached - 1, state)[m] : NAN;
      const bool at_extreme = last == whole.lower || last == whole.upper;
      const bool runs_away = (results_->status(m) == kernel::diverged || (at_extreme && results_->members() > 1)) &&
                             early.width() > 0 && whole.width() > 30 * early.width();
      if (!runs_away) calm.insert(calm.end(), {whole.lower, whole.upper});
      else if (results_->status(m) == kernel::diverged &&
               early.width() < 1e3 * std::abs(results_->saved(0, state)[m]) + 1e3)
        calm.insert(calm.end(), {std::max(whole.lower, early.lower - 4 * early.width()),
                                 std::min(whole.upper, early.upper + 4 * early.width())});
      else calm.push_back(results_->saved(0, state)[m]);
    }
    plot::Scale inner = scale;
    plot::fit(inner, calm, 0.15);
    if (std::ranges::min(calm) == std::ranges::max(calm) ||
        inner.upper - inner.lower > 0.1 * (scale.upper - scale.lower))
      return;
    scale = inner;
    tamed_ = true;
    // The last steps before an overflow may land anywhere.
    for (plot::Series& series : panel.series)
      series.points.erase(
          std::ranges::find_if(series.points, [&](plot::Xy at) { return std::abs(scale.fraction(at.at(axis))) > 1e3; }),
          series.points.end());
    notes_.push_back(fmt::format("{} runs away in some member, and leaves the plot; {} sets its axis", scale.label,
                                 option_name("--limit")));
  }

  void add_members(plot::Panel& panel, std::size_t state) const {
    const plot::Ramp ramp = plot::Theme::of(options_.style).values;
    const bool many = plan_->members() > few_members;
    if (many && plan_->input_names.size() == 1) {
      panel.bar = {{plan_->input_names[0], 0, 1, plan_->design.inputs[0].source == "log_grid"},
                   {ramp.begin(), ramp.end()}};
      plot::fit(panel.bar->scale, {results_->input(0).begin(), results_->input(0).end()}, 0);
    }
    for (std::size_t m = 0; m < results_->members(); ++m) {
      plot::Series line{.hue = static_cast<plot::Hue>(many ? 0 : m), .weight = many || plan_->is_map ? 0.65 : 1.1};
      for (unsigned save = 0; save < plan_->columns().saves; ++save)
        line.points.push_back({phase_curves_ ? results_->saved(save, states_[0])[m] : plan_->settings.save_times[save],
                               results_->saved(save, state)[m]});
      for (unsigned i = 0; i < plan_->input_names.size() && !many && plan_->members() > 1; ++i)
        line.label += fmt::format("{}{} = {:.6g}", i > 0 ? ", " : "", plan_->input_names[i], results_->input(i)[m]);
      if (panel.bar) line.colour = plot::along(ramp, panel.bar->scale.fraction(results_->input(0)[m]));
      // Between a map's steps or a few saved times, a line only guides the eye.
      if (line.points.size() <= (plan_->is_map ? 150 : 25))
        panel.series.push_back({.kind = plot::Series::Kind::marks,
                                .points = line.points,
                                .hue = line.hue,
                                .weight = 0.42,
                                .colour = line.colour});
      line.directed = phase_curves_ && !many && plan_->settings.direction() > 0;
      if (phase_curves_ && !many)
        panel.series.push_back(
            {.kind = plot::Series::Kind::marks, .points = {line.points[0]}, .hue = line.hue, .weight = 0.6});
      if (has_jumps_ && line.points.size() > 200) panel.series.push_back(take_jumps(line));
      panel.series.push_back(std::move(line));
    }
  }

  /// One member's states share a panel if none would be flattened.
  static void overlay_if_alike(std::vector<plot::Panel>& all) {
    plot::Panel joint{all[0].x, all[0].y};
    joint.y.label.clear();
    for (std::size_t i = 0; i < all.size(); ++i)
      for (plot::Series series : all[i].series) {
        series.hue = static_cast<plot::Hue>(i);
        if (series.kind == plot::Series::Kind::line && !series.dashed) series.label = all[i].y.label;
        joint.series.push_back(std::move(series));
      }
    joint.fit(1);
    if (std::ranges::all_of(all, [&](const plot::Panel& own) {
          return joint.y.fraction(own.y.upper) - joint.y.fraction(own.y.lower) > 0.1;
        }))
      all = {std::move(joint)};
  }

  const Plan* plan_;
  std::optional<Family> again_;
  ChartOptions options_;
  std::vector<std::string>& notes_;
  bool phase_curves_, has_jumps_, tamed_ = false;
  std::vector<std::size_t> states_;
  std::optional<Summary> summary_;
  std::optional<Results> results_;
  Sink nothing_;
};

} // namespace

void add_fan(plot::Panel& panel, const std::vector<double>& places,
             const std::vector<std::array<double, 5>>& quantiles) {
  plot::Series outer{.kind = plot::Series::Kind::band, .label = "5% to 95%", .opacity = 0.18};
  plot::Series inner{.kind = plot::Series::Kind::band, .label = "25% to 75%", .opacity = 0.36};
  plot::Series median{.label = "median", .weight = 1.1};
  for (std::size_t i = 0; i < places.size(); ++i) {
    outer.points.insert(outer.points.end(), {{places[i], quantiles[i][0]}, {places[i], quantiles[i][4]}});
    inner.points.insert(inner.points.end(), {{places[i], quantiles[i][1]}, {places[i], quantiles[i][3]}});
    median.points.push_back({places[i], quantiles[i][2]});
  }
  panel.series.insert(panel.series.end(), {std::move(outer), std::move(inner), std::move(median)});
}

std::unique_ptr<RunPlot> plot_over_time(Outcome& outcome, const RunOptions& run, const ChartOptions& options,
                                        bool phase_curves, Context& context) {
  return std::make_unique<TimePlot>(outcome, run, options, phase_curves, context);
}

} // namespace shoal
