// The table of operations: all that the host knows about each is in its row. Others read it through operations.hpp.
#pragma once

#include <shoal/host/model/algebra.hpp>
#include <shoal/host/model/derivative.hpp>
#include <shoal/host/model/interval.hpp>
#include <shoal/kernels/math/gamma.hpp>
#include <shoal/kernels/math/table.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace shoal::operation_table {

/// The rules for values from a file that is compiled for fused multiply-adds. Null where that is not wanted.
extern const std::array<ValueRule, operation_count> fused_values;

// Each file that includes this gets code of its own.
namespace {

using Family = Operation::Family;
using Continuity = Operation::Continuity;
using Monotony = Operation::Monotony;
using Parity = Operation::Parity;
using Features = Operation::Features;
using Size = Operation::Size;
using Rounding = Operation::Rounding;
using Numbers = const NumberOperands&;
using Bounds = const IntervalOperands&;
using At = const Variation&;

constexpr double infinity = std::numeric_limits<double>::infinity();
/// The series of (e^u - 1)/u loses digits near u = 0, which shortens the steps there. At 0 itself it must not fail.
constexpr double least_exprel_argument = 1e-9;

constexpr Operation::Computation instruction{.cost = 0.8, .calls = 0, .rounding = Rounding::ieee};
constexpr Operation::Computation division{.cost = 25, .calls = 0, .rounding = Rounding::ieee};
constexpr Operation::Computation elementary{.cost = 40, .calls = 1, .rounding = Rounding::fused};
constexpr Operation::Computation from_library{.cost = 40, .calls = 1, .rounding = Rounding::library};

constexpr double truth(bool holds) { return holds ? 1 : 0; }

inline Expr flat(Algebra& m, At) { return m.zero; }

/// For a function that differs from the negative of `other` by a constant.
template <Op other> Expr opposite_of(Algebra& m, At x) { return m.make(Op::neg, operation(other).derivative(m, x)); }

inline Expr of_next_order(Algebra& m, At x) { return m.times(m.make(x.op, x.a, m.plus(x.b, m.one)), x.da); }

inline Expr no_terms(Recurrences& s, At) { return s.zero; }

/// The terms of a linear operation combine as derivatives do.
inline Expr termwise(Recurrences& s, At x) { return operation(x.op).derivative(s, x); }

/// From f' = f_a a' + f_b b', with the partial derivatives that the row's `derivative` gives.
inline Expr from_derivative(Recurrences& s, At x) {
  const Expr through_b = s.is_zero(x.db) ? s.zero : s.along(x.b, partial_derivative(s.graph, x.e, 1));
  return s.plus(s.along(x.a, partial_derivative(s.graph, x.e, 0)), through_b);
}

constexpr Operation leaf(Op op) {
  return {.op = op,
          .family = Family::leaf,
          .arity = 0,
          .kernel = {},
          .computation = {.cost = 0, .calls = 0, .rounding = Rounding::ieee},
          .value = nullptr,
          .derivative = nullptr,
          .interval = nullptr,
          .series = nullptr};
}

inline const double* cells_of(const DataTables& tables, double code) {
  return tables[TableCode::of(code).table]->cells.data();
}

// clang-format off
constexpr auto rows = std::to_array<Operation>({
    leaf(Op::constant), leaf(Op::time), leaf(Op::state), leaf(Op::parameter), leaf(Op::draw),
    leaf(Op::reduction), leaf(Op::input), leaf(Op::held), leaf(Op::rate), leaf(Op::noise),

    // Arithmetic

    {.op = Op::neg, .family = Family::arithmetic, .arity = 1, .kernel = "-{}",
     .monotony = Monotony::falling, .computation = instruction,
     .value = [](Numbers x) { return -x.a; },
     .derivative = [](Algebra& m, At x) { return m.make(Op::neg, x.da); },
     .interval = [](Bounds x) { return -x.a; },
     .narrow = [](const Interval& result, Interval& a, Interval&) { a.keep(-result); },
     .series = termwise},

    {.op = Op::add, .family = Family::arithmetic, .arity = 2, .infix = {" + ", 5}, .kernel = "{} + {}",
     .computation = instruction,
     .value = [](Numbers x) { return x.a + x.b; },
     .derivative = [](Algebra& m, At x) { return m.plus(x.da, x.db); },
     .interval = [](Bounds x) { return x.a + x.b; },
     .narrow = [](const Interval& result, Interval& a, Interval& b) {
       a.keep(result - b);
       b.keep(result - a);
     },
     .series = termwise},

    {.op = Op::sub, .family = Family::arithmetic, .arity = 2, .infix = {" - ", 5}, .kernel = "{} - {}",
     .computation = instruction,
     .value = [](Numbers x) { return x.a - x.b; },
     .derivative = [](Algebra& m, At x) { return m.minus(x.da, x.db); },
     .interval = [](Bounds x) { return x.a - x.b; },
     .narrow = [](const Interval& result, Interval& a, Interval& b) {
       a.keep(result + b);
       b.keep(a - result);
     },
     .series = termwise},

    {.op = Op::mul, .family = Family::arithmetic, .arity = 2, .infix = {"*", 6}, .kernel = "{} * {}",
     .computation = instruction,
     .value = [](Numbers x) { return x.a * x.b; },
     .derivative = [](Algebra& m, At x) { return m.plus(m.times(x.da, x.b), m.times(x.a, x.db)); },
     .interval = [](Bounds x) { return &x.a == &x.b ? enclose::square(x.a) : x.a * x.b; },
     .narrow = [](const Interval& result, Interval& a, Interval& b) {
       if (&a == &b) return a.keep_size(enclose::rising(Op::sqrt, result));
       a.keep_factor(b, result);
       if (!a.empty()) b.keep_factor(a, result);
     },
     .series = [](Recurrences& s, At x) {
       if (x.a == x.b) return s.plus(s.inner(x.a, x.a), s.times(s.value(s.plus(x.a, x.a)), x.da));
       return s.plus(s.plus(s.inner(x.a, x.b), s.changes(x.b) ? s.times(s.value(x.a), x.db) : s.zero),
                     s.changes(x.a) ? s.times(s.value(x.b), x.da) : s.zero);
     }},

    {.op = Op::div, .family = Family::function, .arity = 2, .infix = {"/", 6}, .kernel = "{} / {}",
     .computation = division,
     .value = [](Numbers x) { return x.a / x.b; },
     .derivative = [](Algebra& m, At x) { return m.over(m.minus(x.da, m.times(x.e, x.db)), x.b); },
     .interval = [](Bounds x) { return x.a / x.b; },
     .narrow = [](const Interval& result, Interval& a, Interval& b) {
       a.keep(result * b);
       if (!a.empty()) b.keep_factor(result, a);
     },
     .series = [](Recurrences& s, At x) {
       const Expr per_b = s.value(s.make(Op::div, s.one, x.b));
       return s.changes(x.b) ? s.quotient(x.e, x.da, x.b, per_b) : s.times(per_b, x.da);
     }},

    // Powers and logarithms

    {.op = Op::sqrt, .family = Family::function, .arity = 1, .name = "sqrt", .xppaut = "sqrt", .kernel = "sqrt({})",
     .domain = {0, infinity}, .monotony = Monotony::rising, .computation = division,
     .value = [](Numbers x) { return std::sqrt(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.plus(x.e, x.e)); },
     .interval = enclose::monotone,
     .narrow = [](const Interval& result, Interval& a, Interval&) { a.keep(result * result); },
     .series = [](Recurrences& s, At x) {
       return s.times(s.reciprocal(s.plus(x.e, x.e)), s.minus(x.da, s.inner(x.e, x.e)));
     }},

    {.op = Op::pow, .family = Family::function, .arity = 2, .name = "pow", .infix = {"^", 8}, .kernel = "pow({}, {})",
     .domain = {0, infinity}, .computation = {.cost = 90, .calls = 2, .rounding = Rounding::fused},
     .value = [](Numbers x) { return kernel::pow(x.a, x.b); },
     .derivative = [](Algebra& m, At x) {
       const Expr through_base =
           m.is_zero(x.da) ? m.zero : m.times(m.times(x.b, m.graph.power(x.a, m.minus(x.b, m.one))), x.da);
       if (m.is_zero(x.db)) return through_base;
       return m.plus(through_base, m.times(m.times(x.e, m.make(Op::log, x.a)), x.db));
     },
     .interval = enclose::power,
     .series = [](Recurrences& s, At x) {
       if (s.changes(x.b)) {
         const Expr exponent = s.make(Op::mul, x.b, s.make(Op::log, x.a));
         s.term(exponent);
         return s.along(exponent, x.e);
       }
       // With a fixed exponent, a e' = b e a'.
       const Expr weighted = s.times(s.value(s.plus(x.b, s.one)), s.weighted_inner(x.a, x.e));
       return s.times(s.reciprocal(x.a),
                      s.plus(s.minus(weighted, s.inner(x.a, x.e)), s.times(s.value(s.times(x.b, x.e)), x.da)));
     }},

    {.op = Op::exp, .family = Family::function, .arity = 1, .name = "exp", .xppaut = "exp", .kernel = "exp({})",
     .monotony = Monotony::rising, .features = Features::near_zero, .computation = elementary,
     .value = [](Numbers x) { return kernel::exp(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(x.e, x.da); },
     .interval = [](Bounds x) { return intersection(enclose::monotone(x), {0, infinity}); },
     .narrow = [](const Interval& result, Interval& a, Interval&) { a.keep(enclose::rising(Op::log, result)); },
     .series = from_derivative},

    {.op = Op::exprel, .family = Family::function, .arity = 1, .name = "exprel", .kernel = "exprel({})",
     .monotony = Monotony::rising, .features = Features::near_zero, .computation = elementary,
     .value = [](Numbers x) { return kernel::exprel(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.make(Op::exprel_derivative, x.a, m.one), x.da); },
     .interval = [](Bounds x) { return enclose::exprel(x.op, x.a, 0); },
     .series = [](Recurrences& s, At x) {
       const Expr least = s.graph.constant(least_exprel_argument);
       const Expr off_zero = s.make(Op::select, s.make(Op::less, s.make(Op::abs, x.a), least), least, x.a);
       const Expr per_a = s.reciprocal(off_zero);
       return s.quotient(x.e, s.term(s.make(Op::exp, x.a)), x.a, per_a);
     }},

    {.op = Op::exprel_derivative, .family = Family::of_order, .arity = 2, .kernel = "exprel_derivative({}, {order})",
     .monotony = Monotony::rising, .computation = {.cost = 0.8, .calls = 0, .rounding = Rounding::composed},
     .value = [](Numbers x) { return kernel::exprel_derivative(x.a, static_cast<int>(x.b)); },
     .derivative = of_next_order,
     .interval = [](Bounds x) { return enclose::exprel(x.op, x.a, x.b.lower); },
     .series = [](Recurrences& s, At) { return s.refuse("a derivative of exprel"); }},

    {.op = Op::log, .family = Family::function, .arity = 1, .name = "log", .alias = "ln", .xppaut = "log",
     .kernel = "log({})", .domain = {0, infinity}, .monotony = Monotony::rising, .computation = elementary,
     .value = [](Numbers x) { return kernel::log(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, x.a); },
     .interval = enclose::monotone,
     .narrow = [](const Interval& result, Interval& a, Interval&) { a.keep(enclose::rising(Op::exp, result)); },
     .series = [](Recurrences& s, At x) {
       return s.times(s.reciprocal(x.a), s.minus(x.da, s.weighted_inner(x.e, x.a)));
     }},

    {.op = Op::log10, .family = Family::function, .arity = 1, .name = "log10", .xppaut = "log10", .kernel = "log10({})",
     .domain = {0, infinity}, .monotony = Monotony::rising, .computation = elementary,
     .value = [](Numbers x) { return kernel::log10(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.times(m.graph.constant(std::numbers::ln10), x.a)); },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::log1p, .family = Family::function, .arity = 1, .name = "log1p", .kernel = "log1p({})",
     .domain = {-1, infinity}, .monotony = Monotony::rising, .computation = elementary,
     .value = [](Numbers x) { return kernel::log1p(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.plus(m.one, x.a)); },
     .interval = enclose::monotone, .series = from_derivative},

    // Trigonometric functions

    {.op = Op::sin, .family = Family::function, .arity = 1, .name = "sin", .xppaut = "sin", .kernel = "sin({})",
     .parity = Parity::odd, .features = Features::periodic, .size = Size::saturating, .computation = elementary,
     .value = [](Numbers x) { return kernel::sin(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.make(Op::cos, x.a), x.da); },
     .interval = enclose::sine, .series = from_derivative},

    {.op = Op::cos, .family = Family::function, .arity = 1, .name = "cos", .xppaut = "cos", .kernel = "cos({})",
     .parity = Parity::even, .features = Features::periodic, .size = Size::one, .computation = elementary,
     .value = [](Numbers x) { return kernel::cos(x.a); },
     .derivative = [](Algebra& m, At x) { return m.make(Op::neg, m.times(m.make(Op::sin, x.a), x.da)); },
     .interval = enclose::cosine, .series = from_derivative},

    {.op = Op::tan, .family = Family::function, .arity = 1, .name = "tan", .xppaut = "tan", .kernel = "tan({})",
     .features = Features::periodic, .computation = elementary,
     .value = [](Numbers x) { return kernel::tan(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.plus(m.one, m.square(x.e)), x.da); },
     .interval = enclose::tangent, .series = from_derivative},

    {.op = Op::asin, .family = Family::function, .arity = 1, .name = "asin", .xppaut = "asin", .kernel = "asin({})",
     .domain = {-1, 1}, .monotony = Monotony::rising, .computation = elementary,
     .value = [](Numbers x) { return kernel::asin(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.make(Op::sqrt, m.minus(m.one, m.square(x.a)))); },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::acos, .family = Family::function, .arity = 1, .name = "acos", .xppaut = "acos", .kernel = "acos({})",
     .domain = {-1, 1}, .monotony = Monotony::falling, .computation = elementary,
     .value = [](Numbers x) { return kernel::acos(x.a); },
     .derivative = opposite_of<Op::asin>, .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::atan, .family = Family::function, .arity = 1, .name = "atan", .xppaut = "atan", .kernel = "atan({})",
     .monotony = Monotony::rising, .features = Features::near_zero, .size = Size::saturating, .computation = elementary,
     .value = [](Numbers x) { return kernel::atan(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.plus(m.one, m.square(x.a))); },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::atan2, .family = Family::function, .arity = 2, .name = "atan2", .xppaut = "atan2",
     .kernel = "atan2({}, {})", .continuity = Continuity::jumps, .computation = elementary,
     .value = [](Numbers x) { return kernel::atan2(x.a, x.b); },
     .derivative = [](Algebra& m, At x) {
       return m.over(m.minus(m.times(x.b, x.da), m.times(x.a, x.db)), m.plus(m.square(x.a), m.square(x.b)));
     },
     .interval = enclose::angle, .series = from_derivative},

    // Hyperbolic functions

    {.op = Op::sinh, .family = Family::function, .arity = 1, .name = "sinh", .xppaut = "sinh", .kernel = "sinh({})",
     .monotony = Monotony::rising, .features = Features::near_zero, .computation = elementary,
     .value = [](Numbers x) { return kernel::sinh(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.make(Op::cosh, x.a), x.da); },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::cosh, .family = Family::function, .arity = 1, .name = "cosh", .xppaut = "cosh", .kernel = "cosh({})",
     .parity = Parity::even, .features = Features::near_zero, .computation = elementary,
     .value = [](Numbers x) { return kernel::cosh(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.make(Op::sinh, x.a), x.da); },
     .interval = [](Bounds x) { return enclose::rising(x.op, enclose::size(x.a)); },
     .series = from_derivative},

    {.op = Op::tanh, .family = Family::function, .arity = 1, .name = "tanh", .xppaut = "tanh", .kernel = "tanh({})",
     .monotony = Monotony::rising, .parity = Parity::odd, .features = Features::near_zero, .size = Size::saturating,
     .computation = elementary,
     .value = [](Numbers x) { return kernel::tanh(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.minus(m.one, m.square(x.e)), x.da); },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::asinh, .family = Family::function, .arity = 1, .name = "asinh", .kernel = "asinh({})",
     .monotony = Monotony::rising, .features = Features::near_zero, .computation = elementary,
     .value = [](Numbers x) { return kernel::asinh(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.make(Op::sqrt, m.plus(m.square(x.a), m.one))); },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::acosh, .family = Family::function, .arity = 1, .name = "acosh", .kernel = "acosh({})",
     .domain = {1, infinity}, .monotony = Monotony::rising, .computation = elementary,
     .value = [](Numbers x) { return kernel::acosh(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.make(Op::sqrt, m.minus(m.square(x.a), m.one))); },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::atanh, .family = Family::function, .arity = 1, .name = "atanh", .kernel = "atanh({})",
     .domain = {-1, 1}, .monotony = Monotony::rising, .computation = elementary,
     .value = [](Numbers x) { return kernel::atanh(x.a); },
     .derivative = [](Algebra& m, At x) { return m.over(x.da, m.minus(m.one, m.square(x.a))); },
     .interval = enclose::monotone, .series = from_derivative},

    // Special functions

    {.op = Op::erf, .family = Family::function, .arity = 1, .name = "erf", .xppaut = "erf", .kernel = "erf({})",
     .monotony = Monotony::rising, .features = Features::near_zero, .computation = from_library,
     .value = [](Numbers x) { return kernel::erf(x.a); },
     .derivative = [](Algebra& m, At x) {
       const Expr bell = m.make(Op::exp, m.make(Op::neg, m.square(x.a)));
       return m.times(m.times(m.graph.constant(2 * std::numbers::inv_sqrtpi), bell), x.da);
     },
     .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::erfc, .family = Family::function, .arity = 1, .name = "erfc", .xppaut = "erfc", .kernel = "erfc({})",
     .monotony = Monotony::falling, .features = Features::near_zero, .computation = from_library,
     .value = [](Numbers x) { return kernel::erfc(x.a); },
     .derivative = opposite_of<Op::erf>, .interval = enclose::monotone, .series = from_derivative},

    {.op = Op::gamma, .family = Family::function, .arity = 1, .name = "gamma", .kernel = "tgamma({})",
     .computation = from_library,
     .value = [](Numbers x) { return kernel::tgamma(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(x.e, operation(Op::lgamma).derivative(m, x)); },
     .interval = enclose::gamma, .series = from_derivative},

    {.op = Op::lgamma, .family = Family::function, .arity = 1, .name = "lgamma", .xppaut = "lgamma",
     .kernel = "lgamma({})", .computation = from_library,
     .value = [](Numbers x) { return kernel::lgamma(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.make(Op::polygamma, x.a, m.zero), x.da); },
     .interval = enclose::gamma, .series = from_derivative},

    {.op = Op::polygamma, .family = Family::of_order, .arity = 2, .kernel = "polygamma({}, {order})",
     .computation = {.cost = 40, .calls = 1, .rounding = Rounding::composed},
     .value = [](Numbers x) { return kernel::polygamma(x.a, static_cast<int>(x.b)); },
     .derivative = of_next_order, .interval = enclose::gamma,
     .series = [](Recurrences& s, At) { return s.refuse("gamma or lgamma"); }},

    // Kinks. Unlike fmin and fmax, `min` and `max` pass a NaN on: it must not turn into a plausible number.

    {.op = Op::abs, .family = Family::function, .arity = 1, .name = "abs", .xppaut = "abs", .kernel = "abs({})",
     .continuity = Continuity::kinks, .computation = instruction,
     .value = [](Numbers x) { return std::abs(x.a); },
     .derivative = [](Algebra& m, At x) { return m.times(m.make(Op::sign, x.a), x.da); },
     .interval = [](Bounds x) { return enclose::size(x.a); },
     .narrow = [](const Interval& result, Interval& a, Interval&) { a.keep_size(result); },
     .series = [](Recurrences& s, At x) { return s.where(s.make(Op::less, x.a, s.zero), s.minus(s.zero, x.da), x.da); }},

    {.op = Op::min, .family = Family::function, .arity = 2, .name = "min", .xppaut = "min", .kernel = "min({}, {})",
     .continuity = Continuity::kinks, .computation = instruction,
     .value = [](Numbers x) { return x.a < x.b || std::isnan(x.a) ? x.a : x.b; },
     .derivative = [](Algebra& m, At x) { return m.make(Op::select, m.make(Op::less, x.a, x.b), x.da, x.db); },
     .interval = enclose::least,
     .series = [](Recurrences& s, At x) { return s.where(s.make(Op::less, x.a, x.b), x.da, x.db); }},

    {.op = Op::max, .family = Family::function, .arity = 2, .name = "max", .xppaut = "max", .kernel = "max({}, {})",
     .continuity = Continuity::kinks, .computation = instruction,
     .value = [](Numbers x) { return x.a > x.b || std::isnan(x.a) ? x.a : x.b; },
     .derivative = [](Algebra& m, At x) { return m.make(Op::select, m.make(Op::less, x.b, x.a), x.da, x.db); },
     .interval = enclose::greatest,
     .series = [](Recurrences& s, At x) { return s.where(s.make(Op::less, x.b, x.a), x.da, x.db); }},

    // Staircases

    {.op = Op::floor, .family = Family::function, .arity = 1, .name = "floor", .xppaut = "flr", .kernel = "floor({})",
     .continuity = Continuity::steps, .monotony = Monotony::rising, .computation = instruction,
     .value = [](Numbers x) { return std::floor(x.a); },
     .derivative = flat, .interval = enclose::staircase, .series = no_terms},

    {.op = Op::ceil, .family = Family::function, .arity = 1, .name = "ceil", .xppaut = "ceil", .kernel = "ceil({})",
     .continuity = Continuity::steps, .monotony = Monotony::rising, .computation = instruction,
     .value = [](Numbers x) { return std::ceil(x.a); },
     .derivative = flat, .interval = enclose::staircase, .series = no_terms},

    {.op = Op::sign, .family = Family::function, .arity = 1, .name = "sign", .xppaut = "sign", .kernel = "sign({})",
     .continuity = Continuity::steps, .monotony = Monotony::rising, .size = Size::one, .computation = instruction,
     .value = [](Numbers x) { return std::isnan(x.a) ? x.a : truth(x.a > 0) - truth(x.a < 0); },
     .derivative = flat, .interval = enclose::staircase, .series = no_terms},

    // Truth values

    {.op = Op::less, .family = Family::comparison, .arity = 2, .infix = {" < ", 4}, .kernel = "{} < {}",
     .continuity = Continuity::steps, .size = Size::one, .computation = instruction,
     .value = [](Numbers x) { return truth(x.a < x.b); },
     .derivative = flat,
     .interval = [](Bounds x) { return enclose::truth(x, x.a.lower < x.b.upper, x.a.upper < x.b.lower); },
     .series = no_terms},

    {.op = Op::less_equal, .family = Family::comparison, .arity = 2, .infix = {" <= ", 4}, .kernel = "{} <= {}",
     .continuity = Continuity::steps, .size = Size::one, .computation = instruction,
     .value = [](Numbers x) { return truth(x.a <= x.b); },
     .derivative = flat,
     .interval = [](Bounds x) { return enclose::truth(x, x.a.lower <= x.b.upper, x.a.upper <= x.b.lower); },
     .series = no_terms},

    {.op = Op::equal, .family = Family::comparison, .arity = 2, .infix = {" == ", 4}, .kernel = "{} == {}",
     .continuity = Continuity::steps, .size = Size::one, .computation = instruction,
     .value = [](Numbers x) { return truth(x.a == x.b); },
     .derivative = flat,
     .interval = [](Bounds x) { return enclose::truth(x, !intersection(x.a, x.b).empty(), hull(x.a, x.b).width() == 0); },
     .series = no_terms},

    {.op = Op::logical_not, .family = Family::connective, .arity = 1, .kernel = "!{}",
     .continuity = Continuity::steps, .size = Size::one, .computation = instruction,
     .value = [](Numbers x) { return truth(x.a == 0); },
     .derivative = flat,
     .interval = [](Bounds x) { return Interval(1 - x.a.upper, 1 - x.a.lower); },
     .series = no_terms},

    {.op = Op::logical_and, .family = Family::connective, .arity = 2, .infix = {" and ", 2}, .kernel = "{} && {}",
     .continuity = Continuity::steps, .size = Size::one, .computation = instruction,
     .value = [](Numbers x) { return truth(x.a != 0 && x.b != 0); },
     .derivative = flat, .interval = enclose::least, .series = no_terms},

    {.op = Op::logical_or, .family = Family::connective, .arity = 2, .infix = {" or ", 1}, .kernel = "{} || {}",
     .continuity = Continuity::steps, .size = Size::one, .computation = instruction,
     .value = [](Numbers x) { return truth(x.a != 0 || x.b != 0); },
     .derivative = flat, .interval = enclose::greatest, .series = no_terms},

    {.op = Op::select, .family = Family::selection, .arity = 3, .kernel = "select({}, {}, {})",
     .continuity = Continuity::jumps, .computation = instruction,
     .value = [](Numbers x) { return x.a != 0 ? x.b : x.c; },
     .derivative = [](Algebra& m, At x) { return m.make(Op::select, x.a, x.db, x.dc); },
     .interval = [](Bounds x) {
       if (x.a.width() > 0) return hull(x.b, x.c).broken();
       return x.a.lower > 0 ? x.b : x.c;
     },
     .series = [](Recurrences& s, At x) { return s.where(x.a, x.db, x.dc); }},

    // Tables of data

    {.op = Op::piece, .family = Family::of_table, .arity = 2, .kernel = "piece_of(job.data_table({table}), {})",
     .continuity = Continuity::steps, .monotony = Monotony::rising, .computation = instruction,
     .value = [](Numbers x) { return kernel::piece_of(cells_of(x.tables, x.b), x.a); },
     .derivative = flat, .interval = enclose::table_position, .series = no_terms},

    {.op = Op::knot, .family = Family::of_table, .arity = 2, .kernel = "knot(job.data_table({table}), {})",
     .continuity = Continuity::steps, .monotony = Monotony::rising, .computation = instruction,
     .value = [](Numbers x) { return kernel::knot(cells_of(x.tables, x.b), x.a); },
     .derivative = flat, .interval = enclose::table_position, .series = no_terms},

    {.op = Op::look_up, .family = Family::of_table, .arity = 3,
     .kernel = "look_up(job.data_table({table}), {degree}, {order}, {}, {})",
     .continuity = Continuity::jumps, .computation = instruction,
     .value = [](Numbers x) {
       const TableCode code = TableCode::of(x.c);
       return kernel::look_up(cells_of(x.tables, x.c), x.tables[code.table]->degree(), code.order, x.a, x.b);
     },
     .derivative = [](Algebra& m, At x) {
       const TableCode code = TableCode::of(m.graph[x.c].value);
       if (code.order == m.graph.tables[code.table]->degree()) return m.zero;
       return m.times(m.make(Op::look_up, x.a, x.b, m.plus(x.c, m.one)), x.da);
     },
     .interval = enclose::table_value, .series = from_derivative},
});
// clang-format on

constexpr bool has_one_row(Op op) { return std::ranges::count(rows, op, &Operation::op) == 1; }

/// The rows, each at its operation's number.
constexpr std::array<Operation, operation_count> by_op() noexcept {
  static_assert(rows.size() == operation_count, "each operation needs a row");
  std::array<Operation, operation_count> sorted = rows;
  for (const Operation& row : rows) sorted[static_cast<std::size_t>(row.op)] = row;
  return sorted;
}

static_assert(std::ranges::all_of(rows, [](const Operation& row) { return has_one_row(row.op); }));
static_assert(std::ranges::all_of(rows, [](const Operation& row) {
  return row.arity > 0 || static_cast<int>(row.op) < Graph::most_leaf_kinds;
}));

} // namespace
} // namespace shoal::operation_table
