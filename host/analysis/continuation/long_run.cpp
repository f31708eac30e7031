// What orbits settle on along a parameter, from an ensemble run. The host has a closer look at those that have not
// converged.
#include <shoal/host/analysis/continuation/bifurcation.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/framing/time_scales.hpp>
#include <shoal/host/analysis/orbits/collocation.hpp>
#include <shoal/host/analysis/pilot_orbits.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/kernels/math/random.hpp>

#include <algorithm>

namespace shoal {
namespace analysis {
namespace {

/// How far each start lies from the initial values toward a random point of the box.
constexpr std::array start_scatters = {0.0, 0.01, 0.1, 1.0, 1.0, 1.0};
/// Values that differ by less than this fraction of their scale are one.
constexpr double value_resolution = 1e-5;
constexpr unsigned orbit_points = 128, section_points = 64;

/// The initial values, and other starts near them and across the box, for attractors that coexist.
std::shared_ptr<MemberTable> spread_starts(const Model& model, const Box& box) {
  const Point first = starting_point(model, box);
  std::vector<Point> starts(start_scatters.size());
  for (std::size_t k = 0; k < starts.size(); ++k)
    for (std::size_t i = 0; i < box.size(); ++i) {
      const double anywhere = box[i].lower + box[i].width() * kernel::unit_interval(kernel::random_bits(k, i));
      starts[k].push_back(std::lerp(first[i], anywhere, start_scatters.at(k)));
    }
  return table_of(model.state_names(), starts);
}

/// Some hundreds of the slowest oscillations, by a method that suits the stiffest value.
void choose_solver(Model model, const Branches& found, std::optional<double> strobe, RunOptions& options) {
  constexpr int most_explicit_steps = 3000; // In one crossing of the box.
  constexpr double map_steps = 4000;
  constexpr int own_spans = 40; // Where no time scale was found.
  double slowest = strobe.value_or(0);
  bool stiff = false;
  for (const double fraction : model.is_map() ? Point{} : Point{0.1, 0.5, 0.9}) {
    model.set({false, found.parameter}, found.at(fraction));
    const TimeScales time_scales = time_scales_of(model, found.own_box, choose_axes(model, {}));
    stiff = stiff || time_scales.stiff ||
            (time_scales.step && time_scales.crossing_time > most_explicit_steps * *time_scales.step);
    if (!strobe) slowest = std::max(slowest, time_scales.period > 0 ? time_scales.period : time_scales.crossing_time);
  }
  for (const SpecialPoint& point : found.points) slowest = std::max(slowest, strobe ? 0 : point.period.value_or(0));
  if (!model.is_map() && !options.dt && options.method.empty() && model.method.empty())
    options.method = method_for(stiff ? MethodRole::stiff : MethodRole::adaptive).name;
  if (!options.time) {
    const double oscillations = stiff && !strobe ? 100 : 300;
    if (model.is_map()) options.time = {0, map_steps};
    else if (slowest > 0) options.time = {0, oscillations * slowest};
    else options.time = {0, own_spans * settle(model, options).span()};
  }
  if (!model.is_map() && !options.after) options.after = (options.time->start + options.time->end) / 2;
}

/// Decides on the host whether a member of a flow tends to an equilibrium or to a cycle.
class LimitSetClassifier {
public:
  LimitSetClassifier(Model model, const Branches& found, std::size_t state)
      : model_(std::move(model)), found_(found), state_(state), scale_(widths_of(found.own_box)),
        periods_(periods_of(model_)), flow_(model_),
        collocation_(model_, scale_, [this](double) { return model_.parameter_values(); }) {}

  void set_parameter(double value) {
    model_.set({false, found_.parameter}, value);
    flow_.set_parameters(model_.parameter_values());
  }

  [[nodiscard]] bool comes_to_rest(const Point& x) const {
    constexpr double at_rest = 1e-7; // Of the scale.
    const Orbit orbit = flow_.follow(x, {.scale = scale_, .steps = 60, .rtol = 1e-6});
    return orbit.end == Orbit::End::rests || orbit.extent()[state_].width() < at_rest * scale_[state_];
  }

  [[nodiscard]] bool finds_cycles() const {
    return scale_.size() <= most_cycle_states && found_.conserved == 0 && !has_jumps(model_);
  }

