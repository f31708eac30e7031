// The recurrences that give the Taylor series of a flow's solution.
#pragma once

#include <shoal/host/codegen/instructions.hpp>
#include <shoal/host/codegen/methods.hpp>
#include <shoal/host/codegen/optimise.hpp>

namespace shoal {

/// The series has a row for each power from 1 on: the states' terms, and then others that the recurrences keep. The
/// states' first terms are their rates times the unit of time. `starts` runs once. Then for each power k below the
/// order the `sums` are taken, and `terms` completes row k and begins the next.
struct SeriesCode {
  /// Over j from 1 to k - 1, of column `first` in row j times column `second` in row k - j. It starts from 0 and fuses
  /// each product in that order. A square stops short of the middle, is doubled, and then fuses the middle product.
  struct InnerSum {
    std::size_t first, second;
    std::size_t index; ///< Of its cell.

    [[nodiscard]] bool is_square() const { return first == second; }
  };

  std::size_t width = 0; ///< Of a row.
  Code starts;
  std::vector<InnerSum> sums;
  Code terms;

  /// The lengths of the arrays for those cells, which are never empty.
  [[nodiscard]] std::size_t start_cells() const { return starts.assignments.size() + 1; }
  [[nodiscard]] std::size_t sum_cells() const { return sums.size() + 1; }
};

/// Throws an `InputError` if there would be too many, or a function has none.
SeriesCode taylor_series(Graph& graph, Lifted& lifted, const std::vector<Expr>& rates, const Method& method,
                         SquareRoots powers);

} // namespace shoal
