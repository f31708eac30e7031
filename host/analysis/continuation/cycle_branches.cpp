// Continues families of cycles by pseudo-arclength, and locates where their multipliers cross the unit circle.
#include <shoal/host/analysis/continuation/bifurcation.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/framing/domain_estimate.hpp>
#include <shoal/host/analysis/framing/time_scales.hpp>
#include <shoal/host/analysis/orbits/collocation.hpp>
#include <shoal/host/analysis/orbits/radau.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/kernels/math/random.hpp>

#include <fmt/format.h>

#include <numbers>
#include <set>

namespace shoal {
namespace analysis {
namespace {

constexpr std::size_t most_families = 16;
constexpr double least_amplitude = 2e-3; // Of a cycle beside its Hopf point, as a fraction of the states' scale.

long unstable_multipliers(const SolvedCycle& solved) {
  return std::ranges::count_if(solved.multipliers, [](Complex value) { return std::abs(value) > 1; });
}

long multipliers_above_one(const SolvedCycle& solved) {
  return std::ranges::count_if(solved.multipliers, [](Complex value) { return value.real() > 1; });
}

double amplitude_of(const Cycle& cycle) { return std::sqrt(cycle.centred().dot(cycle.centred())); }

class CycleContinuation {
public:
  CycleContinuation(const Model& model, Branches& found, const Monitor& monitor)
      : model_(model), found_(found), monitor_(monitor), scale_(widths_of(found.own_box)), periods_(periods_of(model)),
        collocation_(
            model, scale_, [this](double fraction) { return fixed_at(fraction).parameter_values(); }, found.conserved) {
  }

  void run() {
    for (std::size_t k = 0; k < found_.points.size() && found_.cycles.size() < most_families; ++k)
      if (found_.points[k].type == "hopf" && !reached_.contains(k)) start_at_hopf(k);
    const int slices = scale_.size() > 6 ? 6 : 14;
    for (int k = 0; k < slices; ++k)
      for (int start = 0; start < 2 && found_.cycles.size() < most_families; ++start)
        start_at_attractor((k + 0.5371) / slices, start == 0 ? 0.01 : 1);
    std::ranges::sort(found_.cycle_points, {}, &CyclePoint::parameter);
    std::ranges::copy(caveats_, std::back_inserter(found_.notes));
  }

private:
  const Model& fixed_at(double fraction) {
    model_.set({false, found_.parameter}, found_.at(std::clamp(fraction, -5.0, 6.0)));
    return model_;
  }

  [[nodiscard]] CyclePoint described(const SolvedCycle& solved) const {
    const Cycle& cycle = solved.cycle;
    return {found_.at(cycle.fraction),
            std::exp(cycle.log_period),
            as_point(cycle.nodes.col(0).cwiseProduct(as_vector(scale_))),
            collocation_.extent_of(cycle),
            solved.multipliers,
            unstable_multipliers(solved) > 0 ? "unstable" : "stable"};
  }

  /// As the first or last point of a family, whose `neighbour` gives the multipliers.
  static CyclePoint at_hopf(const SpecialPoint& hopf, CyclePoint neighbour) {
    neighbour.parameter = hopf.parameter;
    neighbour.period = *hopf.period;
    neighbour.point = hopf.point;
    for (std::size_t i = 0; i < hopf.point.size(); ++i) neighbour.extent[i] = {hopf.point[i], hopf.point[i]};
    return neighbour;
  }

  void start_at_hopf(std::size_t k) {
    const SpecialPoint& hopf = found_.points[k];
    const System system(fixed_at(found_.fraction(hopf.parameter)), found_.own_box);
    // Around a linear centre all orbits close, at this one value.
    if (system.is_linear()) return;
    const ComplexVector mode =
        polished(system.linearised(as_vector(hopf.point)), {0, 2 * std::numbers::pi / *hopf.period}).right;
    Cycle rest{{}, {}, std::log(*hopf.period), found_.fraction(hopf.parameter)};
    for (int j = 0; j <= 24; ++j) rest.mesh.push_back(j / 24.0);
    rest.nodes = system.scaled(as_vector(hopf.point)).replicate(1, Cycle::degree * rest.intervals() + 1);
    Cycle direction{rest.mesh, rest.nodes};
    for (Eigen::Index c = 0; c < rest.nodes.cols(); ++c)
      direction.nodes.col(c) = (mode * std::polar(1.0, 2 * std::numbers::pi * radau::phase_of(rest.mesh, c))).real();
    direction.nodes /= std::sqrt(direction.dot(direction));
    const std::optional<SolvedCycle> first = collocation_.solve(rest.plus(least_amplitude, direction), direction);
    if (!first)
      return void(caveats_.insert(fmt::format("no cycle could be started at the Hopf point {:.7g}", hopf.parameter)));
    if (hopf.criticality == "undetermined" && is_neutral(*first)) return;
    reached_.insert(k);
    std::vector<CyclePoint> family = {at_hopf(hopf, described(*first)), described(*first)};
    follow(*first, least_amplitude, family);
    found_.cycles.push_back(std::move(family));
  }

