// The matrix of a stiff method: which entries it has, and how it is factored.
#pragma once

#include <shoal/host/codegen/code.hpp>
#include <shoal/host/codegen/methods.hpp>

namespace shoal {

inline constexpr std::size_t most_dense_states = 128;

/// One operation in place on the matrix `a`, or on the right-hand side `b`.
struct EliminationStep {
  enum class Kind : std::uint8_t {
    invert,     ///< a[target] = over_pivot(a[target], least)
    scale,      ///< a[target] = a[target] * a[first]
    update,     ///< a[target] = fma(-a[first], a[second], a[target])
    divide,     ///< b[target] = a[first] * b[target]
    substitute, ///< b[target] = fma(a[first], -b[second], b[target])
  };

  Kind kind;
  std::size_t target, first = 0, second = 0;
  int level = 0; ///< Those of one level are independent of each other.
};

/// For `kernel::SparseSolver`. Entry i of the matrix is that on the diagonal in row i.
struct SparseElimination {
  /// With those that elimination fills in. It is 0 for a dense matrix, which the kernels factor by themselves.
  std::size_t entries = 0;
  std::vector<EliminationStep> factor = {}, solve = {};
  /// The row and the column of each entry that follows the diagonal, up to the first that is filled in.
  std::vector<std::array<std::size_t, 2>> couplings = {};
};

struct StiffMatrix {
  std::vector<Assignment> jacobian; ///< They subtract it from the matrix.
  SparseElimination sparse;
};

/// Throws an `InputError` if it is too large.
StiffMatrix stiff_matrix(Graph& graph, std::span<const Expr> rates, const Method& method, bool must_be_dense);

} // namespace shoal
