// Chooses each node's instruction from the users down, lists them from the operands up, and then gives cells to what
// is lifted.
#include <shoal/host/codegen/instructions.hpp>

#include <shoal/host/codegen/pieces.hpp>
#include <shoal/kernels/job.hpp>

#include <numbers>
#include <unordered_set>
#include <utility>

namespace shoal {
namespace {

class InstructionSelector {
public:
  InstructionSelector(Graph& graph, Lifted& lifted, const CodeOptions& options)
      : graph_(graph), lifted_(lifted), options_(options) {}

  Code run(std::vector<Assignment> assignments) {
    const std::vector<Expr> roots = values_of(assignments);
    const std::vector<Expr> order = graph_.reachable(roots, [&](Expr e) { return at_hand(e); });
    find_exact(order);
    choose(order, roots);
    if (!options_.set_up) pair_sines();

    code_.assignments = std::move(assignments);
    for (const Expr e : order)
      if (needed_.contains(e)) append(e);
    for (const Expr root : roots) code_.results.push_back(positions_.at(root));
    // Cells that are numbered in the order of their use give loops equal steps.
    for (const std::size_t load : loads_in_order_of_use(code_)) place(code_.instructions[load]);
    return std::move(code_);
  }

private:
  using Form = Instruction::Form;
  using Factors = std::pair<Expr, Expr>;

  /// Whether the value needs no computing here.
  [[nodiscard]] bool at_hand(Expr e) const {
    const Op op = graph_[e].op;
    if (arity(op) == 0 || options_.known.contains(e)) return true;
    if (is_logical(op)) return false;
    if (options_.set_up) return !graph_.uses(e, Op::input);
    return !is_dynamic(graph_, e) && op != Op::neg;
  }

  /// Below a step, one rounding more or less could change the result by a whole jump.
  void find_exact(const std::vector<Expr>& order) {
    for (auto e = order.rbegin(); e != order.rend(); ++e) {
      if (at_hand(*e)) continue;
      const Node& node = graph_[*e];
      if (exact_.contains(*e) || is_logical(node.op) || is_staircase(node.op))
        exact_.insert(node.inputs().begin(), node.inputs().end());
    }
  }

  /// Goes from users to operands, so that a product which every user fuses is never computed alone.
  void choose(const std::vector<Expr>& order, const std::vector<Expr>& roots) {
    needed_.insert(roots.begin(), roots.end());
    for (auto e = order.rbegin(); e != order.rend(); ++e) {
      if (at_hand(*e) || !needed_.contains(*e)) continue;
      const Instruction& chosen = chosen_.emplace(*e, instruction_for(*e)).first->second;
      needed_.insert(chosen.operands.begin(), chosen.operands.end());
    }
  }

  /// Its operands are still nodes.
  Instruction instruction_for(Expr e) {
    const Node node = graph_[e];
    const auto [a, b, unused] = node.operands;
    if (const auto product = factors(e)) return {Form::plain, Op::mul, e, {product->first, product->second}};
    if (node.op == Op::add || node.op == Op::sub)
      if (std::optional<Instruction> both = fused(e)) return *both;
    if (makes_normal_draw(node)) return {Form::portable, node.op, e, {a}};
    if (node.op == Op::div && graph_[b].op == Op::exprel && !at_hand(b))
      return {Form::over_exprel, node.op, e, {a, graph_[b].operands[0]}};

    Instruction plain{Form::plain, node.op, e, {node.inputs().begin(), node.inputs().end()}};
    const double last = graph_[node.inputs().back()].value;
    if (reads_table(node.op)) {
      const TableCode code = TableCode::of(last);
      plain.table = code.table;
      plain.degree = graph_.tables[code.table]->degree();
      plain.order = code.order;
      plain.operands.pop_back();
    } else if (operation(node.op).family == Operation::Family::of_order) {
      plain.order = static_cast<int>(last);
      plain.operands.pop_back();
    }
    return plain;
  }

  /// The factors, a lifted one first, if `e` is computed as a product.
  std::optional<Factors> factors(Expr e) {
    if (at_hand(e)) return std::nullopt;
    const Op op = graph_[e].op;
    const auto [a, b, unused] = graph_[e].operands;
    if (op == Op::mul) return is_dynamic(graph_, b) ? Factors(a, b) : Factors(b, a);
    if (op == Op::div && options_.reciprocals && !is_dynamic(graph_, b) && !exact_.contains(e))
      return Factors(graph_.make(Op::div, graph_.constant(1), b), a);
    return std::nullopt;
  }