  static bool is_neutral(const SolvedCycle& solved) {
    return std::ranges::any_of(solved.multipliers, [](Complex value) { return std::abs(value - 1.0) < 1e-7; });
  }

  [[nodiscard]] bool are_alike(const CyclePoint& a, const CyclePoint& b, const CyclePoint& cycle) const {
    const auto between = [](double x, double y, double z, double slack) {
      return std::abs(z - (x + y) / 2) <= std::abs(x - y) / 2 + slack;
    };
    bool alike = between(a.parameter, b.parameter, cycle.parameter,
                         1e-4 * (found_.at(found_.fraction(cycle.parameter) + 1) - cycle.parameter)) &&
                 between(a.period, b.period, cycle.period, 0.005 * a.period);
    for (std::size_t i = 0; i < scale_.size(); ++i)
      alike = alike && (periods_[i] > 0 ||
                        (between(a.extent[i].lower, b.extent[i].lower, cycle.extent[i].lower, 0.005 * scale_[i]) &&
                         between(a.extent[i].upper, b.extent[i].upper, cycle.extent[i].upper, 0.005 * scale_[i])));
    return alike;
  }

  /// Also if it is a known one, gone round several times.
  [[nodiscard]] bool is_known(CyclePoint cycle) const {
    const double period = cycle.period;
    for (int turns = 1; turns <= 4; ++turns) {
      cycle.period = period / turns;
      for (const std::vector<CyclePoint>& family : found_.cycles)
        for (std::size_t i = 1; i < family.size(); ++i)
          if (are_alike(family[i - 1], family[i], cycle)) return true;
    }
    return false;
  }

  void start_at_attractor(double fraction, double scatter) {
    monitor_.check();
    const Flow flow(fixed_at(fraction));
    Point start = starting_point(model_, found_.own_box);
    for (std::size_t i = 0; i < start.size(); ++i) {
      const double draw = kernel::unit_interval(kernel::random_bits(11, draws_++));
      start[i] = std::lerp(start[i], std::lerp(found_.own_box[i].lower, found_.own_box[i].upper, draw), scatter);
    }
    PilotOptions pilot_options{scale_, 3000, 1e-5};
    const Orbit orbit = flow.follow(start, pilot_options);
    if (!has_settled_moving(orbit, scale_, periods_)) return;
    const std::optional<Orbit> turn = last_turn(orbit.shares(0.3, 1), scale_, periods_, 0.01, 4);
    const std::optional<SolvedCycle> solved =
        turn ? collocation_.settle(collocation_.guess_from(*turn, fraction, periods_)) : std::nullopt;
    if (!solved || is_neutral(*solved) || is_known(described(*solved)) || leaves_box(described(*solved))) return;
    SolvedCycle back = *solved;
    back.tangent = back.tangent.plus(-2, back.tangent);
    std::vector<CyclePoint> family = {described(*solved)};
    const bool closed = follow(back, 0.01, family);
    std::ranges::reverse(family);
    if (!closed) follow(*solved, 0.01, family);
    found_.cycles.push_back(std::move(family));
  }

  [[nodiscard]] bool leaves_box(const CyclePoint& cycle) const {
    for (std::size_t i = 0; i < scale_.size(); ++i) {
      const Range range = found_.box[i];
      if (periods_[i] == 0 &&
          std::max(range.lower - cycle.extent[i].lower, cycle.extent[i].upper - range.upper) > range.width())
        return true;
    }
    return false;
  }

