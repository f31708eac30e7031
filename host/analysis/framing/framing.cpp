// Decides what belongs in the frame, gives flat directions a width, and adds the margins.
#include <shoal/host/analysis/framing/framing.hpp>

#include <shoal/host/analysis/roots/far_roots.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/base/tidy.hpp>
#include <shoal/host/model/derivative.hpp>

namespace shoal::analysis {
namespace {

Box box_at(const Point& point) {
  Box box;
  for (const double value : point) box.push_back({value, value});
  return box;
}

/// Where a nullcline of a planar flow turns back, as the cubic one of an excitable cell does.
Polyline nullcline_folds(const Model& model) {
  constexpr int attempts = 24;
  Polyline folds;
  for (std::size_t i = 0; i < 2; ++i) {
    Model other = model;
    other.states[1 - i].rate = differentiate(other.graph, {&model.states[i].rate, 1}, Op::state, i)[0];
    std::ranges::move(far_roots(Flow(other), 0, {}, attempts), std::back_inserter(folds));
  }
  return folds;
}

class Frame {
public:
  Frame(const Model& model, const DomainEstimate& estimate, const std::vector<std::optional<Range>>& known)
      : model_(model), estimate_(estimate), known_(known), n_(model.states.size()), box_(n_, {INFINITY, -INFINITY}) {}

  Box run(bool far_equilibria) {
    constexpr double turns_each_way = 1.1;
    gather(far_equilibria);

    if (estimate_.equilibria.size() == 1 && estimate_.attractors.empty() && is_plain())
      surround(estimate_.equilibria[0]);
    for (std::size_t i = 0; i < n_; ++i) {
      const double reach = turns_each_way * estimate_.periods[i];
      if (reach > 0) box_[i] = on_round_numbers({-reach, reach});
      if (known_[i]) box_[i] = *known_[i];
    }
    const Box seen = box_;
    widen_flat_states();
    for (std::size_t i = 0; i < n_; ++i)
      if (!(estimate_.periods[i] > 0) && !known_[i]) add_margin(i, is_flat(seen[i]) ? 0 : margin());
    return box_;
  }

private:
  [[nodiscard]] bool keeps_moving() const { return !estimate_.attractors.empty() || estimate_.initial_orbit_lasts; }

  /// On each side, as a fraction of the width.
  [[nodiscard]] double margin() const {
    constexpr double around_projection = 0.08;
    constexpr double around_cobweb = 0.1;
    constexpr double for_rotations = 0.45; // Room for orbits that go over the top.
    constexpr double usual = 0.22;
    if (keeps_moving() && (n_ > 2 || model_.is_map())) return around_projection;
    if (n_ == 1 && model_.is_map()) return around_cobweb;
    return std::ranges::max(estimate_.periods) > 0 ? for_rotations : usual;
  }

  /// The range of an amount also reaches well beyond the interior equilibria, and down to zero if that is near.
  void add_margin(std::size_t i, double fraction) {
    constexpr double slack = 1e-3;
    const double beyond_equilibrium = estimate_.equilibria.size() > 2 ? 1.5 : 2.6;
    const double near_zero = estimate_.in_quadrant && n_ <= 2 ? 0.6 : 0.2; // Of the upper end.
    Range& range = box_[i];
    const double room = fraction * range.width();
    const bool amount = estimate_.positive[i] && range.lower > -slack * range.width();
    range = {range.lower - room, range.upper + room};
    if (amount && estimate_.in_quadrant && !keeps_moving() && !model_.is_map() && n_ > 1)
      for (const Point& root : estimate_.equilibria)
        if (std::ranges::min(root) > 0) range.upper = std::max(range.upper, beyond_equilibrium * root[i]);
    if (amount && range.lower < near_zero * range.upper) range.lower = 0;
    range = on_round_numbers(range);
  }

  [[nodiscard]] bool is_plain() const { return is_autonomous(model_) && model_.events.empty(); }
  static bool is_flat(const Range& range) {
    constexpr double least_relative_width = 1e-6;
    return !(range.width() > least_relative_width * std::max(std::abs(range.lower), std::abs(range.upper)));
  }

  void add(const Box& more) { box_ = joined(box_, more); }

  /// Unless that would widen `frame` by more than `most`.
  void add_near(const Box& frame, const Box& more, double most) {
    for (std::size_t i = 0; i < n_; ++i)
      if (estimate_.periods[i] == 0 && !is_flat(frame[i]) && frame[i].joined(more[i]).width() > most * frame[i].width())
        return;
    add(more);
  }

