// Spreads starts over the plane, finds how long to follow them, and assembles the figure.
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/results.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/plot/render.hpp>
#include <shoal/host/studies/portrait/portrait.hpp>
#include <shoal/host/studies/portrait/tone.hpp>
#include <shoal/host/studies/scene/picture_check.hpp>

#include <fmt/format.h>

#include <numeric>

namespace shoal {
namespace {

struct PortraitOptions : PictureOptions {
  std::uint64_t members;
  kernel::Shade shade;
  std::vector<Point> through;
};

class PortraitMaker {
public:
  PortraitMaker(Scene& scene, const PortraitOptions& options, Context& context)
      : scene_(scene), model_(scene.model), options_(options), backend_(context.backend()), monitor_(context.monitor()),
        solver_(options.solver) {
    if (options.shade == kernel::Shade::speed) drawing_.shades = {-64, 64};
    drawing_.axes = {scene.is_line() ? -1 : static_cast<int>(scene.axes[0]), static_cast<int>(scene.axes[1])};
    drawing_.ranges = {scene.box[scene.axes[0]], scene.box[scene.axes[1]]};
    drawing_.shade = options.shade;
    drawing_.pixels = {pilot_pixels, pilot_pixels};
  }

  void run(PictureOutcome& portrait, Context& context) {
    choose_time();
    if (options_.shade == kernel::Shade::speed) {
      // The shades are too few for every speed there could be, so a trial narrows them down.
      const Range seen = tone(pilot(solver_).account.canvas, drawing_, options_.style, false).shades;
      drawing_.shades = {seen.lower - 3, seen.upper + 3};
    }
    plot::Figure figure = figure_without_image();
    const auto [x, y, width, height] = plot::panel_area(figure, figure.panels.size() - 1);
    drawing_.pixels =
        options_.full_size ? std::array{options_.style.width, options_.style.height} : std::array{width, height};
    drawing_.grain = std::max(1.5, std::hypot(drawing_.pixels[0], drawing_.pixels[1]) / 520);

    portrait.plan = std::make_shared<Plan>(plan(solver_, options_.members));
    portrait.figure = std::move(figure);
    Sink nothing;
    portrait.account = context.solve(*portrait.plan, nothing);
    if (!context.has_results()) return;
    const std::vector<std::uint64_t> density = densities(portrait.account.canvas);
    if (std::ranges::all_of(density, [](std::uint64_t dots) { return dots == 0; }))
      scene_.notes.emplace_back("the picture is empty: no member moved inside the box");
    develop(portrait);
    if (options_.check && !model_.is_map)
      portrait.accuracy = check_picture(
          portrait.plan->settings, checked_members,
          [&](const SolverSettings& settings) { return path_error(settings); }, 0.01,
          "trajectories stray by about {} of the picture's width",
          "finer steps do not mend that, so the flow may be singular");
    portrait.finish("<u8", bytes_of(density.data(), density.size()), context);
  }

private:
  static constexpr unsigned pilot_pixels = 128;
  static constexpr std::uint64_t pilot_members = 512, checked_members = 96;

  [[nodiscard]] bool draws_lines() const { return !model_.is_map || scene_.is_line(); }

  /// How far most members that end in sight end from where finer steps take them, in widths of the picture.
  [[nodiscard]] double displacement(const SolverSettings& settings) const {
    const auto solve = [&](const SolverSettings& used) {
      return collect(plan(used, checked_members, true), backend_, monitor_.silent());
    };
    const Results coarse = solve(settings);
    const Results fine = solve(finer_than(settings));
    std::vector<double> ways;
    for (std::size_t m = 0; m < checked_members; ++m) {
      const auto in_sight = [&](std::size_t i) { return scene_.box[i].contains(fine.state(i)[m]); };
      if (fine.failed(m) || !std::ranges::all_of(scene_.axes, in_sight)) continue;
      double& way = ways.emplace_back(coarse.failed(m) ? 1 : 0);
      for (const std::size_t i : scene_.axes)
        way = std::clamp(std::abs(coarse.state(i)[m] - fine.state(i)[m]) / scene_.box[i].width(), way, 1.0);
    }
    std::ranges::sort(ways);
    return ways.size() < 8 ? 0 : ways[ways.size() * 3 / 4];
  }

