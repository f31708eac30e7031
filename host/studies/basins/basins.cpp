// Finds the attractors on a coarse grid, then runs one member for each pixel.
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/checking/precision.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/plot/render.hpp>
#include <shoal/host/studies/basins/arrivals.hpp>
#include <shoal/host/studies/basins/basins.hpp>
#include <shoal/host/studies/scene/picture_check.hpp>
#include <shoal/kernels/math/random.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

using Pixels = std::array<unsigned, 2>;

/// A periodically forced flow is a map from one period to the next. Orbits that rotate never repeat, unless their state
/// is known to be an angle.
std::optional<double> strobe_for(Scene& scene, const PictureOptions& options) {
  if (scene.autonomous) return std::nullopt;
  const Point periods = periods_of(scene.model);
  for (std::size_t i = 0; i < periods.size(); ++i) {
    if (periods[i] == 0 || scene.circles[i] || !(scene.forcing || options.section.strobe)) continue;
    const std::string& name = scene.model.states[i].name;
    scene.notes.push_back(fmt::format(
        "{0} looks like an angle; if it is one, add 'angle {0}' to the model, or orbits that go round stay undecided",
        name));
    if (!options.section.strobe) return std::nullopt;
  }
  return options.section.strobe ? options.section.strobe : scene.forcing;
}

class BasinStudy {
public:
  BasinStudy(Scene& scene, const PictureOptions& options, Context& context)
      : scene_(scene), options_(options), backend_(context.backend()), monitor_(context.monitor()),
        strobe_(strobe_for(scene, options)), plain_(scene.autonomous && scene.model.events.empty()),
        captures_(plain_ || strobe_), model_(plain_ ? scene.core : scene.model),
        box_(plain_ ? scene.core_box : scene.box), axes_(plain_ ? scene.core_axes : scene.axes),
        circles_(box_.size() == scene.box.size() && axes_ == scene.axes
                     ? scene.circles
                     : Circles{scene.circles[scene.axes[0]], scene.circles[scene.axes[1]]}),
        solver_(scene.solver) {
    const SolverSettings usual = settle(model_, solver_);
    start_ = usual.time.start;
    step_ = options.solver.dt.value_or(
        captures_ && scene.time_scales.step && usual.method->order > 1 ? *scene.time_scales.step : usual.dt);
    if (strobe_ && !options.solver.dt && !model_.is_map())
      step_ = *strobe_ / std::clamp(std::ceil(*strobe_ / step_), 100.0, 1e4); // Interwoven basins magnify errors.
    if (usual.method->adaptive)
      step_ = strobe_                                              ? *strobe_ / 50
              : scene.time_scales.crossing_time > 0 && !model_.end ? scene.time_scales.crossing_time / 400
                                                                   : usual.span() / 2000;
    else if (!model_.is_map()) solver_.dt = step_;
    if (usual.method->adaptive && !solver_.rtol && solver_.precision == Precision::float64) solver_.rtol = 1e-6;
    solver_.time = usual.time;
    if (captures_ && !options.solver.time) last_for(longest_span());
    else if (strobe_) last_for(usual.span());
  }

  Basins run(Context& context) {
    find_attractors();
    Pixels pixels = {options_.style.width, options_.style.height};
    if (!options_.full_size) {
      // The legend's size depends on what is reached, which the coarse grid foretells.
      const auto [x, y, width, height] = plot::panel_area(*describe(*coarse_arrivals_).figure, 0);
      const auto thinned = [&](unsigned side) {
        return static_cast<unsigned>(std::ceil(side * std::sqrt(options_.member_fraction)));
      };
      pixels = {thinned(width), thinned(height)};
    }
    if (scene_.is_line()) pixels[1] = 1;
    context.choose_precision(solver_, [&] { return single_is_enough(pixels); });
    const auto fine = std::make_shared<Plan>(plan(pixels));
    Arrivals arrivals(*fine, attractors_, box_);
    const Tally tally = context.solve(*fine, arrivals);
    if (!context.has_results()) return {};
    Basins basins = describe(arrivals);
    basins.plan = fine;
    basins.tally = tally;
    basins.tally.undefined.clear(); // The measures are not the user's.
    paint(basins, arrivals.times, pixels);
    if (options_.check && !model_.is_map())
      basins.accuracy = check_picture(
          fine->settings, checked[0] * checked[1],
          [&](const SolverSettings& settings) { return label_error(settings); }, 0.03,
          "about {} of the starts end elsewhere when they are solved more finely",
          "finer steps do not mend that: the basins are finely interwoven, and only their shares can be trusted");
    if (basins.attractors.empty() && basins.fraction(Arrivals::undecided) > 0)
      scene_.notes.emplace_back(
          "no attractor was found: the orbits may each keep to their own curve, or need a longer " +
          option_name("--time"));
    return basins;
  }

private:
  static constexpr Pixels coarse = {48, 32}, checked = {19, 14};

