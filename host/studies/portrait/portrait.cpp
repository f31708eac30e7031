// Assembles a portrait's panels, and runs the members of each.
#include <shoal/host/studies/portrait/portrait.hpp>

#include <shoal/host/analysis/framing/chosen_box.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/plot/render.hpp>
#include <shoal/host/studies/portrait/orbits.hpp>
#include <shoal/host/studies/portrait/portrait_ensemble.hpp>
#include <shoal/host/studies/portrait/tone.hpp>
#include <shoal/host/studies/scene/picture_check.hpp>

#include <fmt/format.h>

#include <list>

namespace shoal {
namespace {

constexpr std::size_t most_panels = 12;

/// One scene with its members.
class PortraitPanel {
public:
  PortraitPanel(const Model& model, const PortraitOptions& options, Context& context)
      : scene(model, options, context.monitor()), options_(options), context_(context),
        ensemble_(scene, options, context) {}

  Scene scene;
  std::vector<Trajectory> trajectories;

  /// Adds the panel, but for its image. A model of one state has a second one before it.
  void add_to(plot::Figure& figure, std::string title) {
    const Model& model = scene.model;
    plot::Panel panel{scene.scale(0), scene.scale(1)};
    const SolverSettings settings = ensemble_.settings();
    if (scene.is_line()) {
      panel.x = {model.is_map() ? "n" : "t", std::min(settings.after, settings.time.end),
                 std::max(settings.after, settings.time.end)};
      panel.x.whole = model.is_map();
      if (scene.autonomous)
        figure.panels.push_back(model.is_map() ? cobweb(scene, options_) : phase_line(scene, panel, options_));
      else if (!model.is_map() && !options_.hidden.contains(Layer::arrows)) add_direction_field(panel, scene);
    } else {
      add_layers(panel, scene, usual_layers(settings), options_);
    }
    trajectories = add_orbits(panel, scene, options_, settings, context_);
    if (options_.shade != kernel::Shade::none && options_.members != 0U)
      panel.bar = plot::ColourBar{{options_.shade == kernel::Shade::speed ? "speed" : "mean time since the start"}};
    panel.title = std::move(title);
    place_ = figure.panels.size();
    figure.panels.push_back(std::move(panel));
  }

  [[nodiscard]] bool single_is_enough(const plot::Figure& figure) const {
    return ensemble_.single_is_enough(pixels_in(figure));
  }

  void solve(Portrait& portrait) {
    portrait.plan = std::make_shared<Plan>(ensemble_.plan(pixels_in(*portrait.figure)));
    Sink nothing;
    if (options_.members != 0U || context_.caller.only_plans) portrait.tally = context_.solve(*portrait.plan, nothing);
    else portrait.tally.canvas.assign(portrait.plan->job.canvas.words(), 0);
    if (!context_.has_results()) return;
    develop(portrait.figure->panels[place_], portrait);
    if (!options_.check || scene.model.is_map() || !scene.model.diffusion.empty() || options_.members == 0U) return;
    // Long orbits and sections gather error for longer.
    const double error_limit = ensemble_.shade() == kernel::Shade::member || ensemble_.is_section() ? 0.05 : 0.01;
    const Accuracy accuracy = check_picture(
        portrait.plan->settings, PortraitEnsemble::checked_members,
        [&](const SolverSettings& settings) { return ensemble_.path_error(settings); }, error_limit,
        "trajectories stray by about {} of the picture's width",
        "finer steps do not mend that, so the flow may be singular");
    if (!portrait.accuracy || accuracy.error > portrait.accuracy->error) portrait.accuracy = accuracy;
  }

  [[noreturn]] void refuse_empty() const {
    if (scene.model.section || options_.section.strobe) throw InputError(never_crossed(options_.section));
    throw InputError(fmt::format(
        "the picture would be empty: no member moves inside the box {}. Try another {}, a longer {}, or an earlier {}",
        box_text(scene.model, scene.box), option_name("--range"), option_name("--time"), option_name("--after")));
  }

private:
  [[nodiscard]] std::array<unsigned, 2> pixels_in(const plot::Figure& figure) const {
    const auto [x, y, width, height] = plot::panel_area(figure, place_);
    return options_.full_size ? std::array{options_.style.width, options_.style.height} : std::array{width, height};
  }

  [[nodiscard]] std::set<Layer> usual_layers(const SolverSettings& settings) const {
    using enum Layer;
    const Model& model = scene.model;
    if (ensemble_.is_section())
      return model.diffusion.empty() || !scene.closed ? std::set<Layer>{} : std::set{equilibria, nullclines};
    // A slice through other states, or a map that leaps about, would be misread as a flow.
    const bool flowing =
        scene.closed && !(model.is_map() && (settings.after > settings.time.start || scene.time_scales.conservative));
    std::set<Layer> usual = {equilibria};
    if (flowing) usual.insert(nullclines);
    if (flowing && !options_.shown.contains(field)) usual.insert(arrows);
    if (flowing && !model.is_map()) usual.insert(separatrices);
    if (!model.is_map() && scene.model.events.empty()) usual.insert(cycles);
    return usual;
  }