  /// Ends the family at the Hopf point that it has shrunk to.
  void end_at_hopf(std::vector<CyclePoint>& family) {
    for (std::size_t k = 0; k < found_.points.size(); ++k) {
      const SpecialPoint& hopf = found_.points[k];
      if (hopf.type != "hopf" ||
          std::abs(found_.fraction(hopf.parameter) - found_.fraction(family.back().parameter)) > 2e-3 ||
          (as_vector(hopf.point) - as_vector(family.back().point)).cwiseQuotient(as_vector(scale_)).norm() > 0.05)
        continue;
      reached_.insert(k);
      return family.push_back(at_hopf(hopf, family.back()));
    }
  }

  /// Appends the cycles ahead of `here`. Returns whether the family came back to it.
  bool follow(SolvedCycle here, double step, std::vector<CyclePoint>& family) {
    const CyclePoint start = described(here);
    double shortest_period = start.period;
    for (int count = 0; count < 1500 && step > 1e-7; ++count) {
      monitor_.check();
      const Point mesh = collocation_.mesh_for(here.cycle);
      here.cycle = here.cycle.on_mesh(mesh);
      here.tangent = here.tangent.on_mesh(mesh);
      const double amplitude = amplitude_of(here.cycle);
      const double shrinking = -here.tangent.dot(here.cycle.centred()) / amplitude;
      if (shrinking > 0.1 && amplitude < 1.5 * least_amplitude) return end_at_hopf(family), false;
      if (shrinking > 0) step = std::min(step, 0.5 * amplitude / shrinking);

      std::optional<SolvedCycle> next = collocation_.solve(here.cycle.plus(step, here.tangent), here.tangent);
      if (!next || next->tangent.dot(here.tangent) < 0.97) {
        step /= 2;
        continue;
      }
      const bool leaves = next->cycle.fraction < 0 || next->cycle.fraction > 1;
      if (leaves) next = at_edge(here, *next);
      if (!next || !mark_crossing(here, *next, family)) return false;
      family.push_back(described(*next));
      shortest_period = std::min(shortest_period, family.back().period);
      if (leaves || leaves_box(family.back())) return false;
      if (family.size() > 20 && count > 20 && are_alike(family.end()[-2], family.back(), start) &&
          family.back().stability == start.stability)
        return true;
      // Toward an orbit that joins a saddle to itself, the period grows without bound and all else stands still.
      if (family.back().period > 2.5 * shortest_period && has_kept_its_size(family) &&
          std::abs(next->tangent.fraction) < 1e-4 * next->tangent.log_period && next->tangent.log_period > 2) {
        caveats_.insert(fmt::format("the period of a cycle grows without bound near {} = {:.6g}",
                                    model_.parameters[found_.parameter].name, family.back().parameter));
        return false;
      }
      here = *next;
      step = std::min(step * (next->iterations <= 4 ? 1.6 : 1), 0.03);
    }
    caveats_.insert(fmt::format("a family of cycles could not be followed beyond {} = {:.6g}",
                                model_.parameters[found_.parameter].name, family.back().parameter));
    return false;
  }

  /// While its period grew by a third.
  [[nodiscard]] bool has_kept_its_size(const std::vector<CyclePoint>& family) const {
    const auto earlier = std::find_if(family.rbegin(), family.rend(),
                                      [&](const CyclePoint& one) { return one.period < 0.75 * family.back().period; });
    if (earlier == family.rend()) return false;
    CyclePoint same = family.back();
    same.extent = earlier->extent;
    return are_alike(family.back(), family.back(), same);
  }

  std::optional<SolvedCycle> at_edge(const SolvedCycle& in, const SolvedCycle& out) {
    const double edge = std::clamp(out.cycle.fraction, 0.0, 1.0);
    const Cycle guess = in.cycle.plus((edge - in.cycle.fraction) / (out.cycle.fraction - in.cycle.fraction),
                                      out.cycle.plus(-1, in.cycle));
    return collocation_.solve(guess, {guess.mesh, 0 * guess.nodes, 0, edge > 0 ? 1.0 : -1.0});
  }

