// Term k of a product is a sum over all ways to split k. Its inner part, in which neither factor has the power 0 or k,
// needs only earlier terms. So for each k all those sums come first, in loops that share their loads, and the rest is
// straight code. The size of the code does not depend on the order, which is an argument.
//
// A function f(a) follows from f' = g a', where g is its derivative: k f_k is the sum of j a_j graph(k-j).
#include <shoal/host/codegen/series.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/codegen/rolling.hpp>
#include <shoal/host/model/algebra.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace shoal {
namespace {

constexpr std::size_t most_series = 6000, sums_in_a_loop = 6;

class SeriesWriter final : Recurrences {
public:
  SeriesWriter(Graph& its_graph, const std::vector<Expr>& rates)
      : Recurrences(its_graph), rates_(rates), power_(named("power")), per_power_(named("per_power")) {
    for (std::size_t i = 0; i < rates.size(); ++i) slot(graph.leaf(Op::state, i), false);
  }

  TaylorSeries run(Lifted& lifted, SquareRoots powers) {
    const std::size_t n = rates_.size();
    const Expr next = named("next");
    std::vector<Assignment> terms;
    for (const Expr rate : rates_) terms.push_back({times(next, term(rate)), "", ""});
    for (std::size_t k = n; k < kept_.size(); ++k) {
      const auto [e, weighted] = kept_[k];
      terms.push_back({times(weighted ? power_ : one, term(e)), fmt::format("row[{}] = ", k), ""});
    }
    // An odd width keeps the rows from competing for the same lines of the cache.
    const std::size_t width = kept_.size() | 1U;
    std::vector<Expr> roots;
    for (std::size_t i = 0; i < n; ++i) terms[i].before = fmt::format("row[{}] = ", width + i);
    for (const Assignment& each : terms) roots.push_back(each.value);

    const std::vector<Expr> starts = optimised(graph, values_.all(), powers);
    std::vector<Assignment> values;
    for (const Expr e : starts) values.push_back({e, fmt::format("values[{}] = ", values.size()), ""});
    EmitOptions at_start;
    at_start.reciprocals = later_.reciprocals = true;
    TaylorSeries series{{}, width, values.size() + sums_.size() + 2, {}};
    series.cost = {cost_of(graph, starts), cost_of(graph, roots) + static_cast<double>(width + 2 * sums_.size()) + 15,
                   0};
    for (const auto& [slots, sum] : sums_) series.cost[2] += slots.first == slots.second ? 0.4 : 0.8;
    series.statements = fmt::format(
        "    Array<X, {0}> values;\n    Array<X, {1}> sums;\n    {{\n{2}    }}\n"
        "    repeat<states>([&](int i) SHOAL_LAMBDA {{ series[i] = unit * dx[i]; }});\n"
        "    constexpr int width = {3};\n    SHOAL_NEVER_UNROLL for (int k = 1; k < order; ++k) {{\n"
        "    const Out<X> row = series + (k - 1) * width;\n"
        "    const X power(static_cast<Real>(k)), per_power(1 / static_cast<Real>(k)), clock = k == 1 ? unit : X(0);\n"
        "    const X next = unit * X(1 / static_cast<Real>(k + 1));\n{4}",
        values.size() + 1, sums_.size() + 1, emit(graph, lifted, values, at_start), width, inner_sums());
    series.statements += emit(graph, lifted, terms, later_) + "    }\n";
    // The more of the series outgrows the first-level cache, the more comes slowly from the second.
    const double spill = std::min(static_cast<double>(width) / 100, 2.5);
    series.cost[1] *= 1 + spill / 2;
    series.cost[2] *= 1 + spill;
    return series;
  }

private:
  /// A leaf that the emitter writes as this text.
  Expr named(std::string text) {
    const Expr leaf = graph.leaf(Op::reduction, (1U << 24U) + later_.known.size());
    later_.known[leaf] = std::move(text);
    return leaf;
  }

  bool changes(Expr root) override {
    for (const Expr e : graph.reachable({&root, 1}, [&](Expr below) { return changing_.contains(below); })) {
      if (changing_.contains(e)) continue;
      const Node& node = graph[e];
      changing_[e] = node.op == Op::state || node.op == Op::time ||
                     (!is_piecewise_constant(node.op) &&
                      std::ranges::any_of(node.inputs(), [&](Expr operand) { return changing_.at(operand); }));
    }
    return changing_.at(root);
  }

  Expr value(Expr e) override {
    if (!is_dynamic(graph, e) || arity(graph[e].op) == 0) return e;
    const std::size_t position = values_.add(e);
    if (position == value_names_.size()) value_names_.push_back(named(fmt::format("values[{}]", position)));
    return value_names_[position];
  }

