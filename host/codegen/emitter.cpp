// Writes graph expressions as C++ statements, and places the fused multiply-adds.
#include <shoal/host/codegen/emitter.hpp>

#include <shoal/host/codegen/rolling.hpp>

#include <fmt/args.h>
#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numbers>
#include <unordered_set>
#include <utility>

namespace shoal {
namespace {

constexpr std::size_t uniform_slots = 256; // kernel::max_uniforms; the plan checks that they agree.

constexpr std::string_view pair_pattern = "sin_cos({})";

std::string literal(double value) {
  if (std::isnan(value)) return "X(not_a_number())";
  if (std::isinf(value)) return fmt::format("(X({}1) / X(0))", value < 0 ? "-" : "");
  const std::string digits = fmt::format("{}", value);
  return fmt::format("X({}{})", digits, digits.find_first_of(".e") == std::string::npos ? ".0" : "");
}

/// How a node is computed: a pattern with a `{}` for each operand.
struct Form {
  std::string pattern;
  std::vector<Expr> operands;
};

class Emitter {
public:
  Emitter(Graph& graph, Lifted& lifted, const EmitOptions& options)
      : graph_(graph), lifted_(lifted), options_(options) {}

  std::string run(const std::vector<Assignment>& assignments) {
    std::vector<Expr> roots;
    std::multimap<Expr, const Assignment*> waiting;
    for (const Assignment& assignment : assignments) {
      roots.push_back(assignment.value);
      waiting.emplace(assignment.value, &assignment);
    }
    const std::vector<Expr> order = graph_.reachable(roots, [&](Expr e) { return at_hand(e); });
    choose_forms(order, roots);
    pair_sines();
    if (options_.may_roll && forms_.size() + assignments.size() > longest_straight) return in_loops(order, assignments);

    const auto assign = [&](Expr e) {
      const auto [first, last] = waiting.equal_range(e);
      for (auto entry = first; entry != last; ++entry)
        text_ += fmt::format("    {}{}{};\n", entry->second->before, name(e), entry->second->after);
    };
    for (const Expr e : order) {
      if (forms_.contains(e)) define(e, shared_form(e));
      else if (options_.read_first && waiting.contains(e)) define(e, {"{}", {e}});
      if (!options_.read_first) assign(e);
    }
    if (options_.read_first)
      for (const Expr e : order) assign(e);
    return std::move(text_);
  }

private:
  /// Small pieces have fewer shapes, and large ones keep more in registers.
  std::string in_loops(const std::vector<Expr>& order, const std::vector<Assignment>& assignments) {
    std::unordered_map<Expr, int> users;
    for (const Assignment& assignment : assignments) users[assignment.value] += options_.read_first ? 2 : 1;
    for (auto e = order.rbegin(); e != order.rend(); ++e)
      for (const Expr operand : forms_.contains(*e) ? forms_.at(*e).operands : std::vector<Expr>{})
        users[operand] += is_repeated(*e) ? users[*e] : 1;
    std::string text;
    for (const std::size_t largest : {32, 6, 2}) {
      text = rolled(cut_into_tasks(order, assignments, users, largest));
      if (code_lines(text) <= 2 * longest_straight) break;
    }
    lifted_.temporaries = std::max(lifted_.temporaries, stored_.size() + 1);
    return fmt::format("    Array<X, {}> tmp;\n{}", stored_.size() + 1, text);
  }

  /// A mask has no place in `tmp`, and a sign is not worth one.
  [[nodiscard]] bool is_repeated(Expr e) const {
    return is_logical(graph_[e].op) || (graph_[e].op == Op::neg && !options_.read_first);
  }