  /// Locates each change of stability between two near cycles. Returns false where a family meets the one that it split
  /// off from, and would retrace itself.
  bool mark_crossing(const SolvedCycle& a, const SolvedCycle& b, std::vector<CyclePoint>& family) {
    const long before = unstable_multipliers(a);
    const long after = unstable_multipliers(b);
    const bool turns = a.tangent.fraction * b.tangent.fraction < 0;
    if (before == after && (multipliers_above_one(a) - multipliers_above_one(b)) % 2 != 0) {
      const std::optional<SolvedCycle> window = window_between(a, b);
      if (!window) return true;
      mark_crossing(a, *window, family);
      family.push_back(described(*window));
      return mark_crossing(*window, b, family);
    }
    if (before == after)
      return !turns || std::min(std::abs(a.tangent.fraction), std::abs(b.tangent.fraction)) < 1e-4 ||
             !is_near_one(a, b);
    for (long k = std::min(before, after); k < std::max(before, after); ++k) {
      const auto [near, width] = locate(a, b, k);
      CyclePoint point = described(near);
      const Complex value = near.multipliers[k];
      // In a canard explosion the multiplier runs through its whole range while the parameter stands still.
      if (std::abs(std::log(std::abs(value))) > 0.1 && width > 1e-7) continue;
      const bool real = std::abs(value.imag()) < 1e-6;
      const bool stands = std::max(std::abs(a.tangent.fraction), std::abs(b.tangent.fraction)) < 1e-4;
      point.type = !real              ? "neimark-sacker"
                   : value.real() < 0 ? "period-doubling"
                   : turns || stands  ? "fold"
                                      : "branch";
      point.stability = "undetermined";
      family.push_back(point);
      if (std::ranges::none_of(found_.cycle_points, [&](const CyclePoint& other) {
            return other.type == point.type && are_alike(other, other, point);
          }))
        found_.cycle_points.push_back(point);
      k += real ? 0 : 1;
    }
    return true;
  }

  /// A multiplier has gone from above 1 to below -1 in one step. Finds a cycle on the way at which it is in between.
  std::optional<SolvedCycle> window_between(SolvedCycle a, SolvedCycle b) {
    for (int round = 0; round < 30; ++round) {
      std::optional<SolvedCycle> middle = collocation_.solve(a.cycle.plus(0.5, b.cycle.plus(-1, a.cycle)), a.tangent);
      if (!middle || unstable_multipliers(*middle) != unstable_multipliers(a)) return middle;
      (multipliers_above_one(*middle) == multipliers_above_one(a) ? a : b) = *middle;
    }
    return std::nullopt;
  }

  static bool is_near_one(const SolvedCycle& a, const SolvedCycle& b) {
    const auto near = [](Complex value) { return std::abs(value - 1.0) < 0.5; };
    return std::ranges::any_of(a.multipliers, near) || std::ranges::any_of(b.multipliers, near);
  }

  /// Where multiplier k has the size 1, by false position and bisection in turn; and how unsure its parameter is.
  std::pair<SolvedCycle, double> locate(SolvedCycle a, SolvedCycle b, long k) {
    const auto test = [&](const SolvedCycle& solved) {
      return std::clamp(std::log(std::abs(solved.multipliers[k])), -30.0, 30.0);
    };
    for (int round = 0; round < 40 && std::min(std::abs(test(a)), std::abs(test(b))) > 1e-8; ++round) {
      const Cycle chord = b.cycle.plus(-1, a.cycle);
      const double theta = round % 3 == 2 ? 0.5 : test(a) / (test(a) - test(b));
      const std::optional<SolvedCycle> middle =
          chord.dot(chord) > 1e-18 ? collocation_.solve(a.cycle.plus(theta, chord), a.tangent) : std::nullopt;
      if (!middle) break;
      ((test(*middle) > 0) == (test(a) > 0) ? a : b) = *middle;
    }
    return {std::abs(test(a)) < std::abs(test(b)) ? a : b, std::abs(a.cycle.fraction - b.cycle.fraction)};
  }

  Model model_;
  Branches& found_;
  const Monitor& monitor_;
  Point scale_, periods_;
  Collocation collocation_;
  std::set<std::size_t> reached_; ///< The Hopf points at which a family starts or ends.
  std::set<std::string> caveats_;
  std::uint64_t draws_ = 0;
};

} // namespace
} // namespace analysis

void find_cycles(const Model& model, Branches& found, const Monitor& monitor) {
  if (model.is_map() || model.states.size() < 2) return;
  const bool oscillates = std::ranges::count(found.points, "hopf", &SpecialPoint::type) > 0;
  if (model.states.size() <= analysis::most_cycle_states && !analysis::has_jumps(model))
    analysis::CycleContinuation(model, found, monitor).run();
  else if (oscillates)
    found.notes.push_back(fmt::format("cycles are continued only for equations without jumps, of up to {} states",
                                      analysis::most_cycle_states));
}

} // namespace shoal
