// Boost.Interval, under a rounding policy that never changes the processor's rounding mode.
#include <shoal/host/model/interval.hpp>

#include <shoal/host/model/evaluate.hpp>
#include <shoal/kernels/math/table.hpp>

#include <boost/numeric/interval.hpp>

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace shoal {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// The elementary functions and the math library are assumed to be within so many units in the last place.
constexpr double library_ulps = 8;
/// Below this, a product's rounding error may itself underflow.
constexpr double least_exact_size = 1e-290;
/// Relative margins for the rounding of exprel, of its derivatives up to the fifth, and of the gamma functions.
constexpr double exprel_margin = 1e-14, exprel_derivative_margin = 1e-10, gamma_margin = 1e-13;
/// Beyond these arguments exprel and the gamma functions count as infinite.
constexpr double largest_exponent = 700, largest_gamma_argument = 1e300;
/// Where the gamma function is least.
constexpr double gamma_minimum = 1.4616321449683623;
/// A wider interval holds a whole period, and a further one cannot be reduced accurately.
constexpr double widest_angle = 7, furthest_angle = 1e12;
/// Over more of a table's pieces, no bound is sought.
constexpr double most_pieces = 2000;

/// Each operation finds the sign of its own rounding error, so an exact result stays exact.
struct Outward {
  static double below(double value) {
    return value == infinity ? DBL_MAX : value - (std::abs(value) * DBL_EPSILON + DBL_MIN);
  }
  /// `excess` is the true result minus `value`, or NaN if that is unknown.
  static double down(double value, double excess) {
    if (std::isnan(value)) return -infinity;
    return excess >= 0 && value != infinity ? value : below(value);
  }
  static double library_down(double value) {
    return value == 0 ? -DBL_MIN : below(value * (1 - std::copysign(library_ulps * DBL_EPSILON, value)));
  }
  static bool underflows(double value) { return std::abs(value) < least_exact_size; }

  static double add_down(double a, double b) {
    const double sum = a + b;
    return down(sum, (a - (sum - (sum - a))) + (b - (sum - a)));
  }
  static double mul_down(double a, double b) {
    if (a == 0 || b == 0) return 0;
    if (underflows(a * b)) return (a > 0) == (b > 0) ? 0 : -2 * least_exact_size;
    return down(a * b, std::fma(a, b, -(a * b)));
  }
  static double div_down(double a, double b) {
    if (a == 0) return 0;
    if (underflows(a / b)) return (a > 0) == (b > 0) ? 0 : -2 * least_exact_size;
    return down(a / b, underflows(a) ? NAN : std::fma(-(a / b), b, a) * std::copysign(1.0, b));
  }
  static double add_up(double a, double b) { return -add_down(-a, -b); }
  static double sub_down(double a, double b) { return add_down(a, -b); }
  static double sub_up(double a, double b) { return -add_down(-a, b); }
  static double mul_up(double a, double b) { return -mul_down(-a, b); }
  static double div_up(double a, double b) { return -div_down(-a, b); }
  static double cos_down(double a) { return std::max(-1.0, library_down(std::cos(a))); }
  static double cos_up(double a) { return std::min(1.0, -library_down(-std::cos(a))); }
  static double tan_down(double a) { return library_down(std::tan(a)); }
  static double tan_up(double a) { return -library_down(-std::tan(a)); }
  static double int_down(double a) { return std::floor(a); }
  static double int_up(double a) { return std::ceil(a); }
  static double conv_down(double a) { return a; }
  static double conv_up(double a) { return a; }
};

namespace lib = boost::numeric::interval_lib;
using Bounds =
    boost::numeric::interval<double, lib::policies<lib::save_state_nothing<Outward>, lib::checking_base<double>>>;

Bounds bounds(const Interval& a) { return {a.lower, a.upper, true}; }
Interval from(const Bounds& a) { return {a.lower(), a.upper()}; }
Interval nowhere() { return {NAN, NAN, false}; }
Interval anywhere() { return {-infinity, infinity, false}; }

/// Of a function that rises if the `direction` is 1, and falls if it is -1.
Interval by_ends(Op op, const Interval& a, double direction) {
  const Operation::Domain& domain = operation(op).domain;
  const Interval inside = intersection(a, {domain.lower, domain.upper});
  if (inside.empty()) return nowhere();
  const auto end = [&](double at, double side) {
    const double value = apply(op, at, 0, 0);
    // As are exp(0), log(1) and sqrt(1).
    const bool exact = (at == 0 || at == 1) && (value == 0 || value == 1);
    return exact ? value : side * Outward::library_down(side * value);
  };
  const double first = end(inside.lower, direction);
  const double last = end(inside.upper, -direction);
  const bool whole = inside.lower == a.lower && inside.upper == a.upper && std::isfinite(last - first);
  return direction > 0 ? Interval(first, last, whole) : Interval(last, first, whole);
}

bool is_vast(const Interval& angle) {
  return !(angle.width() < widest_angle && std::abs(angle.lower) < furthest_angle);
}

/// Of a derivative of one piece of a table, where `u` lies in it.
Interval piece_bounds(const DataTable& table, int order, const Interval& u, double piece) {
  const double* own = kernel::piece_at(table.cells.data(), piece);
  const Interval inside(kernel::knot(table.cells.data(), piece), kernel::knot(table.cells.data(), piece + 1));
  const Interval way = intersection(u, inside) - Interval(own[0]);
  Interval sum(0);
  for (int power = table.degree(); power >= order; --power) {
    Interval term(own[power + 1]);
    for (int k = 0; k < order; ++k) term = term * Interval(power - k);
    sum = sum * way + term;
  }
  return sum;
}

} // namespace

