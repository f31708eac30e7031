// Sparse Gaussian elimination finds the left null space of the stoichiometric matrix, in which no rate constant and no
// volume appears. A second one, over the terms of the remaining rates, finds what rate constants of 0, equal rate laws
// and plain equations conserve besides.
#include <shoal/host/analysis/roots/conservation_laws.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/model/reactions.hpp>

#include <fmt/format.h>

#include <numeric>
#include <set>

namespace shoal::analysis {
namespace {

constexpr double cancellation = 1e-11;    // What is left of a difference below this fraction is rounding.
constexpr double weight_rounding = 1e-13; // A weight takes the fewest digits that lie within this fraction of it.

/// A sum of terms with numbers as their factors. Whatever cancels to rounding is gone, at any scale.
using Combination = std::map<std::size_t, double>;

void add_multiple(Combination& sum, double factor, const Combination& other) {
  for (const auto& [term, weight] : other) {
    double& own = sum[term];
    own += factor * weight;
    if (std::abs(own) <= cancellation * std::abs(factor * weight)) sum.erase(term);
  }
}

/// The amounts change by `rows` times the `fluxes`. Those are the reactions' rates, the equations of the states that
/// are no species, and the products of rates with counts that change. Parameters have given way to their values.
struct Stoichiometry {
  Graph graph;
  std::vector<Expr> fluxes;
  std::vector<Combination> rows;
  Point volumes;

  explicit Stoichiometry(const Model& model) : rows(model.states.size()) {
    const Point parameters = model.parameter_values();
    Graph stated = model.graph;
    Rewriter with_values(stated, graph, [&](const Node& leaf) {
      return leaf.op == Op::parameter ? std::optional(graph.constant(parameters[leaf.index])) : std::nullopt;
    });
    std::map<Expr, std::size_t> columns;
    const auto column_of = [&](Expr flux) {
      if (columns.try_emplace(flux, fluxes.size()).second) fluxes.push_back(flux);
      return columns.at(flux);
    };
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const State& state = model.states[i];
      volumes.push_back(state.volume ? graph.constant_value(with_values(*state.volume)).value_or(NAN) : 1);
      if (!(volumes.back() > 0))
        state.place.fail(
            fmt::format("the volume of {} is {}, and must be positive", quote(state.name), volumes.back()));
      if (!state.volume) rows[i][column_of(with_values(state.rate))] = 1;
    }
    for (const Reaction& reaction : model.reactions) {
      const Expr rate = with_values(reaction.rate);
      std::set<std::size_t> species;
      for (const auto* side : {&reaction.reactants, &reaction.products})
        for (const Participant& participant : *side) species.insert(participant.state);
      for (const std::size_t i : species) {
        const Expr count = with_values(net_count(stated, reaction, i));
        const std::optional<double> number = graph.constant_value(count);
        add_multiple(rows[i], number.value_or(1), {{column_of(number ? rate : graph.make(Op::mul, count, rate)), 1}});
      }
    }
  }
};

/// Each rate as a combination of terms. Those that differ only by numbers in their products are one.
std::vector<Combination> terms_of(const Graph& graph, const std::vector<Expr>& rates) {
  const std::size_t unit = graph.size();
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> products; // The term of each pair of terms.
  std::unordered_map<Expr, Combination> all;
  for (const Expr e : graph.reachable(rates)) {
    const Op op = graph[e].op;
    const auto [a, b, unused] = graph[e].operands;
    Combination sum;
    if (op == Op::constant) {
      add_multiple(sum, graph[e].value, {{unit, 1}});
    } else if (op == Op::add || op == Op::sub) {
      sum = all[a];
      add_multiple(sum, op == Op::add ? 1 : -1, all[b]);
    } else if (op == Op::neg) {
      add_multiple(sum, -1, all[a]);
    } else if (op == Op::mul && (graph[a].op == Op::constant || graph[b].op == Op::constant)) {
      const auto [number, other] = graph[a].op == Op::constant ? std::pair(a, b) : std::pair(b, a);
      add_multiple(sum, graph[number].value, all[other]);
    } else if (op == Op::div && graph[b].op == Op::constant) {
      add_multiple(sum, 1 / graph[b].value, all[a]);
    } else if (op == Op::mul && all[a].size() == 1 && all[b].size() == 1) {
      const auto [left, left_factor] = *all[a].begin();
      const auto [right, right_factor] = *all[b].begin();
      sum[products.try_emplace(std::minmax(left, right), e).first->second] = left_factor * right_factor;
    } else {
      const bool vanishes = (op == Op::mul && (all[a].empty() || all[b].empty())) || (op == Op::div && all[a].empty());
      if (!vanishes) sum[e] = 1;
    }
    all[e] = std::move(sum);
  }
  std::vector<Combination> rows;
  for (const Expr rate : rates) rows.push_back(all[rate]);
  return rows;
}

/// The sum of the rows, each times its weight.
Combination combined(const Combination& weights, const std::vector<Combination>& rows) {
  Combination sum;
  for (const auto& [row, weight] : weights) add_multiple(sum, weight, rows[row]);
  return sum;
}

/// For each row in `order` that depends on those before it, the weights with which they cancel. Its own is 1.
std::map<std::size_t, Combination> left_null_space(std::vector<Combination> rows,
                                                   const std::vector<std::size_t>& order) {
  std::vector<Combination> made_of(rows.size());
  std::vector<std::pair<std::size_t, std::size_t>> pivots;
  std::map<std::size_t, Combination> basis;
  for (const std::size_t i : order) {
    made_of[i][i] = 1;
    for (const auto& [row, term] : pivots) {
      if (!rows[i].contains(term)) continue;
      const double factor = -rows[i].at(term) / rows[row].at(term);
      add_multiple(rows[i], factor, rows[row]);
      add_multiple(made_of[i], factor, made_of[row]);
    }
    if (rows[i].empty()) basis[i] = made_of[i];
    else pivots.emplace_back(i, rows[i].rbegin()->first);
  }
  return basis;
}

/// The laws that hold only because the fluxes share terms or vanish.
std::map<std::size_t, Combination> laws_of_terms(const Stoichiometry& matrix, const std::vector<std::size_t>& order) {
  const std::vector<Combination> terms = terms_of(matrix.graph, matrix.fluxes);
  std::vector<Combination> rows;
  for (const Combination& row : matrix.rows) rows.push_back(combined(row, terms));
  std::map<std::size_t, Combination> laws = left_null_space(std::move(rows), order);
  // Beside a fast exchange a slow leak looks like rounding. It shows once the exchange has cancelled exactly.
  std::erase_if(laws, [&](const auto& law) { return !combined(combined(law.second, matrix.rows), terms).empty(); });
  return laws;
}

} // namespace