  /// Chaos parts any two solutions, and the picture is none the worse. So the error of the whole span counts only as
  /// far as that of the first steps, added up, explains it.
  [[nodiscard]] double path_error(const SolverSettings& settings) const {
    SolverSettings brief = settings;
    const double share = std::min(1.0, settings.dt > 0 ? 12 * settings.dt / settings.span() : 0.03);
    brief.after = brief.time.start;
    brief.time.end = std::lerp(settings.time.start, settings.time.end, share);
    const double early = displacement(brief);
    return early / share < 0.01 ? early / share : std::max(early, std::min(early / share, displacement(settings)));
  }

  [[nodiscard]] Plan plan(const RunOptions& solver, std::uint64_t members) const {
    return plan(settle(model_, solver), members, false);
  }

  [[nodiscard]] Plan plan(SolverSettings settings, std::uint64_t members, bool whole_lives) const {
    Design design;
    design.seed = options_.solver.members.seed;
    design.multiply(members);
    const double strips =
        scene_.is_line() ? 1 : std::max(1.0, std::round(std::sqrt(static_cast<double>(members) / 48)));
    for (int axis = scene_.is_line() ? 1 : 0; axis < 2; ++axis) {
      const Range range = scene_.sources.at(axis);
      design.add(model_, scene_.scale(axis).label, axis == 0 || scene_.is_line() ? "along_strips" : "across_strips",
                 {1, members, 0, range.lower, range.upper, strips});
    }
    design.drawing = drawing_;
    if (whole_lives) {
      design.drawing->shortest_life = 1;
      design.drawing->pixels = {pilot_pixels, pilot_pixels};
    }
    const Range elapsed{settings.elapsed(settings.after), std::max(settings.span(), 1e-300)};
    if (scene_.is_line()) design.drawing->ranges[0] = elapsed;
    if (options_.shade == kernel::Shade::time) design.drawing->shades = elapsed;
    return {model_, std::move(settings), std::move(design)};
  }

  [[nodiscard]] Results pilot(const RunOptions& solver) const {
    return collect(plan(solver, pilot_members), backend_, monitor_.silent());
  }

  /// The solver's options for a span from the model's start.
  [[nodiscard]] RunOptions lasting(double span, double after = 0) const {
    RunOptions solver = options_.solver;
    solver.time = solver.time.value_or(TimeSpan{usual_.time.start, usual_.time.start + usual_.direction() * span});
    if (after > 0 && !solver.after) solver.after = usual_.time.start + usual_.direction() * after;
    if (!model_.is_map && !solver.dt && !usual_.method->adaptive && span > 0)
      solver.dt = tidy(span / std::max(250.0, std::ceil(span / longest_step_)));
    if (usual_.method->adaptive && !solver.rtol && solver.precision == Precision::float64) solver.rtol = 1e-6;
    return solver;
  }

  /// The mean length of a member's path inside the picture, in widths of it.
  [[nodiscard]] double path_length(double span, double after = 0) const {
    const std::vector<std::uint64_t> dots = densities(pilot(lasting(span, after)).account.canvas);
    return static_cast<double>(std::reduce(dots.begin(), dots.end())) / pilot_members / pilot_pixels;
  }

  void choose_time() {
    usual_ = settle(model_, options_.solver);
    longest_step_ = scene_.natural_step.value_or(usual_.dt) / (usual_.method->order == 1 ? 50 : 1);
    if (usual_.span() == 0) throw InputError("a portrait needs a time span that is not empty");
    solver_ = lasting(usual_.span());
    if (options_.solver.time || options_.solver.after) return;
    if (model_.is_map) choose_steps();
    else if (scene_.natural_step && !usual_.method->adaptive && !scene_.is_line()) choose_span();
  }

