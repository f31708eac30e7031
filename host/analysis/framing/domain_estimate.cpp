// Finds the equilibria first, for a first idea of the sizes, and then follows orbits from around them.
#include <shoal/host/analysis/framing/domain_estimate.hpp>

#include <shoal/host/analysis/pilot_orbits.hpp>
#include <shoal/host/analysis/roots/far_roots.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/analysis/uniform_stream.hpp>

namespace shoal::analysis {
namespace {

constexpr std::size_t most_framed_equilibria = 9;
constexpr double work_of_an_orbit = 8e5;
/// With more states, tests that are made for each state are fewer, or left out.
constexpr std::size_t most_states_tested_singly = 32;

class DomainEstimator {
public:
  DomainEstimator(const Model& model, const std::vector<std::optional<Range>>& known)
      : model_(model), known_(known), n_(model.states.size()), flow_(model), autonomous_(is_autonomous(model)),
        start_(n_), scale_(n_) {
    found_.periods = periods_of(model);
    for (std::size_t i = 0; i < n_; ++i) {
      if (const auto& initial = model.states[i].initial; initial && std::isfinite(model.value(*initial))) {
        start_[i] = model.value(*initial);
        has_start_ = true;
      }
    }
  }

  DomainEstimate run() {
    find_scale({});
    const Polyline roots = find_roots();
    find_scale(roots);
    find_positive(roots);
    explore(roots);
    // A map may jump out of the quadrant, whatever it does on its sides.
    if (found_.in_quadrant &&
        std::ranges::any_of(found_.attractors, [&](const Box& box) { return dips_below_zero(box); })) {
      found_ = {.positive = std::vector<bool>(n_), .periods = found_.periods};
      explore(roots);
    }
    return std::move(found_);
  }

private:
  [[nodiscard]] bool dips_below_zero(const Box& box) const {
    constexpr double slack = 1e-3; // Of the upper end.
    return std::ranges::any_of(box, [](const Range& range) { return range.lower < -slack * std::abs(range.upper); });
  }

  void find_scale(const Polyline& roots) {
    for (std::size_t i = 0; i < n_; ++i) {
      scale_[i] = std::max(std::abs(start_[i]), found_.periods[i] / 2);
      for (const Point& root : roots) scale_[i] = std::max(scale_[i], std::abs(root[i]));
      if (known_[i]) scale_[i] = std::max(std::abs(known_[i]->lower), std::abs(known_[i]->upper));
    }
    const double largest = std::ranges::max(scale_);
    for (double& size : scale_)
      if (size == 0) size = largest > 0 ? largest : 1;
  }

  /// Brings its angles into the turn around zero. Returns whether it lies in the ranges that are known.
  bool place_root(Point& root) const {
    constexpr double half_width = 0.51; // With a little slack, for roots on the edge.
    constexpr double zero_angle = 1e-9; // Of a turn.
    bool inside = true;
    for (std::size_t i = 0; i < n_; ++i) {
      if (found_.periods[i] > 0) root[i] = std::remainder(root[i], found_.periods[i]);
      else if (known_[i]) inside = inside && std::abs(root[i] - known_[i]->middle()) < half_width * known_[i]->width();
      if (std::abs(root[i]) < zero_angle * found_.periods[i]) root[i] = 0;
    }
    return inside;
  }

