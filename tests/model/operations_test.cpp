// Goes over all rows of the table of operations, and holds their rules against references and against each other.
#include "../support/operations.hpp"

#include <shoal/host/model/derivative.hpp>
#include <shoal/kernels/math/dual.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <set>

namespace shoal::test {
namespace {

/// The C library's functions in extended precision, and plain formulas for those that it lacks.
namespace reference {

using Wide = long double;
using std::abs, std::acos, std::acosh, std::asin, std::asinh, std::atan, std::atan2, std::atanh, std::ceil, std::cos,
    std::cosh, std::erf, std::erfc, std::exp, std::floor, std::lgamma, std::log, std::log10, std::log1p, std::pow,
    std::sin, std::sinh, std::sqrt, std::tan, std::tanh, std::tgamma;

Wide sign(Wide a) { return a == 0 ? 0 : std::copysign(1.0L, a); }
Wide min(Wide a, Wide b) { return std::fmin(a, b); }
Wide max(Wide a, Wide b) { return std::fmax(a, b); }
Wide exprel(Wide a) { return std::expm1(a) / a; }

Wide exprel_derivative(Wide a, int order) {
  Wide sum = 0;
  for (int n = 0; n < 60; ++n) sum += pow(a, n) / tgamma(n + 1.0L) / (n + order + 1);
  return sum;
}

/// For an order of at least 1: the defining sum, with its tail as an integral.
Wide polygamma(Wide a, int order) {
  constexpr int terms = 20'000;
  Wide sum = pow(a + terms - 0.5L, -order) / order;
  for (int n = 0; n < terms; ++n) sum += pow(a + n, -order - 1);
  return (order % 2 == 0 ? -1 : 1) * tgamma(order + 1.0L) * sum;
}

/// With a kernel's dual number for `T`, the same names mean the kernels' functions.
template <class T> T value(Op op, T a, T b, T c, const Operands& x) {
  const auto order = static_cast<int>(x[1]);
  switch (op) { // clang-format off
  case Op::neg: return -a;            case Op::add: return a + b;         case Op::sub: return a - b;
  case Op::mul: return a * b;         case Op::div: return a / b;         case Op::pow: return pow(a, b);
  case Op::sqrt: return sqrt(a);      case Op::exp: return exp(a);        case Op::exprel: return exprel(a);
  case Op::log: return log(a);        case Op::log10: return log10(a);    case Op::log1p: return log1p(a);
  case Op::sin: return sin(a);        case Op::cos: return cos(a);        case Op::tan: return tan(a);
  case Op::asin: return asin(a);      case Op::acos: return acos(a);      case Op::atan: return atan(a);
  case Op::sinh: return sinh(a);      case Op::cosh: return cosh(a);      case Op::tanh: return tanh(a);
  case Op::asinh: return asinh(a);    case Op::acosh: return acosh(a);    case Op::atanh: return atanh(a);
  case Op::erf: return erf(a);        case Op::erfc: return erfc(a);      case Op::atan2: return atan2(a, b);
  case Op::gamma: return tgamma(a);   case Op::lgamma: return lgamma(a);
  case Op::abs: return abs(a);        case Op::min: return min(a, b);     case Op::max: return max(a, b);
  case Op::floor: return floor(a);    case Op::ceil: return ceil(a);      case Op::sign: return sign(a);
  case Op::exprel_derivative: return exprel_derivative(a, order);
  case Op::polygamma: return polygamma(a, order);
  case Op::less: return T(x[0] < x[1] ? 1 : 0);
  case Op::less_equal: return T(x[0] <= x[1] ? 1 : 0);
  case Op::equal: return T(x[0] == x[1] ? 1 : 0);
  case Op::logical_not: return T(1 - x[0]);
  case Op::logical_and: return T(x[0] * x[1]);
  case Op::logical_or: return T(x[0] + x[1] - x[0] * x[1]);
  case Op::select: return x[0] == 1 ? b : c;
  case Op::piece: return T(static_cast<double>(std::ranges::count_if(table_points(), [&](auto p) { return p[0] <= x[0]; })));
  case Op::knot: return T(table_points().at(static_cast<std::size_t>(x[0]) - 1)[0]);
  case Op::look_up: return std::array{T(2), T(-2) * a, T(4) * a - T(3), T(5)}.at(order);
  case Op::constant: case Op::time: case Op::state: case Op::parameter: case Op::draw: case Op::reduction:
  case Op::input: case Op::held: case Op::rate: case Op::noise: case Op::count: break;
  } // clang-format on
  throw std::logic_error("a leaf has no operands");
}

} // namespace reference

const Graph& with_table() {
  static const Graph graph = graph_with_table();
  return graph;
}

double value_at(Op op, const Operands& x) { return value_rule(op)({x[0], x[1], x[2], with_table().tables}); }

Operands moved(Operands x, int operand, double by) {
  x.at(operand) += by;
  return x;
}

/// Each free operand reaches `radius` to either side.
std::array<Interval, 3> box_around(Op op, const Operands& x, double radius) {
  const auto side = [&](int i) {
    return is_free(op, i) ? Interval(x.at(i) - radius, x.at(i) + radius) : Interval(x.at(i));
  };
  return {side(0), side(1), side(2)};
}

Interval enclosure(Op op, const std::array<Interval, 3>& box) {
  return apply({op, box[0], box[1], box[2], with_table().tables});
}

void for_each_sample(const std::function<void(Op, const Operands&)>& check) {
  for (const Op op : all_operations())
    for (const Operands& x : ordinary_operands(op)) {
      SCOPED_TRACE(described(op, x));
      check(op, x);
    }
}

/// The points of a grid over the box.
std::vector<Operands> grid_in(const std::array<Interval, 3>& box) {
  constexpr int cells = 8;
  std::vector<Operands> points;
  for (int i = 0; i <= cells; ++i)
    for (int j = 0; j <= cells; ++j) {
      const auto at = [&](int operand, int k) {
        return std::lerp(box.at(operand).lower, box.at(operand).upper, 1.0 * k / cells);
      };
      points.push_back({at(0, i), at(1, j), at(2, j)});
    }
  return points;
}

TEST(Operations, HaveEveryRuleAndNamesOfTheirOwn) {
  std::set<std::string_view> names;
  for (const Op op : all_operations()) {
    const Operation& row = operation(op);
    SCOPED_TRACE(row.kernel);
    EXPECT_TRUE(row.arity > 0 && row.value && row.derivative && row.interval && row.series && !row.kernel.empty());
    EXPECT_GT(row.computation.cost, 0);
    EXPECT_FALSE(ordinary_operands(op).empty());
    EXPECT_TRUE(row.xppaut.empty() || !row.name.empty());
    for (const std::string_view name : {row.name, row.alias})
      EXPECT_TRUE(name.empty() || (names.insert(name).second && function_named(name) == op));
  }
}

TEST(Operations, HaveTheValuesOfAReference) {
  for_each_sample([](Op op, const Operands& x) {
    const auto expected = static_cast<double>(reference::value<reference::Wide>(op, x[0], x[1], x[2], x));
    const double allowed = operation(op).family == Operation::Family::of_order ? 1e-12 : 1e-15;
    EXPECT_NEAR(value_at(op, x), expected, allowed * std::abs(expected));
    EXPECT_NEAR(operation(op).value({x[0], x[1], x[2], with_table().tables}), expected, allowed * std::abs(expected));
  });
}

TEST(Operations, HaveTheDerivativesOfDifferencesAndOfDualNumbers) {
  for_each_sample([](Op op, const Operands& x) {
    Graph graph = with_table();
    const Expr e = node_at(graph, op, x, [&](int i) { return graph.leaf(Op::state, i); });
    for (int operand = 0; operand < 3; ++operand) {
      if (!is_free(op, operand)) continue;
      const Tape tape(graph, differentiate(graph, {&e, 1}, Op::state, operand));
      const double slope =
          tape.values([&](const Node& leaf) { return leaf.op == Op::state ? x.at(leaf.index) : 0.5; })[0];

      constexpr double h = 1e-6;
      const double difference = (value_at(op, moved(x, operand, h)) - value_at(op, moved(x, operand, -h))) / (2 * h);
      EXPECT_NEAR(slope, difference, 1e-7 * (1 + std::abs(slope)));

      using Dual = kernel::Dual<double>;
      const auto seeded = [&](int i) { return Dual(x.at(i), i == operand ? 1.0 : 0.0); };
      EXPECT_NEAR(slope, reference::value(op, seeded(0), seeded(1), seeded(2), x).tangent[0],
                  1e-10 * (1 + std::abs(slope)));
    }
  });
}

TEST(Operations, EncloseTheirValuesEvenAcrossPolesJumpsAndEdges) {
  for_each_sample([](Op op, const Operands& x) {
    for (const double radius : {0.0, 1e-9, 0.1, 1.0, 5.0}) {
      const auto box = box_around(op, x, radius);
      const Interval bounds = enclosure(op, box);
      for (const Operands& point : grid_in(box)) {
        if (op == Op::look_up && value_at(Op::piece, {point[0], 0, 0}) != x[1]) continue;
        const double value = value_at(op, point);
        if (std::isfinite(value)) EXPECT_TRUE(bounds.contains(value)) << described(op, point);
        else EXPECT_FALSE(bounds.continuous) << described(op, point);
      }
    }
  });
}

TEST(Operations, EncloseTightlyAwayFromThem) {
  for_each_sample([](Op op, const Operands& x) {
    // The gamma functions have bounds only for positive arguments.
    if (operation(op).interval == enclose::gamma && x[0] < 0) return;
    const auto box = box_around(op, x, 1e-3);
    Interval taken(value_at(op, x));
    for (const Operands& point : grid_in(box)) taken = hull(taken, Interval(value_at(op, point)));
    EXPECT_LE(enclosure(op, box).width(), 1.001 * taken.width() + 1e-9);
    EXPECT_TRUE(enclosure(op, box).continuous);
  });
}

TEST(Operations, NarrowTheirOperandsAroundThoseThatGiveTheResult) {
  for_each_sample([](Op op, const Operands& x) {
    if (!operation(op).narrow) return;
    const Interval result = enclosure(op, box_around(op, x, 0));
    for (int operand = 0; operand < arity(op); ++operand) {
      auto box = box_around(op, x, 0);
      box.at(operand) = box_around(op, x, 0.1).at(operand);
      operation(op).narrow(result, box[0], box[1]);
      EXPECT_TRUE(box[0].contains(x[0]) && box[1].contains(x[1]));
      EXPECT_LT(box.at(operand).width(), 1e-12);
    }
  });
}

TEST(Operations, AreUndefinedExactlyOutsideTheirDomains) {
  for (const Op op : all_operations()) {
    if (!is_free(op, 0)) continue;
    Operands x = ordinary_operands(op)[0];
    const Operation::Domain domain = operation(op).domain;
    for (const double a : {-30.3, -1.001, -0.999, -0.001, 0.001, 0.999, 1.001, 30.3}) {
      x[0] = a;
      EXPECT_EQ(std::isnan(value_at(op, x)), a < domain.lower || a > domain.upper) << described(op, x);
    }
  }
}

/// Jumps and kinks lie where an operand is 0, a table's knot, or the other operand.
TEST(Operations, JumpAndKinkAsTheySay) {
  using enum Operation::Continuity;
  for (const Op op : all_operations()) {
    if (!is_free(op, 0) || op == Op::look_up) continue;
    const Operation& row = operation(op);
    constexpr double h = 1e-5;
    bool has_jump = false;
    bool has_kink = false;
    bool has_slope = false;
    for (Operands x : ordinary_operands(op))
      for (const double a : {0.0, 0.5, x[1], x[0]}) {
        x[0] = a;
        const double here = value_at(op, x);
        const double left = here - value_at(op, moved(x, 0, -h));
        const double right = value_at(op, moved(x, 0, h)) - here;
        if (!std::isfinite(left + right)) continue;
        const double size = 1 + std::abs(here);
        const bool jumps_here = std::abs(left) + std::abs(right) > 0.1 * size;
        has_jump = has_jump || jumps_here;
        has_kink = has_kink || (!jumps_here && std::abs(right - left) > 0.1 * h * size);
        has_slope = has_slope || (!jumps_here && right != 0);
        if (jumps_here && !reads_table(op)) {
          EXPECT_FALSE(enclosure(op, box_around(op, x, h)).continuous);
        }
      }
    EXPECT_EQ(row.continuity, !has_slope ? steps : has_jump ? jumps : has_kink ? kinks : smooth) << row.kernel;
  }
}

TEST(Operations, HaveTheShapesThatTheyState) {
  for_each_sample([](Op op, const Operands& x) {
    const Operation& row = operation(op);
    const double value = value_at(op, x);
    const double later = value_at(op, moved(x, 0, 0.2));
    const double mirrored = value_at(op, {-x[0], x[1], x[2]});
    EXPECT_TRUE(row.monotony != Operation::Monotony::rising || later >= value);
    EXPECT_TRUE(row.monotony != Operation::Monotony::falling || later <= value);
    EXPECT_TRUE(row.interval != enclose::monotone || row.monotony != Operation::Monotony::unstated);
    EXPECT_TRUE(row.parity != Operation::Parity::even || mirrored == value);
    EXPECT_TRUE(row.parity != Operation::Parity::odd || mirrored == -value);
    EXPECT_TRUE(row.size != Operation::Size::one || std::abs(value) <= 1);
    EXPECT_TRUE(row.size != Operation::Size::saturating || std::abs(value) <= std::min(std::abs(x[0]), 2.0));
    if (row.arity == 1 && is_transcendental(op)) {
      EXPECT_EQ(is_periodic(op), std::abs(value_at(op, moved(x, 0, 2 * std::numbers::pi)) - value) < 1e-12);
    }
  });
}

} // namespace
} // namespace shoal::test
