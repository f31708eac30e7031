// Interval arithmetic with outward rounding, for the operations of the expression graph.
#pragma once

#include <shoal/host/model/evaluate.hpp>

namespace shoal::analysis {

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
};

using Intervals = std::vector<Interval>;

/// Passing the same object twice says that the operands are equal, so x*x is never negative.
Interval apply(Op op, const Interval& a, const Interval& b, const Interval& c);
Interval apply(const DataTables& tables, Op op, const Interval& a, const Interval& b, const Interval& c);
Interval operator+(const Interval& a, const Interval& b);
Interval operator-(const Interval& a, const Interval& b);
Interval operator*(const Interval& a, const Interval& b);
Interval intersection(const Interval& a, const Interval& b);

/// Narrows `box` to the part in which every output of `tape` can be zero, by pushing that demand back from the
/// outputs to the states (the HC4 contractor of Benhamou and others, 1999). Returns false if nothing is left.
bool narrow_to_zeros(const Tape& tape, Intervals& box);

} // namespace shoal::analysis