  Polyline find_roots() {
    constexpr double newton_work = 2e5;
    constexpr double fewest_attempts = 8.0;
    constexpr double most_attempts = 160.0;
    // No simple fraction of the span, at which a periodic forcing would always have the same phase.
    constexpr double moment_spacing = 0.3205;
    constexpr double same_root = 1e-6;
    const PilotOptions pilot_options = pilot_options_for(model_, flow_, scale_, work_of_an_orbit / 3);
    Polyline guesses;
    if (has_start_) guesses = {start_, flow_.follow(start_, pilot_options).points.back()};
    const int attempts = static_cast<int>(std::clamp(newton_work / flow_.work(), fewest_attempts, most_attempts));
    Polyline roots;
    const int moments = autonomous_ ? 1 : 4;
    for (int moment = 0; moment < moments; ++moment) {
      const double elapsed = moment > 0 ? pilot_options.direction * pilot_options.span * moment * moment_spacing : 0;
      for (Point& root : far_roots(flow_, pilot_options.start + elapsed, guesses, attempts / moments)) {
        const bool wanted = place_root(root);
        const auto is_same = [&](const Point& other) {
          return std::ranges::equal(root, other,
                                    [](double a, double b) { return std::abs(a - b) <= same_root * std::abs(a); });
        };
        if (wanted && std::ranges::none_of(roots, is_same)) roots.push_back(std::move(root));
      }
    }
    // Periodic functions make roots at every distance.
    std::ranges::stable_sort(roots, {},
                             [&](const Point& root) { return (as_vector(root) - as_vector(start_)).norm(); });
    if (roots.size() > 3 * most_framed_equilibria) roots.resize(most_framed_equilibria);
    return roots;
  }

  Point random_point(double reach) {
    Point x(n_);
    for (std::size_t i = 0; i < n_; ++i) {
      x[i] = reach * scale_[i] * (found_.positive[i] ? draw_() : 2 * draw_() - 1);
      if (known_[i]) x[i] = std::lerp(known_[i]->lower, known_[i]->upper, draw_());
    }
    return x;
  }

  /// Whether mirroring these states maps orbits onto orbits, perhaps against time.
  bool has_mirror(const std::function<bool(std::size_t)>& mirrored) {
    constexpr int trials = 4;
    constexpr double rounding = 1e-12;
    const auto agree = [](double a, double b) { return std::abs(a - b) <= rounding * std::abs(b); };
    bool equivariant = true;
    bool reversible = !model_.is_map();
    for (int trial = 0; trial < trials; ++trial) {
      Point x = random_point(1);
      const Point before = flow_.rates(0, x);
      for (std::size_t i = 0; i < n_; ++i) x[i] *= mirrored(i) ? -1 : 1;
      const Point after = flow_.rates(0, x);
      for (std::size_t i = 0; i < n_; ++i) {
        const double image = mirrored(i) ? -before[i] : before[i];
        equivariant = equivariant && agree(after[i], image);
        reversible = reversible && agree(after[i], -image);
      }
    }
    return equivariant || reversible;
  }

  /// Whether the flow crosses the side on which state `i` is zero outward, at some random point and time.
  bool turns_negative(std::size_t i) {
    constexpr double near_origin = 0.05; // Of the scale.
    constexpr double latest_time = 10;
    const int trials = n_ > most_states_tested_singly ? 3 : 24;
    for (int trial = 0; trial < trials; ++trial) {
      Point x = random_point(trial % 2 == 0 ? 1 : near_origin);
      x[i] = 0;
      if (flow_.rates(latest_time * draw_(), x)[i] < 0) return true;
    }
    return false;
  }

  /// Whether the states that start above zero all fall, and some that starts at zero rises.
  [[nodiscard]] bool fills_empty_compartments() const {
    if (!has_start_ || n_ < 2) return false;
    const Point rates = flow_.rates(0, start_);
    bool fed = false;
    for (std::size_t i = 0; i < n_; ++i) {
      if (start_[i] > 0 && rates[i] >= (model_.is_map() ? start_[i] : 0)) return false;
      fed = fed || (start_[i] == 0 && rates[i] > 0);
    }
    return fed;
  }

