// Restates the model in the transformed coordinates.
#include <shoal/host/analysis/continuation/asinh_scaling.hpp>

namespace shoal::analysis {

namespace {

/// A low quantile of the sizes that state `i` has at the roots, leaving out those that are zero but for rounding.
double linear_width(const Polyline& roots, std::size_t i, double box_width) {
  constexpr double rounding = 1e-9;
  constexpr double least_scale = 1e-3; // Of the box's width.
  constexpr std::size_t octile = 8;
  double largest = 0;
  for (const Point& root : roots) largest = std::max(largest, std::abs(root[i]));
  const double zero = rounding * std::max(largest, least_scale * box_width);
  Point sizes;
  for (const Point& root : roots)
    if (std::abs(root[i]) > zero) sizes.push_back(std::abs(root[i]));
  std::ranges::sort(sizes);
  return sizes.empty() ? box_width : sizes[sizes.size() / octile];
}

} // namespace

AsinhScaling::AsinhScaling(const Model& model, std::size_t parameter, Range range, const Polyline& roots,
                           const Box& own)
    : model_(model), parameter_(parameter), range_(range), logarithmic_(spans_decades(range)) {
  Graph& graph = model_.graph;
  std::vector<Expr> states;
  for (std::size_t i = 0; i < own.size(); ++i) {

    const bool turns = std::ranges::any_of(model.states, [&](const State& state) {
      return state.angle && (model.is_map() || &state == &model.states[i]);
    });
    linear_widths_.push_back(turns ? 0 : linear_width(roots, i, own[i].width()));
    const Expr leaf = graph.leaf(Op::state, i);
    states.push_back(turns ? leaf : graph.make(Op::mul, graph.constant(linear_widths_[i]), graph.make(Op::sinh, leaf)));
  }
  Rewriter restate(graph, graph, [&](const Node& leaf) {
    return leaf.op == Op::state ? std::optional(states[leaf.index]) : std::nullopt;
  });
  for (std::size_t i = 0; i < states.size(); ++i) {
    Expr& rate = model_.states[i].rate;
    rate = restate(model.states[i].rate);
    if (linear_widths_[i] == 0) continue;
    const Expr leaf = graph.leaf(Op::state, i);
    if (model.is_map()) rate = graph.make(Op::sub, rate, states[i]);
    rate =
        graph.make(Op::div, rate, graph.make(Op::mul, graph.constant(linear_widths_[i]), graph.make(Op::cosh, leaf)));
    if (model.is_map()) rate = graph.make(Op::add, leaf, rate);
  }
  if (logarithmic_) {
    parameter_ = model_.parameters.size();
    model_.parameters[parameter].value = graph.make(Op::exp, graph.leaf(Op::parameter, parameter_));
    model_.parameters.push_back({"", graph.constant(0)});
    model_.parameter_order.insert(model_.parameter_order.begin(), parameter_);
  }

  roots_.assign(own.size(), {INFINITY, -INFINITY});
  for (const Point& root : roots) {
    const Vector x = transformed(as_vector(root));
    for (std::size_t i = 0; i < own.size(); ++i) {
      const double value = x[static_cast<Eigen::Index>(i)];
      roots_[i] = roots_[i].joined(linear_widths_[i] == 0 ? own[i] : Range{value - 1, value + 1});
    }
  }
}

System AsinhScaling::system(const Box& box) const {
  Point lower;
  Point upper;
  for (const Range& range : box) {
    lower.push_back(range.lower);
    upper.push_back(range.upper);
  }
  lower.push_back(range_.lower);
  upper.push_back(range_.upper);
  const Vector low = transformed(as_vector(lower));
  const Vector high = transformed(as_vector(upper));
  Box bounds;
  for (Eigen::Index i = 0; i < low.size(); ++i) bounds.push_back({low[i], high[i]});
  Box inner = roots_;
  inner.push_back(bounds.back());
  System made(model_, inner, parameter_);
  made.set_bounds(bounds);
  return made;
}

Vector AsinhScaling::transformed(Vector x) const {
  for (Eigen::Index i = 0; i < std::ssize(linear_widths_); ++i)
    if (linear_widths_[i] > 0) x[i] = std::asinh(x[i] / linear_widths_[i]);
  if (logarithmic_) x.tail(1)[0] = std::log(x.tail(1)[0]);
  return x;
}

Vector AsinhScaling::restored(Vector x) const {
  for (Eigen::Index i = 0; i < std::ssize(linear_widths_); ++i)
    if (linear_widths_[i] > 0) x[i] = linear_widths_[i] * std::sinh(x[i]);
  if (logarithmic_) x.tail(1)[0] = std::exp(x.tail(1)[0]);
  return x;
}

double AsinhScaling::unit(const Vector& point, Eigen::Index i) const {
  if (i == std::ssize(linear_widths_)) return logarithmic_ ? std::exp(point[i]) : 1;
  return linear_widths_[i] > 0 ? linear_widths_[i] * std::cosh(point[i]) : 1;
}

} // namespace shoal::analysis