Interval operator+(const Interval& a, const Interval& b) { return from(bounds(a) + bounds(b)); }
Interval operator-(const Interval& a, const Interval& b) { return from(bounds(a) - bounds(b)); }
Interval operator*(const Interval& a, const Interval& b) { return from(bounds(a) * bounds(b)); }

Interval operator/(const Interval& a, const Interval& b) {
  const Interval quotient = from(bounds(a) / bounds(b));
  return b.contains(0) ? quotient.broken() : quotient;
}

Interval intersection(const Interval& a, const Interval& b) {
  const Interval both(std::max(a.lower, b.lower), std::min(a.upper, b.upper), a.continuous);
  return a.empty() || b.empty() || both.empty() || both.upper == -infinity ? nowhere() : both;
}

Interval hull(const Interval& a, const Interval& b) {
  if (a.empty() || b.empty()) return a.empty() ? b : a;
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}

void Interval::keep(const Interval& allowed) { *this = intersection(*this, allowed); }

void Interval::keep_size(const Interval& size) { *this = hull(intersection(*this, size), intersection(*this, -size)); }

void Interval::keep_factor(const Interval& other, const Interval& product) {
  if (other.contains(0) && product.contains(0)) return;
  bool two_parts = false;
  Interval kept = intersection(*this, from(lib::division_part1(bounds(product), bounds(other), two_parts)));
  if (two_parts) kept = hull(kept, intersection(*this, from(lib::division_part2(bounds(product), bounds(other)))));
  *this = kept;
}

Interval apply(const IntervalOperands& x) {
  const Operation& row = operation(x.op);
  if (row.family == Operation::Family::selection || row.family == Operation::Family::of_table) return row.interval(x);
  const bool binary = row.arity == 2;
  if (x.a.empty() || (binary && x.b.empty())) return is_logical(x.op) ? Interval(0) : nowhere();
  Interval result = row.interval(x);
  result.continuous = result.continuous && x.a.continuous && (!binary || x.b.continuous) && !result.empty();
  return result;
}

