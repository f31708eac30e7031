// Seeds branches from complete searches, follows them, and locates where their stability changes.
#include <shoal/host/analysis/continuation/bifurcation.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/continuation/asinh_scaling.hpp>
#include <shoal/host/analysis/continuation/crossings.hpp>
#include <shoal/host/analysis/roots/conservation.hpp>
#include <shoal/host/analysis/roots/far_roots.hpp>
#include <shoal/host/analysis/roots/hopf.hpp>
#include <shoal/host/analysis/roots/newton.hpp>
#include <shoal/host/analysis/roots/roots.hpp>

#include <algorithm>
#include <map>
#include <numbers>
#include <set>

namespace shoal {
namespace analysis {
namespace {

constexpr std::size_t most_branches = 200;
// Of points on a branch, in widths of its box.
constexpr double regular_point_error = 1e-14, special_point_error = 1e-11;

class Continuation {
public:
  Continuation(const Model& model, Branches& found, const Monitor& monitor)
      : model_(model), found_(found), monitor_(monitor), n_(std::ssize(model.states)), circles_(circles_of(model)) {}

  void run(const Grid& grid) {
    constexpr int most_searched_beside = 50;
    constexpr double offset = 1e-4;
    const Polyline roots = search_along(grid);
    if (!roots.empty()) {
      scaling_.emplace(model_, found_.parameter, found_.range, roots, found_.own_box);
      system_.emplace(scaling_->system(found_.box));
      for (const Point& root : roots) seed(root);
      describe_new_branches();
    }
    // A branch that splits off may be shorter than the gap between the searches.
    for (std::size_t k = 0; k < found_.points.size() && k < most_searched_beside; ++k)
      for (const double side : {-offset, offset}) {
        if (found_.points[k].type != "branch") continue;
        for (const Point& root : search_at(beside(found_.points[k].parameter, side), true)) seed(root);
        describe_new_branches();
      }
    std::ranges::sort(found_.points, {}, &SpecialPoint::parameter);
    std::ranges::copy(caveats_, std::back_inserter(found_.notes));
  }

private:
  /// The parameter, moved by a fraction of its range.
  [[nodiscard]] double beside(double value, double offset) const { return found_.at(found_.fraction(value) + offset); }

  [[nodiscard]] Model fixed_at(double value) const {
    Model fixed = model_;
    fixed.set({false, found_.parameter}, value);
    return fixed;
  }

  /// At values that are nothing special, and then at the grid's own, against which the branches are checked.
  Polyline search_along(const Grid& grid) {
    constexpr int many_states = 10;
    constexpr double generic_offset = 0.4631;
    constexpr double near_end = 1e-5;
    constexpr int most_checks = 400;
    Polyline roots;
    const bool large = n_ > many_states;
    const int slices = large ? 6 : 24;
    const auto search = [&](double value, bool generic) {
      std::ranges::move(search_at(value, generic), std::back_inserter(roots));
    };
    for (int k = 0; k < slices; ++k) search(found_.at((k + generic_offset) / slices), true);
    for (const double fraction : {near_end, 1 - near_end}) search(found_.at(fraction), true);
    const std::uint64_t stride = 1 + (grid.count - 1) / (caveats_.empty() && !large ? most_checks : slices);
    for (std::uint64_t k = 0; k < grid.count; k += stride) {
      const double fraction = static_cast<double>(k) / static_cast<double>(grid.count - 1);
      search(grid.logarithmic ? grid.first * std::pow(grid.last / grid.first, fraction)
                              : std::lerp(grid.first, grid.last, fraction),
             false);
    }
    return roots;
  }

  /// Each root has the value last. At a value that is not `generic`, which may be a bifurcation, only simple ones
  /// count.
  Polyline search_at(double value, bool generic) {
    constexpr double seeding_effort = 0.03;
    constexpr double checking_effort = 0.005;
    constexpr int far_attempts = 40;
    if (!found_.range.contains(value)) return {};
    const Model fixed = fixed_at(value);
    if (!generic && !std::ranges::all_of(fixed.parameter_values(), [](double one) { return std::isfinite(one); }))
      return {};
    const System slice(fixed, found_.box, {}, System::Use::search);
    const Roots roots = find_roots(slice, generic ? seeding_effort : checking_effort, monitor_);
    Polyline all;
    for (const Root& root : roots.isolated)
      if (generic || !root.isolating_box.empty()) all.push_back(as_point(root.x));
    if (generic && !roots.manifolds.empty())
      caveats_.insert("equilibria that are not isolated are left out; 'shoal equilibria' describes them");
    else if (generic && !roots.unresolved.empty())
      caveats_.insert("the search for branches was not proved complete at every value tried");
    // In a generous box, the search may not have reached down to the model's own scale.
    if (generic && !roots.unresolved.empty())
      for (Point& root : far_roots(Flow(fixed), 0, {starting_point(fixed, found_.own_box)}, far_attempts))
        if (slice.inside(as_vector(root))) all.push_back(std::move(root));
    drop_twins(all, circles_, [](const Point& root) { return root; });
    for (Point& root : all) root.push_back(value);
    return all;
  }

