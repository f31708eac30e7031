// What the rules for derivatives and Taylor series build their expressions with.
#pragma once

#include <shoal/host/model/graph.hpp>

namespace shoal {

/// Arithmetic in which a constant zero means "no term", and so annihilates even what may be infinite.
class Algebra {
public:
  explicit Algebra(Graph& its_graph) : graph(its_graph), zero(graph.constant(0)), one(graph.constant(1)) {}

  [[nodiscard]] bool is_zero(Expr e) const { return graph.is_constant(e, 0); }
  Expr make(Op op, Expr a, Expr b = 0, Expr c = 0) { return graph.make(op, a, b, c); }
  Expr plus(Expr a, Expr b) { return make(Op::add, a, b); }
  Expr minus(Expr a, Expr b) { return is_zero(a) && !is_zero(b) ? make(Op::neg, b) : make(Op::sub, a, b); }
  Expr times(Expr a, Expr b) { return is_zero(a) || is_zero(b) ? zero : make(Op::mul, a, b); }
  Expr over(Expr a, Expr b) { return is_zero(a) ? zero : make(Op::div, a, b); }
  Expr square(Expr a) { return times(a, a); }

  Graph& graph;
  Expr zero, one;
};

/// Term k of a Taylor series in time, from earlier terms. That of a product is a sum over all ways to split k, whose
/// *inner* part is where neither factor has the power 0 or k.
class Recurrences : public Algebra {
public:
  using Algebra::Algebra;

  /// Whether it has any term but term 0.
  virtual bool changes(Expr e) = 0;
  /// Term 0.
  virtual Expr value(Expr e) = 0;
  /// Term k.
  virtual Expr term(Expr e) = 0;
  /// The inner part of term k of a*b.
  virtual Expr inner(Expr a, Expr b) = 0;
  /// The same with each term of `a` times its power, and the sum divided by k.
  virtual Expr weighted_inner(Expr a, Expr b) = 0;
  /// Throws, since there is no recurrence for `what`.
  virtual Expr refuse(std::string_view what) = 0;

  /// Term 0 of 1/e. If that is infinite it counts as 0, which is right for what stays at zero; if e leaves zero, the
  /// stepper's check of the slope sees to it that the step is short.
  Expr reciprocal(Expr e) {
    const Expr inverse = make(Op::div, one, e);
    return value(make(Op::select, make(Op::equal, e, zero), zero, inverse));
  }

  /// `a` if the condition holds at the step's start, else `b`.
  Expr where(Expr condition, Expr a, Expr b) {
    return make(Op::select, make(Op::less, zero, value(graph.as_number(condition))), a, b);
  }

  /// Term k of the f for which f' = slope * a'.
  Expr along(Expr a, Expr slope) {
    if (!changes(a)) return zero;
    const Expr last = times(value(slope), term(a));
    return plus(weighted_inner(a, slope), last);
  }

  /// Term k of `e`, given that of the product e*b, and term 0 of 1/b.
  Expr quotient(Expr e, Expr product, Expr b, Expr per_b) {
    return times(per_b, minus(minus(product, inner(b, e)), times(value(e), term(b))));
  }

protected:
  ~Recurrences() = default;
};

} // namespace shoal
