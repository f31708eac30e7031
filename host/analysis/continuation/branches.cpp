// Seeds branches from complete searches, follows them, and locates where their stability changes.
#include <shoal/host/analysis/continuation/bifurcation.hpp>
#include <shoal/host/analysis/framing/chosen_box.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/continuation/asinh_scaling.hpp>
#include <shoal/host/analysis/continuation/crossings.hpp>
#include <shoal/host/analysis/roots/conservation.hpp>
#include <shoal/host/analysis/roots/far_roots.hpp>
#include <shoal/host/analysis/roots/hopf.hpp>
#include <shoal/host/analysis/roots/newton.hpp>
#include <shoal/host/analysis/roots/roots.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <set>

namespace shoal {
namespace analysis {
namespace {

constexpr std::size_t most_branches = 200;

class Continuation {
public:
  Continuation(const Model& model, Branches& found, const Monitor& monitor)
      : model_(model), found_(found), monitor_(monitor), n_(std::ssize(model.states)), circles_(circles_of(model)) {}

  void run(const Grid& grid) {
    const Polyline roots = search_along(grid);
    if (!roots.empty()) {
      system_.emplace(
          scaling_.emplace(model_, found_.parameter, found_.range, roots, found_.own_box).system(found_.box));
      for (const Point& root : roots) seed(root);
      describe_new_branches();
    }
    // A branch that splits off may be shorter than the gap between the searches.
    for (std::size_t k = 0; k < found_.points.size() && k < 50; ++k)
      for (const double side : {-1e-4, 1e-4}) {
        if (found_.points[k].type != "branch") continue;
        for (const Point& root : search_at(found_.at(found_.fraction(found_.points[k].parameter) + side), true))
          seed(root);
        describe_new_branches();
      }
    std::ranges::sort(found_.points, {}, &SpecialPoint::parameter);
    std::ranges::copy(caveats_, std::back_inserter(found_.notes));
  }

private:
  [[nodiscard]] Model fixed_at(double value) const {
    Model fixed = model_;
    fixed.set({false, found_.parameter}, value);
    return fixed;
  }

  /// At values that are nothing special, and then at the grid's own, against which the branches are checked.
  Polyline search_along(const Grid& grid) {
    Polyline roots;
    const int slices = n_ > 10 ? 6 : 24;
    const auto search = [&](double value, bool generic) {
      std::ranges::move(search_at(value, generic), std::back_inserter(roots));
    };
    for (int k = 0; k < slices; ++k) search(found_.at((k + 0.4631) / slices), true);
    for (const double fraction : {1e-5, 1 - 1e-5}) search(found_.at(fraction), true);
    const std::uint64_t stride = 1 + (grid.count - 1) / (caveats_.empty() && n_ <= 10 ? 400 : slices);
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
    if (!found_.range.contains(value)) return {};
    const Model fixed = fixed_at(value);
    if (!generic && !std::ranges::all_of(fixed.parameter_values(), [](double one) { return std::isfinite(one); }))
      return {};
    const System slice(fixed, found_.box, {}, System::Use::search);
    const Roots roots = find_roots(slice, generic ? 0.03 : 0.005, monitor_);
    Polyline all;
    for (const Root& root : roots.isolated)
      if (generic || !root.isolating_box.empty()) all.push_back(as_point(root.x));
    if (generic && !roots.manifolds.empty())
      caveats_.insert("equilibria that are not isolated are left out; 'shoal equilibria' describes them");
    else if (generic && !roots.unresolved.empty())
      caveats_.insert("the search for branches was not proved complete at every value tried");
    // In a generous box, the search may not have reached down to the model's own scale.
    if (generic && !roots.unresolved.empty())
      for (Point& root : far_roots(Flow(fixed), 0, {starting_point(fixed, found_.own_box)}, 40))
        if (slice.inside(as_vector(root))) all.push_back(std::move(root));
    drop_twins(all, circles_, [](const Point& root) { return root; });
    for (Point& root : all) root.push_back(value);
    return all;
  }

  /// Starts a branch from the root, or checks the one that it lies on against it.
  void seed(const Point& root) {
    const System& system = *system_;
    const std::optional<Vector> x = find_root(system, scaling_->transformed(as_vector(root)), Vector::Unit(n_ + 1, n_));
    const Matrix tangents = x ? null_space(system.balanced_jacobian(*x), 1e-9) : Matrix();
    if (tangents.cols() != 1) return;
    for (std::size_t b = 0; b < curves_.size(); ++b) {
      const std::optional<std::size_t> place = place_on(system, curves_[b], *x);
      if (!place) continue;
      const Vector& direction = curves_[b].points[*place].tangent;
      checks_[b].emplace(*place, CurvePoint{*x, tangents.col(0) * (tangents.col(0).dot(direction) < 0 ? -1 : 1)});
      return;
    }
    if (curves_.size() == most_branches) return void(caveats_.insert("only the first 200 branches are followed"));
    curves_.push_back(
        trace_curve(system, {*x, tangents.col(0) * (tangents(n_, 0) < 0 ? -1 : 1)}, n_ > 30 ? 0.02 : 0.004, monitor_));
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
        add_point(rounded(points[i].at.x, 1e-14), points[i].stability());
      }
    }
  }

  /// In the model's own coordinates.
  [[nodiscard]] Vector rounded(const Vector& transformed, double tolerance) const {
    Vector x = scaling_->restored(transformed);
    for (Eigen::Index i = 0; i <= n_; ++i)
      x[i] = rounded_within(x[i], (i < n_ ? 20 : 1) * tolerance * system_->scale()[i] * scaling_->unit(transformed, i));
    return x;
  }