namespace enclose {

Interval monotone(const IntervalOperands& x) {
  return by_ends(x.op, x.a, operation(x.op).monotony == Operation::Monotony::falling ? -1 : 1);
}

Interval rising(Op op, const Interval& a) { return by_ends(op, a, 1); }

Interval staircase(const IntervalOperands& x) {
  const Interval value(apply(x.op, x.a.lower, 0, 0), apply(x.op, x.a.upper, 0, 0));
  return value.width() == 0 ? value : value.broken();
}

Interval size(const Interval& a) { return from(abs(bounds(a))); }
Interval square(const Interval& a) { return from(boost::numeric::square(bounds(a))); }

Interval least(const IntervalOperands& x) { return {std::min(x.a.lower, x.b.lower), std::min(x.a.upper, x.b.upper)}; }

Interval greatest(const IntervalOperands& x) {
  return {std::max(x.a.lower, x.b.lower), std::max(x.a.upper, x.b.upper)};
}

Interval truth(const IntervalOperands& x, bool somewhere, bool everywhere) {
  // Where an operand is undefined, the comparison is false.
  const bool certain = everywhere && x.a.continuous && x.b.continuous;
  return {certain ? 1.0 : 0.0, somewhere ? 1.0 : 0.0, somewhere == certain};
}

Interval power(const IntervalOperands& x) {
  const Interval& a = x.a;
  const Interval& b = x.b;
  // A negative base has powers only at whole exponents.
  const bool signs = a.lower < 0 && std::floor(b.upper) >= b.lower;
  const Interval base = signs ? size(a) : a;
  const Interval logarithm = rising(Op::log, base);
  if (logarithm.empty()) return nowhere();
  if (base.upper == 0 && b.lower > 0) return {0, 0, a.lower == 0};
  const Interval value = rising(Op::exp, b * logarithm);
  const bool defined = a.lower > 0 || (a.lower == 0 && b.lower > 0);
  return {signs ? -value.upper : std::max(value.lower, 0.0), value.upper, defined};
}

Interval sine(const IntervalOperands& x) {
  if (x.a.is_zero()) return Interval(0);
  return is_vast(x.a) ? Interval(-1, 1) : from(sin(bounds(x.a)));
}

Interval cosine(const IntervalOperands& x) {
  if (x.a.is_zero()) return Interval(1);
  return is_vast(x.a) ? Interval(-1, 1) : from(cos(bounds(x.a)));
}

Interval tangent(const IntervalOperands& x) {
  if (x.a.is_zero()) return Interval(0);
  const Interval value = is_vast(x.a) ? anywhere() : from(tan(bounds(x.a)));
  return std::isfinite(value.width()) ? value : value.broken();
}

Interval angle(const IntervalOperands& x) {
  const Interval& up = x.a;
  const Interval& across = x.b;
  const Interval pi = from(lib::pi<Bounds>());
  if (across.lower > 0) return rising(Op::atan, up / across);
  if (up.contains(0)) return {-pi.upper, pi.upper, false};
  return Interval(up.lower > 0 ? 0.5 : -0.5) * pi - rising(Op::atan, across / up);
}

/// They are all positive, and rise.
Interval exprel(Op op, const Interval& a, double order) {
  const double margin = order == 0 ? exprel_margin : exprel_derivative_margin;
  const double lower = apply(op, std::min(a.lower, largest_exponent), order, 0) * (1 - margin);
  if (a.upper > largest_exponent) return {lower, infinity, false};
  return {lower, apply(op, a.upper, order, 0) * (1 + margin) + DBL_MIN};
}

/// For positive arguments the gamma function and its logarithm fall and then rise, and each polygamma is monotone.
Interval gamma(const IntervalOperands& x) {
  if (!(x.a.lower > 0)) return anywhere();
  Interval range = nowhere();
  for (const double at : {x.a.lower, x.a.upper, std::clamp(gamma_minimum, x.a.lower, x.a.upper)}) {
    const double value = apply(x.op, std::min(at, largest_gamma_argument), x.b.lower, 0);
    const double margin = gamma_margin * (std::min(std::abs(value), DBL_MAX) + 1);
    range = hull(range, {std::min(value, DBL_MAX) - margin, at > largest_gamma_argument ? infinity : value + margin});
  }
  return {range.lower, range.upper, std::isfinite(range.width())};
}

/// It counts as continuous, since `table_value` knows whether the pieces join.
Interval table_position(const IntervalOperands& x) {
  if (x.a.empty()) return nowhere();
  const ValueRule value = value_rule(x.op);
  return {value({x.a.lower, x.b.lower, 0, x.tables}), value({x.a.upper, x.b.lower, 0, x.tables})};
}

Interval table_value(const IntervalOperands& x) {
  if (x.a.empty()) return nowhere();
  const Interval& pieces = x.b;
  const TableCode code = TableCode::of(x.c.lower);
  const DataTable& table = *x.tables[code.table];
  if (pieces.width() > most_pieces) return anywhere();
  Interval all = nowhere();
  for (int k = 0; k <= static_cast<int>(pieces.width()); ++k)
    all = hull(all, piece_bounds(table, code.order, x.a, pieces.lower + k));
  const bool within_data = pieces.lower > 0 && pieces.upper < table.points();
  const bool joined = pieces.width() == 0 || (code.order < table.degree() && (code.order == 0 || within_data));
  return {all.lower, all.upper, joined && x.a.continuous};
}

} // namespace enclose
} // namespace shoal
