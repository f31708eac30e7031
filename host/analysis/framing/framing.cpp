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
  Polyline folds;
  for (std::size_t i = 0; i < 2; ++i) {
    Model other = model;
    other.states[1 - i].rate = differentiate(other.graph, {&model.states[i].rate, 1}, Op::state, i)[0];
    std::ranges::move(far_roots(Flow(other), 0, {}, 24), std::back_inserter(folds));
  }
  return folds;
}

class Frame {
public:
  Frame(const Model& model, const DomainEstimate& estimate, const std::vector<std::optional<Range>>& known)
      : model_(model), estimate_(estimate), known_(known), n_(model.states.size()), box_(n_, {INFINITY, -INFINITY}) {}

  Box run(bool far_equilibria) {
    gather(far_equilibria);
    const bool moves = !estimate_.attractors.empty() || estimate_.initial_orbit_lasts;
    if (estimate_.equilibria.size() == 1 && estimate_.attractors.empty() && is_plain())
      surround(estimate_.equilibria[0]);
    for (std::size_t i = 0; i < n_; ++i) {
      if (const double period = estimate_.periods[i]; period > 0)
        box_[i] = on_round_numbers({-1.1 * period, 1.1 * period});
      if (known_[i]) box_[i] = *known_[i];
    }
    const Box seen = box_;
    widen_flat_states();
    const double margin = moves && (n_ > 2 || model_.is_map())      ? 0.08
                          : n_ == 1 && model_.is_map()              ? 0.1
                          : std::ranges::max(estimate_.periods) > 0 ? 0.45 // Room for orbits that go over the top.
                                                                    : 0.22;
    for (std::size_t i = 0; i < n_; ++i) {
      Range& range = box_[i];
      if (estimate_.periods[i] > 0 || known_[i]) continue;
      const double room = (is_flat(seen[i]) ? 0 : margin) * range.width();
      const bool amount = estimate_.positive[i] && range.lower > -1e-3 * range.width();
      range = {range.lower - room, range.upper + room};
      if (amount && estimate_.in_quadrant && !moves && !model_.is_map() && n_ > 1)
        for (const Point& root : estimate_.equilibria)
          if (std::ranges::min(root) > 0)
            range.upper = std::max(range.upper, (estimate_.equilibria.size() > 2 ? 1.5 : 2.6) * root[i]);
      if (amount && range.lower < (estimate_.in_quadrant && n_ <= 2 ? 0.6 : 0.2) * range.upper) range.lower = 0;
      range = on_round_numbers(range);
    }
    return box_;
  }

private:
  [[nodiscard]] bool is_plain() const { return is_autonomous(model_) && model_.events.empty(); }
  static bool is_flat(const Range& range) {
    return !(range.width() > 1e-6 * std::max(std::abs(range.lower), std::abs(range.upper)));
  }

  void add(const Box& more) {
    for (std::size_t i = 0; i < n_; ++i) box_[i] = box_[i].joined(more[i]);
  }

  /// Unless that would stretch `frame` by more than `most`.
  void add_near(const Box& frame, const Box& more, double most) {
    for (std::size_t i = 0; i < n_; ++i)
      if (estimate_.periods[i] == 0 && !is_flat(frame[i]) && frame[i].joined(more[i]).width() > most * frame[i].width())
        return;
    add(more);
  }

  void gather(bool far_equilibria) {
    for (const Box& attractor : estimate_.attractors) add(attractor);
    // In the plane all is part of the story. A projection is about its attractor.
    const bool projected = !estimate_.attractors.empty() && (n_ > 2 || model_.is_map());
    if (estimate_.initial_orbit) add_near(box_, *estimate_.initial_orbit, projected ? 2 : INFINITY);
    const bool moments_only = !is_autonomous(model_) && !estimate_.attractors.empty();
    const bool by_events = !model_.events.empty() && estimate_.initial_orbit;
    for (const Point& root : estimate_.equilibria)
      if (!moments_only) add_near(box_, box_at(root), far_equilibria || !(projected || by_events) ? INFINITY : 1.6);
    const Box so_far = box_;
    for (const Box& transient : estimate_.transients)
      if (!projected && !by_events) add_near(so_far, transient, 6);
    if (box_[0].lower > box_[0].upper) box_ = box_at(Point(n_));
  }

  /// A lone equilibrium belongs in the middle, unless the nullclines have more to show.
  void surround(const Point& root) {
    bool shaped = false;
    for (const Point& fold : n_ == 2 && !model_.is_map() ? nullcline_folds(model_) : Polyline{}) {
      const auto near = [&](std::size_t i) {
        const double size =
            std::max({std::abs(root[i]), box_[i].width(), root[i] == 0 && is_flat(box_[i]) ? 1.0 : 0.0});
        return std::abs(fold[i] - root[i]) < 8 * size && (fold[i] > 0 || !estimate_.positive[i]);
      };
      if (!near(0) || !near(1)) continue;
      shaped = true;
      add(box_at({root[0] + 1.4 * (fold[0] - root[0]), root[1] + 1.4 * (fold[1] - root[1])}));
    }
    for (std::size_t i = 0; i < n_ && n_ <= 2 && !estimate_.in_quadrant; ++i) {
      const double reach = std::max(box_[i].upper - root[i], root[i] - box_[i].lower) * (shaped ? 0.2 : 1);
      box_[i] = box_[i].joined({root[i] - reach, root[i] + reach});
    }
  }

  /// A state in which nothing was seen to move gets a width from its value, or from the states that it is coupled to.
  void widen_flat_states() {
    Point middle;
    for (Range& range : box_) {
      middle.push_back(range.middle());
      if (is_flat(range) && middle.back() != 0) range = Range{0, 0}.joined({2 * middle.back(), 2 * middle.back()});
    }
    const Point jacobian = Flow(model_).jacobian(0, middle);
    double widest = 0;
    for (const Range& range : box_) widest = std::max(widest, range.width());
    for (std::size_t i = 0; i < n_; ++i) {
      if (box_[i].width() > 1e-9 * widest && !is_flat(box_[i])) continue;
      if (!is_flat(box_[i]) && box_[i].lower * box_[i].upper >= 0) continue;
      double width = 0;
      for (std::size_t j = 0; j < n_ && !jacobian.empty(); ++j) {
        const double ratio = std::sqrt(std::abs(jacobian[j * n_ + i] / jacobian[i * n_ + j]));
        if (j != i && std::isnormal(ratio) && !is_flat(box_[j]))
          width = std::max(width, (ratio > 0.4 && ratio < 2.5 ? 1 : ratio) * box_[j].width());
      }
      if (width == 0) width = widest > 0 ? widest : 4;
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
  double unit = std::pow(10.0, std::floor(std::log10(range.width() / 7)));
  const double digit = range.width() / 7 / unit;
  unit *= digit >= 5 ? 5 : digit >= 2 ? 2 : 1;
  return {tidy(std::floor(range.lower / unit + 0.05) * unit) + 0.0,
          tidy(std::ceil(range.upper / unit - 0.05) * unit) + 0.0};
}

Box framed(const Model& model, const DomainEstimate& estimate, const std::vector<std::optional<Range>>& known,
           bool far_equilibria) {
  return Frame(model, estimate, known).run(far_equilibria);
}

} // namespace shoal::analysis