  [[nodiscard]] Arrivals arrivals_of(const Plan& trial) const {
    Arrivals arrivals(trial, attractors_, box_);
    execute(trial, backend_.for_few_members(), arrivals, monitor_.silent());
    return arrivals;
  }

  /// Each pixel's label is a result, so even interwoven basins must keep theirs. The times only choose shades.
  [[nodiscard]] bool single_is_enough(Pixels pixels) const {
    constexpr double most_relabelled = 0.001;
    constexpr unsigned whole_lines = 2;
    constexpr double most_reshaded = 0.02;
    constexpr double visible_shade = 0.02; // Of the longest time.
    const std::optional<SolverSettings> settings = settle_in_single(model_, solver_);
    if (!settings || !single_resolves_pixels({box_[axes_[0]], box_[axes_[1]]}, pixels)) return false;
    double starts = 0;
    double relabelled = 0;
    double reshaded = 0;
    // A few whole rows and columns cross the stripes that a coarse grid steps over.
    for (const Pixels grid : {coarse, Pixels{pixels[0], whole_lines}, Pixels{whole_lines, pixels[1]}}) {
      const Plan wide = plan(grid);
      const Plan narrow = plan(grid, *settings);
      const Arrivals exact = arrivals_of(wide);
      const Arrivals rounded = arrivals_of(narrow);
      float longest = 0;
      for (std::size_t m = 0; m < exact.labels.size(); ++m)
        if (exact.labels[m] != Arrivals::undecided) longest = std::max(longest, exact.times[m]);
      for (std::size_t m = 0; m < exact.labels.size(); ++m) {
        relabelled += rounded.labels[m] != exact.labels[m] ? 1 : 0;
        reshaded += std::abs(rounded.times[m] - exact.times[m]) > visible_shade * longest ? 1 : 0;
      }
      starts += static_cast<double>(exact.labels.size());
    }
    return relabelled <= most_relabelled * starts && reshaded <= most_reshaded * starts;
  }

  /// The fraction of the starts whose label changes with finer steps.
  [[nodiscard]] double label_error(const SolverSettings& settings) const {
    const std::vector<std::int16_t> given = arrivals_of(plan(checked, settings)).labels;
    const std::vector<std::int16_t> finer = arrivals_of(plan(checked, finer_than(settings))).labels;
    double differing = 0;
    for (std::size_t m = 0; m < given.size(); ++m) differing += given[m] != finer[m] ? 1 : 0;
    return differing / static_cast<double>(given.size());
  }

  [[nodiscard]] double longest_span() const { return strobe_ ? 400 * *strobe_ : 40000 * step_; }

  void last_for(double span) {
    if (strobe_) span = *strobe_ * std::ceil(span / *strobe_ - 1e-9);
    solver_.time = {start_,
                    start_ + std::copysign(model_.is_map() ? std::ceil(span) : span, solver_.time->end - start_)};
  }

  /// The centres of the pixels, row by row from the top.
  [[nodiscard]] Range centres(int axis, unsigned count) const {
    const Range range = box_[axes_.at(axis)];
    const double half = range.width() / count / 2;
    return axis == 0 ? Range{range.lower + half, range.upper - half} : Range{range.upper - half, range.lower + half};
  }

  [[nodiscard]] Plan plan(Pixels pixels) const { return plan(pixels, settle(model_, solver_)); }

  [[nodiscard]] Plan plan(Pixels pixels, SolverSettings settings) const {
    Design design;
    design.seed = solver_.members.seed;
    for (const int axis : {1, 0}) {
      const auto [first, last] = centres(axis, pixels.at(axis));
      design.multiply(pixels.at(axis));
      if (axis == 0 || !scene_.is_line())
        design.add(model_, model_.states[axes_.at(axis)].name, "grid", {1, pixels.at(axis), 0, first, last, 0});
    }
    design.circles = circles_;
    if (strobe_) design.section = {*strobe_};
    Point middle;
    for (const Range& range : box_) middle.push_back(range.middle());
    design.regions = region_around(middle, box_, 1);
    for (const Attractor& one : attractors_)
      if (captures_) design.regions->insert(design.regions->end(), one.regions.begin(), one.regions.end());
    return {model_, std::move(settings), std::move(design)};
  }

