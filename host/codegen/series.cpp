// Term k of a product is a sum over all ways to split k. Its inner part, in which neither factor has the power 0 or k,
// needs only earlier terms. So for each k all those sums come first, in loops that share their loads, and the rest is
// straight code. The size of the code does not depend on the order, which is an argument.
//
// A function f(a) follows from f' = g a', where g is its derivative: k f_k is the sum of j a_j g_(k-j).
#include <shoal/host/codegen/series.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/codegen/rolling.hpp>
#include <shoal/host/model/derivative.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace shoal {
namespace {

constexpr std::size_t most_series = 6000, sums_in_a_loop = 6;

class SeriesWriter {
public:
  SeriesWriter(Graph& graph, const std::vector<Expr>& rates)
      : g_(graph), rates_(rates), zero_(graph.constant(0)), one_(graph.constant(1)), power_(named("power")),
        per_power_(named("per_power")) {
    for (std::size_t i = 0; i < rates.size(); ++i) slot(graph.leaf(Op::state, i), false);
  }

  TaylorSeries run(Lifted& lifted, SquareRoots powers) {
    const std::size_t n = rates_.size();
    const Expr next = named("next");
    std::vector<Assignment> terms;
    for (const Expr rate : rates_) terms.push_back({times(next, term(rate)), "", ""});
    for (std::size_t k = n; k < kept_.size(); ++k) {
      const auto [e, weighted] = kept_[k];
      terms.push_back({times(weighted ? power_ : one_, term(e)), fmt::format("row[{}] = ", k), ""});
    }
    // An odd width keeps the rows from competing for the same lines of the cache.
    const std::size_t width = kept_.size() | 1U;
    std::vector<Expr> roots;
    for (std::size_t i = 0; i < n; ++i) terms[i].before = fmt::format("row[{}] = ", width + i);
    for (const Assignment& one : terms) roots.push_back(one.value);

    const std::vector<Expr> starts = optimised(g_, values_.all(), powers);
    std::vector<Assignment> values;
    for (const Expr e : starts) values.push_back({e, fmt::format("values[{}] = ", values.size()), ""});
    EmitOptions at_start;
    at_start.reciprocals = later_.reciprocals = true;
    TaylorSeries series{{}, width, values.size() + sums_.size() + 2, {}};
    series.cost = {cost_of(g_, starts), cost_of(g_, roots) + static_cast<double>(width + 2 * sums_.size()) + 15, 0};
    for (const auto& [slots, sum] : sums_) series.cost[2] += slots.first == slots.second ? 0.4 : 0.8;
    series.statements = fmt::format(
        "    Array<X, {0}> values;\n    Array<X, {1}> sums;\n    {{\n{2}    }}\n"
        "    repeat<states>([&](int i) SHOAL_LAMBDA {{ series[i] = unit * dx[i]; }});\n"
        "    constexpr int width = {3};\n    SHOAL_NEVER_UNROLL for (int k = 1; k < order; ++k) {{\n"
        "    const Out<X> row = series + (k - 1) * width;\n"
        "    const X power(static_cast<Real>(k)), per_power(1 / static_cast<Real>(k)), clock = k == 1 ? unit : X(0);\n"
        "    const X next = unit * X(1 / static_cast<Real>(k + 1));\n{4}",
        values.size() + 1, sums_.size() + 1, emit(g_, lifted, values, at_start), width, inner_sums());
    series.statements += emit(g_, lifted, terms, later_) + "    }\n";
    // The more of the series outgrows the first-level cache, the more comes slowly from the second.
    const double spill = std::min(static_cast<double>(width) / 100, 2.5);
    series.cost[1] *= 1 + spill / 2;
    series.cost[2] *= 1 + spill;
    return series;
  }

private:
  /// A leaf that the emitter writes as this text.
  Expr named(std::string text) {
    const Expr leaf = g_.leaf(Op::reduction, (1U << 24U) + later_.known.size());
    later_.known[leaf] = std::move(text);
    return leaf;
  }

  bool changes(Expr root) {
    for (const Expr e : g_.reachable({&root, 1}, [&](Expr below) { return changing_.contains(below); })) {
      if (changing_.contains(e)) continue;
      const Node& node = g_[e];
      const bool steps = is_logical(node.op) || node.op == Op::floor || node.op == Op::ceil || node.op == Op::sign ||
                         node.op == Op::piece;
      changing_[e] =
          node.op == Op::state || node.op == Op::time ||
          (!steps && std::ranges::any_of(node.inputs(), [&](Expr operand) { return changing_.at(operand); }));
    }
    return changing_.at(root);
  }

  /// Term 0.
  Expr value(Expr e) {
    if (!is_dynamic(g_, e) || arity(g_[e].op) == 0) return e;
    const std::size_t position = values_.add(e);
    if (position == value_names_.size()) value_names_.push_back(named(fmt::format("values[{}]", position)));
    return value_names_[position];
  }

  /// Term 0 of 1/e. If that is infinite it counts as 0, which is right for what stays at zero; if e leaves zero, the
  /// stepper's check of the slope sees to it that the step is short.
  Expr reciprocal(Expr e) {
    const Expr inverse = g_.make(Op::div, one_, e);
    return value(g_.make(Op::select, g_.make(Op::equal, e, zero_), zero_, inverse));
  }