  void develop(plot::Panel& panel, const Portrait& portrait) const {
    const Plotting& plotting = *portrait.plan->design.plotting;
    Toned toned = tone(portrait.tally.canvas, plotting, options_.style, ensemble_.draws_lines());
    if (scene.is_line() && portrait.plan->settings.direction() < 0)
      for (auto row = toned.image.pixels.begin(); row != toned.image.pixels.end(); row += toned.image.width)
        std::reverse(row, row + toned.image.width);
    panel.image = std::move(toned.image);
    if (!panel.bar) return;
    const plot::Ramp ramp = plot::Theme::of(options_.style).values;
    plot::Scale& scale = panel.bar->scale;
    panel.bar->colours.assign(ramp.begin(), ramp.end());
    scale.log = options_.shade == kernel::Shade::speed;
    scale.lower = scale.log ? std::exp2(toned.shades.lower) : toned.shades.lower;
    scale.upper = scale.log ? std::exp2(toned.shades.upper) : toned.shades.upper;
  }

  const PortraitOptions& options_;
  Context& context_;
  PortraitEnsemble ensemble_;
  std::size_t place_ = 0;
};

Point panel_values(const options::Portrait& options, const Context& context) {
  if (options.vary.empty()) return {};
  const std::string example = option_name("--vary " + options.vary[0].name + "=1,2,3");
  if (options.vary.size() > 1 || options.vary[0].is_sampled())
    throw InputError("a portrait has a panel for each value of one parameter, such as " + example);
  if (!context.files.data.empty())
    throw InputError("an .npy file holds one panel; use " + option_name("--set") + " for each value");
  const auto* grid = std::get_if<Grid>(&options.vary[0].values);
  const std::uint64_t count = grid ? grid->count : std::get<Point>(options.vary[0].values).size();
  if (count > most_panels || count == 0)
    throw InputError(fmt::format("{} asks for {} panels, and a figure holds from 1 to {}", option_name("--vary"), count,
                                 most_panels));
  return values_of(options.vary[0]);
}

/// Panels are compared by eye, so they share one box.
GivenRanges common_ranges(const std::vector<Model>& models, const GivenRanges& given, std::vector<std::string>& notes) {
  std::map<std::string, Range> joint;
  bool guessed = false;
  for (const Model& model : models) {
    const ChosenBox chosen = choose_box(model, given, false);
    guessed = guessed || chosen.is_guessed();
    for (std::size_t i = 0; i < chosen.box.size(); ++i) {
      Range& range = joint.try_emplace(model.states[i].name, chosen.box[i]).first->second;
      range = range.joined(chosen.box[i]);
    }
  }
  std::erase_if(joint, [&](const auto& entry) {
    return std::ranges::any_of(models, [&](const Model& model) { return !model.find(entry.first); });
  });
  if (guessed)
    notes.push_back("no range was given, so the box frames all panels; " + option_name("--range") + " changes it");
  return {joint.begin(), joint.end()};
}

} // namespace

Portrait draw_portrait(options::Portrait options, Context& context) {
  std::vector<Model> models = {sectioned_model(
      context.begin("portrait", options, {options.set, {}, {}, {}, options.poincare.section}), options.poincare)};
  if (!context.draws() && context.files.data.empty() && !context.caller.wants_report && !context.caller.only_plans)
    throw InputError("say where the picture goes, such as " + option_name("-o portrait.png"));
  constexpr std::array shades = {kernel::Shade::none, kernel::Shade::speed, kernel::Shade::time};
  PortraitOptions picture{picture_options(options, models[0], context), options.members,
                          shades.at(static_cast<std::size_t>(options.colour)), options.through};
  picture.solver.after = options.after;

  Portrait portrait;
  const Point values = panel_values(options, context);
  if (!values.empty()) {
    portrait.varied = options.vary[0].name;
    if (const std::optional<Variable> variable = models[0].find(portrait.varied); variable && variable->is_state)
      throw InputError(fmt::format("{}: the panels of a portrait differ in a parameter, and {} is a state",
                                   option_name("--vary"), quote(portrait.varied)));
    context.members(models[0], {{}, options.vary, {}});
    models.clear();
    for (const double value : values)
      models.push_back(sectioned_model(context.model_with(portrait.varied, value), options.poincare));
    picture.ranges = common_ranges(models, picture.ranges, portrait.notes);
    picture.panels = values.size();
  }

  context.open(options.hardware);
  plot::Figure& figure = portrait.figure.emplace(plot::Figure{picture.style, title_of(models[0])});
  std::list<PortraitPanel> panels;
  for (std::size_t k = 0; k < models.size(); ++k)
    panels.emplace_back(models[k], picture, context)
        .add_to(figure, values.empty() ? "" : fmt::format("{} = {:.6g}", portrait.varied, values[k]));
  figure.columns = static_cast<unsigned>(figure.panels.size() / models.size() *
                                         static_cast<std::size_t>(std::ceil(std::sqrt(models.size()))));

  context.choose_precision(picture.solver, [&] {
    return std::ranges::all_of(panels, [&](const PortraitPanel& panel) { return panel.single_is_enough(figure); });
  });
  std::vector<std::uint64_t> density;
  bool shows_something = options.members == 0U || !options.through.empty() || !options.show_layers.empty();
  for (PortraitPanel& panel : panels) {
    panel.solve(portrait);
    density = densities(portrait.tally.canvas);
    shows_something = shows_something || std::ranges::any_of(density, [](std::uint64_t dots) { return dots > 0; });
    if (!values.empty()) portrait.panels.emplace_back(values[portrait.panels.size()], panel.scene);
    for (const std::string& note : panel.scene.notes)
      if (std::ranges::count(portrait.notes, note) == 0) portrait.notes.push_back(note);
  }
  portrait.scene = panels.back().scene;
  portrait.trajectories = std::move(panels.back().trajectories);
  if (!context.has_results()) return portrait;
  if (!shows_something) panels.back().refuse_empty();
  portrait.finish("<u8", bytes_of(density.data(), density.size()), context);
  return portrait;
}

} // namespace shoal