  /// Up to `count` starts of the coarse grid that are undecided, in a mixed order.
  [[nodiscard]] std::vector<Point> undecided_starts(std::size_t count) const {
    std::vector<Point> starts;
    for (std::uint64_t k = 0, all = coarse[0] * coarse[1]; k < all && starts.size() < count; ++k) {
      const std::uint64_t m = kernel::permuted(1, k, all);
      if (coarse_arrivals_ && coarse_arrivals_->labels[m] != Arrivals::undecided) continue;
      Point& start = starts.emplace_back(starting_point(model_, box_));
      for (const int axis : {1, 0}) {
        const auto [first, last] = centres(axis, coarse.at(axis));
        start[axes_.at(axis)] = kernel::spaced(first, last, axis == 0 ? m % coarse[0] : m / coarse[0], coarse.at(axis));
      }
    }
    return starts;
  }

  void run_coarse_grid() {
    const Plan trial = plan(coarse);
    execute(trial, backend_, coarse_arrivals_.emplace(trial, attractors_, box_), monitor_.silent());
  }

  void find_attractors() {
    const Model unwatched = model_;
    AttractorSearch search(unwatched, box_, circles_, solver_,
                           strobe_           ? *strobe_
                           : model_.is_map() ? 1
                           : captures_       ? 2 * step_
                                             : std::max(step_, settle(model_, solver_).span() / 4000),
                           strobe_.has_value(), backend_, monitor_);
    if (plain_) search.add_equilibria(scene_.equilibria);
    if (!captures_) search.group_ends(undecided_starts(256));
    if (std::ranges::any_of(search.found, &Attractor::dimension)) watch_for_rest();
    for (int round = 0; round < 40; ++round) {
      attractors_ = search.found;
      run_coarse_grid();
      const std::vector<Point> open = undecided_starts(16);
      if (!captures_ || open.empty() || !search.explore(open)) break;
    }
    if (!captures_)
      scene_.notes.emplace_back("the model depends on time or has events, so members are sorted only at the end of the "
                                "span; " +
                                option_name("--time") + " lengthens it");
    if (!strobe_ && (options_.section.strobe || scene_.model.section)) cut_attractors();
    if (!captures_ || options_.solver.time) return;
    // Members that will never arrive need not run much longer than the slowest that does.
    double slowest = 100 * step_;
    for (std::size_t m = 0; m < coarse_arrivals_->labels.size(); ++m)
      if (coarse_arrivals_->labels[m] != Arrivals::undecided)
        slowest = std::max<double>(slowest, coarse_arrivals_->times[m]);
    const bool stragglers = !undecided_starts(1).empty() || !model_.measures.empty();
    last_for(std::min((stragglers ? 2 : 10) * slowest, longest_span()));
  }

  /// The section has no bearing on where an orbit ends. It shows each attractor by its points.
  void cut_attractors() {
    std::vector<Point> starts;
    for (const Attractor& one : attractors_) {
      Point& start = starts.emplace_back(starting_point(scene_.model, scene_.box));
      if (one.points[0].size() == start.size() && axes_ == scene_.axes) start = one.points[0];
      else std::tie(start[scene_.axes[0]], start[scene_.axes[1]]) = std::pair(one.points[0][0], one.points[0][1]);
    }
    if (starts.empty()) return;
    RunOptions solver = solver_;
    solver.members.table = table_of(scene_.model.state_names(), starts);
    Design design = make_design(scene_.model, solver.members);
    design.section = {options_.section.strobe.value_or(0), 1000};
    const Results results =
        collect(Plan(scene_.model, settle(scene_.model, solver), design), backend_, monitor_.silent());
    for (std::size_t m = 0; m < starts.size(); ++m) {
      cuts_.emplace_back();
      for (const Point& point : attractors_[m].kind == "point" ? Polyline{} : section_log(results, m))
        cuts_.back().push_back({point[scene_.axes[0]], point[scene_.axes[1]]});
    }
    if (std::ranges::all_of(cuts_, &std::vector<plot::Xy>::empty) &&
        std::ranges::any_of(attractors_, [](const Attractor& one) { return one.kind != "point"; }))
      throw InputError(never_crossed(options_.section));
    if (std::ranges::all_of(cuts_, &std::vector<plot::Xy>::empty))
      scene_.notes.emplace_back("the section is never crossed in the long run, since all attractors are at rest");
  }