  std::vector<Vector> special_points(const LinearisedPoint& a, const LinearisedPoint& b) {
    std::vector<LinearisedPoint> places;
    const bool turns =
        a.parameter_rate() * b.parameter_rate() < 0 && std::abs(a.parameter_rate() - b.parameter_rate()) > 1e-9;
    for (long k = std::min(a.unstable(), b.unstable()); k < std::max(a.unstable(), b.unstable()); ++k) {
      const LinearisedPoint near =
          locate(*system_, a, b, [&](const LinearisedPoint& point) { return point.growths[k]; });
      const Complex value = near.eigenvalues[k];
      const bool flips = model_.is_map() && value.real() < -1;
      const double frequency = std::abs(model_.is_map() ? std::arg(value + 1.0) : value.imag());
      if (std::abs(value.imag()) > 1e-6 * std::abs(value) && std::abs(value.imag()) > std::abs(near.growths[k]))
        add(model_.is_map() ? "neimark-sacker" : "hopf", near, 2 * std::numbers::pi / frequency);
      else if (flips) add("period-doubling", near, 2);
      else add(turns ? "fold" : "branch", near, {});
      if (places.empty() || system_->distance(places.back().at.x, near.at.x) > 1e-9) places.push_back(near);
    }
    // The side arms of a pitchfork turn round with no change of stability. The stem places it more exactly.
    if (turns && places.empty())
      add("branch", locate(*system_, a, b, std::mem_fn(&LinearisedPoint::parameter_rate)), {}, false);
    std::ranges::sort(places, {}, [&](const LinearisedPoint& place) { return system_->distance(a.at.x, place.at.x); });
    std::vector<Vector> points;
    for (const LinearisedPoint& place : places) points.push_back(rounded(place.at.x, 1e-11));
    return points;
  }

  /// The sign must hold on both sides: where the coefficient passes through zero, it decides nothing.
  [[nodiscard]] std::string criticality(const SpecialPoint& hopf) const {
    int sum = 0;
    for (const double side : {-1e-8, 0.0, 1e-8}) {
      const System system(fixed_at(found_.at(found_.fraction(hopf.parameter) + side)), found_.own_box);
      const Vector root =
          side == 0 ? as_vector(hopf.point) : find_root(system, as_vector(hopf.point)).value_or(as_vector(hopf.point));
      const double coefficient = first_lyapunov_coefficient(system, root, 2 * std::numbers::pi / *hopf.period);
      sum += int{coefficient > 0} - int{coefficient < 0};
    }
    return sum == 3 ? "subcritical" : sum == -3 ? "supercritical" : "undetermined";
  }

  void add(const std::string& type, const LinearisedPoint& place, std::optional<double> period, bool exact = true) {
    const Vector x = rounded(place.at.x, 1e-11);
    SpecialPoint point{type, x[n_], as_point(x.head(n_)), period};
    const auto known = std::ranges::find_if(found_.points, [&](const SpecialPoint& one) {
      Vector other(n_ + 1);
      other << as_vector(one.point), one.parameter;
      // Branches that cross each find the point, one of them roughly.
      return one.type == type &&
             system_->distance(scaling_->transformed(other), place.at.x) < (type == "branch" ? 1e-4 : 1e-6);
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

double Branches::at(double fraction) const {
  return analysis::spans_decades(range) ? range.lower * std::pow(range.upper / range.lower, fraction)
                                        : std::lerp(range.lower, range.upper, fraction);
}

double Branches::fraction(double value) const {
  return analysis::spans_decades(range) ? std::log(value / range.lower) / std::log(range.upper / range.lower)
                                        : (value - range.lower) / range.width();
}

Branches frame_branches(const Model& model, const Vary& along, const GivenRanges& ranges) {
  const Variable variable = model.require(along.name, option_name("--vary"));
  const auto* grid = std::get_if<Grid>(&along.values);
  if (variable.is_state)
    throw InputError(fmt::format("{}: {} is a state, and equilibria change only with a parameter",
                                 option_name("--vary"), quote(along.name)));
  if (!grid || grid->first == grid->last || grid->count < 2)
    throw InputError(fmt::format("a bifurcation diagram needs a grid with two different ends, such as {}",
                                 option_name("--vary " + along.name + "=0:4:400")));

  Branches found;
  found.parameter = variable.index;
  found.range = {std::min(grid->first, grid->last), std::max(grid->first, grid->last)};
  // The model's own ranges, and those that are guessed, may move with the parameter.
  bool guessed = false;
  const auto join = [](Box& box, const Box& more) {
    if (box.empty()) box = more;
    for (std::size_t i = 0; i < box.size(); ++i) box[i] = box[i].joined(more[i]);
  };
  for (const double fraction : {0.013, 0.25, 0.5, 0.75, 1.0}) {
    Model fixed = model;
    fixed.set(variable, found.at(fraction));
    const ChosenBox chosen = choose_box(fixed, ranges);
    guessed = chosen.is_guessed();
    join(found.box, chosen.box);
    for (State& state : fixed.states) state.range.reset();
    Box own = std::ranges::count(chosen.guessed, false) == 0 ? chosen.box : choose_box(fixed, {}).box;
    for (std::size_t i = 0; i < own.size(); ++i)
      if (own[i].width() > chosen.box[i].width() || !chosen.box[i].contains(own[i].middle())) own[i] = chosen.box[i];
    join(found.own_box, own);
  }
  if (guessed) found.notes.push_back("no range was given, so the box is " + box_text(model, found.box));
  return found;
}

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
