// Small expressions multiplied out, so that two ways of writing one can be compared.
#pragma once

#include <shoal/host/model/graph.hpp>

#include <map>

namespace shoal {

/// The powers, which may be negative, of nodes that are not multiplied out further.
using Monomial = std::map<Expr, int>;

/// The lexicographic order, which multiplying by a monomial keeps.
struct MonomialOrder {
  bool operator()(const Monomial& a, const Monomial& b) const;
};

/// Coefficients by monomial. Those that cancel to within rounding are dropped.
using Polynomial = std::map<Monomial, double, MonomialOrder>;

/// `a * b^power`.
Monomial times(Monomial a, const Monomial& b, int power = 1);
Polynomial times(const Polynomial& a, const Polynomial& b);
/// Each node's lowest power among the terms.
Monomial common_factor(const Polynomial& polynomial);
/// The quotient, if there is no remainder and no new negative power.
std::optional<Polynomial> divided(Polynomial dividend, const Polynomial& divisor);

/// Converts between a graph's expressions and polynomials.
class Polynomials {
public:
  explicit Polynomials(Graph& graph) : graph_(graph) {}

  /// Parts that would have many terms stay as they are.
  const Polynomial& expanded(Expr e, int depth = 0);
  Expr written(const Polynomial& polynomial);

private:
  Graph& graph_;
  std::unordered_map<Expr, Polynomial> known_;
};

} // namespace shoal