  /// Long enough for the average member to cross most of the picture or to come to rest: longer paths add cost
  /// and no detail. Members end at different times, or their ends would line up in fronts. A projection of
  /// lasting motion, such as chaos, shows only what follows the transient.
  void choose_span() {
    double span = 2000 * *scene_.natural_step;
    const double whole = path_length(span);
    const double after =
        !scene_.closed && whole > 3 && path_length(span, span / 2) > whole / 3 ? round_time(span / 4) : 0;
    const bool few = options_.members <= 20000; // Their whole paths cost little.
    if (after == 0 && !few) drawing_.shortest_life = 0.03;
    const double enough = few ? std::min(4.0, 0.98 * whole) : std::min(after > 0 ? 0.5 : 0.8, 0.82 * whole);
    span -= after;
    for (int i = 0; i < 32 && enough > 0 && path_length(after + span * 0.8, after) >= enough; ++i) span *= 0.8;
    solver_ = lasting(round_time(after + span), after);
  }

  void choose_steps() {
    const double steps = std::min(usual_.span(), scene_.is_line() ? 20.0 : 250.0);
    const Results last = pilot(solver_ = lasting(steps));
    const Results next = pilot(lasting(steps + 1));
    const auto many_move = [&](double share) {
      std::size_t moving = 0;
      for (std::size_t m = 0; m < last.members(); ++m) {
        const auto seen = [&](std::size_t i) { return scene_.box[i].contains(last.state(i)[m]); };
        const auto moves = [&](std::size_t i) {
          return std::abs(next.state(i)[m] - last.state(i)[m]) > share * scene_.box[i].width();
        };
        moving += std::ranges::all_of(scene_.axes, seen) && std::ranges::any_of(scene_.axes, moves) ? 1 : 0;
      }
      return moving > pilot_members / 10;
    };
    // The transient would only blur a map that keeps leaping about, or moving along a thin attractor.
    const RunOptions late = lasting(steps, std::floor(steps / 5));
    const std::vector<std::uint64_t> dots = densities(pilot(late).account.canvas);
    const bool thin = 20 * (dots.size() - std::ranges::count(dots, 0U)) < std::reduce(dots.begin(), dots.end());
    if (!scene_.is_line() && many_move(thin ? 0.01 : 0.2)) solver_ = late;
  }

  static double round_time(double time) { return parse_number(fmt::format("{:.2e}", time)).value_or(time); }

  [[nodiscard]] plot::Figure figure_without_image() {
    plot::Figure figure{options_.style, title_of(model_)};
    plot::Panel panel{scene_.scale(0), scene_.scale(1)};
    const SolverSettings settings = settle(model_, solver_);
    if (scene_.is_line()) {
      panel.x = {model_.is_map ? "n" : "t", std::min(settings.after, settings.time.end),
                 std::max(settings.after, settings.time.end)};
      if (scene_.autonomous) figure.panels.push_back(phase_line(scene_, panel, options_));
    } else {
      using enum Layer;
      // A slice through other states, or a map that leaps about, would be misread as a flow.
      const bool flowing = scene_.closed && !(model_.is_map && settings.after > settings.time.start);
      std::set<Layer> usual = {equilibria};
      if (flowing) usual.insert({nullclines, arrows});
      if (flowing && !model_.is_map) usual.insert({separatrices, cycles});
      add_layers(panel, scene_, usual, options_);
    }
    add_trajectories(panel, settings);
    if (options_.shade != kernel::Shade::none)
      panel.bar = plot::ColourBar{{options_.shade == kernel::Shade::speed ? "speed" : "mean time since the start"}};
    figure.panels.push_back(std::move(panel));
    figure.columns = figure.panels.size();
    return figure;
  }

