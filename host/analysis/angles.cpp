// Guesses periods from the graph, and confirms them at random points.
#include <shoal/host/analysis/angles.hpp>

#include <shoal/host/model/derivative.hpp>
#include <shoal/host/model/evaluate.hpp>
#include <shoal/host/model/lowering.hpp>
#include <shoal/kernels/math/random.hpp>

#include <numbers>

namespace shoal {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// Evaluates expressions at points that are the same for the same `trial`.
class RandomPoints {
public:
  RandomPoints(const Model& model, const std::vector<Expr>& roots, double time_scale = 1)
      : tape_(model.graph, roots), parameters_(model.parameter_values()), time_scale_(time_scale) {}

  [[nodiscard]] Point at(int trial, std::size_t shifted = SIZE_MAX, double shift = 0, double delay = 0) const {
    return tape_.values([&](const Node& leaf) {
      const double draw = kernel::unit_interval(kernel::random_bits(trial, leaf.index));
      if (leaf.op == Op::time) return kernel::unit_interval(kernel::random_bits(trial, 9999)) * time_scale_ + delay;
      if (leaf.op == Op::parameter) return parameters_[leaf.index];
      return leaf.op == Op::state ? 3 * draw + (leaf.index == shifted ? shift : 0) : draw;
    });
  }

private:
  Tape tape_;
  Point parameters_;
  double time_scale_;
};

bool alike(const Point& a, const Point& b) {
  return std::ranges::equal(a, b, [](double x, double y) { return !(std::abs(x - y) > 1e-9 * std::abs(x + y)); });
}

bool holds_always(const std::function<bool(int)>& holds, int trials = 12) {
  for (int trial = 1; trial <= trials; ++trial)
    if (!holds(trial)) return false;
  return true;
}

bool is_fixed(const Graph& graph, Expr e) {
  return !graph.uses(e, Op::state) && !graph.uses(e, Op::time) && !graph.uses(e, Op::draw);
}

/// The `p` of `a - p*floor(a/p)`.
std::optional<Expr> modulus_of(Graph& graph, Expr e) {
  const Node top = graph[e];
  if (top.op != Op::sub) return std::nullopt;
  const Expr a = top.operands[0];
  const Node taken = graph[top.operands[1]];
  if (taken.op == Op::floor && taken.operands[0] == a) return graph.constant(1);
  for (int side = 0; side < 2 && taken.op == Op::mul; ++side) {
    const Expr period = taken.operands.at(side);
    if (is_fixed(graph, period) && taken.operands.at(1 - side) == graph.make(Op::floor, graph.make(Op::div, a, period)))
      return period;
  }
  return std::nullopt;
}

} // namespace

Circles circles_of(const Model& model) {
  Circles circles(model.states.size());
  for (std::size_t i = 0; i < circles.size(); ++i) {
    const State& state = model.states[i];
    if (!state.angle) continue;
    circles[i] = {model.value(state.angle->first), model.value(state.angle->second)};
    if (!(circles[i]->width() > 0)) state.place.fail("the period of the angle " + state.name + " is empty");
    if (!state.range) continue;
    const Range range{model.value(state.range->first), model.value(state.range->second)};
    const double period = circles[i]->width();
    if (range.width() < 1.01 * period) circles[i] = {range.middle() - period / 2, range.middle() + period / 2};
  }
  return circles;
}

double wrapped(double value, const std::optional<Range>& circle) {
  return circle ? value - circle->width() * std::floor((value - circle->lower) / circle->width()) : value;
}

double way_between(double a, double b, const std::optional<Range>& circle) {
  return circle ? std::remainder(b - a, circle->width()) : b - a;
}

Model with_angles(Model model) {
  if (!model.is_map()) return model;
  Graph& graph = model.graph;
  const Circles circles = circles_of(model);
  for (std::size_t i = 0; i < circles.size(); ++i) {
    State& state = model.states[i];
    if (const std::optional<Expr> period = modulus_of(graph, state.rate); period && model.value(*period) > 0) {
      if (!state.angle) state.angle = {graph.constant(0), *period};
    } else if (circles[i]) {
      const Expr turn = graph.constant(circles[i]->width());
      const Expr from_start = graph.make(Op::sub, state.rate, graph.constant(circles[i]->lower));
      const Expr turns = graph.make(Op::floor, graph.make(Op::div, from_start, turn));
      state.rate = graph.make(Op::sub, state.rate, graph.make(Op::mul, turn, turns));
    }
  }
  return model;
}

