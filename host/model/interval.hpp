// Interval arithmetic with outward rounding, and the rules that the table of operations builds on it.
#pragma once

#include <shoal/host/model/operations.hpp>

#include <vector>

namespace shoal {

/// Holds every value that an expression takes where it is defined. It is empty if that is nowhere.
struct Interval {
  double lower = 0, upper = 0;
  bool continuous = true; ///< The expression is defined everywhere in the box, and has no jump.

  Interval() = default;
  explicit Interval(double value) : lower(value), upper(value) {}
  Interval(double low, double high, bool whole = true) : lower(low), upper(high), continuous(whole) {}

  [[nodiscard]] bool empty() const { return !(lower <= upper); }
  [[nodiscard]] bool contains(double value) const { return lower <= value && value <= upper; }
  [[nodiscard]] bool is_zero() const { return lower == 0 && upper == 0; }
  [[nodiscard]] double width() const { return upper - lower; }
  [[nodiscard]] double middle() const { return lower + width() / 2; }
  [[nodiscard]] Interval broken() const { return {lower, upper, false}; }
  Interval operator-() const { return {-upper, -lower}; }

  /// These narrow it to the x that are `allowed`, to those with |x| in `size`, and to those with x * other in
  /// `product`.
  void keep(const Interval& allowed);
  void keep_size(const Interval& size);
  void keep_factor(const Interval& other, const Interval& product);
};

using Intervals = std::vector<Interval>;

Interval operator+(const Interval& a, const Interval& b);
Interval operator-(const Interval& a, const Interval& b);
Interval operator*(const Interval& a, const Interval& b);
Interval operator/(const Interval& a, const Interval& b);
Interval intersection(const Interval& a, const Interval& b);
Interval hull(const Interval& a, const Interval& b);

/// One operation. The result is continuous only if its operands are.
Interval apply(const IntervalOperands& x);

namespace enclose {

/// By the monotony and the domain in the operation's row.
Interval monotone(const IntervalOperands& x);
/// For a function that rises where `a` meets its domain.
Interval rising(Op op, const Interval& a);
Interval staircase(const IntervalOperands& x);

Interval size(const Interval& a);
Interval square(const Interval& a);
Interval least(const IntervalOperands& x);
Interval greatest(const IntervalOperands& x);
/// Of a comparison that holds `somewhere` in the operands' intervals, or `everywhere`.
Interval truth(const IntervalOperands& x, bool somewhere, bool everywhere);

Interval power(const IntervalOperands& x);
Interval sine(const IntervalOperands& x);
Interval cosine(const IntervalOperands& x);
Interval tangent(const IntervalOperands& x);
Interval angle(const IntervalOperands& x);
/// For exprel and its derivatives.
Interval exprel(Op op, const Interval& a, double order);
/// For the gamma function, its logarithm, and the derivatives of that.
Interval gamma(const IntervalOperands& x);

/// For a piece's number or its start.
Interval table_position(const IntervalOperands& x);
Interval table_value(const IntervalOperands& x);

} // namespace enclose
} // namespace shoal
