// Continues families of cycles by pseudo-arclength, and locates where their multipliers cross the unit circle.
#include <shoal/host/analysis/continuation/bifurcation.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/orbits/collocation.hpp>
#include <shoal/host/analysis/orbits/radau.hpp>
#include <shoal/host/analysis/pilot_orbits.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/analysis/uniform_stream.hpp>

#include <fmt/format.h>

#include <numbers>
#include <set>

namespace shoal {
namespace analysis {
namespace {

constexpr std::size_t most_families = 16;
constexpr double least_amplitude = 2e-3; // Of a cycle beside its Hopf point, as a fraction of the states' scale.

/// With less of the parameter in its tangent, a family stands at one value of it.
constexpr double vertical_tangent = 1e-4;

long unstable_multipliers(const SolvedCycle& solved) {
  return std::ranges::count_if(solved.multipliers, [](Complex value) { return std::abs(value) > 1; });
}

long multipliers_above_one(const SolvedCycle& solved) {
  return std::ranges::count_if(solved.multipliers, [](Complex value) { return value.real() > 1; });
}

double amplitude_of(const Cycle& cycle) { return cycle.centred().norm(); }

/// Of a multiplier on the unit circle.
const char* crossing_type(Complex multiplier, bool real, bool turns) {
  if (!real) return "neimark-sacker";
  if (multiplier.real() < 0) return "period-doubling";
  return turns ? "fold" : "branch";
}

class CycleContinuation {
public:
  CycleContinuation(const Model& model, Branches& found, const Monitor& monitor)
      : model_(model), found_(found), monitor_(monitor), scale_(widths_of(found.own_box)), periods_(periods_of(model)),
        collocation_(
            model, scale_, [this](double fraction) { return fixed_at(fraction).parameter_values(); }, found.conserved) {
  }

  void run() {
    constexpr int many_states = 6;
    constexpr double near_initial_values = 0.01;
    constexpr double generic_offset = 0.5371;
    for (std::size_t k = 0; k < found_.points.size() && found_.cycles.size() < most_families; ++k)
      if (found_.points[k].type == "hopf" && !reached_.contains(k)) start_at_hopf(k);
    const int slices = scale_.size() > many_states ? 6 : 14;
    for (int k = 0; k < slices; ++k)
      for (const double scatter : {near_initial_values, 1.0})
        if (found_.cycles.size() < most_families) start_at_attractor((k + generic_offset) / slices, scatter);
    std::ranges::sort(found_.cycle_points, {}, &CyclePoint::parameter);
    std::ranges::copy(caveats_, std::back_inserter(found_.notes));
  }

private:
  const Model& fixed_at(double fraction) {
    constexpr double farthest = 5.0; // Outside its range, in widths of it.
    model_.set({false, found_.parameter}, found_.at(std::clamp(fraction, -farthest, 1 + farthest)));
    return model_;
  }

  [[nodiscard]] CyclePoint described(const SolvedCycle& solved) const {
    const Cycle& cycle = solved.cycle;
    return {.parameter = found_.at(cycle.fraction),
            .period = std::exp(cycle.log_period),
            .point = as_point(cycle.nodes.col(0).cwiseProduct(as_vector(scale_))),
            .extent = collocation_.extent_of(cycle),
            .multipliers = solved.multipliers,
            .stability = unstable_multipliers(solved) > 0 ? "unstable" : "stable"};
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
    constexpr int intervals = 24;
    const SpecialPoint& hopf = found_.points[k];
    const System system(fixed_at(found_.fraction(hopf.parameter)), found_.own_box);
    // Around a linear centre all orbits close, at this one value.
    if (system.is_linear()) return;
    const ComplexVector mode =
        polished(system.linearised(as_vector(hopf.point)), {0, 2 * std::numbers::pi / *hopf.period}).right;
    Cycle rest{.log_period = std::log(*hopf.period), .fraction = found_.fraction(hopf.parameter)};
    for (int j = 0; j <= intervals; ++j) rest.mesh.push_back(static_cast<double>(j) / intervals);
    rest.nodes = system.scaled(as_vector(hopf.point)).replicate(1, Cycle::degree * rest.intervals() + 1);
    Cycle direction{rest.mesh, rest.nodes};
    for (Eigen::Index c = 0; c < rest.nodes.cols(); ++c)
      direction.nodes.col(c) = (mode * std::polar(1.0, 2 * std::numbers::pi * radau::phase_of(rest.mesh, c))).real();
    direction.nodes /= direction.norm();
    const std::optional<SolvedCycle> first = collocation_.solve(rest.plus(least_amplitude, direction), direction);
    if (!first) {
      caveats_.insert(fmt::format("no cycle could be started at the Hopf point {:.7g}", hopf.parameter));
      return;
    }
    if (hopf.criticality == "undetermined" && is_neutral(*first)) return;
    reached_.insert(k);
    std::vector<CyclePoint> family = {at_hopf(hopf, described(*first)), described(*first)};
    follow(*first, least_amplitude, family);
    found_.cycles.push_back(std::move(family));
  }