std::vector<Expr> unwrapped_rates(Model& model) {
  const std::vector<Expr> rates = model.rates();
  std::unordered_map<Expr, Expr> plain;
  for (const Expr e : model.graph.reachable(rates)) {
    Node node = model.graph[e];
    for (int i = 0; i < arity(node.op); ++i) node.operands.at(i) = plain.at(node.operands.at(i));
    const auto [a, b, c] = node.operands;
    if (node.op == Op::floor && !is_fixed(model.graph, e)) plain[e] = model.graph.constant(0);
    else plain[e] = arity(node.op) == 0 ? e : model.graph.make(node.op, a, b, c);
  }
  std::vector<Expr> unwrapped;
  for (const Expr rate : rates) unwrapped.push_back(plain.at(rate));
  const Circles circles = circles_of(model);
  const RandomPoints before(model, rates);
  const RandomPoints after(model, unwrapped);
  const auto agrees = [&](int trial) {
    const Point a = before.at(trial, trial % circles.size(), 3.0 * trial);
    const Point b = after.at(trial, trial % circles.size(), 3.0 * trial);
    for (std::size_t i = 0; i < a.size(); ++i)
      if (std::abs(way_between(a[i], b[i], circles[i])) > 1e-9 * (std::abs(a[i]) + std::abs(b[i]))) return false;
    return true;
  };
  return holds_always(agrees) ? unwrapped : rates;
}

Point periods_of(const Model& model) {
  Point periods;
  const RandomPoints sampler(model, model.rates());
  const auto repeats = [&](double shift) {
    return holds_always([&](int trial) { return alike(sampler.at(trial), sampler.at(trial, periods.size(), shift)); },
                        5);
  };
  for (const std::optional<Range>& circle : circles_of(model)) {
    double period = circle ? circle->width() : 0;
    for (const double guess : {1.0, full_turn})
      if (period == 0 && !model.is_map() && model.states.size() <= 64 && repeats(guess) && !repeats(guess * 0.377) &&
          !repeats(guess * 7.713))
        period = guess;
    periods.push_back(period);
  }
  return periods;
}

std::optional<double> forcing_period(const Model& given) {
  // A queue is a memory that the states do not hold.
  if (given.is_map() || has_queues(given)) return std::nullopt;
  Model model = given;
  std::vector<Expr> roots = model.rates();
  Point periods;
  Point of_events;
  for (const Event& event : model.events) {
    if (event.trigger == Trigger::at || event.trigger == Trigger::once || event.until) return std::nullopt;
    if (event.initially || !instants_of(model, event).empty()) return std::nullopt;
    if (event.trigger == Trigger::every) of_events.push_back(model.value(event.condition));
    else roots.push_back(event.condition);
    for (const auto& [target, value] : event.actions) {
      if (model.graph.uses(value, Op::draw) || !target.is_state) return std::nullopt;
      roots.push_back(value);
    }
  }
  for (const Expr e : model.graph.reachable(roots)) {
    const Node node = model.graph[e];
    const bool stairs = node.op == Op::floor || node.op == Op::ceil;
    if (!stairs && !is_periodic(node.op)) continue;
    const Expr pace = differentiate(model.graph, node.inputs(), Op::time, 0)[0];
    if (is_fixed(model.graph, pace) && model.value(pace) != 0)
      periods.push_back((stairs ? 1 : full_turn) / std::abs(model.value(pace)));
  }
  periods.insert(periods.end(), of_events.begin(), of_events.end());
  if (periods.empty()) return std::nullopt;
  for (int multiple = 1; multiple <= 12; ++multiple) {
    const double period = multiple * std::ranges::max(periods);
    const RandomPoints sampler(model, roots, 3 * period);
    const auto divides = [&](double own) { return std::abs(std::remainder(period, own)) < 1e-9 * own; };
    if (std::ranges::all_of(of_events, divides) &&
        holds_always([&](int trial) { return alike(sampler.at(trial), sampler.at(trial, SIZE_MAX, 0, period)); }, 60))
      return period;
  }
  return std::nullopt;
}

} // namespace shoal