  void gather(bool far_equilibria) {
    constexpr double for_initial_orbit = 2; // How many times wider the frame may grow for each.
    constexpr double for_equilibrium = 1.6;
    constexpr double for_transient = 6;
    for (const Box& attractor : estimate_.attractors) add(attractor);
    // In the plane all is part of the story. A projection is about its attractor.
    const bool projected = !estimate_.attractors.empty() && (n_ > 2 || model_.is_map());
    if (estimate_.initial_orbit) add_near(box_, *estimate_.initial_orbit, projected ? for_initial_orbit : INFINITY);
    const bool moments_only = !is_autonomous(model_) && !estimate_.attractors.empty();
    const bool by_events = !model_.events.empty() && estimate_.initial_orbit;
    for (const Point& root : estimate_.equilibria)
      if (!moments_only)
        add_near(box_, box_at(root), far_equilibria || !(projected || by_events) ? INFINITY : for_equilibrium);
    const Box so_far = box_;
    for (const Box& transient : estimate_.transients)
      if (!projected && !by_events) add_near(so_far, transient, for_transient);
    if (box_[0].lower > box_[0].upper) box_ = box_at(Point(n_));
  }

  /// A lone equilibrium belongs in the middle, unless the nullclines have more to show.
  void surround(const Point& root) {
    constexpr int farthest_fold = 8; // In sizes of the state.
    constexpr double past_fold = 1.4;
    constexpr double least_symmetry = 0.2; // Of the longer side, what the shorter gets where folds set the frame.
    bool shaped = false;
    for (const Point& fold : n_ == 2 && !model_.is_map() ? nullcline_folds(model_) : Polyline{}) {
      const auto near = [&](std::size_t i) {
        const double size =
            std::max({std::abs(root[i]), box_[i].width(), root[i] == 0 && is_flat(box_[i]) ? 1.0 : 0.0});
        return std::abs(fold[i] - root[i]) < farthest_fold * size && (fold[i] > 0 || !estimate_.positive[i]);
      };
      if (!near(0) || !near(1)) continue;
      shaped = true;
      add(box_at({root[0] + past_fold * (fold[0] - root[0]), root[1] + past_fold * (fold[1] - root[1])}));
    }
    for (std::size_t i = 0; i < n_ && n_ <= 2 && !estimate_.in_quadrant; ++i) {
      const double reach = std::max(box_[i].upper - root[i], root[i] - box_[i].lower) * (shaped ? least_symmetry : 1);
      box_[i] = box_[i].joined({root[i] - reach, root[i] + reach});
    }
  }

  /// A state in which nothing was seen to move gets a width from its value, or from the states that it is coupled to.
  void widen_flat_states() {
    constexpr double negligible = 1e-9;      // Of the widest range.
    constexpr double least_like_ratio = 0.4; // States whose units are this much alike get the same width.
    constexpr double most_like_ratio = 2.5;
    constexpr double default_width = 4;
    Point middle;
    for (Range& range : box_) {
      middle.push_back(range.middle());
      if (is_flat(range) && middle.back() != 0) range = Range{0, 0}.joined({2 * middle.back(), 2 * middle.back()});
    }
    const Point jacobian = Flow(model_).jacobian(0, middle);
    double widest = 0;
    for (const Range& range : box_) widest = std::max(widest, range.width());
    for (std::size_t i = 0; i < n_; ++i) {
      if (box_[i].width() > negligible * widest && !is_flat(box_[i])) continue;
      if (!is_flat(box_[i]) && box_[i].lower * box_[i].upper >= 0) continue;
      double width = 0;
      for (std::size_t j = 0; j < n_ && !jacobian.empty(); ++j) {
        const double ratio = std::sqrt(std::abs(jacobian[j * n_ + i] / jacobian[i * n_ + j]));
        if (j != i && std::isnormal(ratio) && !is_flat(box_[j]))
          width = std::max(width, (ratio > least_like_ratio && ratio < most_like_ratio ? 1 : ratio) * box_[j].width());
      }
      if (width == 0) width = widest > 0 ? widest : default_width;
      widest = std::max(widest, width);
      box_[i] = estimate_.in_quadrant ? Range{0, width} : Range{-width / 2, width / 2};
    }
  }

  const Model& model_;
  const DomainEstimate& estimate_;
  const std::vector<std::optional<Range>>& known_;
  std::size_t n_;
  Box box_;
};

} // namespace

Range on_round_numbers(Range range) {
  constexpr int fewest_units = 7;
  constexpr double slack = 0.05; // Of a unit, by which an end may move inward.
  double unit = std::pow(10.0, std::floor(std::log10(range.width() / fewest_units)));
  const double digit = range.width() / fewest_units / unit;
  unit *= digit >= 5 ? 5 : digit >= 2 ? 2 : 1;
  return {tidy(std::floor(range.lower / unit + slack) * unit) + 0.0,
          tidy(std::ceil(range.upper / unit - slack) * unit) + 0.0};
}

Box framed(const Model& model, const DomainEstimate& estimate, const std::vector<std::optional<Range>>& known,
           bool far_equilibria) {
  return Frame(model, estimate, known).run(far_equilibria);
}

} // namespace shoal::analysis
