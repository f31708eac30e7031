// Splits an expression into factors, so that crossing curves stay whole, and follows each over a grid.
#include <shoal/host/analysis/orbits/contour.hpp>

#include <shoal/host/analysis/interval.hpp>
#include <shoal/host/analysis/linear.hpp>
#include <shoal/host/model/derivative.hpp>

#include <algorithm>
#include <map>
#include <set>

namespace shoal::analysis {
namespace {

/// Expressions whose product is `e`, with any factor that all terms of a sum share drawn out.
std::multiset<Expr> factors_of(Graph& graph, Expr e, int depth = 0) {
  constexpr int deepest = 8;
  const Node node = graph[e];
  const auto [a, b, unused] = node.operands;
  const bool sum = node.op == Op::add || node.op == Op::sub;
  if (depth > deepest || !(sum || node.op == Op::mul || node.op == Op::neg || node.op == Op::div)) return {e};
  std::multiset<Expr> left = factors_of(graph, a, depth + 1);
  if (node.op == Op::neg || node.op == Op::div) {
    left.insert(node.op == Op::neg ? graph.constant(-1) : graph.make(Op::div, graph.constant(1), b));
    return left;
  }
  std::multiset<Expr> right = factors_of(graph, b, depth + 1);
  if (!sum) {
    left.merge(right);
    return left;
  }
  std::multiset<Expr> common;
  std::ranges::set_intersection(left, right, std::inserter(common, common.end()));
  const auto rest = [&](std::multiset<Expr> factors) {
    for (const Expr shared : common) factors.erase(factors.find(shared));
    Expr product = graph.constant(1);
    for (const Expr factor : factors) product = graph.make(Op::mul, product, factor);
    return product;
  };
  common.insert(common.empty() ? e : graph.make(node.op, rest(left), rest(right)));
  return common;
}

class Contour {
public:
  Contour(Graph& graph, Expr e, const PlaneGrid& grid)
      : grid_(grid), tape_(graph, std::array{e, differentiate(graph, {&e, 1}, Op::state, 0)[0],
                                             differentiate(graph, {&e, 1}, Op::state, 1)[0]}),
        value_(graph, {&e, 1}) {}

  std::vector<Polyline> run(std::vector<bool>& crossed) {
    const int size = grid_.size;
    std::vector<Sample> samples(static_cast<std::size_t>(size) * size);
    for (int k = 0; k < size * size; ++k) samples[k] = sample(grid_.node(k));
    for (int edge = 0; edge < 2 * size * size; ++edge)
      if (grid_.has_edge(edge)) cross(edge, samples[edge / 2], samples[grid_.far_node(edge)]);
    std::set<int> cells;
    for (const auto& [edge, point] : points_) {
      crossed[edge] = true;
      cells.insert({edge / 2, edge / 2 - (edge % 2 == 0 ? size : 1)});
    }
    for (const int cell : cells) link({2 * cell, 2 * (cell + 1) + 1, 2 * (cell + size), 2 * cell + 1});
    std::vector<Polyline> curves;
    for (const std::size_t ends : {1, 2}) // Open curves from their ends first, then loops.
      for (const auto& [edge, point] : points_)
        if (links_.count(edge) == ends) curves.push_back(follow(edge));
    return curves;
  }

private:
  using Sample = std::array<double, 3>; ///< The value and its two partial derivatives.

  Sample sample(const std::array<double, 2>& at) {
    tape_.run(work_, [&](const Node& leaf) { return at[leaf.index]; });
    return {work_[tape_.output(0)], work_[tape_.output(1)], work_[tape_.output(2)]};
  }