  /// They last for the model's own span, unless one was given.
  void add_trajectories(plot::Panel& panel, const SolverSettings& shown) const {
    // A map's dots alone do not show the order in which they come.
    const bool own_orbit = model_.is_map && shown.after == shown.time.start && !options_.hidden.contains(Layer::arrows);
    const std::vector<Point> through = options_.through.empty() && own_orbit
                                           ? std::vector<Point>{starting_point(model_, scene_.box)}
                                           : options_.through;
    if (through.empty()) return;
    RunOptions solver = options_.solver;
    solver.after.reset();
    if (scene_.is_line()) solver.time = shown.time;
    const SolverSettings settings = settle(model_, solver);
    solver.save_every = model_.is_map ? 1 : settings.span() / 4000;
    solver.members.table = starts_from(through);
    const Results results = collect(Plan(model_, solver), backend_, monitor_.silent());
    const std::vector<double> times = settle(model_, solver).save_times;

    const plot::Hue hue = options_.shade == kernel::Shade::none ? plot::green : plot::vermilion;
    // Beneath the marks of equilibria.
    auto place = std::ranges::find(panel.series, plot::Series::Kind::marks, &plot::Series::kind);
    for (std::size_t m = 0; m < results.members(); ++m) {
      plot::Series path{.hue = hue, .label = "trajectory", .weight = model_.is_map ? 0.9 : 1.25, .directed = true};
      for (unsigned save = 0; save < times.size(); ++save)
        path.points.push_back({scene_.is_line() ? times[save] : results.saved(save, scene_.axes[0])[m],
                               results.saved(save, scene_.axes[1])[m]});
      plot::Series dots{
          .kind = plot::Series::Kind::marks, .points = path.points, .hue = hue, .weight = model_.is_map ? 0.5 : 0.6};
      if (!model_.is_map) dots.points.resize(1);
      if (settings.direction() < 0) std::ranges::reverse(path.points);
      if (model_.is_map && !scene_.is_line() && shown.after > shown.time.start)
        std::swap(dots.label, path.label), path.points.clear();
      place = panel.series.insert(place, {std::move(path), std::move(dots)}) + 2;
    }
  }

  [[nodiscard]] std::shared_ptr<MemberTable> starts_from(const std::vector<Point>& through) const {
    std::vector<Point> starts;
    for (const Point& given : through) {
      Point& start = starts.emplace_back(starting_point(model_, scene_.box));
      if (given.size() == 2 && !scene_.is_line())
        std::tie(start[scene_.axes[0]], start[scene_.axes[1]]) = std::pair(given[0], given[1]);
      else if (given.size() == start.size()) start = given;
      else
        throw InputError(fmt::format("{} takes a value for each axis or for each state ({}), not {}",
                                     option_name("--through"), list_names(model_.state_names()),
                                     counted(given.size(), "value")));
    }
    return table_of(model_.state_names(), starts);
  }

  void develop(PictureOutcome& portrait) const {
    const Drawing& drawing = *portrait.plan->design.drawing;
    Toned toned = tone(portrait.account.canvas, drawing, options_.style, draws_lines());
    plot::Panel& panel = portrait.figure->panels.back();
    if (scene_.is_line() && portrait.plan->settings.direction() < 0)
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

  Scene& scene_;
  const Model& model_;
  const PortraitOptions& options_;
  Backend& backend_;
  const Monitor& monitor_;
  RunOptions solver_;
  SolverSettings usual_;
  double longest_step_ = 0;
  Drawing drawing_;
};

} // namespace

PictureOutcome draw_portrait(options::Portrait options, Context& context) {
  const Model model = context.begin("portrait", fields_of(options), {options.set, {}});
  if (!context.draws() && context.files.data.empty() && !context.caller.wants_report && !context.caller.only_plans)
    throw InputError("say where the picture goes, such as " + option_name("-o portrait.png"));
  constexpr std::array shades = {kernel::Shade::none, kernel::Shade::speed, kernel::Shade::time};
  PortraitOptions picture{picture_options(options, context), options.members.value_or(1'000'000),
                          shades.at(static_cast<std::size_t>(options.colour)), options.through};
  picture.solver.after = options.after;

  PictureOutcome portrait;
  Scene& scene = portrait.scene.emplace(model, picture, context.monitor());
  context.open(options.hardware);
  PortraitMaker(scene, picture, context).run(portrait, context);
  return portrait;
}

} // namespace shoal