  static bool is_neutral(const SolvedCycle& solved) {
    constexpr double multiplier_error = 1e-7;
    return solved.has_unit_multiplier(multiplier_error);
  }

  /// Whether `cycle` lies between the other two in its parameter, its period and its extent.
  [[nodiscard]] bool are_alike(const CyclePoint& a, const CyclePoint& b, const CyclePoint& cycle) const {
    constexpr double parameter_slack = 1e-4;
    constexpr double shape_slack = 0.005;
    const auto between = [](double x, double y, double z, double slack) {
      return std::abs(z - (x + y) / 2) <= std::abs(x - y) / 2 + slack;
    };
    const double range_width = found_.at(found_.fraction(cycle.parameter) + 1) - cycle.parameter;
    if (!between(a.parameter, b.parameter, cycle.parameter, parameter_slack * range_width)) return false;
    if (!between(a.period, b.period, cycle.period, shape_slack * a.period)) return false;
    for (std::size_t i = 0; i < scale_.size(); ++i) {
      if (periods_[i] > 0) continue;
      for (const auto end : {&Range::lower, &Range::upper})
        if (!between(a.extent[i].*end, b.extent[i].*end, cycle.extent[i].*end, shape_slack * scale_[i])) return false;
    }
    return true;
  }

  /// Also if it is a known one, gone round several times.
  [[nodiscard]] bool is_known(CyclePoint cycle) const {
    constexpr int most_turns = 4;
    const double period = cycle.period;
    for (int turns = 1; turns <= most_turns; ++turns) {
      cycle.period = period / turns;
      for (const std::vector<CyclePoint>& family : found_.cycles)
        for (std::size_t i = 1; i < family.size(); ++i)
          if (are_alike(family[i - 1], family[i], cycle)) return true;
    }
    return false;
  }

  void start_at_attractor(double fraction, double scatter) {
    constexpr double transient = 0.3;
    constexpr double closing_tolerance = 0.01;
    constexpr int most_peaks = 4;
    constexpr double first_step = 0.01;
    monitor_.check();
    const Flow flow(fixed_at(fraction));
    Point start = starting_point(model_, found_.own_box);
    for (std::size_t i = 0; i < start.size(); ++i) {
      const double anywhere = std::lerp(found_.own_box[i].lower, found_.own_box[i].upper, draw_());
      start[i] = std::lerp(start[i], anywhere, scatter);
    }
    const Orbit orbit = flow.follow(start, {.scale = scale_, .steps = 3000, .rtol = 1e-5});
    if (!has_settled_moving(orbit, scale_, periods_)) return;
    const std::optional<Orbit> turn =
        last_turn(orbit.shares(transient, 1), scale_, periods_, closing_tolerance, most_peaks);
    if (!turn) return;
    const std::optional<SolvedCycle> solved = collocation_.settle(collocation_.guess_from(*turn, fraction, periods_));
    if (!solved || is_neutral(*solved) || is_known(described(*solved)) || leaves_box(described(*solved))) return;
    SolvedCycle back = *solved;
    back.tangent = back.tangent.plus(-2, back.tangent);
    std::vector<CyclePoint> family = {described(*solved)};
    const bool closed = follow(back, first_step, family);
    std::ranges::reverse(family);
    if (!closed) follow(*solved, first_step, family);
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
    constexpr double widest_parameter_gap = 2e-3;
    constexpr double widest_state_gap = 0.05;
    for (std::size_t k = 0; k < found_.points.size(); ++k) {
      const SpecialPoint& hopf = found_.points[k];
      if (hopf.type != "hopf") continue;
      const CyclePoint& last = family.back();
      const double parameter_gap = std::abs(found_.fraction(hopf.parameter) - found_.fraction(last.parameter));
      const double state_gap = (as_vector(hopf.point) - as_vector(last.point)).cwiseQuotient(as_vector(scale_)).norm();
      if (parameter_gap > widest_parameter_gap || state_gap > widest_state_gap) continue;
      reached_.insert(k);
      return family.push_back(at_hopf(hopf, family.back()));
    }
  }

