// Seeds branches from complete searches, follows them, and locates where their stability changes.
#include <shoal/host/analysis/bifurcation.hpp>

#include <shoal/host/analysis/newton.hpp>
#include <shoal/host/analysis/roots.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <set>

namespace shoal {
namespace analysis {
namespace {

/// A point of a branch with its eigenvalues, least stable first.
struct Station {
  CurvePoint at;
  std::vector<Complex> eigenvalues;
  std::vector<double> growths; ///< Less a rounding error, so that a neutral one is not positive.
  double rounding;

  Station(const System& system, CurvePoint point) : at(std::move(point)) {
    const Matrix slopes = system.linearised(at.x);
    eigenvalues = eigenpairs(slopes, false).values;
    rounding = 1e-13 * (slopes.norm() + (system.is_map() ? 1 : 0));
    if (std::isfinite(rounding))
      std::ranges::sort(eigenvalues, std::greater{}, [&](Complex value) { return system.growth(value); });
    for (const Complex value : eigenvalues) growths.push_back(system.growth(value) - rounding);
  }
  [[nodiscard]] long unstable() const {
    return std::ranges::count_if(growths, [](double growth) { return growth > 0; });
  }
  [[nodiscard]] double advance() const { return at.tangent[at.x.size() - 1]; }
};

Box with_range(Box box, Range range) {
  box.push_back(range);
  return box;
}

class Continuation {
public:
  Continuation(const Model& model, Branches& found, const Monitor& monitor)
      : model_(model), found_(found), monitor_(monitor),
        system_(model, with_range(found.box, found.range), found.parameter), n_(system_.equations()),
        sums_(system_.conserved_sums()), start_(starting_point(model, found.box)) {
    system_.confine(sums_, start_);
    if (!sums_.empty())
      found.notes.emplace_back(
          "the model conserves a sum of states, so the branches are those that share it with the initial values");
  }

  void run() {
    const int slices = n_ > 10 ? 6 : 32;
    for (int k = 0; k < slices; ++k) seed_at(found_.range.lower + found_.range.width() * (k + 0.4631) / slices);
    for (const double share : {1e-5, 1 - 1e-5}) seed_at(found_.range.lower + found_.range.width() * share);
    // A branch that splits off may be shorter than the gap between slices.
    for (std::size_t k = 0; k < found_.points.size() && k < 50; ++k)
      for (const double side : {-1e-4, 1e-4})
        if (found_.points[k].type == "branch") seed_at(found_.points[k].parameter + side * found_.range.width());
    std::ranges::sort(found_.points, {}, &SpecialPoint::parameter);
    std::ranges::copy(doubts_, std::back_inserter(found_.notes));
  }

private:
  void seed_at(double value) {
    if (!found_.range.contains(value)) return;
    Model fixed = model_;
    fixed.set({false, found_.parameter}, value);
    System slice(fixed, found_.box);
    slice.confine(sums_, start_);
    const Roots roots = find_roots(slice, 0.03, monitor_);
    if (!roots.manifolds.empty())
      doubts_.insert("equilibria that are not isolated are left out; 'shoal equilibria' describes them");
    else if (!roots.unresolved.empty())
      doubts_.insert("the search for branches was not proved complete at every value tried");
    for (const Root& root : roots.isolated) {
      Vector x(n_ + 1);
      x << root.x, value;
      if (std::ranges::any_of(curves_, [&](const Curve& curve) { return lies_on(system_, curve, x); })) continue;
      const Matrix tangents = null_space(system_.balanced_jacobian(x), 1e-9);
      if (curves_.size() == 200) doubts_.insert("only the first 200 branches are followed");
      if (tangents.cols() != 1 || curves_.size() == 200) continue;
      curves_.push_back(trace_curve(system_, {x, tangents.col(0) * (tangents(n_, 0) < 0 ? -1 : 1)},
                                    n_ > 30 ? 0.02 : 0.004, monitor_));
      if (!curves_.back().whole) doubts_.insert("a branch ends inside the box, where it could not be followed further");
      describe(curves_.back());
    }
  }

  void describe(const Curve& curve) {
    std::vector<BranchPoint>& branch = found_.branches.emplace_back();
    std::optional<Station> last;
    for (const CurvePoint& point : curve.points) {
      monitor_.check();
      const Station here(system_, point);
      if (last)
        for (const Vector& x : special_points(*last, here))
          branch.push_back({x[n_], as_point(x.head(n_)), "undetermined"});
      const char* linear = here.growths[0] < -2 * here.rounding ? "stable" : "undetermined";
      branch.push_back({point.x[n_], as_point(point.x.head(n_)), here.unstable() > 0 ? "unstable" : linear});
      last = here;
    }
  }