  Expr where(Expr condition, Expr a, Expr b) {
    return g_.make(Op::select, g_.make(Op::less, zero_, value(g_.as_number(condition))), a, b);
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

  /// The inner part of the product's term.
  Expr inner(Expr a, Expr b, bool weighted = false) {
    if (!changes(a) || !changes(b)) return zero_;
    const Affine left = affine_form(g_, a, [&](Expr e) { return changes(e); });
    const Affine right = affine_form(g_, b, [&](Expr e) { return changes(e); });
    const std::size_t first = slot(left.core, weighted);
    const std::size_t second = slot(right.core, false);
    const auto [entry, added] = sums_.try_emplace(std::minmax(first, second), Sum{sums_.size(), 0});
    if (added) entry->second.name = named(fmt::format("sums[{}]", entry->second.position));
    return times(value(g_.make(Op::mul, left.factor, right.factor)), entry->second.name);
  }

  Expr times(Expr a, Expr b) { return a == zero_ || b == zero_ ? zero_ : g_.make(Op::mul, a, b); }
  Expr plus(Expr a, Expr b) { return g_.make(Op::add, a, b); }
  Expr minus(Expr a, Expr b) { return a == zero_ && b != zero_ ? g_.make(Op::neg, b) : g_.make(Op::sub, a, b); }

  /// Term k.
  Expr term(Expr root) {
    for (const Expr e : g_.reachable({&root, 1}, [&](Expr below) { return terms_.contains(below) || !changes(below); }))
      if (!terms_.contains(e)) terms_[e] = changes(e) ? new_term(e) : zero_;
    return terms_.at(root);
  }

  /// Term k of the integral of `slope` along `a`.
  Expr along(Expr a, Expr slope) {
    return changes(a) ? plus(times(per_power_, inner(a, slope, true)), times(value(slope), terms_.at(a))) : zero_;
  }

  /// Of `e`, given that of e times b.
  Expr quotient(Expr e, Expr product, Expr b, Expr per_b) {
    return times(per_b, minus(minus(product, inner(b, e)), times(value(e), term(b))));
  }

  Expr new_term(Expr e) {
    const Node node = g_[e];
    if (node.op == Op::state) return named(fmt::format("row[{}]", node.index));
    if (node.op == Op::time) return named("clock");
    const auto [a, b, c] = node.operands;
    const Expr of_a = terms_.at(a);
    const Expr of_b = arity(node.op) > 1 ? terms_.at(b) : zero_;
    switch (node.op) {
    case Op::neg: return minus(zero_, of_a);
    case Op::add: return plus(of_a, of_b);
    case Op::sub: return minus(of_a, of_b);
    case Op::mul:
      if (a == b) return plus(inner(a, a), times(value(plus(a, a)), of_a));
      return plus(plus(inner(a, b), changes(b) ? times(value(a), of_b) : zero_),
                  changes(a) ? times(value(b), of_a) : zero_);
    case Op::div:
      return changes(b) ? quotient(e, of_a, b, value(g_.make(Op::div, one_, b)))
                        : times(value(g_.make(Op::div, one_, b)), of_a);
    case Op::sqrt: return times(reciprocal(plus(e, e)), minus(of_a, inner(e, e)));
    case Op::log: return times(reciprocal(a), minus(of_a, times(per_power_, inner(e, a, true))));
    case Op::pow: return of_power(e, a, b);
    case Op::exprel: return quotient(e, term(g_.make(Op::exp, a)), a, reciprocal(off_zero(a)));
    case Op::polygamma:
      throw InputError("taylor has no series for gamma or lgamma of what changes in time; try dop853");
    case Op::abs: return where(g_.make(Op::less, a, zero_), minus(zero_, of_a), of_a);
    case Op::min: return where(g_.make(Op::less, a, b), of_a, of_b);
    case Op::max: return where(g_.make(Op::less, b, a), of_a, of_b);
    case Op::select: return where(a, of_b, terms_.at(c));
    default:
      return plus(along(a, partial_derivative(g_, e, 0)),
                  of_b == zero_ ? zero_ : along(b, partial_derivative(g_, e, 1)));
    }
  }

  /// With a fixed exponent, a e' = b e a'.
  Expr of_power(Expr e, Expr a, Expr b) {
    if (changes(b)) return along_product(e, g_.make(Op::mul, b, g_.make(Op::log, a)));
    const Expr weighted = times(value(plus(b, one_)), times(per_power_, inner(a, e, true)));
    return times(reciprocal(a), plus(minus(weighted, inner(a, e)), times(value(times(b, e)), terms_.at(a))));
  }

  Expr along_product(Expr e, Expr exponent) {
    term(exponent);
    return along(exponent, e);
  }

  /// The series of (e^u - 1)/u loses digits near u = 0, which shortens the steps there. At 0 itself it must not fail.
  Expr off_zero(Expr u) {
    const Expr least = g_.constant(1e-9);
    return g_.make(Op::select, g_.make(Op::less, g_.make(Op::abs, u), least), least, u);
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

  Graph& g_;
  const std::vector<Expr>& rates_;
  EmitOptions later_; ///< For the terms after the first.
  Expr zero_, one_, power_, per_power_;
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
