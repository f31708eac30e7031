// `shoal equilibria` and `shoal bifurcation`.
#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/commands/analysis_report.hpp>
#include <shoal/host/io/table_format.hpp>

#include <fmt/format.h>

namespace shoal::cli {
namespace {

void note_ignored_events(const Model& model, std::vector<std::string>& notes) {
  if (!model.events.empty())
    notes.emplace_back("the model's events are ignored: these results are for its equations alone");
}

std::string notes_text(const std::vector<std::string>& notes) {
  std::string text;
  for (const std::string& note : notes) text += "Note: " + note + ".\n";
  return text;
}

std::string regions_text(const Model& model, const Plane& plane, const Nullclines& nullclines) {
  std::vector<std::vector<std::string>> rows = {
      {"region around", model.states[plane.axes[0]].name, model.states[plane.axes[1]].name, "flow"}};
  const auto trend = [](int sign) { return std::array{"falls", "stays", "rises"}.at(sign + 1); };
  for (const Region& region : nullclines.regions)
    rows.push_back({fmt::format("({:.3g}, {:.3g})", region.sample[0], region.sample[1]), trend(region.signs[0]),
                    trend(region.signs[1]), region.direction});
  return "\n" + aligned(rows);
}

std::string long_run_text(const Model& model, const Branches& found, std::size_t state,
                          const std::vector<LongRun>& all) {
  std::vector<std::string> stretches;
  const auto lasts = [&](std::size_t i) { return i < all.size() && all[i].moving; };
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (!lasts(i)) continue;
    const double from = all[i].parameter;
    Range reach{INFINITY, -INFINITY};
    for (; lasts(i); ++i) reach = reach.joined({all[i].values.front(), all[i].values.back()});
    stretches.push_back(
        fmt::format("{:.5g}:{:.5g} (between {:.5g} and {:.5g})", from, all[i - 1].parameter, reach.lower, reach.upper));
  }
  if (stretches.empty())
    return fmt::format("\nIn the long run no orbit that was tried keeps {} moving.\n", model.states[state].name);
  return fmt::format("\nIn the long run {} keeps moving for {} = {}.\n", model.states[state].name,
                     model.parameters[found.parameter].name, list_names(stretches));
}

} // namespace

Outcome equilibria_command(const Arguments& arguments, Console& console) {
  const Model model = model_from(arguments, console);
  const auto [box, guessed] = choose_box(model, ranges_from(arguments));
  const Plane plane(model, box, axes_from(arguments, model));
  const Equilibria all = find_equilibria(model, box, console.monitor());
  std::vector<std::string> notes;
  if (std::ranges::count(guessed, true) > 0)
    notes.push_back("no range was given, so the box is " + box_text(model, box) + "; --range changes it");
  note_ignored_events(model, notes);
  const bool planar = model.states.size() > 1;
  const std::string text =
      equilibria_text(model, box, all) + notes_text(notes) +
      (planar && arguments.has("--regions") ? regions_text(model, plane, find_nullclines(model, plane)) : "");
  if (!arguments.has("--json")) return {{}, text};

  Json report = report_on(model, "cpu");
  add_box(report, model, box);
  add_equilibria(report, model, all);
  if (planar) add_plane(report, model, plane, find_nullclines(model, plane));
  report["separatrices"] = Json::array();
  for (const Separatrix& curve : find_separatrices(model, box, all))
    report["separatrices"].push_back(
        {{"saddle", curve.saddle}, {"kind", curve.stable ? "stable" : "unstable"}, {"points", curve.points}});
  return {std::move(report), text, {}, notes};
}

Outcome bifurcation_command(const Arguments& arguments, Console& console) {
  const Model model = model_from(arguments, console);
  RunOptions options = run_options_from(arguments, model, console);
  if (const auto* list = arguments.members.vary.size() == 1
                             ? std::get_if<std::vector<double>>(&options.members.vary[0].values)
                             : nullptr;
      list && list->size() > 1)
    options.members.vary[0].values =
        Grid{list->front(), list->back(), list->size(), false}; // An array stands for the grid with its ends.
  if (options.members.vary.size() != 1)
    throw InputError("a bifurcation diagram runs along one parameter; give one grid, such as --vary r=0:4:400");
  const std::size_t state = state_named(model, arguments.text("--show", model.states[0].name), "--show");
  const Destinations to(arguments, console);
  ChartOptions chart_options = chart_options_from(arguments);
  if (const auto* grid = std::get_if<Grid>(&options.members.vary[0].values);
      grid && grid->logarithmic && grid->first > 0)
    chart_options.log[0] = true;
  Branches found = find_branches(model, options.members.vary[0], ranges_from(arguments), console.monitor());
  note_ignored_events(model, found.notes);

  std::vector<LongRun> long_run;
  std::string device = "cpu";
  if (!arguments.has("--no-long-run")) {
    const std::unique_ptr<Backend> backend =
        open_device(device_options_from(arguments), std::get<Grid>(options.members.vary[0].values).count);
    long_run = find_long_run(model, options, found.box, state, *backend, console.monitor());
    device = backend->description();
  }
  Json report = report_on(model, device);
  report["settings"]["parameters"].erase(model.parameters[found.parameter].name);
  add_branches(report, model, found);
  report["long_run_state"] = model.states[state].name;
  report["long_run"] = Json::array();
  for (const LongRun& one : long_run)
    report["long_run"].push_back({{"parameter", one.parameter}, {"values", one.values}, {"moving", one.moving}});
  Outcome outcome{std::move(report), branches_text(model, found) +
                                         (long_run.empty() ? "" : long_run_text(model, found, state, long_run)) +
                                         notes_text(found.notes)};
  if (arguments.has("--json")) outcome.notes = found.notes;
  if (to.draws) outcome.figure = bifurcation_chart(model, found, state, long_run, chart_options);
  return outcome;
}

} // namespace shoal::cli