  /// Appends the cycles ahead of `here`. Returns whether the family came back to it.
  bool follow(SolvedCycle here, double step, std::vector<CyclePoint>& family) {
    constexpr int most_steps = 1500;
    constexpr double shortest_step = 1e-7;
    constexpr double clearly_shrinking = 0.1;
    constexpr double hopf_margin = 1.5;
    constexpr double least_cosine = 0.97;
    constexpr int shortest_loop = 20; // In points.
    constexpr int easy_iterations = 4;
    constexpr double step_growth = 1.6;
    constexpr double longest_step = 0.03;
    const CyclePoint start = described(here);
    double shortest_period = start.period;
    for (int count = 0; count < most_steps && step > shortest_step; ++count) {
      monitor_.check();
      const Point mesh = collocation_.mesh_for(here.cycle);
      here.cycle = here.cycle.on_mesh(mesh);
      here.tangent = here.tangent.on_mesh(mesh);
      const double amplitude = amplitude_of(here.cycle);
      const double shrinking = -here.tangent.dot(here.cycle.centred()) / amplitude;
      if (shrinking > clearly_shrinking && amplitude < hopf_margin * least_amplitude) {
        end_at_hopf(family);
        return false;
      }
      // A step may take half of the amplitude, so that it does not pass through the Hopf point.
      if (shrinking > 0) step = std::min(step, 0.5 * amplitude / shrinking);

      std::optional<SolvedCycle> next = collocation_.solve(here.cycle.plus(step, here.tangent), here.tangent);
      if (!next || next->tangent.dot(here.tangent) < least_cosine) {
        step /= 2;
        continue;
      }
      const bool leaves = next->cycle.fraction < 0 || next->cycle.fraction > 1;
      if (leaves) next = at_edge(here, *next);
      if (!next || !mark_crossing(here, *next, family)) return false;
      family.push_back(described(*next));
      shortest_period = std::min(shortest_period, family.back().period);
      if (leaves || leaves_box(family.back())) return false;
      const bool gone_far = family.size() > shortest_loop && count > shortest_loop;
      if (gone_far && are_alike(family.end()[-2], family.back(), start) && family.back().stability == start.stability)
        return true;
      if (nears_homoclinic_orbit(family, next->tangent, shortest_period)) {
        caveats_.insert(fmt::format("the period of a cycle grows without bound near {} = {:.6g}",
                                    model_.parameters[found_.parameter].name, family.back().parameter));
        return false;
      }
      here = *next;
      if (next->iterations <= easy_iterations) step *= step_growth;
      step = std::min(step, longest_step);
    }
    caveats_.insert(fmt::format("a family of cycles could not be followed beyond {} = {:.6g}",
                                model_.parameters[found_.parameter].name, family.back().parameter));
    return false;
  }

  /// Toward an orbit that joins a saddle to itself, the period grows without bound and all else stands still.
  [[nodiscard]] bool nears_homoclinic_orbit(const std::vector<CyclePoint>& family, const Cycle& tangent,
                                            double shortest_period) const {
    constexpr double least_period_growth = 2.5;
    constexpr double steep_period = 2; // Its logarithm's part of the tangent.
    return family.back().period > least_period_growth * shortest_period && has_kept_its_size(family) &&
           std::abs(tangent.fraction) < vertical_tangent * tangent.log_period && tangent.log_period > steep_period;
  }

  /// While its period grew to the last one.
  [[nodiscard]] bool has_kept_its_size(const std::vector<CyclePoint>& family) const {
    constexpr double earlier_period = 0.75; // Of the last.
    const auto earlier = std::find_if(family.rbegin(), family.rend(), [&](const CyclePoint& one) {
      return one.period < earlier_period * family.back().period;
    });
    if (earlier == family.rend()) return false;
    CyclePoint same = family.back();
    same.extent = earlier->extent;
    return are_alike(family.back(), family.back(), same);
  }