  /// A zero shows as a change of sign, as a turn toward the other sign (x^2), or at the domain's edge (sqrt x).
  void cross(int edge, const Sample& a, const Sample& b) {
    constexpr int bisections = 48;
    constexpr double relative_error = 1e-13;
    const int axis = edge % 2;
    const auto side = [](double value) { return std::isnan(value) ? 0 : 2 * int{value > 0} - 1; };
    int part = 0;
    if (side(a[0]) == side(b[0])) {
      part = 1 + axis;
      if (!(a[0] * a[part] < 0 && b[0] * b[part] > 0)) return;
    }
    std::array<double, 2> at = grid_.node(edge / 2);
    Range bracket{at[axis], grid_.node(grid_.far_node(edge))[axis]};
    for (int i = 0; i < bisections; ++i) {
      at[axis] = bracket.middle();
      if (side(sample(at)[part]) == side(a[part])) bracket.lower = at[axis];
      else bracket.upper = at[axis];
    }
    const double reach = relative_error * (grid_.ranges[axis].width() + std::abs(at[axis]));
    Intervals work;
    value_.run(work, [&](const Node& leaf) {
      return static_cast<int>(leaf.index) == axis ? Interval(at[axis] - reach, at[axis] + reach)
                                                  : Interval(at[leaf.index]);
    });
    const Interval near = work[value_.output(0)];
    const bool domain_ends = side(a[0]) * side(b[0]) == 0 && std::isfinite(near.width());
    if (!near.contains(0) || !(near.continuous || domain_ends)) return;
    at[axis] = rounded_within(at[axis], reach / 10);
    points_[edge] = {at[0], at[1]};
  }

  void link(const std::array<int, 4>& sides) {
    std::vector<int> edges;
    std::ranges::copy_if(sides, std::back_inserter(edges), [&](int edge) { return points_.contains(edge); });
    const auto gap = [&](int i, int j) {
      const Point& a = points_[edges[i]];
      const Point& b = points_[edges[j]];
      return std::hypot((a[0] - b[0]) / grid_.ranges[0].width(), (a[1] - b[1]) / grid_.ranges[1].width());
    };
    if (edges.size() == 4 && gap(1, 2) + gap(3, 0) < gap(0, 1) + gap(2, 3)) std::swap(edges[0], edges[2]);
    for (std::size_t i = 0; i + 1 < edges.size(); i += 2)
      links_.insert({{edges[i], edges[i + 1]}, {edges[i + 1], edges[i]}});
  }

  Polyline follow(int edge) {
    Polyline curve = {points_[edge]};
    for (auto out = links_.find(edge); out != links_.end(); out = links_.find(edge)) {
      const int next = out->second;
      links_.erase(out);
      auto back = links_.lower_bound(next);
      while (back->second != edge) ++back;
      links_.erase(back);
      edge = next;
      curve.push_back(points_[edge]);
    }
    return curve;
  }

  const PlaneGrid& grid_;
  Tape tape_, value_;
  std::vector<double> work_;
  std::map<int, Point> points_;
  std::multimap<int, int> links_;
};

/// The parts inside the rectangle, with its edges.
void add_clipped(const Polyline& curve, const std::array<Range, 2>& ranges, std::vector<Polyline>& parts) {
  constexpr double relative_slack = 1e-12;
  constexpr double least_part = 1e-6; // Of a segment.
  bool joined = false;
  for (std::size_t k = 1; k < curve.size(); ++k) {
    const Point& a = curve[k - 1];
    const Point& b = curve[k];
    Range kept{0, 1};
    for (int i = 0; i < 2; ++i) {
      const double slack = relative_slack * ranges[i].width();
      const double low = (ranges[i].lower - slack - a[i]) / (b[i] - a[i]);
      const double high = (ranges[i].upper + slack - a[i]) / (b[i] - a[i]);
      kept = {std::max(kept.lower, std::min(low, high)), std::min(kept.upper, std::max(low, high))};
    }
    const auto at = [&](double theta) {
      Point point(2);
      for (int i = 0; i < 2; ++i) point[i] = std::clamp(std::lerp(a[i], b[i], theta), ranges[i].lower, ranges[i].upper);
      return point;
    };
    const bool shows = kept.width() > least_part;
    if (shows && !joined) parts.push_back({at(kept.lower)});
    if (shows) parts.back().push_back(at(kept.upper));
    joined = shows && kept.upper == 1;
  }
}

} // namespace

std::vector<Polyline> zero_curves(Graph& graph, Expr e, const PlaneGrid& grid, std::vector<bool>& crossed) {
  const std::multiset<Expr> factors = factors_of(graph, e);
  std::vector<Polyline> curves;
  if (std::ranges::any_of(factors, [&](Expr factor) { return graph.is_constant(factor, 0); })) return curves;
  for (const Expr factor : std::set(factors.begin(), factors.end()))
    if (graph.uses(factor, Op::state))
      for (const Polyline& curve : Contour(graph, factor, grid).run(crossed)) add_clipped(curve, grid.ranges, curves);
  return curves;
}

} // namespace shoal::analysis
