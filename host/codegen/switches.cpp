// Gives all comparisons of the same two quantities one switch, and tells timed guards from those to be located.
#include <shoal/host/codegen/switches.hpp>

#include <shoal/host/model/derivative.hpp>

#include <algorithm>

namespace shoal {
namespace {

bool is_inequality(Op op) { return op == Op::less || op == Op::less_equal; }

} // namespace

SwitchFinder::SwitchFinder(Graph& graph, std::vector<Expr> rates, std::size_t first_leaf, Kinks kinks)
    : graph_(graph), rates_(std::move(rates)), first_leaf_(first_leaf + 1), kinks_(kinks),
      unlocked_(graph.leaf(Op::held, first_leaf)) {}

SwitchFinder::Facts SwitchFinder::facts_from_operands(const Node& node) const {
  using enum Motion;
  if (node.op == Op::time) return {linear};
  if (node.op == Op::state) {
    const Expr rate = rates_[node.index];
    if (graph_.uses(rate, Op::state) || graph_.uses(rate, Op::time)) return {free};
    return {graph_.is_constant(rate, 0) ? still : linear};
  }
  Facts all;
  for (const Expr operand : node.inputs()) {
    const Facts& one = facts_.at(operand);
    all = {std::max(all.motion, one.motion), std::max(all.depth, one.depth), false, all.partial || one.partial,
           all.at_risk || one.at_risk};
  }
  const auto of = [&](int i) -> const Facts& { return facts_.at(node.operands.at(i)); };
  if (all.motion == still) return all;
  const bool divides = node.op == Op::div && of(1).motion != still;
  if (has_bounded_domain(node.op) || divides) {
    all.partial = true;
    all.at_risk = all.at_risk || of(divides ? 1 : 0).depth > 0;
  }
  if (node.op == Op::select && of(0).depth > 0) all.at_risk = all.at_risk || of(1).partial || of(2).partial;
  const bool keeps_lines = node.op == Op::neg || node.op == Op::add || node.op == Op::sub ||
                           (node.op == Op::div && !divides) || (node.op == Op::select && of(0).motion == still) ||
                           (node.op == Op::mul && std::min(of(0).motion, of(1).motion) == still);
  if (!keeps_lines) all.motion = std::max(all.motion, with_time);
  return all;
}

const SwitchFinder::Facts& SwitchFinder::facts(Expr root) {
  for (const Expr e : graph_.reachable({&root, 1}, [&](Expr below) { return facts_.contains(below); }))
    if (!facts_.contains(e)) facts_[e] = facts_from_operands(graph_[e]);
  return facts_.at(root);
}

std::optional<Expr> SwitchFinder::mode_of(Expr guard, bool is_floor) {
  const Facts known = facts(guard);
  if (known.motion == Motion::still) return std::nullopt;
  if (const auto found = modes_.find({guard, is_floor}); found != modes_.end()) return found->second;
  const bool timed = known.motion == Motion::linear;
  if (!timed && !locates) return std::nullopt;
  if (timed ? switches_.size() - located_ == most_timed : located_ == most_located) {
    left_some_ = true;
    return std::nullopt;
  }
  located_ += timed ? 0 : 1;
  const Expr mode = graph_.leaf(Op::held, first_leaf_ + switches_.size());
  Expr read = mode;
  if (!timed) {
    const Expr is_unlocked = graph_.make(Op::less, graph_.constant(0), unlocked_);
    read = graph_.make(Op::select, is_unlocked, graph_.make(is_floor ? Op::floor : Op::sign, guard), mode);
  }
  switches_.push_back({guard, mode, read, is_floor, timed, false, known.depth + 1});
  facts_[read] = {Motion::still, known.depth + 1, true};
  return modes_[{guard, is_floor}] = read;
}

/// The mode is the piece that the argument is just entering. Its guard stands in the middle of that number, and rises
/// to the next in the time that is left until the piece ends.
std::optional<Expr> SwitchFinder::piece_in_time(Expr u, Expr table) {
  if (motion(u) != Motion::linear) return std::nullopt;
  Graph& g = graph_;
  const Expr speed = time_derivatives(g, {&u, 1}, rates_)[0];
  const Expr way = g.make(Op::mul, speed, instant);
  const Expr piece = g.make(Op::piece, g.make(Op::add, u, way), table);
  const Expr end = g.make(Op::knot, g.make(Op::add, piece, g.as_number(g.make(Op::less, g.constant(0), way))), table);
  const Expr guard = g.make(Op::add, piece, g.constant(0.5));
  facts_[guard] = {Motion::linear, facts(u).depth};
  const std::size_t known = switches_.size();
  const std::optional<Expr> mode = mode_of(guard, true);
  const Expr rate = g.make(Op::div, g.make(Op::mul, g.constant(0.5), speed), g.make(Op::sub, end, u));
  if (switches_.size() > known)
    switches_.back().rate = g.make(Op::select, g.make(Op::equal, speed, g.constant(0)), speed, rate);
  return mode;
}

/// The sign of a - b.
std::optional<Expr> SwitchFinder::side_of(Expr a, Expr b) {
  if (a == b || std::max(motion(a), motion(b)) == Motion::still) return std::nullopt;
  bool flipped = false;
  for (;;) {
    if (graph_.is_constant(a, 0)) {
      std::swap(a, b);
      flipped = !flipped;
    }
    const Node node = graph_[a];
    if (!graph_.is_constant(b, 0) || (node.op != Op::neg && node.op != Op::sub)) break;
    flipped = flipped != (node.op == Op::neg);
    a = node.operands[0];
    if (node.op == Op::sub) b = node.operands[1];
  }
  if (std::pair(motion(a), a) < std::pair(motion(b), b)) {
    std::swap(a, b);
    flipped = !flipped;
  }
  const std::optional<Expr> side = mode_of(graph_.make(Op::sub, a, b), false);
  return side && flipped ? graph_.make(Op::neg, *side) : side;
}

/// Its operands are locked already. An equality holds only for an instant or for a whole step, and stays.
Expr SwitchFinder::lock_node(const Node& node) {
  const auto [a, b, c] = node.operands;
  const Expr zero = graph_.constant(0);
  const bool in_time = std::ranges::all_of(node.inputs(), [&](Expr e) { return motion(e) != Motion::free; });
  const bool kink = has_kinks(node.op) && kinks_ >= (in_time ? Kinks::in_time : Kinks::all);
  if (node.op == Op::piece)
    if (const std::optional<Expr> mode = piece_in_time(a, b)) return *mode;
  if (node.op == Op::floor)
    if (const std::optional<Expr> mode = mode_of(a, true)) return *mode;
  if (node.op == Op::ceil)
    if (const std::optional<Expr> mode = mode_of(graph_.make(Op::neg, a), true)) return graph_.make(Op::neg, *mode);
  if (node.op == Op::sign || kink || is_inequality(node.op))
    if (const std::optional<Expr> side = side_of(a, arity(node.op) == 2 ? b : zero)) {
      if (!kink) jumps_.insert(graph_[*side].op == Op::neg ? graph_[*side].operands[0] : *side);
      if (node.op == Op::sign) return *side;
      if (node.op == Op::abs) return graph_.make(Op::mul, *side, a);
      if (!kink) return graph_.make(node.op, *side, zero);
      const Expr below = graph_.make(Op::less, *side, zero);
      return node.op == Op::min ? graph_.make(Op::select, below, a, b) : graph_.make(Op::select, below, b, a);
    }
  return graph_.make(node.op, a, b, c);
}

Expr SwitchFinder::lock(Expr root) {
  for (const Expr e : graph_.reachable({&root, 1}, [&](Expr below) { return locked_.contains(below); })) {
    if (locked_.contains(e)) continue;
    Node node = graph_[e];
    for (int i = 0; i < arity(node.op); ++i) node.operands.at(i) = locked_.at(node.operands.at(i));
    locked_[e] = arity(node.op) == 0 ? e : lock_node(node);
  }
  return locked_.at(root);
}

Expr SwitchFinder::lock_condition(Expr condition) {
  const auto is_atom = [&](Expr e) { return is_comparison(graph_[e].op); };
  const std::vector<Expr> parts = graph_.reachable({&condition, 1}, is_atom);
  const auto atoms = std::ranges::count_if(parts, is_atom);
  std::unordered_map<Expr, Expr> done;
  for (const Expr e : parts) {
    const Node node = graph_[e];
    const auto [a, b, unused] = node.operands;
    if (!is_atom(e)) {
      done[e] = graph_.make(node.op, done.at(a), arity(node.op) == 2 ? done.at(b) : 0);
      continue;
    }
    // The least of two event functions turns once at most, which the scan of a step can follow.
    const Expr left = lock(a);
    const Expr right = lock(b);
    const bool stays = atoms == 1 || (atoms == 2 && std::max(motion(left), motion(right)) == Motion::free);
    done[e] = stays ? graph_.make(node.op, left, right) : lock(e);
  }
  return done.at(condition);
}

Expr SwitchFinder::lock_safely(Expr e) {
  const Expr locked = lock(e);
  if (!facts(locked).at_risk) return locked;
  const Expr zero = graph_.constant(0);
  return graph_.make(Op::select, graph_.make(Op::equal, graph_.make(Op::mul, locked, zero), zero), locked, e);
}

void SwitchFinder::finish(std::span<const Expr> rates) {
  std::vector<Expr> guards;
  for (const Switch& one : switches_) guards.push_back(one.guard);
  const std::vector<Expr> approaches = time_derivatives(graph_, guards, rates);
  for (std::size_t j = 0; j < switches_.size() && sliding_ < most_sliding; ++j) {
    if (switches_[j].timed || !(switches_[j].is_floor || jumps_.contains(switches_[j].read))) continue;
    switches_[j].slides = std::ranges::count(graph_.reachable({&approaches[j], 1}), switches_[j].mode) > 0;
    sliding_ += switches_[j].slides ? 1 : 0;
  }
  std::ranges::stable_sort(switches_, {}, [](const Switch& one) { return std::pair(one.timed, !one.slides); });
}

} // namespace shoal
