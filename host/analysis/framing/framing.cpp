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
Polyline knees_of(const Model& model) {
  Polyline knees;
  for (std::size_t i = 0; i < 2; ++i) {
    Model other = model;
    other.states[1 - i].rate = differentiate(other.graph, {&model.states[i].rate, 1}, Op::state, i)[0];
    std::ranges::move(far_roots(Flow(other), 0, {}, 24), std::back_inserter(knees));
  }
  return knees;
}

class Frame {
public:
  Frame(const Model& model, const Survey& survey, const std::vector<std::optional<Range>>& known)
      : model_(model), survey_(survey), known_(known), n_(model.states.size()), box_(n_, {INFINITY, -INFINITY}) {}

  Box run(bool far_equilibria) {
    gather(far_equilibria);
    const bool moves = !survey_.lasting.empty() || survey_.own_lasts;
    if (survey_.equilibria.size() == 1 && survey_.lasting.empty() && is_plain()) surround(survey_.equilibria[0]);
    for (std::size_t i = 0; i < n_; ++i) {
      if (const double period = survey_.periods[i]; period > 0)
        box_[i] = on_round_numbers({-1.1 * period, 1.1 * period});
      if (known_[i]) box_[i] = *known_[i];
    }
    const Box seen = box_;
    widen_flat_states();
    const double margin = moves && (n_ > 2 || model_.is_map())    ? 0.08
                          : n_ == 1 && model_.is_map()            ? 0.1
                          : std::ranges::max(survey_.periods) > 0 ? 0.45 // Room for orbits that go over the top.
                                                                  : 0.22;
    for (std::size_t i = 0; i < n_; ++i) {
      Range& range = box_[i];
      if (survey_.periods[i] > 0 || known_[i]) continue;
      const double room = (is_flat(seen[i]) ? 0 : margin) * range.width();
      const bool amount = survey_.positive[i] && range.lower > -1e-3 * range.width();
      range = {range.lower - room, range.upper + room};
      if (amount && survey_.in_quadrant && !moves && !model_.is_map() && n_ > 1)
        for (const Point& root : survey_.equilibria)
          if (std::ranges::min(root) > 0)
            range.upper = std::max(range.upper, (survey_.equilibria.size() > 2 ? 1.5 : 2.6) * root[i]);
      if (amount && range.lower < (survey_.in_quadrant && n_ <= 2 ? 0.6 : 0.2) * range.upper) range.lower = 0;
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
      if (survey_.periods[i] == 0 && !is_flat(frame[i]) && frame[i].joined(more[i]).width() > most * frame[i].width())
        return;
    add(more);
  }

  void gather(bool far_equilibria) {
    for (const Box& attractor : survey_.lasting) add(attractor);
    // In the plane all is part of the story. A projection is about its attractor.
    const bool projected = !survey_.lasting.empty() && (n_ > 2 || model_.is_map());
    if (survey_.own) add_near(box_, *survey_.own, projected ? 2 : INFINITY);
    const bool moments_only = !is_autonomous(model_) && !survey_.lasting.empty();
    const bool by_events = !model_.events.empty() && survey_.own;
    for (const Point& root : survey_.equilibria)
      if (!moments_only) add_near(box_, box_at(root), far_equilibria || !(projected || by_events) ? INFINITY : 1.6);
    const Box so_far = box_;
    for (const Box& transient : survey_.transients)
      if (!projected && !by_events) add_near(so_far, transient, 6);
    if (box_[0].lower > box_[0].upper) box_ = box_at(Point(n_));
  }

  /// A lone equilibrium belongs in the middle, unless the nullclines have more to show.
  void surround(const Point& root) {
    bool shaped = false;
    for (const Point& knee : n_ == 2 && !model_.is_map() ? knees_of(model_) : Polyline{}) {
      const auto near = [&](std::size_t i) {
        const double size =
            std::max({std::abs(root[i]), box_[i].width(), root[i] == 0 && is_flat(box_[i]) ? 1.0 : 0.0});
        return std::abs(knee[i] - root[i]) < 8 * size && (knee[i] > 0 || !survey_.positive[i]);
      };
      if (!near(0) || !near(1)) continue;
      shaped = true;
      add(box_at({root[0] + 1.4 * (knee[0] - root[0]), root[1] + 1.4 * (knee[1] - root[1])}));
    }
    for (std::size_t i = 0; i < n_ && n_ <= 2 && !survey_.in_quadrant; ++i) {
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
    const Point slopes = Flow(model_).jacobian(0, middle);
    double widest = 0;
    for (const Range& range : box_) widest = std::max(widest, range.width());
    for (std::size_t i = 0; i < n_; ++i) {
      if (box_[i].width() > 1e-9 * widest && !is_flat(box_[i])) continue;
      if (!is_flat(box_[i]) && box_[i].lower * box_[i].upper >= 0) continue;
      double width = 0;
      for (std::size_t j = 0; j < n_ && !slopes.empty(); ++j) {
        const double ratio = std::sqrt(std::abs(slopes[j * n_ + i] / slopes[i * n_ + j]));
        if (j != i && std::isnormal(ratio) && !is_flat(box_[j]))
          width = std::max(width, (ratio > 0.4 && ratio < 2.5 ? 1 : ratio) * box_[j].width());
      }
      if (width == 0) width = widest > 0 ? widest : 4;
      widest = std::max(widest, width);
      box_[i] = survey_.in_quadrant ? Range{0, width} : Range{-width / 2, width / 2};
    }
  }

  const Model& model_;
  const Survey& survey_;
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

Box framed(const Model& model, const Survey& survey, const std::vector<std::optional<Range>>& known,
           bool far_equilibria) {
  return Frame(model, survey, known).run(far_equilibria);
}

} // namespace shoal::analysis
