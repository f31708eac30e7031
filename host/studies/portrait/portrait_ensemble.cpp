// Spreads starts over the plane, and finds how long to follow them.
#include <shoal/host/studies/portrait/portrait_ensemble.hpp>

#include <shoal/host/analysis/framing/framing.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/checking/precision.hpp>
#include <shoal/host/studies/portrait/rounding.hpp>
#include <shoal/host/studies/portrait/tone.hpp>

#include <fmt/format.h>

#include <numeric>

namespace shoal {
namespace {

constexpr unsigned pilot_pixels = 128;
constexpr std::uint64_t usual_pilot_members = 512, sketch_pilot_members = 48;
constexpr double usual_work = 2e11; // Operations: a few seconds of a CPU.

constexpr double few_pixels = 3; // A set that is no wider is one spot.

/// The pixels that hold dots, from the left and from the bottom.
std::array<Range, 2> filled_pixels(const std::vector<std::uint64_t>& dots) {
  std::array<Range, 2> filled = {Range{INFINITY, -INFINITY}, Range{INFINITY, -INFINITY}};
  for (unsigned row = 0; row < pilot_pixels; ++row)
    for (unsigned column = 0; column < pilot_pixels; ++column) {
      if (dots[row * pilot_pixels + column] == 0) continue;
      filled[0] = filled[0].joined({column + 0.0, column + 1.0});
      filled[1] = filled[1].joined({pilot_pixels - row - 1.0, pilot_pixels - row + 0.0});
    }
  return filled;
}

double round_time(double time) { return parse_number(fmt::format("{:.2e}", time)).value_or(time); }

} // namespace

PortraitEnsemble::PortraitEnsemble(Scene& scene, const PortraitOptions& options, Context& context)
    : scene_(scene), model_(scene.model), options_(options), backend_(context.backend()), monitor_(context.monitor()),
      solver_(scene.solver),
      pilot_members_(scene.detail == Detail::sketch ? sketch_pilot_members : usual_pilot_members) {
  constexpr double any_speed = 64; // Shades of speed are logarithms to base 2.
  constexpr double speed_margin = 3;
  if (options.shade == kernel::Shade::speed) plotting_.shades = {-any_speed, any_speed};
  plotting_.axes = {scene.is_line() ? -1 : static_cast<int>(scene.axes[0]), static_cast<int>(scene.axes[1])};
  plotting_.ranges = {scene.box[scene.axes[0]], scene.box[scene.axes[1]]};
  plotting_.shade = options.shade;
  plotting_.pixels = {pilot_pixels, pilot_pixels};
  choose_time();
  choose_members();
  if (options.shade != kernel::Shade::speed) return;
  // The shades are too few for every speed there could be, so a trial narrows them down.
  const Range seen = tone(pilot(solver_).tally.canvas, plotting_, options.style, false).shades;
  plotting_.shades = {seen.lower - speed_margin, seen.upper + speed_margin};
}

bool PortraitEnsemble::single_is_enough(std::array<unsigned, 2> pixels) const {
  constexpr int members_for_each_tried = 32;
  constexpr int fewest_tried = 128;
  constexpr int most_tried = 512;
  // Each of a few long orbits can be told from the others, and a trial would cost more than they do.
  if (plotting_.shade == kernel::Shade::member || members_ == 0) return false;
  std::optional<SolverSettings> single = settle_in_single(model_, solver_);
  if (!single) return false;
  Plotting whole_lives = plotting_;
  whole_lives.shortest_life = 1;
  const Plan trial = plan(
      settings(), std::clamp<std::uint64_t>(members_ / members_for_each_tried, fewest_tried, most_tried), whole_lives);
  single->method = trial.settings.method;
  return single_draws_alike(model_, trial, *single, pixels, members_, backend_, monitor_);
}

Plan PortraitEnsemble::plan(std::array<unsigned, 2> pixels) {
  constexpr double finest_grain = 1.5; // In pixels.
  constexpr int grains_in_diagonal = 520;
  constexpr int fewest_in_sketch = 16;
  solver_.precision = options_.solver.precision;
  Plotting plotting = plotting_;
  // The time of a thin sketch would go into its empty pixels.
  if (scene_.detail == Detail::sketch) pixels = {(pixels[0] + 1) / 2, (pixels[1] + 1) / 2};
  plotting.pixels = pixels;
  plotting.grain = std::max(finest_grain, std::hypot(pixels[0], pixels[1]) / grains_in_diagonal);
  const auto thinned = static_cast<std::uint64_t>(static_cast<double>(members_) * options_.member_fraction);
  const std::uint64_t members = options_.member_fraction < 1 ? std::max<std::uint64_t>(thinned, fewest_in_sketch)
                                                             : std::max<std::uint64_t>(members_, 1);
  return plan(settings(), members, plotting);
}

Plan PortraitEnsemble::plan(SolverSettings settings, std::uint64_t members, const Plotting& plotting) const {
  Design design;
  design.seed = options_.solver.members.seed;
  design.multiply(members);
  const double each_strip = plotting.shade == kernel::Shade::member ? 1 : 48;
  const double strips =
      scene_.is_line() ? 1 : std::max(1.0, std::round(std::sqrt(static_cast<double>(members) / each_strip)));
  for (int axis = scene_.is_line() ? 1 : 0; axis < 2; ++axis) {
    const Range range = scene_.sources.at(axis);
    design.add(model_, scene_.scale(axis).label, axis == 0 || scene_.is_line() ? "along_strips" : "across_strips",
               {1, members, 0, range.lower, range.upper, strips});
  }
  design.plotting = plotting;
  design.section = section_;
  if (!model_.is_map()) design.circles = scene_.circles;
  const Range elapsed{settings.elapsed(settings.after), std::max(settings.span(), 1e-300)};
  if (scene_.is_line()) design.plotting->ranges[0] = elapsed;
  if (options_.shade == kernel::Shade::time) design.plotting->shades = elapsed;
  return {model_, std::move(settings), std::move(design)};
}

Results PortraitEnsemble::pilot(const RunOptions& solver) const {
  return collect(plan(settle(model_, solver), pilot_members_, plotting_), backend_, monitor_.silent());
}

/// The solver's options for a span from the model's start.
RunOptions PortraitEnsemble::lasting(double span, double after) const {
  constexpr double fewest_steps = 250.0;
  constexpr double implicit_rtol = 1e-4;
  constexpr double most_steps_in_crossing = 1e4;
  constexpr double most_steps = 1e9;
  RunOptions solver = scene_.solver;
  solver.time = solver.time.value_or(TimeSpan{usual_.time.start, usual_.time.start + usual_.direction() * span});
  if (after > 0 && !solver.after) solver.after = usual_.time.start + usual_.direction() * after;
  if (!model_.is_map() && !solver.dt && !usual_.method->adaptive && span > 0) {
    const double whole = section_ && section_->strobe > 0 ? section_->strobe : span;
    solver.dt = whole / std::max(whole < span ? 1.0 : fewest_steps, std::ceil(whole / longest_step_));
    if (whole == span) solver.dt = tidy(*solver.dt);
  }
  if (!usual_.method->adaptive) return solver;
  const double explicit_rtol = plotting_.shade == kernel::Shade::member ? 1e-9 : 1e-6;
  if (!solver.rtol && solver.precision == Precision::float64)
    solver.rtol = usual_.method->implicit ? implicit_rtol : explicit_rtol;
  // A few members that run into a pole must not cost more than all the others.
  if (!solver.max_steps && scene_.time_scales.crossing_time > 0) {
    const double crossings = std::abs(solver.time->end - solver.time->start) / scene_.time_scales.crossing_time;
    solver.max_steps =
        static_cast<std::uint64_t>(std::min(most_steps_in_crossing * std::max(1.0, crossings), most_steps));
  }
  return solver;
}

/// The mean length of a member's path inside the picture, in widths of it.
double PortraitEnsemble::path_length(double span, double after) const {
  const std::vector<std::uint64_t> dots = densities(pilot(lasting(span, after)).tally.canvas);
  return static_cast<double>(std::reduce(dots.begin(), dots.end())) /
         static_cast<double>(pilot_members_ * pilot_pixels);
}

/// How far most members that end in sight end from where finer steps take them, in widths of the picture.
double PortraitEnsemble::displacement(const SolverSettings& settings) const {
  constexpr int fewest_in_sight = 8;
  Plotting whole_lives = plotting_;
  whole_lives.shortest_life = 1;
  whole_lives.pixels = {pilot_pixels, pilot_pixels};
  const auto solve = [&](const SolverSettings& used) {
    return collect(plan(used, checked_members, whole_lives), backend_, monitor_.silent());
  };
  const Results coarse = solve(settings);
  const Results fine = solve(finer_than(settings));
  // Between the points of a section, members may be far outside its frame.
  Box frame = scene_.box;
  for (std::size_t m = 0; m < checked_members && section_; ++m)
    for (const std::size_t i : scene_.axes)
      if (!fine.failed(m) && !scene_.circles[i]) frame[i] = frame[i].joined({fine.state(i)[m], fine.state(i)[m]});
  std::vector<double> ways;
  for (std::size_t m = 0; m < checked_members; ++m) {
    const auto in_sight = [&](std::size_t i) { return section_ || scene_.shows(i, fine.state(i)[m]); };
    if (fine.failed(m) || !std::ranges::all_of(scene_.axes, in_sight)) continue;
    double& way = ways.emplace_back(coarse.failed(m) ? 1 : 0);
    for (const std::size_t i : scene_.axes)
      way = std::clamp(std::abs(coarse.state(i)[m] - fine.state(i)[m]) / frame[i].width(), way, 1.0);
  }
  std::ranges::sort(ways);
  return ways.size() < fewest_in_sight ? 0 : ways[ways.size() * 3 / 4];
}

/// Chaos parts any two solutions, and the picture is none the worse. So the error of the whole span counts only as
/// far as that of the first steps, added up, explains it.
double PortraitEnsemble::path_error(const SolverSettings& settings) const {
  constexpr int first_steps = 12;
  constexpr double first_fraction = 0.03; // Of the span, where steps adapt.
  constexpr double negligible = 0.01;
  SolverSettings brief = settings;
  const double fraction = std::min(1.0, settings.dt > 0 ? first_steps * settings.dt / settings.span() : first_fraction);
  brief.after = brief.time.start;
  brief.time.end = std::lerp(settings.time.start, settings.time.end, fraction);
  const double early = displacement(brief);
  const double added_up = early / fraction;
  return added_up < negligible ? added_up : std::max(early, std::min(added_up, displacement(settings)));
}

void PortraitEnsemble::choose_time() {
  constexpr int first_order_divisor = 50;
  const analysis::TimeScales& time_scales = scene_.time_scales;
  usual_ = settle(model_, scene_.solver);
  longest_step_ = time_scales.step.value_or(usual_.dt);
  if (!scene_.autonomous && model_.step) longest_step_ = std::min(longest_step_, usual_.dt);
  if (usual_.method->order == 1) longest_step_ /= first_order_divisor;
  if (usual_.span() == 0) throw InputError("a portrait needs a time span that is not empty");
  const bool timed = options_.solver.time || options_.solver.after;
  if (model_.section || options_.section.strobe) {
    section_ = {options_.section.strobe.value_or(0)};
  } else if (scene_.forcing && !scene_.is_line()) {
    const std::string strobe = option_name(fmt::format("--strobe {}", *scene_.forcing));
    const bool wanted =
        time_scales.irregular && !timed && options_.shade == kernel::Shade::none && options_.through.empty();
    if (wanted) section_ = {*scene_.forcing};
    scene_.notes.push_back(wanted ? "the motion does not repeat with the forcing, so this is its section, as by " +
                                        strobe + "; " + option_name("--time") + " draws the paths"
                                  : "the forcing is periodic; " + strobe + " draws one point in each period");
  }
  if (!section_ && !model_.diffusion.empty() && !scene_.is_line()) return follow_noise();
  if (section_) return choose_section();
  solver_ = lasting(usual_.span());
  if (timed || options_.members == 0U) return;
  if (model_.is_map()) return choose_steps();

  choose_flow_time();
}

void PortraitEnsemble::choose_flow_time() {
  constexpr int transient_periods = 10;
  constexpr int transient_crossings = 8;
  const analysis::TimeScales& time_scales = scene_.time_scales;
  const bool planar = scene_.closed && scene_.autonomous;
  if (!planar && !scene_.is_line() && time_scales.period > 0 && !time_scales.conservative) {
    // A projection of lasting motion, such as chaos, shows only what follows the transient.
    const double period = scene_.forcing.value_or(time_scales.period);
    const double periods_shown = time_scales.stiff ? 8 : 1.2;
    const double after =
        round_time(std::max(transient_periods * period, transient_crossings * time_scales.crossing_time));
    solver_ = lasting(round_time(after + std::max(period, time_scales.period) * periods_shown), after);
  } else if (scene_.is_line() || usual_.method->adaptive) {
    if (!scene_.is_line()) plotting_.shortest_life = 0.3;
    const double crossings_shown = scene_.is_line() ? 2.5 : 1.5;
    if (time_scales.crossing_time > 0 && !model_.end && scene_.autonomous)
      solver_ = lasting(round_time(crossings_shown * time_scales.crossing_time));
  } else if (time_scales.step && scene_.autonomous) {
    choose_span();
  }
}

/// A few orbits, each in its own colour, show islands and the chaotic sea where many would fill the plane evenly.
void PortraitEnsemble::follow_long_orbits(double span) {
  constexpr int orbits = 256;
  constexpr int step_divisor = 3; // Errors have long to add up.
  if (options_.shade == kernel::Shade::none) plotting_.shade = kernel::Shade::member;
  members_ = orbits;
  longest_step_ /= step_divisor;
  solver_ = lasting(span);
}

/// The stationary density: where the members are at even moments, after a long time. A box that was guessed from the
/// drift grows to hold them.
void PortraitEnsemble::follow_noise() {
  constexpr int crossings = 20;
  constexpr int periods = 10;
  constexpr int moments = 400;
  constexpr int noisy_members = 50'000;
  constexpr int outliers = 50; // One in so many members may lie outside each edge.
  constexpr double relative_margin = 0.35;
  if (options_.shade == kernel::Shade::speed)
    throw InputError("a noisy path has no speed to show; leave out " + option_name("--colour"));
  const analysis::TimeScales& time_scales = scene_.time_scales;
  const double own_span =
      std::max(time_scales.crossing_time > 0 ? crossings * time_scales.crossing_time : 0, periods * time_scales.period);
  const double span = options_.solver.time || own_span == 0 ? usual_.span() : round_time(own_span);
  longest_step_ /= 2;
  scene_.sources = plotting_.ranges;
  solver_ = lasting(span, span / 2);
  section_ = {span / moments};
  members_ = noisy_members;
  const Results ends = pilot(solver_);
  for (std::size_t k = 0; k < 2; ++k) {
    const std::size_t i = scene_.axes.at(k);
    Point values(ends.state(i).begin(), ends.state(i).end());
    std::ranges::sort(values);
    const Range held{values[values.size() / outliers], values.end()[-1 - std::ssize(values) / outliers]};
    if (!scene_.guessed.at(k) || ends.tally.failed() > 0) continue;
    const double margin = relative_margin * held.width();
    const double lower = held.lower >= 0 ? std::max(held.lower - margin, 0.0) : held.lower - margin;
    scene_.box[i] = scene_.box[i].joined({lower, held.upper + margin});
    scene_.core_box[scene_.core_axes.at(k)] = scene_.box[i];
    plotting_.ranges.at(k) = scene_.box[i];
  }
  if (scene_.guessed[0] || scene_.guessed[1]) scene_.notes.front() = box_note(model_, {scene_.box, {}, {}});
  scene_.notes.emplace_back(
      "the picture shows the density in the second half of the span, and the layers those of the drift");
}

/// Between an orbit's points on the section, roughly.
double PortraitEnsemble::return_time() const {
  constexpr double steps_of_a_map = 4;
  constexpr double returns_in_own_span = 10;
  if (section_->strobe > 0) return section_->strobe;
  if (model_.is_map()) return steps_of_a_map;
  if (scene_.time_scales.period > 0) return scene_.time_scales.period;
  if (scene_.time_scales.crossing_time != 0) return 2 * scene_.time_scales.crossing_time;
  return usual_.span() / returns_in_own_span;
}

void PortraitEnsemble::choose_section() {
  constexpr int transient_returns = 30;
  constexpr int all_returns = 90;
  constexpr int section_members = 30'000;
  const analysis::TimeScales& time_scales = scene_.time_scales;
  if (scene_.is_line()) throw InputError("a section needs two states for its plane");
  if (options_.shade == kernel::Shade::speed)
    throw InputError("the points of a section have no speed to show; leave out " + option_name("--colour"));
  scene_.sources = plotting_.ranges;
  const double period = return_time();
  const double transient = transient_returns * period;
  const double whole = all_returns * period;
  if (options_.solver.time) {
    solver_ = lasting(usual_.span());
  } else if (time_scales.conservative) {
    const double long_orbit_returns = model_.is_map() ? 5000 : 1500;
    follow_long_orbits(period * long_orbit_returns);
  } else if (options_.solver.after) {
    members_ = section_members;
    solver_ = lasting(usual_.elapsed(*options_.solver.after) + (all_returns - transient_returns) * period);
  } else {
    members_ = section_members;
    // Orbits that come to rest cross it only on their way.
    solver_ = path_length(whole, transient) == 0 ? lasting(transient) : lasting(whole, transient);
  }
  if (!time_scales.conservative && (scene_.guessed[0] || scene_.guessed[1])) frame_section();
}

/// Closes in on the points, which may fill a small part of the attractor's box. Members still start all over that.
void PortraitEnsemble::frame_section() {
  constexpr int most_zooms = 3;
  constexpr double relative_margin = 0.12;
  constexpr double well_resolved = 16; // In pixels.
  std::array<Range, 2> frame = plotting_.ranges;
  for (int round = 0; round < most_zooms; ++round) {
    const std::array<Range, 2> filled = filled_pixels(densities(pilot(solver_).tally.canvas));
    // One spot is a periodic orbit, and has no more to show.
    if (std::max(filled[0].width(), filled[1].width()) <= few_pixels) break;
    bool closer = false;
    for (std::size_t k = 0; k < 2; ++k) {
      const Range pixels = filled.at(k);
      if (!scene_.guessed.at(k) || scene_.circles[scene_.axes.at(k)] || pixels.width() > 0.5 * pilot_pixels) continue;
      Range& range = plotting_.ranges.at(k);
      const double margin = relative_margin * pixels.width();
      range = analysis::on_round_numbers({std::lerp(range.lower, range.upper, (pixels.lower - margin) / pilot_pixels),
                                          std::lerp(range.lower, range.upper, (pixels.upper + margin) / pilot_pixels)});
      if (pixels.width() > few_pixels) frame.at(k) = range;
      closer = closer || pixels.width() < well_resolved;
    }
    if (!closer) break;
  }
  plotting_.ranges = frame;
  for (std::size_t k = 0; k < 2; ++k) scene_.box[scene_.axes.at(k)] = frame.at(k);
  scene_.notes.front() = box_note(model_, {scene_.box, {}, {}});
}

/// Long enough for the average member to cross most of the picture or to come to rest: longer paths add cost
/// and no detail. Members end at different times, or their ends would line up in fronts.
void PortraitEnsemble::choose_span() {
  constexpr int first_steps = 2000;
  constexpr int first_crossings = 3;
  constexpr int few_members = 20000;
  constexpr double coarse_factor = 0.4;
  constexpr int coarse_trials = 8;
  constexpr double fine_factor = 0.8;
  constexpr int fine_trials = 32;
  double span = std::max(first_steps * *scene_.time_scales.step, first_crossings * scene_.time_scales.crossing_time);
  const double whole = path_length(span);
  const bool few = options_.members.value_or(members_) <= few_members; // Their whole paths cost little.
  if (!few) plotting_.shortest_life = 0.03;
  // The length of path to keep, in widths of the picture.
  const double enough = few ? std::min(4.0, 0.98 * whole) : std::min(0.8, 0.82 * whole);
  const auto shorten = [&](double factor, int most_times) {
    for (int i = 0; i < most_times && enough > 0 && path_length(span * factor) >= enough; ++i) span *= factor;
  };
  if (scene_.detail == Detail::sketch) shorten(coarse_factor, coarse_trials);
  shorten(fine_factor, fine_trials);
  solver_ = lasting(round_time(span));
}

void PortraitEnsemble::choose_steps() {
  constexpr double line_steps = 20.0;
  constexpr double plane_steps = 250.0;
  constexpr int line_members = 100'000;
  constexpr int many = 10;             // One in so many.
  constexpr double any_motion = 0.001; // This and the next two are in widths of the box.
  constexpr double creep = 0.01;
  constexpr double leap = 0.2;
  constexpr double long_orbit_steps = 12000;
  constexpr int transient = 5; // One in so many steps.
  constexpr int dots_on_thin_pixel = 20;
  const double steps = std::min(usual_.span(), scene_.is_line() ? line_steps : plane_steps);
  if (scene_.is_line()) members_ = line_members; // Each step is a long line.
  solver_ = lasting(steps);
  const Results last = pilot(solver_);
  const Results next = pilot(lasting(steps + 1));
  const auto many_move = [&](double fraction) {
    std::size_t moving = 0;
    for (std::size_t m = 0; m < last.members(); ++m) {
      const auto seen = [&](std::size_t i) { return scene_.box[i].contains(last.state(i)[m]); };
      const auto moves = [&](std::size_t i) {
        return std::abs(next.state(i)[m] - last.state(i)[m]) > fraction * scene_.box[i].width();
      };
      moving += std::ranges::all_of(scene_.axes, seen) && std::ranges::any_of(scene_.axes, moves) ? 1 : 0;
    }
    return moving > pilot_members_ / many;
  };
  if (scene_.time_scales.conservative && many_move(any_motion)) return follow_long_orbits(long_orbit_steps);
  // The transient would only blur a map that keeps leaping about, or moving along a thin attractor.
  const RunOptions late = lasting(steps, std::floor(steps / transient));
  const std::vector<std::uint64_t> dots = densities(pilot(late).tally.canvas);
  const std::size_t lit = dots.size() - std::ranges::count(dots, 0U);
  const bool thin = dots_on_thin_pixel * lit < std::reduce(dots.begin(), dots.end());
  if (!scene_.is_line() && many_move(thin ? creep : leap)) solver_ = late;
}

/// By counted work, so that the same command gives the same picture on any machine.
void PortraitEnsemble::choose_members() {
  constexpr int drawing_work = 60; // In each step.
  constexpr int event_work = 600;
  constexpr int fewest_members = 2000;
  constexpr int notable_cut = 5;
  if (options_.members) {
    members_ = *options_.members;
    return;
  }
  const Plan trial = plan(settings(), 1, plotting_);
  const SolverSettings& used = trial.settings;
  const double oscillations = scene_.time_scales.period > 0 ? used.span() / scene_.time_scales.period : 1;
  const double steps_in_oscillation = used.method->implicit ? 250 : 50;
  const double steps =
      used.method->adaptive ? steps_in_oscillation * std::max(oscillations, 1.0) : used.steps_of(used.dt);
  const double control_factor = used.method->adaptive || trial.functor.has_events ? 6 : 1;
  double work = steps * (static_cast<double>(trial.functor.work) + drawing_work) * control_factor;
  for (const Event& event : model_.events)
    if (event.trigger == Trigger::every) work += event_work * used.span() / model_.value(event.condition);
  const std::uint64_t usual = members_;
  work *= static_cast<double>(options_.panels * options_.panels); // Each panel is smaller too.
  // From a million down through 500, 200 and 100 thousand, and so on.
  for (int i = 0; members_ > fewest_members && static_cast<double>(members_) * work > usual_work; ++i)
    members_ = i % 3 == 1 ? members_ * 2 / 5 : members_ / 2;
  if (members_ < usual / notable_cut && options_.panels == 1)
    scene_.notes.push_back(fmt::format("each member is costly, so there are {}; {} changes that",
                                       fmt::group_digits(members_), option_name("--members")));
}

} // namespace shoal