  /// A line of equilibria has no capture region: a member has arrived when it stands nearly still.
  void watch_for_rest() {
    Graph& graph = model_.graph;
    std::vector<Expr> squares;
    for (std::size_t i = 0; i < box_.size(); ++i) {
      const Expr change = model_.is_map() ? graph.make(Op::sub, model_.states[i].rate, graph.leaf(Op::state, i))
                                          : model_.states[i].rate;
      const Expr scaled = graph.make(Op::mul, change, graph.constant(step_ / box_[i].width()));
      squares.push_back(graph.make(Op::mul, scaled, scaled));
    }
    const Expr rests = graph.make(Op::less, graph.sum(squares), graph.constant(1e-10));
    model_.add_measure("time_when", rests);
    model_.add_measure("final", graph.as_number(rests));
  }

  [[nodiscard]] plot::Rgb colour(std::int16_t label) const {
    using enum plot::Hue;
    const plot::Theme& theme = plot::Theme::of(options_.style);
    constexpr std::array order = {blue, orange, green, purple, sky, vermilion, yellow};
    if (label < 0) return label == Arrivals::diverged ? theme.hues[grey] : theme.rule;
    return plot::mix(theme.hues.at(order.at(label % order.size())), theme.text(),
                     0.3 * static_cast<double>(label / order.size() % 3));
  }

  [[nodiscard]] std::string name_of(const Attractor& one) const {
    const auto shown = [&](int axis) {
      return std::round(one.points[0][axes_.at(axis)] / box_[axes_.at(axis)].width() * 1e4) == 0
                 ? 0
                 : one.points[0][axes_.at(axis)];
    };
    if (one.kind == "point")
      return scene_.is_line() ? fmt::format("point {:.4g}", shown(0))
                              : fmt::format("point ({:.4g}, {:.4g})", shown(0), shown(1));
    std::string name =
        one.period ? fmt::format("cycle of period {:.4g}", *one.period) : "attractor that does not repeat";
    for (std::size_t i = 0; i < one.turns.size(); ++i)
      if (one.turns[i] != 0) name += fmt::format(", {} turns {:+}", model_.states[i].name, one.turns[i]);
    const auto is_twin = [&](const Attractor& other) {
      return &other != &one && other.kind == one.kind && other.turns == one.turns &&
             std::abs(other.period.value_or(0) - one.period.value_or(0)) <= 1e-3 * one.period.value_or(0);
    };
    if (std::ranges::any_of(attractors_, is_twin))
      name += scene_.is_line() ? fmt::format(" through {:.3g}", shown(0))
                               : fmt::format(" through ({:.3g}, {:.3g})", shown(0), shown(1));
    if (one.dimension == 0) return name;
    return std::string(one.dimension == 1 ? "line" : "surface") +
           (model_.is_map() ? " of fixed points" : " of equilibria");
  }

  /// Keeps the attractors that were reached, and makes the figure but for its image.
  [[nodiscard]] Basins describe(const Arrivals& arrivals) const {
    using Kind = plot::Series::Kind;
    Basins basins;
    std::vector<std::int16_t> numbers(attractors_.size(), -1);
    for (const std::int16_t label : arrivals.labels)
      if (label >= 0) numbers[label] = 0;
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (numbers[i] < 0) continue;
      numbers[i] = static_cast<std::int16_t>(basins.attractors.size());
      basins.attractors.push_back(attractors_[i]);
      basins.names.push_back(name_of(attractors_[i]));
    }
    for (const std::int16_t label : arrivals.labels) basins.labels.push_back(label < 0 ? label : numbers[label]);

