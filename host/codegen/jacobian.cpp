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

constexpr std::size_t most_sparse_work = 400'000, most_jacobian_entries = 100'000;
/// Exchanging rows costs little in so small a matrix.
constexpr std::size_t most_always_dense_states = 4;

/// In a matrix that takes more, the pattern saves little.
std::size_t worthwhile_sparse_work(std::size_t n) {
  return n > most_dense_states ? most_sparse_work : 400 + n * n * n / 8;
}

using StepKind = EliminationStep::Kind;

/// Operations in place on one array, each at the earliest level that its operands allow.
class Schedule {
public:
  std::vector<EliminationStep> steps;

  /// `sources` are what it reads in the array that it writes.
  void add(EliminationStep step, std::initializer_list<std::size_t> sources) {
    const std::size_t target = step.target;
    int level = std::max({floor_, written_[target], read_[target]});
    for (const std::size_t source : sources) level = std::max(level, written_[source]);
    written_[target] = ++level;
    for (const std::size_t source : sources) read_[source] = std::max(read_[source], level);
    top_ = std::max(top_, level);
    step.level = level;
    steps.push_back(step);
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

  /// It has no entries if it would take more operations than `most`.
  SparseElimination run(std::size_t most) {
    std::vector<std::size_t> left(rows_.size());
    for (std::size_t i = 0; i < left.size(); ++i) left[i] = i;
    std::vector<std::size_t> touched(rows_.size());
    while (!left.empty() && factor_.steps.size() <= most) {
      // Of equally good pivots, one that does not wait for the last lets the processor work on both.
      const auto best = std::ranges::min_element(
          left, {}, [&](std::size_t k) { return std::pair(rows_[k].size() * columns_[k].size(), touched[k]); });
      for (const std::size_t i : columns_[*best]) touched[i] = rows_.size() + 1 - left.size();
      eliminate(*best);
      left.erase(best);
    }
    if (factor_.steps.size() > most) return {};
    solve_.close_phase();
    for (std::size_t k = 0; k < rows_.size(); ++k) solve_.add({StepKind::divide, k, k}, {});
    solve_.close_phase();
    for (auto k = order_.rbegin(); k != order_.rend(); ++k)
      for (const auto& [j, place] : rows_[*k]) subtract(*k, place, j);
    return {entries_, std::move(factor_.steps), std::move(solve_.steps)};
  }

private:
  void subtract(std::size_t i, std::size_t place, std::size_t j) {
    solve_.add({StepKind::substitute, i, place, j}, {j});
  }

  void scale(std::size_t place, std::size_t k) { factor_.add({StepKind::scale, place, k}, {k}); }

  /// Both triangles end up divided by the pivot, so that a solve has no division between its steps.
  void eliminate(std::size_t k) {
    order_.push_back(k);
    factor_.add({StepKind::invert, k}, {});
    for (const auto& [j, place] : rows_[k]) columns_[j].erase(k);
    for (const std::size_t i : columns_[k]) {
      const std::size_t lower = rows_[i].extract(k).mapped();
      scale(lower, k);
      subtract(i, lower, k);
      for (const auto& [j, upper] : rows_[k])
        factor_.add({StepKind::update, entry(i, j), lower, upper}, {lower, upper});
    }
    for (const auto& [j, place] : rows_[k]) scale(place, k);
  }

  std::vector<std::map<std::size_t, std::size_t>> rows_; ///< Off the diagonal, and without eliminated columns.
  std::vector<std::set<std::size_t>> columns_;
  std::size_t entries_;
  std::vector<std::size_t> order_;
  Schedule factor_, solve_;
};

struct JacobianEntry {
  std::size_t row, column;
  Expr value;
};

[[noreturn]] void refuse_size(const Method& method, std::size_t n) {
  throw InputError(fmt::format("{} takes more than {} states only if each is coupled to few others and none "
                               "slides along a switch; these {} are not so",
                               method.name, most_dense_states, n));
}

/// Those that are not zero.
std::vector<JacobianEntry> jacobian_entries(Graph& graph, std::span<const Expr> rates, const Method& method) {
  std::vector<std::vector<std::size_t>> users(rates.size());
  std::size_t count = 0;
  for (std::size_t i = 0; i < rates.size(); ++i)
    for (const Expr e : graph.reachable({&rates[i], 1})) {
      if (graph[e].op != Op::state) continue;
      users[graph[e].index].push_back(i);
      ++count;
      if (count > most_jacobian_entries) refuse_size(method, rates.size());
    }
  std::vector<JacobianEntry> entries;
  for (std::size_t j = 0; j < rates.size(); ++j) {
    std::vector<Expr> column;
    for (const std::size_t i : users[j]) column.push_back(rates[i]);
    column = differentiate(graph, column, Op::state, j);
    for (std::size_t k = 0; k < column.size(); ++k)
      if (!graph.is_constant(column[k], 0)) entries.push_back({users[j][k], j, column[k]});
  }
  return entries;
}

} // namespace

StiffMatrix stiff_matrix(Graph& graph, std::span<const Expr> rates, const Method& method, bool must_be_dense) {
  const std::size_t n = rates.size();
  const std::vector<JacobianEntry> entries = jacobian_entries(graph, rates, method);
  Elimination elimination(n);
  std::vector<std::size_t> places;
  for (const JacobianEntry& entry : entries) places.push_back(elimination.entry(entry.row, entry.column));
  StiffMatrix matrix;
  if (!must_be_dense && n > most_always_dense_states) matrix.sparse = elimination.run(worthwhile_sparse_work(n));
  const bool is_sparse = matrix.sparse.entries > 0;
  if (!is_sparse && n > most_dense_states) refuse_size(method, n);
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const std::size_t place = is_sparse ? places[k] : entries[k].row * n + entries[k].column;
    matrix.jacobian.push_back({{Storage::matrix, place}, entries[k].value, Assignment::Mode::subtracted});
    if (is_sparse && place >= n) matrix.sparse.couplings.push_back({entries[k].row, entries[k].column});
  }
  return matrix;
}

} // namespace shoal
