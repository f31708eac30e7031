// `shoal portrait` and `shoal basins`.
#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/commands/analysis_report.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/plot/render.hpp>
#include <shoal/host/studies/basins/basins.hpp>
#include <shoal/host/studies/portrait/portrait.hpp>

#include <fmt/format.h>

namespace shoal::cli {
namespace {

std::set<Layer> layers_from(const Arguments& arguments, const std::string& option) {
  std::set<Layer> layers;
  for (const std::string& name : names_from(arguments, option)) {
    const std::size_t before = layers.size();
    for (std::size_t i = 0; i < layer_names.size(); ++i)
      if (name == "all" || name == layer_names.at(i)) layers.insert(static_cast<Layer>(i));
    if (layers.size() == before && name != "all" && std::ranges::count(layer_names, name) == 0)
      throw InputError(fmt::format("{}: there is no layer {}; there are {}, and all", option, quote(name),
                                   fmt::join(layer_names, ", ")));
  }
  return layers;
}

PictureOptions picture_options_from(const Arguments& arguments, const Model& model, Console& console) {
  const Destinations to(arguments, console);
  if (!to.draws && to.data.empty() && !arguments.has("--json") && arguments.command == "portrait")
    throw InputError("say where the picture goes, such as -o portrait.png");
  PictureOptions options{run_options_from(arguments, model, console),
                         ranges_from(arguments),
                         names_from(arguments, "--axes"),
                         layers_from(arguments, "--with"),
                         layers_from(arguments, "--without"),
                         style_from(arguments),
                         !to.data.empty()};
  for (const Layer layer : options.shown) options.hidden.erase(layer);
  return options;
}

/// What portraits and basins report alike.
template <class Pixel>
Outcome picture_outcome(const Scene& scene, const Plan& plan, const Account& account, const Backend& backend,
                        plot::Figure figure, const char* type, const std::vector<Pixel>& pixels, Console& console) {
  const plot::Panel& panel = figure.panels.back();
  Outcome outcome{
      report_on(scene.model, backend.description()), {}, account_text(plan, backend, account, console), scene.notes};
  add_solver_settings(outcome.report, plan);
  add_box(outcome.report, scene.model, scene.box);
  outcome.report["axes"] = {panel.x.label,
                            scene.is_line() && plan.design.drawing ? scene.scale(1).label : panel.y.label};
  outcome.report["members"] = account.members;
  outcome.report["status"] = status_counts(account);
  outcome.report["seconds"] = account.seconds;
  outcome.report["plot_area"] = plot::panel_area(figure, figure.panels.size() - 1);
  outcome.raster = {type, panel.image->width, panel.image->height, std::string(bytes_of(pixels.data(), pixels.size()))};
  outcome.figure = std::move(figure);
  warn_of_failures(plan, account, console);
  return outcome;
}

} // namespace

Outcome portrait_command(const Arguments& arguments, Console& console) {
  const Model model = model_from(arguments, console);
  PortraitOptions options{picture_options_from(arguments, model, console), 1'000'000, kernel::Shade::none, {}};
  options.members = count_from(arguments, "--members").value_or(options.members);
  if (arguments.text("--colour") == "speed") options.shade = kernel::Shade::speed;
  if (arguments.text("--colour") == "time") options.shade = kernel::Shade::time;
  for (const std::string& start : arguments.all("--through")) {
    options.through.emplace_back();
    for (const std::string& value : split(start, ','))
      options.through.back().push_back(parse_constant(value, "--through"));
  }

  Scene scene(model, options, console.monitor());
  const std::unique_ptr<Backend> backend = device_from(arguments, options.members, console);
  Portrait portrait = draw_portrait(scene, options, *backend, console.monitor(), console.communicator());
  if (!console.leads()) return {};
  Outcome outcome = picture_outcome(scene, portrait.plan, portrait.account, *backend, std::move(portrait.figure), "<u8",
                                    portrait.density, console);
  outcome.report["equilibria"] = Json::array();
  for (const Equilibrium& one : scene.equilibria.found)
    outcome.report["equilibria"].push_back(
        {{"point", scene.is_line() ? Json(one.point) : Json(scene.project(one.point))},
         {"dimension", one.dimension},
         {"type", one.type},
         {"stability", one.stability}});
  return outcome;
}

Outcome basins_command(const Arguments& arguments, Console& console) {
  const Model model = model_from(arguments, console);
  const PictureOptions options = picture_options_from(arguments, model, console);
  Scene scene(model, options, console.monitor());
  const std::unique_ptr<Backend> backend =
      device_from(arguments, std::uint64_t{options.style.width} * options.style.height, console);
  Basins basins = draw_basins(scene, options, *backend, console.monitor(), console.communicator());
  if (!console.leads()) return {};

  Outcome outcome = picture_outcome(scene, basins.plan, basins.account, *backend, std::move(basins.figure), "<i2",
                                    basins.labels, console);
  std::vector<std::vector<std::string>> rows = {{"label", "attractor", "fraction"}};
  const auto add_row = [&](std::int16_t label, const std::string& name) {
    rows.push_back({std::to_string(label), name, fmt::format("{:.6f}", basins.fraction(label))});
    return basins.fraction(label);
  };
  outcome.report["attractor_states"] = basins.plan.state_names;
  outcome.report["attractors"] = Json::array();
  for (std::size_t i = 0; i < basins.attractors.size(); ++i) {
    const Attractor& one = basins.attractors[i];
    outcome.report["attractors"].push_back({{"kind", one.kind},
                                            {"point", one.points[0]},
                                            {"fraction", add_row(static_cast<std::int16_t>(i), basins.names[i])},
                                            {"period", or_null(one.period)},
                                            {"name", basins.names[i]}});
  }
  outcome.report["diverged"] = add_row(Arrivals::diverged, "diverged");
  outcome.report["undecided"] = add_row(Arrivals::undecided, "undecided");
  outcome.text = aligned(rows);
  return outcome;
}

} // namespace shoal::cli
