// Finds the equilibria first, for a first idea of the sizes, and then follows orbits from around them.
#include <shoal/host/analysis/framing/domain_estimate.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/roots/far_roots.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/kernels/math/random.hpp>

#include <Eigen/LU>

namespace shoal::analysis {
namespace {

constexpr std::size_t most_framed_equilibria = 9;
constexpr double work_of_an_orbit = 8e5;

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
  double draw() { return kernel::unit_interval(kernel::random_bits(8, draws_++)); }

  [[nodiscard]] bool dips_below_zero(const Box& box) const {
    return std::ranges::any_of(box, [](const Range& range) { return range.lower < -1e-3 * std::abs(range.upper); });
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

  Polyline find_roots() {
    const PilotOptions pilot_options = pilot_options_for(model_, flow_, scale_, work_of_an_orbit / 3);
    Polyline guesses;
    if (has_start_) guesses = {start_, flow_.follow(start_, pilot_options).points.back()};
    const int attempts = static_cast<int>(std::clamp(2e5 / flow_.work(), 8.0, 160.0));
    Polyline roots;
    for (int moment = 0; moment < (autonomous_ ? 1 : 4); ++moment) {
      // No simple fractions of the span, at which a periodic forcing would always have the same phase.
      const double t =
          pilot_options.start + (moment > 0 ? pilot_options.direction * pilot_options.span * moment * 0.3205 : 0);
      for (Point& root : far_roots(flow_, t, guesses, attempts / (autonomous_ ? 1 : 4))) {
        bool wanted = true;
        for (std::size_t i = 0; i < n_; ++i) {
          if (found_.periods[i] > 0) root[i] = std::remainder(root[i], found_.periods[i]);
          else if (known_[i]) wanted = wanted && std::abs(root[i] - known_[i]->middle()) < 0.51 * known_[i]->width();
          if (std::abs(root[i]) < 1e-9 * found_.periods[i]) root[i] = 0;
        }
        const auto is_same = [&](const Point& other) {
          return std::ranges::equal(root, other,
                                    [](double a, double b) { return std::abs(a - b) <= 1e-6 * std::abs(a); });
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
      x[i] = reach * scale_[i] * (found_.positive[i] ? draw() : 2 * draw() - 1);
      if (known_[i]) x[i] = std::lerp(known_[i]->lower, known_[i]->upper, draw());
    }
    return x;
  }

  /// Whether mirroring these states maps orbits onto orbits, perhaps against time.
  bool has_mirror(const std::function<bool(std::size_t)>& mirrored) {
    std::array<bool, 2> holds = {true, !model_.is_map()};
    for (int trial = 0; trial < 4; ++trial) {
      Point x = random_point(1);
      const Point before = flow_.rates(0, x);
      for (std::size_t i = 0; i < n_; ++i) x[i] *= mirrored(i) ? -1 : 1;
      const Point after = flow_.rates(0, x);
      for (std::size_t i = 0; i < n_; ++i)
        for (const int way : {0, 1})
          holds.at(way) = holds.at(way) && std::abs(after[i] - (mirrored(i) == (way == 0) ? -1 : 1) * before[i]) <=
                                               1e-12 * std::abs(before[i]);
    }
    return holds[0] || holds[1];
  }

  void find_positive(const Polyline& roots) {
    std::vector<bool>& positive = found_.positive;
    for (std::size_t i = 0; i < n_; ++i)
      positive.push_back(start_[i] >= 0 && found_.periods[i] == 0 && (!known_[i] || known_[i]->lower >= 0));
    if (n_ > most_pilot_states) return;
    for (std::vector<bool> before; before != positive;) {
      before = positive;
      for (std::size_t i = 0; i < n_; ++i)
        for (int trial = 0; trial < (n_ > 32 ? 3 : 24) && positive[i]; ++trial) {
          Point x = random_point(trial % 2 == 0 ? 1 : 0.05);
          x[i] = 0;
          positive[i] = !(flow_.rates(10 * draw(), x)[i] < 0);
        }
    }
    // What is symmetric about zero is no amount of something, unless it is a set of compartments that start empty.
    const bool fills = has_start_ && n_ > 1 && [&] {
      const Point rates = flow_.rates(0, start_);
      bool fed = false;
      for (std::size_t i = 0; i < n_; ++i) {
        if (start_[i] > 0 && rates[i] >= (model_.is_map() ? start_[i] : 0)) return false;
        fed = fed || (start_[i] == 0 && rates[i] > 0);
      }
      return fed;
    }();
    if (!fills && has_mirror([](std::size_t) { return true; })) positive.assign(n_, false);
    for (std::size_t i = 0; i < n_ && n_ <= 32 && !fills; ++i)
      if (positive[i] && has_mirror([&](std::size_t j) { return j == i; })) positive[i] = false;
    const auto is_amounts = [](const Point& x) { return std::ranges::min(x) >= 0 && std::ranges::max(x) > 0; };
    found_.in_quadrant =
        std::ranges::count(positive, false) == 0 && (is_amounts(start_) || std::ranges::any_of(roots, is_amounts));
  }

  [[nodiscard]] bool stays_bounded(const Orbit& orbit) const {
    if (orbit.end != Orbit::End::goes_on) return orbit.end != Orbit::End::escapes;
    const Box early = orbit.shares(0, 0.6).extent();
    const Box all = orbit.extent();
    for (std::size_t i = 0; i < n_; ++i)
      if (found_.periods[i] == 0 && all[i].width() > (autonomous_ ? 1.5 : 12) * early[i].width() + 1e-6 * scale_[i])
        return false;
    return true;
  }

  /// Around a centre in the plane, an orbit that starts further in stays there.
  [[nodiscard]] bool is_isolated(const Orbit& tail, const PilotOptions& pilot_options) const {
    if (n_ != 2 || !autonomous_ || !model_.events.empty()) return true;
    const Box reach = tail.extent();
    const std::size_t i = found_.periods[0] > 0 ? 1 : 0;
    Point start = *std::ranges::max_element(tail.points, {}, [&](const Point& x) { return x[i]; });
    start[i] -= 0.06 * reach[i].width();
    const Orbit other = flow_.follow(start, pilot_options);
    return other.end != Orbit::End::goes_on ||
           std::abs(other.shares(0.5, 1).extent()[i].upper - reach[i].upper) < 0.025 * reach[i].width();
  }

  /// Returns whether it is one.
  bool keep_if_attractor(const Orbit& orbit, const PilotOptions& pilot_options) {
    const Orbit tail = orbit.shares(0.5, 1);
    const bool settled = autonomous_ ? has_settled_moving(orbit, scale_, found_.periods) : stays_bounded(orbit);
    if (!settled || orbit.end != Orbit::End::goes_on) return false;
    const double growth = pilot_options.direction * volume_growth(flow_, tail, scale_);
    const bool attracts =
        model_.is_map() ? n_ == 1 || std::abs(growth) > 1e-6 : growth < -1e-4 && is_isolated(tail, pilot_options);
    if (attracts) found_.attractors.push_back(tail.extent());
    return attracts;
  }

  void follow_own(const PilotOptions& pilot_options) {
    const Orbit orbit = flow_.follow(start_, pilot_options);
    const bool bounded = stays_bounded(orbit);
    found_.initial_orbit = bounded ? orbit.extent() : orbit.part(0, 1).extent();
    found_.initial_orbit_lasts = bounded && has_settled_moving(orbit, scale_, found_.periods);
    keep_if_attractor(orbit, pilot_options);
    // With nothing else to go by, what escapes is shown for the model's own span.
    if (!bounded && found_.equilibria.empty()) {
      PilotOptions brief = pilot_options;
      brief.span = model_.end ? std::abs(model_.value(*model_.end) - pilot_options.start) : 10;
      if (const Orbit first = flow_.follow(start_, brief); first.end != Orbit::End::escapes)
        found_.initial_orbit = first.extent();
    }
    for (std::size_t i = 0; i < n_; ++i)
      if (const double size = std::max(-(*found_.initial_orbit)[i].lower, (*found_.initial_orbit)[i].upper);
          size > 0 && found_.periods[i] == 0 && !known_[i]) {
        scale_[i] = size;
        for (const Point& root : found_.equilibria) scale_[i] = std::max(scale_[i], std::abs(root[i]));
      }
  }

  void leave(const Point& root, PilotOptions pilot_options) {
    Point offset(n_);
    for (std::size_t i = 0; i < n_; ++i)
      offset[i] = 0.01 * (0.3 + draw()) * (root[i] != 0 ? std::abs(root[i]) : scale_[i]);
    for (const double side : {1, -1}) {
      Point start = root;
      for (std::size_t i = 0; i < n_; ++i)
        start[i] += found_.positive[i] && root[i] == 0 ? offset[i] : side * offset[i];
      const Orbit orbit = flow_.follow(start, pilot_options);
      if (keep_if_attractor(orbit, pilot_options)) return;
      const Box reach = orbit.extent();
      bool leaves = false;
      for (std::size_t i = 0; i < n_; ++i) leaves = leaves || reach[i].width() > 30 * offset[i];
      // An orbit that hugs the sides of the quadrant goes as far as the push happens to be small.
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
    for (const Point& root : roots)
      (found_.in_quadrant && std::ranges::min(root) < 0 ? found_.left_out : found_.equilibria).push_back(root);
    find_scale(found_.equilibria);
    if (has_start_) follow_own(pilot_options_for(model_, flow_, scale_, 2 * work_of_an_orbit));
    const std::size_t tried = autonomous_ ? std::min(found_.equilibria.size(), most_framed_equilibria) : 0;
    PilotOptions pilot_options = pilot_options_for(
        model_, flow_, scale_, work_of_an_orbit * 6 / std::max(6.0, 2.0 * static_cast<double>(tried)));
    for (std::size_t k = 0; k < tried; ++k) leave(found_.equilibria[k], pilot_options);
    for (const double reach : {0.3, 1.0, 1.0, 3.0})
      keep_if_attractor(flow_.follow(random_point(reach), pilot_options), pilot_options);
  }

  const Model& model_;
  const std::vector<std::optional<Range>>& known_;
  std::size_t n_;
  Flow flow_;
  bool autonomous_, has_start_ = false;
  Point start_, scale_;
  std::uint64_t draws_ = 0;
  DomainEstimate found_;
};

} // namespace

PilotOptions pilot_options_for(const Model& model, const Flow& flow, Point scale, double work) {
  PilotOptions pilot_options{std::move(scale), static_cast<std::size_t>(std::clamp(work / flow.work(), 150.0, 4000.0))};
  pilot_options.with_events = true;
  pilot_options.start = model.start ? model.value(*model.start) : 0;
  const bool timed = !is_autonomous(model) || std::ranges::any_of(model.events, &Event::is_timed);
  if (!timed || model.is_map()) return pilot_options;
  const std::optional<double> period = forcing_period(model);
  pilot_options.span = model.end ? std::max(model.value(*model.end) - pilot_options.start, 1e-300) : 10;
  if (period) pilot_options.span = std::max(pilot_options.span, 60 * *period);
  pilot_options.longest_step = std::min(pilot_options.span / 100, period.value_or(INFINITY) / 8);
  return pilot_options;
}

double volume_growth(const Flow& flow, const Orbit& orbit, const Point& scale) {
  if (flow.size() > most_stiff_pilot_states) return -1;
  const auto n = static_cast<Eigen::Index>(flow.size());
  const std::size_t stride = 1 + orbit.times.size() / 600;
  double growth = 0;
  double size = 0;
  for (std::size_t k = stride; k + stride < orbit.times.size(); k += stride) {
    const Matrix jacobian = Eigen::Map<const Matrix>(flow.jacobian(orbit.times[k], orbit.points[k]).data(), n, n);
    if (!jacobian.allFinite()) continue;
    const double weight = std::abs(orbit.times[k + stride] - orbit.times[k - stride]);
    growth += weight * (flow.is_map() ? std::log(std::abs(jacobian.determinant()) + 1e-300) : jacobian.trace());
    // Where it swings about zero, as for Lotka and Volterra, the sampling error must not pass for growth.
    const Vector units = as_vector(scale);
    size += weight * (flow.is_map()
                          ? 1
                          : 200 * std::abs(jacobian.trace()) +
                                spectral_radius(units.cwiseInverse().asDiagonal() * jacobian * units.asDiagonal()));
  }
  return size > 0 ? growth / size : 0;
}

bool has_settled_moving(const Orbit& orbit, const Point& scale, const Point& periods) {
  if (orbit.end != Orbit::End::goes_on || orbit.points.size() < 40) return false;
  const Box before = orbit.shares(0.4, 0.7).extent();
  const Box after = orbit.shares(0.7, 1).extent();
  bool moves = false;
  for (std::size_t i = 0; i < scale.size(); ++i) {
    const double joint = before[i].joined(after[i]).width();
    if (joint < 1e-4 * scale[i]) continue;
    moves = true;
    if (periods[i] == 0 && std::min(before[i].width(), after[i].width()) < 0.6 * joint) return false;
  }
  return moves;
}

DomainEstimate estimate_domain(const Model& model, const std::vector<std::optional<Range>>& known) {
  return DomainEstimator(model, known).run();
}

} // namespace shoal::analysis