ConservationLaws conservation_laws(const Model& model, std::vector<std::size_t> order) {
  const Stoichiometry matrix(model);
  std::map<std::size_t, Combination> of_amounts = left_null_space(matrix.rows, order);
  std::erase_if(order, [&](std::size_t i) { return of_amounts.contains(i); });
  for (const auto& [own, further] : laws_of_terms(matrix, order)) {
    for (auto& [other, law] : of_amounts)
      if (law.contains(own)) add_multiple(law, -law.at(own), further);
    of_amounts[own] = further;
  }
  ConservationLaws laws;
  for (const auto& [own, law] : of_amounts) {
    Point& weights = laws[own] = Point(model.states.size());
    for (const auto& [state, count] : law) {
      const double weight = count * (matrix.volumes[state] / matrix.volumes[own]);
      weights[state] = rounded_within(weight, weight_rounding * std::abs(weight));
    }
  }
  return laws;
}

std::vector<Point> conserved_sums(const Model& model, const System& system) {
  if (model.reactions.empty()) return system.conserved_sums();
  std::vector<std::size_t> last_first(model.states.size());
  std::iota(last_first.rbegin(), last_first.rend(), 0);
  std::vector<Point> sums;
  for (auto& [own, weights] : conservation_laws(model, last_first)) sums.push_back(std::move(weights));
  return sums;
}

std::vector<std::optional<double>> largest_amounts(const Model& model) {
  std::vector<std::optional<double>> largest(model.states.size());
  const auto is_counted = [&](const State& state) { return state.initial && model.value(*state.initial) >= 0; };
  if (model.reactions.empty() || !model.events.empty()) return largest;
  std::vector<std::size_t> order(model.states.size());
  std::iota(order.begin(), order.end(), 0);
  // A sum with no negative weight shows in some orders of elimination only.
  for (int turn = 0; turn < 2; ++turn, std::ranges::reverse(order))
    for (const auto& [own, weights] : conservation_laws(model, order)) {
      double total = 0;
      for (std::size_t i = 0; i < weights.size(); ++i) {
        const State& state = model.states[i];
        if (weights[i] == 0) continue;
        total += weights[i] > 0 && state.volume && is_counted(state) ? weights[i] * model.value(*state.initial) : NAN;
      }
      for (std::size_t i = 0; i < weights.size() && total > 0; ++i)
        if (weights[i] > 0) largest[i] = std::min(total / weights[i], largest[i].value_or(INFINITY));
    }
  return largest;
}

} // namespace shoal::analysis