  std::optional<Instruction> fused(Expr sum) {
    const Op op = graph_[sum].op;
    const auto [a, b, unused] = graph_[sum].operands;
    // p - p must be zero, not the product's rounding error.
    if (options_.set_up || a == b) return std::nullopt;
    const bool negated = graph_[a].op == Op::neg && !at_hand(a);
    const auto left = factors(negated ? graph_[a].operands[0] : a);
    const auto right = factors(b);
    const bool minus = op == Op::sub;
    if (right && (!left || !is_dynamic(graph_, right->first) || is_dynamic(graph_, left->first)))
      return Instruction{Form::fused, op, sum, {right->first, right->second, a}, minus, false};
    if (!left) return std::nullopt;
    return Instruction{Form::fused, op, sum, {left->first, left->second, b}, negated, minus};
  }

  /// Whether it is one of the two functions of the Box-Muller transform, which must not depend on the device.
  [[nodiscard]] bool makes_normal_draw(const Node& node) const {
    const Node& argument = graph_[node.operands[0]];
    if (node.op == Op::log) return argument.op == Op::draw;
    if (node.op != Op::cos || argument.op != Op::mul) return false;
    const auto [a, b, unused] = argument.operands;
    return graph_.is_constant(graph_[a].op == Op::draw ? b : a, 2 * std::numbers::pi) &&
           (graph_[a].op == Op::draw || graph_[b].op == Op::draw);
  }

  /// A sine and a cosine of one angle are computed together. The host's evaluator has no such pairs.
  void pair_sines() {
    std::unordered_map<std::size_t, Instruction*> sines;
    for (auto& [e, sine] : chosen_)
      if (sine.form == Form::plain && sine.op == Op::sin) sines[sine.operands[0]] = &sine;
    for (auto& [e, cosine] : chosen_) {
      if (cosine.form != Form::plain || cosine.op != Op::cos || !sines.contains(cosine.operands[0])) continue;
      cosine.form = Form::paired;
      sines.at(cosine.operands[0])->form = Form::paired;
    }
  }

  void append(Expr e) {
    Instruction instruction = at_hand(e) ? Instruction{Form::load, graph_[e].op, e} : std::move(chosen_.at(e));
    for (std::size_t& operand : instruction.operands) {
      const auto node = static_cast<Expr>(operand);
      // A reciprocal is no part of the assignments' own expressions.
      if (!positions_.contains(node)) append(node);
      operand = positions_.at(node);
    }
    positions_[e] = code_.instructions.size();
    code_.instructions.push_back(std::move(instruction));
  }

  void place(Instruction& load) {
    load.cell = cell_of(load.node);
    load.value = graph_[load.node].value;
  }

  Cell cell_of(Expr e) {
    static constexpr auto leaves = std::to_array<std::pair<Op, Storage>>({{Op::constant, Storage::literal},
                                                                          {Op::time, Storage::time},
                                                                          {Op::state, Storage::state},
                                                                          {Op::rate, Storage::rate},
                                                                          {Op::draw, Storage::draw},
                                                                          {Op::reduction, Storage::part}});
    if (options_.known.contains(e)) return options_.known.at(e);
    const Node& node = graph_[e];
    for (const auto& [leaf, storage] : leaves)
      if (node.op == leaf) return {storage, node.index};
    if (options_.set_up)
      return node.op == Op::input ? Cell{Storage::input, node.index} : Cell{Storage::shared, lifted_.shared.add(e)};
    const bool is_uniform = node.op != Op::held && !graph_.uses(e, Op::input);
    const bool has_room = lifted_.uniforms.contains(e) || lifted_.uniforms.all().size() < kernel::max_uniforms;
    if (is_uniform && has_room) return {Storage::uniform, lifted_.uniforms.add(e)};
    return {Storage::constant, lifted_.constants.add(e)};
  }

  Graph& graph_;
  Lifted& lifted_;
  const CodeOptions& options_;
  std::unordered_set<Expr> exact_, needed_;
  std::unordered_map<Expr, Instruction> chosen_;
  std::unordered_map<Expr, std::size_t> positions_;
  Code code_;
};

} // namespace

std::size_t Slots::add(Expr e) {
  const auto [entry, added] = positions_.try_emplace(e, order_.size());
  if (added) order_.push_back(e);
  return entry->second;
}

bool is_dynamic(const Graph& graph, Expr e) {
  return graph.uses(e, Op::state) || graph.uses(e, Op::time) || graph.uses(e, Op::draw) ||
         graph.uses(e, Op::reduction) || graph.uses(e, Op::held) || graph.uses(e, Op::rate);
}

Code code_for(Graph& graph, Lifted& lifted, std::vector<Assignment> assignments, const CodeOptions& options) {
  return InstructionSelector(graph, lifted, options).run(std::move(assignments));
}

} // namespace shoal