  /// Each task is a tree of at most about `largest` operations. What has several users is stored in `tmp`.
  std::vector<Task> cut_into_tasks(const std::vector<Expr>& order, const std::vector<Assignment>& assignments,
                                   std::unordered_map<Expr, int>& users, std::size_t largest) {
    std::vector<Task> tasks;
    std::unordered_map<Expr, std::size_t> sizes;
    std::unordered_map<Expr, int> levels;
    const auto add_task = [&](int level, const Assignment& assignment) {
      names_.clear();
      define_tree(assignment.value);
      tasks.push_back({level, fmt::format("{}    {}{}{};\n", std::exchange(text_, {}), assignment.before,
                                          name(assignment.value), assignment.after)});
    };
    stored_.clear();
    int top = 0;
    for (const Expr e : order) {
      if (!forms_.contains(e) && !(options_.read_first && graph_[e].op != Op::constant && users[e] > 1)) continue;
      for (const Expr operand : forms_.contains(e) ? forms_.at(e).operands : std::vector<Expr>{}) {
        sizes[e] += sizes[operand];
        levels[e] = std::max(levels[e], levels[operand]);
      }
      if (is_repeated(e) || (++sizes[e] <= largest / 2 && users[e] < 2)) continue;
      const std::string place = fmt::format("tmp[{}]", stored_.size());
      add_task(levels[e], {e, place + " = ", ""});
      stored_[e] = place;
      sizes[e] = 0;
      top = std::max(top, ++levels[e]);
    }
    for (const Assignment& assignment : assignments) add_task(top, assignment);
    return tasks;
  }

  void define_tree(Expr e) {
    if (!forms_.contains(e) || names_.contains(e) || stored_.contains(e)) return;
    for (const Expr operand : forms_.at(e).operands) define_tree(operand);
    define(e, forms_.at(e));
  }

  /// Whether the value needs no statement here.
  [[nodiscard]] bool at_hand(Expr e) const {
    const Op op = graph_[e].op;
    if (arity(op) == 0 || options_.known.contains(e)) return true;
    if (is_logical(op)) return false;
    if (options_.set_up) return !graph_.uses(e, Op::input);
    return !is_dynamic(graph_, e) && op != Op::neg;
  }

  /// Goes from users to operands, so that a product which every user fuses is never computed alone.
  void choose_forms(const std::vector<Expr>& order, const std::vector<Expr>& roots) {
    std::unordered_set<Expr> needed(roots.begin(), roots.end());
    for (auto e = order.rbegin(); e != order.rend(); ++e) {
      if (at_hand(*e)) continue;
      const Node node = graph_[*e];
      // Below a step, one rounding more or less could change the result by a whole jump.
      if (exact_.contains(*e) || is_logical(node.op) || is_staircase(node.op))
        exact_.insert(node.inputs().begin(), node.inputs().end());
    }
    for (auto e = order.rbegin(); e != order.rend(); ++e) {
      if (at_hand(*e) || !needed.contains(*e)) continue;
      const Form& chosen = forms_[*e] = form(*e);
      needed.insert(chosen.operands.begin(), chosen.operands.end());
    }
  }

  /// The factors, a lifted one first, if `e` is computed as a product.
  std::optional<std::pair<Expr, Expr>> factors(Expr e) {
    if (at_hand(e)) return std::nullopt;
    const Op op = graph_[e].op;
    const auto [a, b, unused] = graph_[e].operands;
    if (op == Op::mul) return is_dynamic(graph_, b) ? std::pair(a, b) : std::pair(b, a);
    if (op == Op::div && options_.reciprocals && !is_dynamic(graph_, b) && !exact_.contains(e))
      return std::pair(graph_.make(Op::div, graph_.constant(1), b), a);
    return std::nullopt;
  }

