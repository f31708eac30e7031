// Eliminates on the diagonal in Markowitz's order, which keeps the fill-in small, and writes down each operation.
#include <shoal/host/codegen/jacobian.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/model/derivative.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

namespace shoal {
namespace {

constexpr std::size_t most_sparse_work = 400'000;

/// Operations in place on one array, each at the earliest level that its operands allow.
class Schedule {
public:
  std::vector<Task> tasks;

  void add(std::string text, std::size_t target, std::initializer_list<std::size_t> sources) {
    int level = std::max({floor_, written_[target], read_[target]});
    for (const std::size_t source : sources) level = std::max(level, written_[source]);
    written_[target] = ++level;
    for (const std::size_t source : sources) read_[source] = std::max(read_[source], level);
    top_ = std::max(top_, level);
    tasks.push_back({level, "    " + std::move(text) + ";\n"});
  }

  /// What follows comes after all so far.
  void close_phase() { floor_ = top_; }

private:
  std::unordered_map<std::size_t, int> written_, read_;
  int floor_ = 0, top_ = 0;
};

class Elimination {
public:
  explicit Elimination(std::size_t n) : rows_(n), columns_(n), entries_(n) {}

  /// The position of an entry, which is made if it is new.
  std::size_t entry(std::size_t i, std::size_t j) {
    if (i == j) return i;
    const auto [found, added] = rows_[i].try_emplace(j, entries_);
    if (added) {
      columns_[j].insert(i);
      ++entries_;
    }
    return found->second;
  }

  /// Returns false if that takes more operations than `most`.
  bool run(StiffMatrix& matrix, std::size_t most) {
    std::vector<std::size_t> left(rows_.size());
    for (std::size_t i = 0; i < left.size(); ++i) left[i] = i;
    std::vector<std::size_t> touched(rows_.size());
    while (!left.empty() && factor_.tasks.size() <= most) {
      // Of equally good pivots, one that does not wait for the last lets the processor work on both.
      const auto best = std::ranges::min_element(
          left, {}, [&](std::size_t k) { return std::pair(rows_[k].size() * columns_[k].size(), touched[k]); });
      for (const std::size_t i : columns_[*best]) touched[i] = rows_.size() + 1 - left.size();
      eliminate(*best);
      left.erase(best);
    }
    if (factor_.tasks.size() > most) return false;
    solve_.close_phase();
    for (std::size_t k = 0; k < rows_.size(); ++k) solve_.add(fmt::format("b[{0}] = a[{0}] * b[{0}]", k), k, {});
    solve_.close_phase();
    for (auto k = order_.rbegin(); k != order_.rend(); ++k)
      for (const auto& [j, place] : rows_[*k]) subtract(*k, place, j);
    matrix.sparse_entries = entries_;
    matrix.factor_work = factor_.tasks.size();
    matrix.solve_work = solve_.tasks.size();
    matrix.factor = std::move(factor_.tasks);
    matrix.solve = std::move(solve_.tasks);
    return true;
  }

private:
  void subtract(std::size_t i, std::size_t place, std::size_t j) {
    solve_.add(fmt::format("b[{0}] = fma(a[{1}], -b[{2}], b[{0}])", i, place, j), i, {j});
  }

  void scale(std::size_t place, std::size_t k) {
    factor_.add(fmt::format("a[{0}] = a[{0}] * a[{1}]", place, k), place, {k});
  }

  /// Both triangles end up divided by the pivot, so that a solve has no division between its steps.
  void eliminate(std::size_t k) {
    order_.push_back(k);
    factor_.add(fmt::format("a[{0}] = over_pivot(a[{0}], least)", k), k, {});
    for (const auto& [j, place] : rows_[k]) columns_[j].erase(k);
    for (const std::size_t i : columns_[k]) {
      const std::size_t lower = rows_[i].extract(k).mapped();
      scale(lower, k);
      subtract(i, lower, k);
      for (const auto& [j, upper] : rows_[k])
        factor_.add(fmt::format("a[{0}] = fma(-a[{1}], a[{2}], a[{0}])", entry(i, j), lower, upper), entry(i, j),
                    {lower, upper});
    }
    for (const auto& [j, place] : rows_[k]) scale(place, k);
  }

  std::vector<std::map<std::size_t, std::size_t>> rows_; ///< Off the diagonal, and without eliminated columns.
  std::vector<std::set<std::size_t>> columns_;
  std::size_t entries_;
  std::vector<std::size_t> order_;
  Schedule factor_, solve_;
};

struct Slope {
  std::size_t row, column;
  Expr value;
};

[[noreturn]] void refuse_size(std::size_t n) {
  throw InputError(fmt::format("rosenbrock takes more than {} states only if each is coupled to few others and none "
                               "slides along a switch; these {} are not so",
                               most_dense_states, n));
}

std::vector<Slope> slopes_of(Graph& graph, std::span<const Expr> rates) {
  std::vector<std::vector<std::size_t>> users(rates.size());
  std::size_t count = 0;
  for (std::size_t i = 0; i < rates.size(); ++i)
    for (const Expr e : graph.reachable({&rates[i], 1})) {
      if (graph[e].op != Op::state) continue;
      users[graph[e].index].push_back(i);
      if (++count > most_sparse_work / 4) refuse_size(rates.size());
    }
  std::vector<Slope> slopes;
  for (std::size_t j = 0; j < rates.size(); ++j) {
    std::vector<Expr> column;
    for (const std::size_t i : users[j]) column.push_back(rates[i]);
    column = differentiate(graph, column, Op::state, j);
    for (std::size_t k = 0; k < column.size(); ++k)
      if (!graph.is_constant(column[k], 0)) slopes.push_back({users[j][k], j, column[k]});
  }
  return slopes;
}

} // namespace

StiffMatrix stiff_matrix(Graph& graph, std::span<const Expr> rates, bool must_be_dense) {
  const std::size_t n = rates.size();
  const std::vector<Slope> slopes = slopes_of(graph, rates);
  StiffMatrix matrix{.factor_work = n * n * (n + 3) / 2, .solve_work = 2 * n * n};
  Elimination elimination(n);
  std::vector<std::size_t> places;
  for (const Slope& slope : slopes) places.push_back(elimination.entry(slope.row, slope.column));
  // Exchanging rows costs little in a tiny matrix, and in one that is half full the pattern saves little.
  const bool sparse = !must_be_dense && n > 4 &&
                      elimination.run(matrix, n > most_dense_states ? most_sparse_work : 400 + n * n * n / 8);
  if (!sparse && n > most_dense_states) refuse_size(n);
  for (std::size_t k = 0; k < slopes.size(); ++k)
    matrix.entries.push_back(
        {slopes[k].value,
         fmt::format("a[{0}] = a[{0}] - steep(", sparse ? places[k] : slopes[k].row * n + slopes[k].column), ")"});
  for (const Slope& slope : slopes)
    if (sparse && slope.row != slope.column) matrix.couplings.push_back({slope.row, slope.column});
  return matrix;
}

} // namespace shoal
