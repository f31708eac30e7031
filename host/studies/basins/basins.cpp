// Finds the attractors on a coarse grid, then runs one member for each pixel.
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/checking/precision.hpp>

#include <shoal/host/plot/render.hpp>
#include <shoal/host/studies/basins/arrivals.hpp>
#include <shoal/host/studies/basins/basin_chart.hpp>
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
    step_ = usual.method->adaptive ? nominal_step(usual) : fixed_step(usual);
    if (!usual.method->adaptive && !model_.is_map()) solver_.dt = step_;
    if (usual.method->adaptive && !solver_.rtol && solver_.precision == Precision::float64) solver_.rtol = usual_rtol;
    solver_.time = usual.time;
    if (captures_ && !options.solver.time) last_for(longest_span());
    else if (strobe_) last_for(usual.span());
  }

  Basins run(Context& context) {
    constexpr double error_limit = 0.03; // Of the starts.
    find_attractors();
    Pixels pixels = {options_.style.width, options_.style.height};
    if (!options_.full_size) {
      // The legend's size depends on what is reached, which the coarse grid foretells.
      const auto [x, y, width, height] = plot::panel_area(*chart().describe(*coarse_arrivals_).figure, 0);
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
    Basins basins = chart().describe(arrivals);
    basins.plan = fine;
    basins.tally = tally;
    basins.tally.undefined.clear(); // The measures are not the user's.
    chart().paint(basins, arrivals.times, pixels);
    if (options_.check && !model_.is_map())
      basins.accuracy = check_picture(
          fine->settings, checked[0] * checked[1],
          [&](const SolverSettings& settings) { return label_error(settings); }, error_limit,
          "about {} of the starts end elsewhere when they are solved more finely",
          "finer steps do not mend that: the basins are finely interwoven, and only their shares can be trusted");
    if (basins.attractors.empty() && basins.fraction(Arrivals::undecided) > 0)
      scene_.notes.emplace_back(
          "no attractor was found: the orbits may each keep to their own curve, or need a longer " +
          option_name("--time"));
    return basins;
  }

private:
  static constexpr double usual_rtol = 1e-6;
  static constexpr Pixels coarse = {48, 32}, checked = {19, 14};

  [[nodiscard]] double fixed_step(const SolverSettings& usual) const {
    constexpr double fewest_in_period = 100; // Interwoven basins magnify errors.
    constexpr double most_in_period = 1e4;
    if (options_.solver.dt) return *options_.solver.dt;
    const double step = captures_ && usual.method->order > 1 ? scene_.time_scales.step.value_or(usual.dt) : usual.dt;
    if (!strobe_ || model_.is_map()) return step;
    return *strobe_ / std::clamp(std::ceil(*strobe_ / step), fewest_in_period, most_in_period);
  }

  /// For an adaptive method: the unit in which spans and samples are counted.
  [[nodiscard]] double nominal_step(const SolverSettings& usual) const {
    constexpr double in_period = 50;
    constexpr double in_crossing = 400;
    constexpr double in_span = 2000;
    if (strobe_) return *strobe_ / in_period;
    if (scene_.time_scales.crossing_time > 0 && !model_.end) return scene_.time_scales.crossing_time / in_crossing;
    return usual.span() / in_span;
  }

  /// The time between the samples of an orbit from which its attractor is recognised.
  [[nodiscard]] double sample_spacing() const {
    constexpr double most_samples = 4000;
    if (strobe_) return *strobe_;
    if (model_.is_map()) return 1;
    return captures_ ? 2 * step_ : std::max(step_, settle(model_, solver_).span() / most_samples);
  }

  [[nodiscard]] BasinChart chart() const {
    return {.scene = scene_,
            .options = options_,
            .model = model_,
            .box = box_,
            .axes = axes_,
            .attractors = attractors_,
            .cuts = cuts_,
            .strobed = strobe_.has_value(),
            .captures = captures_,
            .step = step_};
  }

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

  [[nodiscard]] double longest_span() const {
    constexpr double most_periods = 400;
    constexpr double most_steps = 40000;
    return strobe_ ? most_periods * *strobe_ : most_steps * step_;
  }

  void last_for(double span) {
    constexpr double rounding = 1e-9;
    if (strobe_) span = *strobe_ * std::ceil(span / *strobe_ - rounding);
    if (model_.is_map()) span = std::ceil(span);
    solver_.time = {start_, start_ + std::copysign(span, solver_.time->end - start_)};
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
    constexpr int grouped_starts = 256;
    constexpr int most_rounds = 40;
    constexpr int starts_in_round = 16;
    const Model unwatched = model_;
    AttractorSearch search(unwatched, box_, circles_, solver_, sample_spacing(), strobe_.has_value(), backend_,
                           monitor_);
    if (plain_) search.add_equilibria(scene_.equilibria);
    if (!captures_) search.group_ends(undecided_starts(grouped_starts));
    if (std::ranges::any_of(search.found, &Attractor::dimension)) watch_for_rest();
    for (int round = 0; round < most_rounds; ++round) {
      attractors_ = search.found;
      run_coarse_grid();
      const std::vector<Point> open = undecided_starts(starts_in_round);
      if (!captures_ || open.empty() || !search.explore(open)) break;
    }
    if (!captures_)
      scene_.notes.emplace_back("the model depends on time or has events, so members are sorted only at the end of the "
                                "span; " +
                                option_name("--time") + " lengthens it");
    if (!strobe_ && (options_.section.strobe || scene_.model.section)) cut_attractors();
    if (captures_ && !options_.solver.time) fit_span_to_arrivals();
  }

  /// Members that will never arrive need not run much longer than the slowest that does.
  void fit_span_to_arrivals() {
    constexpr int fewest_steps = 100;
    double slowest = fewest_steps * step_;
    for (std::size_t m = 0; m < coarse_arrivals_->labels.size(); ++m)
      if (coarse_arrivals_->labels[m] != Arrivals::undecided)
        slowest = std::max<double>(slowest, coarse_arrivals_->times[m]);
    const bool stragglers = !undecided_starts(1).empty() || !model_.measures.empty();
    const double margin = stragglers ? 2 : 10;
    last_for(std::min(margin * slowest, longest_span()));
  }

  /// The section has no bearing on where an orbit ends. It shows each attractor by its points.
  void cut_attractors() {
    constexpr unsigned most_returns = 1000;
    std::vector<Point> starts;
    for (const Attractor& one : attractors_) {
      Point& start = starts.emplace_back(starting_point(scene_.model, scene_.box));
      const Point& point = one.points[0];
      if (point.size() == start.size() && axes_ == scene_.axes) {
        start = point;
      } else {
        start[scene_.axes[0]] = point[0];
        start[scene_.axes[1]] = point[1];
      }
    }
    if (starts.empty()) return;
    RunOptions solver = solver_;
    solver.members.table = table_of(scene_.model.state_names(), starts);
    Design design = make_design(scene_.model, solver.members);
    design.section = {options_.section.strobe.value_or(0), most_returns};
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
    constexpr double at_rest = 1e-10; // The square of a step's length, in widths of the box.
    Graph& graph = model_.graph;
    std::vector<Expr> squares;
    for (std::size_t i = 0; i < box_.size(); ++i) {
      const Expr change = model_.is_map() ? graph.make(Op::sub, model_.states[i].rate, graph.leaf(Op::state, i))
                                          : model_.states[i].rate;
      const Expr scaled = graph.make(Op::mul, change, graph.constant(step_ / box_[i].width()));
      squares.push_back(graph.make(Op::mul, scaled, scaled));
    }
    const Expr rests = graph.make(Op::less, graph.sum(squares), graph.constant(at_rest));
    model_.add_measure("time_when", rests);
    model_.add_measure("final", graph.as_number(rests));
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