  /// Where the terms of `e` are kept; if `weighted`, each times its power.
  std::size_t slot(Expr e, bool weighted) {
    const auto [entry, added] = slots_.try_emplace({e, weighted}, kept_.size());
    if (added) kept_.emplace_back(e, weighted);
    if (kept_.size() > most_series)
      throw InputError(
          fmt::format("taylor takes at most {} states and nonlinear terms together; try dop853", most_series));
    return entry->second;
  }

  Expr inner_sum(Expr a, Expr b, bool weighted) {
    if (!changes(a) || !changes(b)) return zero;
    const Affine left = affine_form(graph, a, [&](Expr e) { return changes(e); });
    const Affine right = affine_form(graph, b, [&](Expr e) { return changes(e); });
    const std::size_t first = slot(left.core, weighted);
    const std::size_t second = slot(right.core, false);
    const auto [entry, added] = sums_.try_emplace(std::minmax(first, second), Sum{sums_.size(), 0});
    if (added) entry->second.name = named(fmt::format("sums[{}]", entry->second.position));
    return times(value(graph.make(Op::mul, left.factor, right.factor)), entry->second.name);
  }

  Expr inner(Expr a, Expr b) override { return inner_sum(a, b, false); }
  Expr weighted_inner(Expr a, Expr b) override { return times(per_power_, inner_sum(a, b, true)); }

  Expr refuse(std::string_view what) override {
    throw InputError(fmt::format("taylor has no series for {} of what changes in time; try dop853", what));
  }

  Expr term(Expr root) override {
    for (const Expr e :
         graph.reachable({&root, 1}, [&](Expr below) { return terms_.contains(below) || !changes(below); }))
      if (!terms_.contains(e)) terms_[e] = changes(e) ? new_term(e) : zero;
    return terms_.at(root);
  }

  Expr new_term(Expr e) {
    const Node node = graph[e];
    if (node.op == Op::state) return named(fmt::format("row[{}]", node.index));
    if (node.op == Op::time) return named("clock");
    const auto [a, b, c] = node.operands;
    const auto of = [&](int i) { return i < arity(node.op) ? terms_.at(node.operands.at(i)) : zero; };
    return operation(node.op).series(*this, {node.op, e, a, b, c, of(0), of(1), of(2)});
  }

  /// A square needs only half of its sum.
  [[nodiscard]] std::string inner_sums() const {
    std::vector<Task> tasks;
    for (const bool squares : {false, true}) {
      std::vector<std::array<std::size_t, 3>> all;
      for (const auto& [slots, sum] : sums_)
        if ((slots.first == slots.second) == squares) all.push_back({slots.first, slots.second, sum.position});
      const std::size_t loops = (all.size() + sums_in_a_loop - 1) / sums_in_a_loop;
      for (std::size_t loop = 0; loop < loops; ++loop) {
        std::string start;
        std::string body;
        std::string end;
        for (std::size_t first = loop * all.size() / loops, k = first; k < (loop + 1) * all.size() / loops; ++k) {
          const auto [a, b, position] = all[k];
          start += fmt::format(" X s{}(0);", k - first);
          body += fmt::format("      s{0} = fma(series[low + {1}], series[high + {2}], s{0});\n", k - first, a, b);
          end += squares ? fmt::format("    sums[{0}] = low == high ? fma(series[low + {1}], series[low + {1}], s{2} + "
                                       "s{2}) : s{2} + s{2};\n",
                                       position, a, k - first)
                         : fmt::format("    sums[{}] = s{};\n", position, k - first);
        }
        tasks.push_back(
            {0, fmt::format("    {{ long low = 0, high = (k - 2) * width;{}\n"
                            "    SHOAL_NEVER_UNROLL for (; {}; low += width, high -= width) {{\n{}    }}\n{}    }}\n",
                            start, squares ? "low < high" : "high >= 0", body, end)});
      }
    }
    return rolled_if_long(tasks);
  }

  struct Sum {
    std::size_t position;
    Expr name;
  };

  const std::vector<Expr>& rates_;
  EmitOptions later_; ///< For the terms after the first.
  Expr power_, per_power_;
  std::unordered_map<Expr, bool> changing_;
  std::unordered_map<Expr, Expr> terms_;
  Slots values_;
  std::vector<Expr> value_names_;
  std::vector<std::pair<Expr, bool>> kept_;
  std::map<std::pair<Expr, bool>, std::size_t> slots_;
  std::map<std::pair<std::size_t, std::size_t>, Sum> sums_;
};

} // namespace

TaylorSeries taylor_series(Graph& graph, Lifted& lifted, const std::vector<Expr>& rates, SquareRoots powers) {
  return SeriesWriter(graph, optimised(graph, rates, SquareRoots::none)).run(lifted, powers);
}

} // namespace shoal