  void find_positive(const Polyline& roots) {
    std::vector<bool>& positive = found_.positive;
    for (std::size_t i = 0; i < n_; ++i)
      positive.push_back(start_[i] >= 0 && found_.periods[i] == 0 && (!known_[i] || known_[i]->lower >= 0));
    if (n_ > most_pilot_states) return;
    for (std::vector<bool> before; before != positive;) {
      before = positive;
      for (std::size_t i = 0; i < n_; ++i)
        if (positive[i] && turns_negative(i)) positive[i] = false;
    }
    // What is symmetric about zero is no amount of something, unless it is a set of compartments that start empty.
    const bool fills = fills_empty_compartments();
    if (!fills && has_mirror([](std::size_t) { return true; })) positive.assign(n_, false);
    for (std::size_t i = 0; i < n_ && n_ <= most_states_tested_singly && !fills; ++i)
      if (positive[i] && has_mirror([&](std::size_t j) { return j == i; })) positive[i] = false;
    const auto is_amounts = [](const Point& x) { return std::ranges::min(x) >= 0 && std::ranges::max(x) > 0; };
    found_.in_quadrant =
        std::ranges::count(positive, false) == 0 && (is_amounts(start_) || std::ranges::any_of(roots, is_amounts));
  }

  [[nodiscard]] bool stays_bounded(const Orbit& orbit) const {
    if (orbit.end != Orbit::End::goes_on) return orbit.end != Orbit::End::escapes;
    constexpr double early_part = 0.6;
    constexpr double negligible = 1e-6;                // Of the scale.
    const double most_growth = autonomous_ ? 1.5 : 12; // A forcing may start late.
    const Box early = orbit.shares(0, early_part).extent();
    const Box all = orbit.extent();
    for (std::size_t i = 0; i < n_; ++i)
      if (found_.periods[i] == 0 && all[i].width() > most_growth * early[i].width() + negligible * scale_[i])
        return false;
    return true;
  }

  /// Around a centre in the plane, an orbit that starts further in stays there.
  [[nodiscard]] bool is_isolated(const Orbit& tail, const PilotOptions& pilot_options) const {
    constexpr double inward = 0.06; // Of the cycle's width, as is the next.
    constexpr double returned = 0.025;
    if (n_ != 2 || !autonomous_ || !model_.events.empty()) return true;
    const Box reach = tail.extent();
    const std::size_t i = found_.periods[0] > 0 ? 1 : 0;
    Point start = *std::ranges::max_element(tail.points, {}, [&](const Point& x) { return x[i]; });
    start[i] -= inward * reach[i].width();
    const Orbit other = flow_.follow(start, pilot_options);
    return other.end != Orbit::End::goes_on ||
           std::abs(other.shares(0.5, 1).extent()[i].upper - reach[i].upper) < returned * reach[i].width();
  }

  /// Returns whether it is one.
  bool keep_if_attractor(const Orbit& orbit, const PilotOptions& pilot_options) {
    constexpr double least_map_growth = 1e-6;
    constexpr double least_contraction = 1e-4;
    const Orbit tail = orbit.shares(0.5, 1);
    const bool settled = autonomous_ ? has_settled_moving(orbit, scale_, found_.periods) : stays_bounded(orbit);
    if (!settled || orbit.end != Orbit::End::goes_on) return false;
    const double growth = pilot_options.direction * volume_growth(flow_, tail, scale_);
    const bool attracts = model_.is_map() ? n_ == 1 || std::abs(growth) > least_map_growth
                                          : growth < -least_contraction && is_isolated(tail, pilot_options);
    if (attracts) found_.attractors.push_back(tail.extent());
    return attracts;
  }