  /// The maxima of the stable cycle that it converges to, and last its least value.
  std::optional<Point> cycle_ahead(const Point& x) {
    constexpr double closing_tolerance = 0.03;
    constexpr double multiplier_error = 1e-7;
    if (!finds_cycles()) return std::nullopt;
    const Orbit orbit = flow_.follow(x, {.scale = scale_, .steps = 800, .rtol = 1e-5});
    const std::optional<Orbit> turn = last_turn(orbit, scale_, periods_, closing_tolerance, 1);
    if (!turn) return std::nullopt;
    const std::optional<SolvedCycle> solved = collocation_.settle(collocation_.guess_from(*turn, 0, periods_));
    if (!solved || solved->multipliers.empty() || !(std::abs(solved->multipliers[0]) < 1 - multiplier_error))
      return std::nullopt;
    const Range range = collocation_.extent_of(solved->cycle)[state_];
    return Point{range.upper, range.lower};
  }

private:
  Model model_;
  const Branches& found_;
  std::size_t state_;
  Point scale_, periods_;
  Flow flow_;
  Collocation collocation_;
};

/// -1 if they keep falling, 1 if they keep rising, and otherwise 0.
int trend_of(const Point& maxima, double amplitude) {
  if (maxima.size() < 3) return -1;
  if (std::abs(maxima.back() - maxima[0]) < value_resolution * amplitude) return 0;
  if (std::ranges::is_sorted(maxima)) return 1;
  // The last few may be rounding errors at rest.
  const auto past_middle = maxima.begin() + std::ssize(maxima) / 2 + 2;
  const bool falls = std::is_sorted(maxima.begin(), past_middle, std::greater{}) && maxima.back() < maxima[0];
  return falls ? -1 : 0;
}

void add_maxima(LongRun& one, const Results& results, std::size_t m, std::size_t state, double scale,
                LimitSetClassifier& classifier) {
  Point maxima;
  for (const Point& point : section_log(results, m)) maxima.push_back(point[state]);
  double least = results.measure(0)[m];
  if (maxima.empty() || std::ranges::max(maxima) - least < value_resolution * scale) return;
  Point last;
  for (unsigned i = 0; i < results.columns().states; ++i) last.push_back(results.state(i)[m]);
  classifier.set_parameter(one.parameter);
  if (classifier.comes_to_rest(last)) return;
  if (const int trend = trend_of(maxima, std::ranges::max(maxima) - least); trend != 0) {
    const std::optional<Point> cycle = classifier.cycle_ahead(last);
    if (!cycle && (trend < 0 || classifier.finds_cycles())) return;
    maxima = {cycle ? cycle->front() : maxima.back()};
    if (cycle) least = cycle->back();
  }
  one.maxima.insert(one.maxima.end(), maxima.begin(), maxima.end());
  one.values.insert(one.values.end(), maxima.begin(), maxima.end());
  one.values.push_back(least);
  one.moving = true;
}

void sort_distinct(Point& values, double scale) {
  std::ranges::sort(values);
  const auto same = [&](double a, double b) { return b - a < value_resolution * scale; };
  values.erase(std::unique(values.begin(), values.end(), same), values.end());
}

} // namespace
} // namespace analysis

std::vector<LongRun> find_long_run(Model model, RunOptions options, const Branches& found, std::size_t state,
                                   std::optional<double> strobe, Backend& backend, const Monitor& monitor) {
  constexpr double least_map_step = 1e-3; // Of the scale.
  using namespace analysis;
  const bool by_section = strobe || model.section;
  if (!strobe) model.events.clear();
  model.measures.clear();
  if (found.conserved == 0 || !has_initial_values(model)) options.members.table = spread_starts(model, found.own_box);
  choose_solver(model, found, strobe, options);
  const auto [start, end] = *options.time;
  const bool logs = by_section || !model.is_map();
  for (unsigned k = 0; !logs && k < orbit_points && (k == 0 || end - k > (start + end) / 2); ++k)
    options.save_at.push_back(end - k);
  if (logs && !options.after) options.after = std::floor((start + end) / 2);
  if (!model.is_map() && !by_section) {
    model.section = model.graph.make(Op::less, model.states[state].rate, model.graph.constant(0));
    model.add_measure("min", model.graph.leaf(Op::state, state));
  }
  Design design = make_design(model, options.members);
  if (logs) design.section = {strobe.value_or(0), section_points};
  design.circles = circles_of(model);
  const Results results = collect(Plan(model, settle(model, options), design), backend, monitor);

  const double scale = found.own_box[state].width();
  LimitSetClassifier classifier(model, found, state);
  std::vector<LongRun> all(design.shape.back());
  for (std::size_t m = 0; m < results.members(); ++m) {
    monitor.check();
    LongRun& one = all[m % all.size()];
    one.parameter = results.input(results.columns().inputs - 1)[m];
    if (results.failed(m)) continue;
    if (!model.is_map() && !by_section) {
      add_maxima(one, results, m, state, scale, classifier);
      continue;
    }
    Point values;
    for (const Point& point : logs ? section_log(results, m) : Polyline{})
      values.push_back(wrapped(point[state], design.circles[state]));
    for (unsigned save = 0; !logs && save < results.columns().saves; ++save)
      values.push_back(results.saved(save, state)[m]);
    one.values.insert(one.values.end(), values.begin(), values.end());
    if (by_section) one.moving = one.moving || !values.empty();
    else one.moving = one.moving || std::abs(values[0] - values[1 % values.size()]) > least_map_step * scale;
  }
  for (LongRun& one : all) {
    sort_distinct(one.values, scale);
    sort_distinct(one.maxima, scale);
  }
  return all;
}

} // namespace shoal
