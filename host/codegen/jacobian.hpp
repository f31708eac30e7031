// The matrix of a stiff method: which entries it has, and how it is factored.
#pragma once

#include <shoal/host/codegen/emitter.hpp>
#include <shoal/host/codegen/rolling.hpp>

namespace shoal {

inline constexpr std::size_t most_dense_states = 128;

struct StiffMatrix {
  /// Subtract the Jacobian from the array `a`.
  std::vector<Assignment> entries = {};
  /// With those that elimination fills in. It is 0 for a dense matrix, which the kernels factor by themselves.
  std::size_t sparse_entries = 0;
  /// The row and the column of each entry that follows the diagonal, up to the first that is filled in.
  std::vector<std::array<std::size_t, 2>> couplings = {};
  std::vector<Task> factor = {}, solve = {}; ///< The statements of `kernel::SparseSolver`'s functions.
  std::size_t factor_work = 0, solve_work = 0;
};

/// Throws an `InputError` if it is too large.
StiffMatrix stiff_matrix(Graph& graph, std::span<const Expr> rates, bool must_be_dense);

} // namespace shoal