  /// Starts a branch from the root, or checks the one that it lies on against it.
  void seed(const Point& root) {
    constexpr double rank_tolerance = 1e-9;
    constexpr int many_states = 30;
    const System& system = *system_;
    const std::optional<Vector> x = find_root(system, scaling_->transformed(as_vector(root)), Vector::Unit(n_ + 1, n_));
    const Matrix tangents = x ? null_space(system.balanced_jacobian(*x), rank_tolerance) : Matrix();
    if (tangents.cols() != 1) return;
    for (std::size_t b = 0; b < curves_.size(); ++b) {
      const std::optional<std::size_t> place = place_on(system, curves_[b], *x);
      if (!place) continue;
      const Vector& direction = curves_[b].points[*place].tangent;
      checks_[b].emplace(*place, CurvePoint{*x, tangents.col(0) * (tangents.col(0).dot(direction) < 0 ? -1 : 1)});
      return;
    }
    if (curves_.size() == most_branches) {
      caveats_.insert("only the first 200 branches are followed");
      return;
    }
    const double longest_step = n_ > many_states ? 0.02 : 0.004;
    const CurvePoint start{*x, tangents.col(0) * (tangents(n_, 0) < 0 ? -1 : 1)};
    curves_.push_back(trace_curve(system, start, longest_step, monitor_));
    checks_.emplace_back();
    if (!curves_.back().whole) caveats_.insert("a branch ends inside the box, where it could not be followed further");
  }

  /// A root of the search whose stability differs from that of the points around it becomes one more.
  [[nodiscard]] std::vector<LinearisedPoint> linearised_points(std::size_t b) const {
    std::vector<LinearisedPoint> points;
    for (std::size_t i = 0; i < curves_[b].points.size(); ++i) {
      monitor_.check();
      LinearisedPoint here(*system_, curves_[b].points[i]);
      const auto [first, last] = checks_[b].equal_range(i - 1);
      for (auto check = first; check != last; ++check) {
        LinearisedPoint between(*system_, check->second);
        if (between.unstable() == points.back().unstable() || between.unstable() == here.unstable()) continue;
        points.push_back(std::move(between));
        break;
      }
      points.push_back(std::move(here));
    }
    find_hidden_crossings(*system_, points);
    return points;
  }

  void describe_new_branches() {
    while (found_.branches.size() < curves_.size()) {
      const std::vector<LinearisedPoint> points = linearised_points(found_.branches.size());
      std::vector<BranchPoint>& branch = found_.branches.emplace_back();
      const auto add_point = [&](const Vector& x, const char* stability) {
        branch.push_back({x[n_], as_point(x.head(n_)), stability});
      };
      for (std::size_t i = 0; i < points.size(); ++i) {
        for (const Vector& x : i > 0 ? special_points(points[i - 1], points[i]) : std::vector<Vector>{})
          add_point(x, "undetermined");
        add_point(rounded(points[i].at.x, regular_point_error), points[i].stability());
      }
    }
  }

  /// In the model's own coordinates.
  [[nodiscard]] Vector rounded(const Vector& transformed, double tolerance) const {
    constexpr int state_factor = 20; // At a fold the states are less sure than the parameter.
    Vector x = scaling_->restored(transformed);
    for (Eigen::Index i = 0; i <= n_; ++i)
      x[i] = rounded_within(x[i], (i < n_ ? state_factor : 1) * tolerance * system_->scale()[i] *
                                      scaling_->unit(transformed, i));
    return x;
  }

