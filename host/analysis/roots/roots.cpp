// Joins the interval search, Newton's method from many starts, and the tracing of manifolds.
#include <shoal/host/analysis/roots/roots.hpp>

#include <shoal/host/analysis/roots/newton.hpp>

#include <algorithm>

namespace shoal::analysis {
namespace {

constexpr std::size_t most_manifolds = 50;
constexpr std::size_t most_unresolved = 20;

class RootFinder {
public:
  RootFinder(const System& system, const Monitor& monitor) : system_(system), monitor_(monitor), subdivision_(system) {}

  Roots run(double effort) {
    constexpr double first_work = 1e6;    // In arithmetic operations.
    constexpr double first_starts = 0.25; // Of the usual number.
    constexpr double full_work = 1e8;
    // No amount of subdivision settles a continuum, so look for one before spending much.
    subdivision_.run(first_work * std::min(effort, 1.0), monitor_);
    if (!subdivision_.open.empty()) {
      start_from_boxes(first_starts * std::min(effort, 1.0));
      if (std::ranges::all_of(roots_.manifolds, &Manifold::proved)) subdivision_.run(full_work * effort, monitor_);
    }
    start_from_boxes(std::min(effort, 1.0));
    // A singular linear system has no roots but its one affine set.
    if (!system_.is_linear() || roots_.manifolds.size() != 1) list_unresolved();
    return std::move(roots_);
  }

private:
  void start_from_boxes(double effort) {
    constexpr double fewest_starts = 8.0;
    constexpr double most_starts = 600.0;
    constexpr double elimination_work = 1e7;
    constexpr int most_starts_in_box = 50;
    for (const Root& root : subdivision_.roots)
      if (!is_known(root.x)) roots_.isolated.push_back(root);
    const auto n = static_cast<double>(system_.unknowns());
    const auto starts = static_cast<std::size_t>(
        std::max(fewest_starts, effort * std::min(most_starts, elimination_work / (n * n * n))));
    const auto try_some = [&](const auto& boxes, bool flat) {
      const std::size_t count = std::min(starts, (flat ? 1 : most_starts_in_box) * boxes.size());
      for (std::size_t k = 0; k < count; ++k) {
        monitor_.check();
        const Intervals& box = boxes[k * boxes.size() / count];
        Vector guess = middle_of(box);
        for (std::size_t i = 0; i < box.size(); ++i)
          guess[i] += box[i].width() * (static_cast<double>(random_()) * 0x1p-32 - 0.5);
        if (const std::optional<Vector> x = find_root(system_, guess); x && system_.inside(*x))
          add(*x, flat ? box : Intervals{});
      }
    };
    try_some(subdivision_.flats, true);
    try_some(subdivision_.open, false);
    try_some(subdivision_.stuck, false);
    // A point where lines cross may have been taken for an isolated one before they were known.
    std::erase_if(roots_.isolated, [&](const Root& root) { return root.isolating_box.empty() && on_manifold(root.x); });
  }

  [[nodiscard]] bool is_known(const Vector& x) const {
    constexpr double same_point = 1e-7;
    constexpr double widest_root = 1e-2;
    return std::ranges::any_of(roots_.isolated, [&](const Root& root) {
      if (!root.isolating_box.empty()) return holds(root.isolating_box, x);
      const double gap = system_.distance(root.x, x);
      if (gap < same_point) return true;
      // Around a multiple root the equations hold to rounding over some distance.
      return gap < widest_root && system_.is_root((root.x + x) / 2) && system_.is_root(0.7 * root.x + 0.3 * x);
    });
  }

  [[nodiscard]] bool on_manifold(const Vector& x) const {
    return std::ranges::any_of(roots_.manifolds, [&](const Manifold& manifold) { return manifold.holds(system_, x); });
  }

  void add(const Vector& x, const Intervals& flat) {
    if (is_known(x) || on_manifold(x)) return;
    if (const std::optional<Root> simple = prove_root(system_, x)) return roots_.isolated.push_back(*simple);
    if (std::optional<Manifold> manifold = explore_manifold(system_, x, monitor_)) {
      manifold->proved = !flat.empty();
      if (roots_.manifolds.size() < most_manifolds) roots_.manifolds.push_back(std::move(*manifold));
      else subdivision_.stuck.push_back(system_.around(x, 0));
      return;
    }
    roots_.isolated.push_back({rounded_root(system_, x, multiple_root_error), flat});
  }

  void list_unresolved() {
    constexpr double widest_gap = 0.02; // Between boxes that are reported as one.
    std::vector<Unresolved>& all = roots_.unresolved;
    const auto add_box = [&](const Intervals& box, const char* reason) {
      const auto touches = [&](const Unresolved& other) {
        for (std::size_t i = 0; i < box.size(); ++i)
          if (std::max(box[i].lower - other.box[i].upper, other.box[i].lower - box[i].upper) >
              widest_gap * system_.scale()[i])
            return false;
        return other.reason == reason;
      };
      auto near = std::ranges::find_if(all, touches);
      if (near == all.end() && all.size() >= most_unresolved) --near;
      if (near == all.end()) near = all.insert(near, {Box(box.size(), {INFINITY, -INFINITY}), reason});
      for (std::size_t i = 0; i < box.size(); ++i) near->box[i] = near->box[i].joined({box[i].lower, box[i].upper});
    };
    for (const Intervals& box : subdivision_.stuck)
      add_box(box, std::ranges::all_of(system_.value(box), &Interval::continuous)
                       ? "a multiple root, or nearly one"
                       : "a pole, a jump or the edge of the domain");
    for (const Intervals& box : subdivision_.open)
      add_box(box, roots_.manifolds.empty() ? "the budget was spent" : "around equilibria that are not isolated");
  }

  const System& system_;
  const Monitor& monitor_;
  Subdivision subdivision_;
  Roots roots_;
  std::mt19937 random_{3};
};

} // namespace

Roots find_roots(const System& system, double effort, const Monitor& monitor) {
  return RootFinder(system, monitor).run(effort);
}

} // namespace shoal::analysis