  std::vector<Vector> special_points(const Station& a, const Station& b) {
    std::vector<Vector> places;
    const bool turns = a.advance() * b.advance() < 0 && std::abs(a.advance() - b.advance()) > 1e-9;
    for (long k = std::min(a.unstable(), b.unstable()); k < std::max(a.unstable(), b.unstable()); ++k) {
      const auto [x, near] = locate(a, b, [&](const Station& station) { return station.growths[k]; });
      const Complex value = near.eigenvalues[k];
      const bool flips = model_.is_map && value.real() < -1;
      const double frequency = std::abs(model_.is_map ? std::arg(value + 1.0) : value.imag());
      if (std::abs(value.imag()) > 1e-6 * std::abs(value) && std::abs(value.imag()) > std::abs(near.growths[k]))
        add(model_.is_map ? "neimark-sacker" : "hopf", x, 2 * std::numbers::pi / frequency);
      else if (flips) add("period-doubling", x, 2);
      else add(turns ? "fold" : "branch", x, {});
      if (places.empty() || system_.distance(places.back(), x) > 1e-9) places.push_back(x);
    }
    // The side arms of a pitchfork turn round with no change of stability. The stem places it more exactly.
    if (turns && places.empty()) add("branch", locate(a, b, std::mem_fn(&Station::advance)).first, {}, false);
    return places;
  }

  /// Bisects, and then interpolates: closer in, the corrector would lose digits to a crossing branch.
  template <class Test> std::pair<Vector, Station> locate(Station a, Station b, const Test& test) const {
    for (int i = 0; i < 40 && system_.distance(a.at.x, b.at.x) > 1e-6; ++i) {
      const std::optional<CurvePoint> middle = point_between(system_, a.at, b.at, 0.4871);
      if (!middle) break;
      const Station station(system_, *middle);
      ((test(station) > 0) == (test(a) > 0) ? a : b) = station;
    }
    const double share = test(a) / (test(a) - test(b));
    Vector x = a.at.x + (std::isfinite(share) ? share : 0) * (b.at.x - a.at.x);
    for (Eigen::Index i = 0; i <= n_; ++i) x[i] = rounded_within(x[i], (i < n_ ? 2e-10 : 1e-11) * system_.scale()[i]);
    Station near(system_, {x, a.at.tangent});
    return {x, near};
  }

  void add(const std::string& type, const Vector& x, std::optional<double> period, bool exact = true) {
    const SpecialPoint point{type, x[n_], as_point(x.head(n_)), period};
    for (SpecialPoint& known : found_.points) {
      Vector other(n_ + 1);
      other << as_vector(known.point), known.parameter;
      if (known.type != type || system_.distance(other, x) > 1e-4) continue;
      if (exact) known = point;
      return;
    }
    found_.points.push_back(point);
  }

  const Model& model_;
  Branches& found_;
  const Monitor& monitor_;
  System system_;
  Eigen::Index n_;
  std::vector<Point> sums_;
  Point start_;
  std::vector<Curve> curves_;
  std::set<std::string> doubts_;
};

} // namespace
} // namespace analysis

Branches find_branches(const Model& model, const Vary& along, const GivenRanges& ranges, const Monitor& monitor) {
  const Variable variable = model.require(along.name, option_name("--vary"));
  const auto* grid = std::get_if<Grid>(&along.values);
  if (variable.is_state)
    throw InputError(fmt::format("{}: {} is a state, and equilibria change only with a parameter",
                                 option_name("--vary"), quote(along.name)));
  if (!grid || grid->first == grid->last)
    throw InputError(fmt::format("a bifurcation diagram needs a grid with two different ends, such as {}",
                                 option_name("--vary " + along.name + "=0:4:400")));

  Branches found;
  found.parameter = variable.index;
  found.range = {std::min(grid->first, grid->last), std::max(grid->first, grid->last)};
  // The model's own ranges, and those that are guessed, may move with the parameter.
  bool guessed = false;
  for (const double share : {0.001, 0.25, 0.5, 0.75, 1.0}) {
    Model fixed = model;
    fixed.set(variable, found.range.lower + share * found.range.width());
    const ChosenBox chosen = choose_box(fixed, ranges, share == 1 ? 2 : 1);
    guessed = std::ranges::count(chosen.guessed, true) > 0;
    if (found.box.empty()) found.box = chosen.box;
    for (std::size_t i = 0; i < found.box.size(); ++i) found.box[i] = found.box[i].joined(chosen.box[i]);
  }
  if (guessed) found.notes.push_back("no range was given, so the box is " + box_text(model, found.box));
  analysis::Continuation(model, found, monitor).run();
  return found;
}

} // namespace shoal