  std::vector<Vector> special_points(const LinearisedPoint& a, const LinearisedPoint& b) {
    constexpr double least_turn = 1e-9;
    constexpr double least_frequency = 1e-6; // Of the eigenvalue's size.
    constexpr double same_place = 1e-9;
    std::vector<LinearisedPoint> places;
    const bool turns =
        a.parameter_rate() * b.parameter_rate() < 0 && std::abs(a.parameter_rate() - b.parameter_rate()) > least_turn;
    for (long k = std::min(a.unstable(), b.unstable()); k < std::max(a.unstable(), b.unstable()); ++k) {
      const LinearisedPoint near =
          locate(*system_, a, b, [&](const LinearisedPoint& point) { return point.growths[k]; });
      const Complex value = near.eigenvalues[k];
      const bool flips = model_.is_map() && value.real() < -1;
      const double frequency = std::abs(model_.is_map() ? std::arg(value + 1.0) : value.imag());
      const bool oscillates = std::abs(value.imag()) > least_frequency * std::abs(value) &&
                              std::abs(value.imag()) > std::abs(near.growths[k]);
      if (oscillates) add(model_.is_map() ? "neimark-sacker" : "hopf", near, 2 * std::numbers::pi / frequency);
      else if (flips) add("period-doubling", near, 2);
      else add(turns ? "fold" : "branch", near, {});
      if (places.empty() || system_->distance(places.back().at.x, near.at.x) > same_place) places.push_back(near);
    }
    // The side arms of a pitchfork turn round with no change of stability. The stem places it more exactly.
    if (turns && places.empty())
      add("branch", locate(*system_, a, b, std::mem_fn(&LinearisedPoint::parameter_rate)), {}, false);
    std::ranges::sort(places, {}, [&](const LinearisedPoint& place) { return system_->distance(a.at.x, place.at.x); });
    std::vector<Vector> points;
    for (const LinearisedPoint& place : places) points.push_back(rounded(place.at.x, special_point_error));
    return points;
  }

  /// The sign must hold on both sides: where the coefficient passes through zero, it decides nothing.
  [[nodiscard]] std::string criticality(const SpecialPoint& hopf) const {
    constexpr double offset = 1e-8;
    int sum = 0;
    for (const double side : {-offset, 0.0, offset}) {
      const System system(fixed_at(beside(hopf.parameter, side)), found_.own_box);
      const Vector root =
          side == 0 ? as_vector(hopf.point) : find_root(system, as_vector(hopf.point)).value_or(as_vector(hopf.point));
      const double coefficient = first_lyapunov_coefficient(system, root, 2 * std::numbers::pi / *hopf.period);
      sum += sign_beyond(coefficient, 0);
    }
    if (sum == 3) return "subcritical";
    return sum == -3 ? "supercritical" : "undetermined";
  }

  void add(const std::string& type, const LinearisedPoint& place, std::optional<double> period, bool exact = true) {
    const Vector x = rounded(place.at.x, special_point_error);
    SpecialPoint point{type, x[n_], as_point(x.head(n_)), period};
    // Branches that cross each find the point, one of them roughly.
    const double same_point = type == "branch" ? 1e-4 : 1e-6;
    const auto known = std::ranges::find_if(found_.points, [&](const SpecialPoint& one) {
      Vector other(n_ + 1);
      other << as_vector(one.point), one.parameter;
      return one.type == type && system_->distance(scaling_->transformed(other), place.at.x) < same_point;
    });
    if (known != found_.points.end() && type != "branch") return;
    if (type == "hopf") point.criticality = criticality(point);
    if (known == found_.points.end()) found_.points.push_back(point);
    else if (exact) *known = point;
  }

  const Model& model_;
  Branches& found_;
  const Monitor& monitor_;
  Eigen::Index n_;
  Circles circles_;
  std::optional<AsinhScaling> scaling_;
  std::optional<System> system_;
  std::vector<Curve> curves_;
  std::vector<std::multimap<std::size_t, CurvePoint>> checks_; ///< For each curve, roots by the point before them.
  std::set<std::string> caveats_;
};

} // namespace
} // namespace analysis

void find_branches(const Model& model, const Grid& grid, Branches& found, const Monitor& monitor) {
  Model confined = model;
  found.conserved = analysis::confine(confined, found.own_box, found.parameter, found.range);
  if (found.conserved > 0)
    found.notes.emplace_back(
        "the model conserves a sum of states, so the branches are those that share it with the initial values");
  analysis::Continuation(confined, found, monitor).run(grid);
  find_cycles(confined, found, monitor);
}

} // namespace shoal
