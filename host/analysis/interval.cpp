// Boost.Interval, under a rounding policy that never changes the processor's rounding mode.
#include <shoal/host/analysis/interval.hpp>

#include <shoal/kernels/math/table.hpp>

#include <boost/numeric/interval.hpp>

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <numbers>

namespace shoal::analysis {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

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
  /// The math library is assumed to be within 8 units in the last place.
  static double library_down(double value) {
    return value == 0 ? -DBL_MIN : below(value * (1 - std::copysign(8 * DBL_EPSILON, value)));
  }
  static bool underflows(double value) { return std::abs(value) < 1e-290; }

  static double add_down(double a, double b) {
    const double sum = a + b;
    return down(sum, (a - (sum - (sum - a))) + (b - (sum - a)));
  }
  static double mul_down(double a, double b) {
    if (a == 0 || b == 0) return 0;
    if (underflows(a * b)) return (a > 0) == (b > 0) ? 0 : -2e-290;
    return down(a * b, std::fma(a, b, -(a * b)));
  }
  static double div_down(double a, double b) {
    if (a == 0) return 0;
    if (underflows(a / b)) return (a > 0) == (b > 0) ? 0 : -2e-290;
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
Interval broken(const Interval& a) { return {a.lower, a.upper, false}; }
Interval nowhere() { return {NAN, NAN, false}; }
Interval negated(const Interval& a) { return {-a.upper, -a.lower}; }

Interval hull(const Interval& a, const Interval& b) {
  if (a.empty() || b.empty()) return a.empty() ? b : a;
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}

/// A function that rises on `domain`. Its values at 0 and 1 are exact if they are 0 or 1.
Interval rising(Op op, const Interval& a, const Interval& domain = {-infinity, infinity}) {
  const Interval inside = intersection(a, domain);
  if (inside.empty()) return nowhere();
  const auto end = [&](double at, double side) {
    const double value = shoal::apply(op, at, 0, 0);
    const bool exact = (at == 0 || at == 1) && (value == 0 || (value == 1 && op != Op::tanh && op != Op::erf));
    return exact ? value : side * Outward::library_down(side * value);
  };
  const Interval result(end(inside.lower, 1), end(inside.upper, -1));
  return {result.lower, result.upper,
          inside.lower == a.lower && inside.upper == a.upper && std::isfinite(result.width())};
}

/// exprel and each of its derivatives are positive and rise. The margin covers their rounding up to the fifth.
Interval exprel_bounds(Op op, const Interval& a, double order) {
  const double lower = shoal::apply(op, std::min(a.lower, 700.0), order, 0) * (1 - (order == 0 ? 1e-14 : 1e-10));
  if (a.upper > 700) return {lower, infinity, false};
  return {lower, shoal::apply(op, a.upper, order, 0) * (1 + (order == 0 ? 1e-14 : 1e-10)) + DBL_MIN};
}

/// For positive arguments the gamma function and its logarithm fall and then rise, and each polygamma is monotone.
Interval gamma_bounds(Op op, const Interval& a, double order) {
  if (!(a.lower > 0)) return {-infinity, infinity, false};
  Interval range = nowhere();
  for (const double at : {a.lower, a.upper, std::clamp(1.4616321449683623, a.lower, a.upper)}) {
    const double value = shoal::apply(op, std::min(at, 1e300), order, 0);
    const double margin = 1e-13 * (std::min(std::abs(value), DBL_MAX) + 1);
    range = hull(range, {std::min(value, DBL_MAX) - margin, at > 1e300 ? infinity : value + margin});
  }
  return {range.lower, range.upper, std::isfinite(range.width())};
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

Interval truth(bool possible, bool certain) { return {certain ? 1.0 : 0.0, possible ? 1.0 : 0.0, possible == certain}; }

Interval power(const Interval& a, const Interval& b) {
  // A negative base has powers only at whole exponents.
  const bool signs = a.lower < 0 && std::floor(b.upper) >= b.lower;
  const Interval base = signs ? from(abs(bounds(a))) : a;
  const Interval logarithm = rising(Op::log, base, {0, infinity});
  if (logarithm.empty()) return nowhere();
  if (base.upper == 0 && b.lower > 0) return {0, 0, a.lower == 0};
  const Interval size = rising(Op::exp, b * logarithm);
  return {signs ? -size.upper : std::max(size.lower, 0.0), size.upper, a.lower > 0 || (a.lower == 0 && b.lower > 0)};
}

Interval angle(const Interval& y, const Interval& x) {
  const Interval pi = from(lib::pi<Bounds>());
  if (x.lower > 0) return rising(Op::atan, from(bounds(y) / bounds(x)));
  if (y.contains(0)) return {-pi.upper, pi.upper, false};
  return Interval(y.lower > 0 ? 0.5 : -0.5) * pi - rising(Op::atan, from(bounds(x) / bounds(y)));
}

Interval trigonometric(Op op, const Interval& a) {
  if (a.is_zero()) return Interval(op == Op::cos ? 1 : 0);
  const bool vast = !(a.width() < 7 && std::abs(a.lower) < 1e12);
  if (op != Op::tan) return vast ? Interval(-1, 1) : from(op == Op::sin ? sin(bounds(a)) : cos(bounds(a)));
  const Interval value = vast ? Interval(-infinity, infinity) : from(tan(bounds(a)));
  return std::isfinite(value.width()) ? value : broken(value);
}

Interval of_defined(Op op, const Interval& a, const Interval& b) {
  switch (op) {
  case Op::neg: return negated(a);
  case Op::add: return a + b;
  case Op::sub: return a - b;
  case Op::mul: return &a == &b ? from(square(bounds(a))) : a * b;
  case Op::div: return b.contains(0) ? broken(from(bounds(a) / bounds(b))) : from(bounds(a) / bounds(b));
  case Op::sin:
  case Op::cos:
  case Op::tan: return trigonometric(op, a);
  case Op::asin: return rising(op, a, {-1, 1});
  case Op::acos: {
    const Interval sine = rising(Op::asin, a, {-1, 1});
    const Interval value = from(lib::pi_half<Bounds>() - bounds(sine));
    return sine.continuous ? value : broken(value);
  }
  case Op::cosh: return rising(op, from(abs(bounds(a))));
  case Op::log:
  case Op::log10:
  case Op::sqrt: return rising(op, a, {0, infinity});
  case Op::exp: return intersection(rising(op, a), {0, infinity});
  case Op::log1p: return rising(op, a, {-1, infinity});
  case Op::acosh: return rising(op, a, {1, infinity});
  case Op::atanh: return rising(op, a, {-1, 1});
  case Op::erfc: return {Outward::library_down(std::erfc(a.upper)), -Outward::library_down(-std::erfc(a.lower))};
  case Op::gamma:
  case Op::lgamma:
  case Op::polygamma: return gamma_bounds(op, a, b.lower);
  case Op::exprel: return exprel_bounds(op, a, 0);
  case Op::exprel_derivative: return exprel_bounds(op, a, b.lower);
  case Op::abs: return from(abs(bounds(a)));
  case Op::floor:
  case Op::ceil:
  case Op::sign: {
    const Interval value(shoal::apply(op, a.lower, 0, 0), shoal::apply(op, a.upper, 0, 0));
    return value.width() == 0 ? value : broken(value);
  }
  case Op::pow: return power(a, b);
  case Op::atan2: return angle(a, b);
  case Op::min:
  case Op::logical_and: return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
  case Op::max:
  case Op::logical_or: return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
  case Op::logical_not: return {1 - a.upper, 1 - a.lower};
  case Op::less: return truth(a.lower < b.upper, a.upper < b.lower && a.continuous && b.continuous);
  case Op::less_equal: return truth(a.lower <= b.upper, a.upper <= b.lower && a.continuous && b.continuous);
  case Op::equal: return truth(!intersection(a, b).empty(), hull(a, b).width() == 0 && a.continuous && b.continuous);
  default: return rising(op, a);
  }
}

/// Narrows `factor`, given that factor * other = product.
void narrow_factor(Interval& factor, const Interval& other, const Interval& product) {
  if (other.contains(0) && product.contains(0)) return;
  bool two_parts = false;
  Interval kept = intersection(factor, from(lib::division_part1(bounds(product), bounds(other), two_parts)));
  if (two_parts) kept = hull(kept, intersection(factor, from(lib::division_part2(bounds(product), bounds(other)))));
  factor = kept;
}

void narrow_size(Interval& a, const Interval& size) { a = hull(intersection(a, size), intersection(a, negated(size))); }

void narrow_operands(Op op, const Interval& result, Interval& a, Interval& b) {
  const auto keep = [](Interval& operand, const Interval& allowed) { operand = intersection(operand, allowed); };
  if (op == Op::neg) keep(a, negated(result));
  if (op == Op::add || op == Op::sub) {
    keep(a, op == Op::add ? result - b : result + b);
    keep(b, op == Op::add ? result - a : a - result);
  }
  if (op == Op::mul && &a == &b) narrow_size(a, rising(Op::sqrt, result, {0, infinity}));
  if (op == Op::mul && &a != &b) {
    narrow_factor(a, b, result);
    if (!a.empty()) narrow_factor(b, a, result);
  }
  if (op == Op::div) {
    keep(a, result * b);
    if (!a.empty()) narrow_factor(b, result, a);
  }
  if (op == Op::abs) narrow_size(a, result);
  if (op == Op::sqrt) keep(a, result * result);
  if (op == Op::exp) keep(a, rising(Op::log, result, {0, infinity}));
  if (op == Op::log) keep(a, rising(Op::exp, result));
}

} // namespace

Interval operator+(const Interval& a, const Interval& b) { return from(bounds(a) + bounds(b)); }
Interval operator-(const Interval& a, const Interval& b) { return from(bounds(a) - bounds(b)); }
Interval operator*(const Interval& a, const Interval& b) { return from(bounds(a) * bounds(b)); }

Interval intersection(const Interval& a, const Interval& b) {
  const Interval both(std::max(a.lower, b.lower), std::min(a.upper, b.upper), a.continuous);
  return a.empty() || b.empty() || both.empty() || both.upper == -infinity ? nowhere() : both;
}

Interval apply(Op op, const Interval& a, const Interval& b, const Interval& c) {
  if (op == Op::select) {
    if (a.width() > 0) return broken(hull(b, c));
    return a.lower > 0 ? b : c;
  }
  const bool binary = arity(op) == 2;
  if (a.empty() || (binary && b.empty())) return is_logical(op) ? Interval(0) : nowhere();
  const Interval result = of_defined(op, a, b);
  return a.continuous && (!binary || b.continuous) && !result.empty() ? result : broken(result);
}

Interval apply(const DataTables& tables, Op op, const Interval& a, const Interval& b, const Interval& c) {
  if (a.empty()) return nowhere();
  if (op != Op::look_up)
    return {shoal::apply(tables, op, a.lower, b.lower, 0), shoal::apply(tables, op, a.upper, b.lower, 0)};
  const TableCode code = TableCode::of(c.lower);
  const DataTable& table = *tables[code.table];
  if (b.width() > 2000) return {-infinity, infinity, false};
  Interval all = nowhere();
  for (int k = 0; k <= static_cast<int>(b.width()); ++k)
    all = hull(all, piece_bounds(table, code.order, a, b.lower + k));
  const bool joined =
      b.width() == 0 || (code.order < table.degree() && (code.order == 0 || (b.lower > 0 && b.upper < table.points())));
  return {all.lower, all.upper, joined && a.continuous};
}

bool narrow_to_zeros(const Tape& tape, Intervals& box) {
  Intervals work;
  tape.run(work, [&](const Node& leaf) { return box[leaf.index]; });
  // Nothing is demanded of a branch that may not be taken.
  std::vector<char> demanded(work.size());
  for (std::size_t i = 0; i < tape.outputs(); ++i) {
    work[tape.output(i)] = intersection(work[tape.output(i)], Interval(0));
    demanded[tape.output(i)] = 1;
  }
  for (std::size_t i = work.size(); i-- > 0;) {
    if (demanded[i] == 0) continue;
    if (work[i].empty()) return false;
    const Node& node = tape.nodes()[i];
    if (node.op == Op::state) box[node.index] = {work[i].lower, work[i].upper};
    if (arity(node.op) == 0 || node.op == Op::select) continue;
    for (const Expr operand : node.inputs()) {
      if (work[operand].empty()) return false;
      demanded[operand] = 1;
    }
    narrow_operands(node.op, work[i], work[node.operands[0]], work[node.operands[1]]);
  }
  return true;
}

} // namespace shoal::analysis