    plot::Panel panel{scene_.scale(0), scene_.scale(1)};
    const auto add_entry = [&](std::int16_t label, std::string name) {
      const double percent = 100 * basins.fraction(label);
      if (percent == 0) return;
      name += percent < 0.1 ? ": < 0.1%" : fmt::format(": {:.1f}%", percent);
      if (std::ranges::count(panel.series, name, &plot::Series::label) > 0)
        name += std::string(label, ' '); // Twins both need an entry.
      panel.series.push_back({.kind = Kind::boxes, .label = name, .colour = colour(label)});
    };
    for (std::size_t i = 0; i < basins.attractors.size(); ++i) {
      const Attractor& one = basins.attractors[i];
      if (i < 12) add_entry(static_cast<std::int16_t>(i), basins.names[i]);
      if (one.dimension > 0 || options_.hidden.contains(one.kind == "point" ? Layer::equilibria : Layer::cycles))
        continue;
      const std::size_t source = std::ranges::find(numbers, static_cast<std::int16_t>(i)) - numbers.begin();
      const bool cut = source < cuts_.size() && !cuts_[source].empty();
      const bool curve = one.kind == "cycle" && !model_.is_map() && !scene_.is_line() && !strobe_ && !cut;
      plot::Series mark{.kind = curve                 ? Kind::line
                                : one.kind == "other" ? Kind::cloud
                                                      : Kind::marks,
                        .hue = plot::text_hue,
                        .weight = one.kind == "other" ? 0.6 : 1};
      for (const Point& point : one.points)
        mark.points.push_back({point[axes_[0]], scene_.is_line() ? 0.5 : point[axes_[1]]});
      if (cut) mark.points = cuts_[source];
      scene_.wrap(mark);
      panel.series.push_back(std::move(mark));
    }
    add_entry(Arrivals::diverged, "diverged");
    add_entry(Arrivals::undecided, "undecided");
    if (scene_.is_line()) {
      panel.y = {"", 0, 1, false, std::vector<std::string>{}};
    } else {
      Scene quiet = scene_;
      std::erase_if(quiet.equilibria.found, [&](const Equilibrium& one) {
        return one.dimension == 0 && !options_.shown.contains(Layer::equilibria) &&
               !options_.shown.contains(Layer::separatrices);
      });
      add_layers(panel, quiet, {Layer::equilibria}, options_);
      scene_.layers = quiet.layers;
    }
    if (std::ranges::any_of(basins.labels, [&](std::int16_t label) { return captures_ && label >= 0; }))
      panel.bar = plot::ColourBar{{model_.is_map() ? "steps to arrive" : "time to arrive"}};
    basins.figure = plot::Figure{options_.style, title_of(model_), {std::move(panel)}};
    return basins;
  }

  /// The later a member arrives, the closer its pixel is to the full colour.
  void paint(Basins& basins, const std::vector<float>& times, Pixels pixels) const {
    const plot::Theme& theme = plot::Theme::of(options_.style);
    plot::Panel& panel = basins.figure->panels[0];
    std::vector<float> arrived;
    for (std::size_t m = 0; m < times.size(); m += 7)
      if (basins.labels[m] != Arrivals::undecided && (basins.labels[m] >= 0) == panel.bar.has_value())
        arrived.push_back(times[m]);
    std::ranges::sort(arrived);
    const double longest = std::max<double>(arrived.empty() ? 0 : arrived[arrived.size() * 99 / 100], step_);
    const double palest = strobe_ ? 0.6 : 0.15;
    const auto shaded = [&](plot::Rgb full, double lateness) {
      return plot::mix(theme.paper, full, std::lerp(palest, 1.0, lateness));
    };

    plot::Image& image = panel.image.emplace(plot::Image{pixels[0], pixels[1], {}});
    for (std::size_t m = 0; m < times.size(); ++m) {
      const std::int16_t label = basins.labels[m];
      const bool timed = captures_ && label != Arrivals::undecided && (label >= 0) == panel.bar.has_value();
      image.pixels.push_back(timed ? shaded(colour(label), times[m] / longest) : colour(label));
    }
    if (!panel.bar) return;
    panel.bar->scale.upper = longest;
    const plot::Rgb full =
        basins.attractors.size() == 1 ? colour(0) : plot::mix(theme.hues[plot::grey], theme.text(), 0.3);
    panel.bar->colours = {shaded(full, 0), shaded(full, 1)};
  }

  Scene& scene_;
  const PictureOptions& options_;
  Backend& backend_;
  const Monitor& monitor_;
  std::optional<double> strobe_;
  bool plain_;    ///< The model is autonomous, and has no events.
  bool captures_; ///< Members stop as they arrive.
  Model model_;
  Box box_;
  std::array<std::size_t, 2> axes_;
  Circles circles_;
  RunOptions solver_;
  std::vector<std::vector<plot::Xy>> cuts_; ///< Of each attractor with the section.
  double start_ = 0, step_ = 0;
  std::vector<Attractor> attractors_;
  std::optional<Arrivals> coarse_arrivals_;
};

} // namespace

double Basins::fraction(std::int16_t label) const {
  return static_cast<double>(std::ranges::count(labels, label)) / static_cast<double>(labels.size());
}

Basins draw_basins(options::Basins options, Context& context) {
  const Model model = sectioned_model(
      context.drift_of(context.begin("basins", options, {options.set, {}, {}, {}, options.poincare.section})),
      options.poincare);
  const PictureOptions picture = picture_options(options, model, context);
  Scene scene(model, picture, context.monitor());
  context.open(options.hardware);
  Basins basins = BasinStudy(scene, picture, context).run(context);
  basins.scene = std::move(scene);
  if (context.has_results()) basins.finish("<i2", bytes_of(basins.labels.data(), basins.labels.size()), context);
  return basins;
}

} // namespace shoal
