// Adds up the rates, and what a stiff matrix, a series or the noise brings beside them.
#include <shoal/host/codegen/cost.hpp>

#include <algorithm>

namespace shoal {
namespace {

/// Rates that call a transcendental function count as so many times their operations.
constexpr std::size_t transcendental_weight = 10;
constexpr std::size_t stage_work_per_state = 3;
/// For each noise in each stage.
constexpr std::size_t work_of_a_draw = 200, numbers_of_a_draw = 14;

/// In additions: of a step's control, of each power of a series, and of an entry of a matrix.
constexpr double step_overhead = 60, power_overhead = 15, matrix_entry_cost = 2;
/// For each power: of a state in the polynomial, of starting an inner sum, and of each product in one.
constexpr double polynomial_cost = 3, sum_overhead = 2, product_cost = 0.8;
/// The more of a series outgrows the first-level cache, the more comes slowly from the second. This width doubles the
/// cost of its sums, and no width adds more than so many times that cost.
constexpr double doubling_width = 100, worst_spill = 2.5;

/// Vectors of the states' length: that a member has beside its stages, without and with a tangent; of a fixed step;
/// that an adaptive step has beside its stages, and for its error; for dense output; for a tangent's step.
constexpr std::size_t member_vectors = 10, member_vectors_with_tangent = 24, fixed_step_vectors = 4,
                      adaptive_step_vectors = 3, error_vectors = 2, dense_vectors = 6, tangent_vectors = 14;
constexpr std::size_t words_of_a_switch = 4, words_of_an_item = 8;

double cost_of_code(const FunctorData& data, const Code& code) {
  return cost_of(data.graph, values_of(code.assignments));
}

std::size_t matrix_numbers(const FunctorData& data) {
  if (!data.method->implicit) return 0;
  return data.sparse.entries > 0 ? data.sparse.entries : data.states * data.states;
}

void count_rates(const FunctorData& data, FunctorCost& total) {
  const Graph& graph = data.graph;
  const Method& method = *data.method;
  const std::vector<Expr> nodes = graph.reachable(data.equations, [&](Expr e) { return !is_dynamic(graph, e); });
  const bool calls = transcendental_calls(graph, data.equations) > 0;
  total.work =
      method.stages * (nodes.size() * (calls ? transcendental_weight : 1) + stage_work_per_state * data.states);
  const auto is_work = [&](Expr e) { return is_dynamic(graph, e) && arity(graph[e].op) > 0 && graph[e].op != Op::neg; };
  if (!data.adaptive && !calls && !data.has_noise)
    total.arithmetic = method.operations * data.states + method.stages * std::ranges::count_if(nodes, is_work);
  const int evaluations = method.expands ? 1 : method.stages;
  total.cost[0] = evaluations * cost_of_code(data, data.rates) + static_cast<double>(method.operations * data.states) +
                  step_overhead;
}

void count_matrix(const FunctorData& data, FunctorCost& total) {
  const std::size_t n = data.states;
  const bool is_sparse = data.sparse.entries > 0;
  const std::size_t factoring = is_sparse ? data.sparse.factor.size() : n * n * (n + 3) / 2;
  const std::size_t solving = is_sparse ? data.sparse.solve.size() : 2 * n * n;
  const std::size_t work = factoring + data.method->stages * solving;
  total.work += work;
  total.cost[0] += cost_of_code(data, data.subtract_jacobian) +
                   matrix_entry_cost * static_cast<double>(work + data.subtract_jacobian.assignments.size());
}

void count_series(const FunctorData& data, FunctorCost& total) {
  const SeriesCode& series = data.expand;
  const auto width = static_cast<double>(series.width);
  const double spill = std::min(width / doubling_width, worst_spill);
  const double stores = width + sum_overhead * static_cast<double>(series.sums.size());
  const double each_power = cost_of_code(data, series.terms) + stores + power_overhead;
  double products = 0;
  for (const SeriesCode::InnerSum& sum : series.sums) products += sum.is_square() ? product_cost / 2 : product_cost;
  total.cost[0] += cost_of_code(data, series.starts);
  total.cost[1] = each_power * (1 + spill / 2) + polynomial_cost * static_cast<double>(data.states);
  total.cost[2] = products * (1 + spill);
}

std::size_t numbers_of(const FunctorData& data, const Temporaries& temporaries) {
  const Method& method = *data.method;
  const std::size_t vectors =
      method.stages + (data.has_observer<observing::Tangent>() ? member_vectors_with_tangent : member_vectors);
  const std::size_t of_method = matrix_numbers(data) + method.order * data.expand.width + temporaries.of_series +
                                numbers_of_a_draw * method.stages * data.noises;
  return data.states * vectors + of_method + 2 * data.constants + words_of_a_switch * data.switches.is_floor.size() +
         std::max({temporaries.in_step, temporaries.in_routines, temporaries.outer});
}

Footprint footprint_of(const FunctorData& data, const Temporaries& temporaries) {
  const bool has_tangent = data.has_observer<observing::Tangent>();
  const std::size_t stage_vectors = data.adaptive ? data.method->stages + adaptive_step_vectors : fixed_step_vectors;
  std::size_t other_vectors = has_tangent ? tangent_vectors : 0;
  if (data.watches) other_vectors += dense_vectors;
  else if (data.adaptive) other_vectors += error_vectors;
  const std::size_t matrix = matrix_numbers(data);
  return {.number_bytes = (data.single ? sizeof(float) : sizeof(double)) * (1 + data.tangents),
          .has_duals = has_tangent,
          .in_stages = data.states * stage_vectors + (data.sparse.entries > 0 ? 0 : matrix),
          .in_step = data.states * (stage_vectors + other_vectors) + matrix + data.constants,
          .in_lists = words_of_an_item * (data.events.size() + data.sources.size()),
          .temporaries = temporaries.in_step + temporaries.of_series};
}

} // namespace

FunctorCost estimate_cost(const FunctorData& data, const Temporaries& temporaries) {
  FunctorCost total;
  count_rates(data, total);
  if (data.method->implicit) count_matrix(data, total);
  if (data.method->expands) count_series(data, total);
  total.work += work_of_a_draw * data.method->stages * data.noises;
  total.numbers = numbers_of(data, temporaries);
  total.footprint = footprint_of(data, temporaries);
  return total;
}

} // namespace shoal