  std::optional<Form> fused(const Node& sum) {
    const auto [a, b, unused] = sum.operands;
    // p - p must be zero, not the product's rounding error.
    if (options_.set_up || a == b) return std::nullopt;
    const bool negated = graph_[a].op == Op::neg && !at_hand(a);
    const auto left = factors(negated ? graph_[a].operands[0] : a);
    const auto right = factors(b);
    const bool minus = sum.op == Op::sub;
    if (right && (!left || !is_dynamic(graph_, right->first) || is_dynamic(graph_, left->first)))
      return Form{minus ? "fma(-{}, {}, {})" : "fma({}, {}, {})", {right->first, right->second, a}};
    if (!left) return std::nullopt;
    return Form{fmt::format("fma({}{{}}, {{}}, {}{{}})", negated ? "-" : "", minus ? "-" : ""),
                {left->first, left->second, b}};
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

  /// With its constant last operand, if it has one, written in.
  [[nodiscard]] Form plain_form(const Node& node) const {
    const Operation& row = operation(node.op);
    Form form{std::string(row.kernel), {node.inputs().begin(), node.inputs().end()}};
    if (row.family != Operation::Family::of_order && !reads_table(node.op)) return form;
    const double last = graph_[form.operands.back()].value;
    form.operands.pop_back();
    const TableCode code = reads_table(node.op) ? TableCode::of(last) : TableCode{0, static_cast<int>(last)};
    const int degree = reads_table(node.op) ? graph_.tables[code.table]->degree() : 0;
    form.pattern = fmt::format(fmt::runtime(row.kernel), "{}", "{}", fmt::arg("table", code.table),
                               fmt::arg("degree", degree), fmt::arg("order", code.order));
    return form;
  }

  Form form(Expr e) {
    const Node node = graph_[e];
    if (const auto product = factors(e)) return {"{} * {}", {product->first, product->second}};
    if (node.op == Op::add || node.op == Op::sub)
      if (std::optional<Form> both = fused(node)) return *both;
    const auto [a, b, unused] = node.operands;
    if (makes_normal_draw(node)) return {fmt::format("portable::{}", operation(node.op).kernel), {a}};
    if (node.op == Op::div && graph_[b].op == Op::exprel && !at_hand(b))
      return {"over_exprel({}, {})", {a, graph_[b].operands[0]}};
    return plain_form(node);
  }

  /// A sine and a cosine of one angle are computed together. The host's evaluator, which `set_up` follows, has no
  /// pairs.
  void pair_sines() {
    std::unordered_map<Expr, Form*> sines;
    for (auto& [e, form] : forms_)
      if (form.pattern == "sin({})" && !options_.set_up) sines[form.operands[0]] = &form;
    for (auto& [e, form] : forms_) {
      if (form.pattern != "cos({})" || !sines.contains(form.operands[0])) continue;
      form.pattern = std::string(pair_pattern) + ".cosine";
      sines.at(form.operands[0])->pattern = std::string(pair_pattern) + ".sine";
    }
  }

  /// In straight code a pair is defined once, when the first of the two is due.
  Form shared_form(Expr e) {
    const Form& alone = forms_.at(e);
    if (!alone.pattern.starts_with(pair_pattern)) return alone;
    const auto [pair, added] = pairs_.try_emplace(alone.operands[0], fmt::format("both{}", pairs_.size()));
    if (added) text_ += fmt::format("    const auto {} = sin_cos({});\n", pair->second, name(alone.operands[0]));
    return {pair->second + alone.pattern.substr(pair_pattern.size()), {}};
  }

  void define(Expr e, const Form& how) {
    fmt::dynamic_format_arg_store<fmt::format_context> operands;
    for (const Expr operand : how.operands) operands.push_back(name(operand));
    const std::string variable = fmt::format("v{}", names_.size());
    text_ += fmt::format("    const {} {} = {};\n", is_logical(graph_[e].op) ? "auto" : "X", variable,
                         fmt::vformat(how.pattern, operands));
    names_[e] = variable;
  }

  std::string name(Expr e) {
    if (names_.contains(e)) return names_.at(e);
    if (stored_.contains(e)) return stored_.at(e);
    if (options_.known.contains(e)) return options_.known.at(e);
    const Node& node = graph_[e];
    switch (node.op) {
    case Op::constant: return literal(node.value);
    case Op::time: return "t";
    case Op::state: return fmt::format("x[{}]", node.index);
    case Op::rate: return fmt::format("dx[{}]", node.index);
    case Op::draw: return fmt::format("X(draw({}))", node.index);
    case Op::reduction: return fmt::format("parts[{}]", node.index);
    default: break;
    }
    if (options_.set_up)
      return node.op == Op::input ? fmt::format("inputs[{}]", node.index)
                                  : fmt::format("X(shared[{}])", lifted_.shared.add(e));
    const bool uniform = node.op != Op::held && !graph_.uses(e, Op::input);
    if (uniform && (lifted_.uniforms.contains(e) || lifted_.uniforms.all().size() < uniform_slots))
      return fmt::format("X(u[{}])", lifted_.uniforms.add(e));
    return fmt::format("X(c[{}])", lifted_.constants.add(e));
  }

  Graph& graph_;
  Lifted& lifted_;
  const EmitOptions& options_;
  std::unordered_set<Expr> exact_;
  std::unordered_map<Expr, Form> forms_;
  std::unordered_map<Expr, std::string> names_, stored_, pairs_;
  std::string text_;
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

std::string emit(Graph& graph, Lifted& lifted, const std::vector<Assignment>& assignments, const EmitOptions& options) {
  return Emitter(graph, lifted, options).run(assignments);
}

} // namespace shoal