  void follow_initial_orbit(const PilotOptions& pilot_options) {
    constexpr double default_span = 10;
    const Orbit orbit = flow_.follow(start_, pilot_options);
    const bool bounded = stays_bounded(orbit);
    found_.initial_orbit = bounded ? orbit.extent() : orbit.part(0, 1).extent();
    found_.initial_orbit_lasts = bounded && has_settled_moving(orbit, scale_, found_.periods);
    keep_if_attractor(orbit, pilot_options);
    // With nothing else to go by, what escapes is shown for the model's own span.
    if (!bounded && found_.equilibria.empty()) {
      PilotOptions brief = pilot_options;
      brief.span = model_.end ? std::abs(model_.value(*model_.end) - pilot_options.start) : default_span;
      if (const Orbit first = flow_.follow(start_, brief); first.end != Orbit::End::escapes)
        found_.initial_orbit = first.extent();
    }
    for (std::size_t i = 0; i < n_; ++i) {
      const Range range = (*found_.initial_orbit)[i];
      const double size = std::max(-range.lower, range.upper);
      if (!(size > 0) || found_.periods[i] != 0 || known_[i]) continue;
      scale_[i] = size;
      for (const Point& root : found_.equilibria) scale_[i] = std::max(scale_[i], std::abs(root[i]));
    }
  }

  void follow_departures(const Point& root, PilotOptions pilot_options) {
    constexpr double relative_offset = 0.01;
    constexpr double least_draw = 0.3;
    constexpr int departure = 30; // In offsets.
    Point offset(n_);
    for (std::size_t i = 0; i < n_; ++i)
      offset[i] = relative_offset * (least_draw + draw_()) * (root[i] != 0 ? std::abs(root[i]) : scale_[i]);
    for (const double side : {1, -1}) {
      Point start = root;
      for (std::size_t i = 0; i < n_; ++i)
        start[i] += found_.positive[i] && root[i] == 0 ? offset[i] : side * offset[i];
      const Orbit orbit = flow_.follow(start, pilot_options);
      if (keep_if_attractor(orbit, pilot_options)) return;
      const Box reach = orbit.extent();
      bool leaves = false;
      for (std::size_t i = 0; i < n_; ++i) leaves = leaves || reach[i].width() > departure * offset[i];
      // An orbit that hugs the sides of the quadrant goes as far as the offset happens to be small.
      const bool from_side = found_.in_quadrant && std::ranges::min(root) == 0;
      if (leaves && stays_bounded(orbit) && !(from_side && orbit.end == Orbit::End::goes_on))
        found_.transients.push_back(reach);
      if (leaves || n_ != 2 || model_.is_map() || orbit.end != Orbit::End::rests) continue;
      // In the plane, an unstable cycle around it attracts backward in time.
      pilot_options.direction = -pilot_options.direction;
      keep_if_attractor(flow_.follow(start, pilot_options), pilot_options);
      return;
    }
  }

  void explore(const Polyline& roots) {
    constexpr double full_orbits = 6; // More orbits than these divide the same work.
    for (const Point& root : roots) {
      if (found_.in_quadrant && std::ranges::min(root) < 0) found_.left_out.push_back(root);
      else found_.equilibria.push_back(root);
    }
    find_scale(found_.equilibria);
    if (has_start_) follow_initial_orbit(pilot_options_for(model_, flow_, scale_, 2 * work_of_an_orbit));
    const std::size_t tried = autonomous_ ? std::min(found_.equilibria.size(), most_framed_equilibria) : 0;
    PilotOptions pilot_options =
        pilot_options_for(model_, flow_, scale_,
                          work_of_an_orbit * full_orbits / std::max(full_orbits, 2.0 * static_cast<double>(tried)));
    for (std::size_t k = 0; k < tried; ++k) follow_departures(found_.equilibria[k], pilot_options);
    for (const double reach : {0.3, 1.0, 1.0, 3.0})
      keep_if_attractor(flow_.follow(random_point(reach), pilot_options), pilot_options);
  }

  const Model& model_;
  const std::vector<std::optional<Range>>& known_;
  std::size_t n_;
  Flow flow_;
  bool autonomous_, has_start_ = false;
  Point start_, scale_;
  UniformStream draw_{.seed = 8};
  DomainEstimate found_;
};

} // namespace

DomainEstimate estimate_domain(const Model& model, const std::vector<std::optional<Range>>& known) {
  return DomainEstimator(model, known).run();
}

} // namespace shoal::analysis