  std::optional<SolvedCycle> at_edge(const SolvedCycle& in, const SolvedCycle& out) {
    const double edge = std::clamp(out.cycle.fraction, 0.0, 1.0);
    const double theta = (edge - in.cycle.fraction) / (out.cycle.fraction - in.cycle.fraction);
    const Cycle guess = in.cycle.plus(theta, out.cycle.plus(-1, in.cycle));
    return collocation_.solve(guess, guess.along_parameter(edge > 0 ? 1.0 : -1.0));
  }

  /// Locates each change of stability between two near cycles. Returns false where a family meets the one that it split
  /// off from, and would retrace itself.
  bool mark_crossing(const SolvedCycle& a, const SolvedCycle& b, std::vector<CyclePoint>& family) {
    constexpr double off_circle = 0.1;
    constexpr double parameter_error = 1e-7;
    constexpr double least_imaginary = 1e-6;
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
    const auto [least_advance, most_advance] =
        std::minmax({std::abs(a.tangent.fraction), std::abs(b.tangent.fraction)});
    if (before == after) return !turns || least_advance < vertical_tangent || !is_near_one(a, b);
    for (long k = std::min(before, after); k < std::max(before, after); ++k) {
      const auto [near, width] = locate(a, b, k);
      CyclePoint point = described(near);
      const Complex value = near.multipliers[k];
      // In a canard explosion the multiplier runs through its whole range while the parameter stands still.
      if (std::abs(std::log(std::abs(value))) > off_circle && width > parameter_error) continue;
      const bool real = std::abs(value.imag()) < least_imaginary;
      point.type = crossing_type(value, real, turns || most_advance < vertical_tangent);
      point.stability = "undetermined";
      family.push_back(point);
      const auto is_same = [&](const CyclePoint& other) {
        return other.type == point.type && are_alike(other, other, point);
      };
      if (std::ranges::none_of(found_.cycle_points, is_same)) found_.cycle_points.push_back(point);
      if (!real) ++k; // Its conjugate crosses with it.
    }
    return true;
  }

  /// A multiplier has gone from above 1 to below -1 in one step. Finds a cycle on the way at which it is in between.
  std::optional<SolvedCycle> window_between(SolvedCycle a, SolvedCycle b) {
    constexpr int bisections = 30;
    for (int round = 0; round < bisections; ++round) {
      std::optional<SolvedCycle> middle = collocation_.solve(a.cycle.plus(0.5, b.cycle.plus(-1, a.cycle)), a.tangent);
      if (!middle || unstable_multipliers(*middle) != unstable_multipliers(a)) return middle;
      if (multipliers_above_one(*middle) == multipliers_above_one(a)) a = *middle;
      else b = *middle;
    }
    return std::nullopt;
  }

  static bool is_near_one(const SolvedCycle& a, const SolvedCycle& b) {
    constexpr double near = 0.5;
    return a.has_unit_multiplier(near) || b.has_unit_multiplier(near);
  }

  /// Where multiplier k has the size 1, by false position and bisection in turn; and how unsure its parameter is.
  std::pair<SolvedCycle, double> locate(SolvedCycle a, SolvedCycle b, long k) {
    constexpr double largest_exponent = 30.0;
    constexpr int iterations = 40;
    constexpr double on_circle = 1e-8;
    constexpr double least_squared_chord = 1e-18;
    const auto test = [&](const SolvedCycle& solved) {
      return std::clamp(std::log(std::abs(solved.multipliers[k])), -largest_exponent, largest_exponent);
    };
    for (int round = 0; round < iterations && std::min(std::abs(test(a)), std::abs(test(b))) > on_circle; ++round) {
      const Cycle chord = b.cycle.plus(-1, a.cycle);
      const double theta = round % 3 == 2 ? 0.5 : test(a) / (test(a) - test(b));
      if (!(chord.dot(chord) > least_squared_chord)) break;
      const std::optional<SolvedCycle> middle = collocation_.solve(a.cycle.plus(theta, chord), a.tangent);
      if (!middle) break;
      if ((test(*middle) > 0) == (test(a) > 0)) a = *middle;
      else b = *middle;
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
  UniformStream draw_{.seed = 11};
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
