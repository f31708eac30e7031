// Term k of a product is a sum over all ways to split k. Its inner part, in which neither factor has the power 0 or k,
// needs only earlier terms. So for each k all those sums come first, and the rest is straight code, by the rules in the
// table of operations. The size of the code does not depend on the order, which is an argument.
#include <shoal/host/codegen/series.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/model/algebra.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace shoal {
namespace {

constexpr std::size_t most_series = 6000;
/// Leaves that stand for cells are `reduction` leaves from this one on, far beyond those of the measures.
constexpr std::size_t first_cell_leaf = 1U << 24U;

class SeriesBuilder final : Recurrences {
public:
  SeriesBuilder(Graph& its_graph, const std::vector<Expr>& rates, const Method& method)
      : Recurrences(its_graph), rates_(rates), method_(method), power_(leaf_for({Storage::power})),
        per_power_(leaf_for({Storage::per_power})) {
    for (std::size_t i = 0; i < rates.size(); ++i) column(graph.leaf(Op::state, i), false);
  }

  SeriesCode run(Lifted& lifted, SquareRoots powers) {
    const std::size_t n = rates_.size();
    const Expr next = leaf_for({Storage::next});
    std::vector<Assignment> terms;
    for (const Expr rate : rates_) terms.push_back({{Storage::row, terms.size()}, times(next, term(rate))});
    // A term may ask for further columns.
    for (std::size_t k = n; k < kept_.size(); ++k) {
      const auto [e, weighted] = kept_[k];
      terms.push_back({{Storage::row, k}, times(weighted ? power_ : one, term(e))});
    }

    SeriesCode series;
    // An odd width keeps the rows from competing for the same lines of the cache.
    series.width = kept_.size() | 1U;
    for (std::size_t i = 0; i < n; ++i) terms[i].target.index += series.width;
    const std::vector<Expr> starts = optimised(graph, values_.all(), powers);
    series.starts = code_for(graph, lifted, into(Storage::start_value, starts), {.reciprocals = true});
    for (const auto& [columns, sum] : sums_) series.sums.push_back({columns.first, columns.second, sum.index});
    series.terms = code_for(graph, lifted, std::move(terms), {.reciprocals = true, .known = cells_});
    return series;
  }

private:
  bool changes(Expr root) override {
    for (const Expr e : graph.reachable({&root, 1}, [&](Expr below) { return changing_.contains(below); })) {
      if (changing_.contains(e)) continue;
      const Node& node = graph[e];
      const bool inherits = std::ranges::any_of(node.inputs(), [&](Expr operand) { return changing_.at(operand); });
      changing_[e] = node.op == Op::state || node.op == Op::time || (inherits && !is_piecewise_constant(node.op));
    }
    return changing_.at(root);
  }

  Expr value(Expr e) override {
    if (!is_dynamic(graph, e) || arity(graph[e].op) == 0) return e;
    const std::size_t position = values_.add(e);
    if (position == value_leaves_.size()) value_leaves_.push_back(leaf_for({Storage::start_value, position}));
    return value_leaves_[position];
  }

  Expr term(Expr root) override {
    const auto is_known = [&](Expr e) { return terms_.contains(e) || !changes(e); };
    for (const Expr e : graph.reachable({&root, 1}, is_known))
      if (!terms_.contains(e)) terms_[e] = changes(e) ? new_term(e) : zero;
    return terms_.at(root);
  }

  Expr inner(Expr a, Expr b) override { return inner_sum(a, b, false); }
  Expr weighted_inner(Expr a, Expr b) override { return times(per_power_, inner_sum(a, b, true)); }

  Expr refuse(std::string_view what) override {
    fail(fmt::format("has no series for {} of what changes in time", what));
  }

  [[noreturn]] void fail(const std::string& why) const {
    throw InputError(fmt::format("{} {}; try {}", method_.name, why, method_for(method_.substitute).name));
  }

  Expr leaf_for(const Cell& cell) {
    const Expr leaf = graph.leaf(Op::reduction, first_cell_leaf + cells_.size());
    cells_[leaf] = cell;
    return leaf;
  }

  Expr new_term(Expr e) {
    const Node node = graph[e];
    if (node.op == Op::state) return leaf_for({Storage::row, node.index});
    if (node.op == Op::time) return leaf_for({Storage::clock});
    const auto [a, b, c] = node.operands;
    const auto of = [&](int i) { return i < arity(node.op) ? terms_.at(node.operands.at(i)) : zero; };
    return operation(node.op).series(*this, {node.op, e, a, b, c, of(0), of(1), of(2)});
  }

  /// Where the terms of `e` are kept; if `weighted`, each times its power.
  std::size_t column(Expr e, bool weighted) {
    const auto [entry, added] = columns_.try_emplace({e, weighted}, kept_.size());
    if (added) kept_.emplace_back(e, weighted);
    if (kept_.size() > most_series)
      fail(fmt::format("takes at most {} states and nonlinear terms together", most_series));
    return entry->second;
  }

  /// Products that differ only in fixed factors and offsets share their sum.
  Expr inner_sum(Expr a, Expr b, bool weighted) {
    if (!changes(a) || !changes(b)) return zero;
    const Affine left = affine_form(graph, a, [&](Expr e) { return changes(e); });
    const Affine right = affine_form(graph, b, [&](Expr e) { return changes(e); });
    const std::size_t first = column(left.core, weighted);
    const std::size_t second = column(right.core, false);
    const auto [entry, added] = sums_.try_emplace(std::minmax(first, second), Sum{sums_.size(), 0});
    Sum& sum = entry->second;
    if (added) sum.leaf = leaf_for({Storage::inner_sum, sum.index});
    return times(value(make(Op::mul, left.factor, right.factor)), sum.leaf);
  }

  struct Sum {
    std::size_t index;
    Expr leaf;
  };

  const std::vector<Expr>& rates_;
  const Method& method_;
  std::unordered_map<Expr, Cell> cells_; ///< By their leaves.
  Expr power_, per_power_;
  std::unordered_map<Expr, bool> changing_;
  std::unordered_map<Expr, Expr> terms_;
  Slots values_;
  std::vector<Expr> value_leaves_;
  std::vector<std::pair<Expr, bool>> kept_; ///< What each column holds.
  std::map<std::pair<Expr, bool>, std::size_t> columns_;
  std::map<std::pair<std::size_t, std::size_t>, Sum> sums_; ///< By their columns.
};

} // namespace

SeriesCode taylor_series(Graph& graph, Lifted& lifted, const std::vector<Expr>& rates, const Method& method,
                         SquareRoots powers) {
  return SeriesBuilder(graph, optimised(graph, rates, SquareRoots::none), method).run(lifted, powers);
}

} // namespace shoal
