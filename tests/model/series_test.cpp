// The recurrences of Taylor's method: each operation's, their coefficients, and their order.
#include "../support/functor_data.hpp"
#include "../support/operations.hpp"

#include <shoal/host/base/error.hpp>
#include <shoal/host/model/derivative.hpp>

#include <gtest/gtest.h>

namespace shoal::test {
namespace {

/// y' is the operation on three states that move by nonlinear equations.
void check_series_of(Op op, const Operands& x) {
  constexpr int order = 5;
  Graph graph = graph_with_table();
  const auto state = [&](int i) { return graph.leaf(Op::state, i); };
  const Expr third = graph.constant(1.0 / 3);
  const std::vector<Expr> rates = {graph.make(Op::add, third, graph.make(Op::mul, state(0), state(2))),
                                   graph.make(Op::sub, state(0), third), graph.make(Op::mul, third, state(1)),
                                   node_at(graph, op, x, state)};
  Lifted lifted;
  const auto describe = [&] { return taylor_series(graph, lifted, rates, *method_named("taylor"), SquareRoots::all); };
  if (operation(op).family == Operation::Family::of_order || op == Op::gamma || op == Op::lgamma) {
    EXPECT_THROW(describe(), InputError);
    return;
  }
  const SeriesCode series = describe();

  const auto values = [&](const std::vector<Expr>& roots) {
    return Tape(graph, roots).values([&](const Node& leaf) { return leaf.op == Op::state ? x.at(leaf.index) : 0.5; });
  };
  Cells cells(graph, lifted.uniforms.all(), {0.5});
  cells.set(Storage::state, {x[0], x[1], x[2], 0});
  std::vector<Expr> derivative = {graph.as_number(rates[3])};
  cells.set(Storage::rate, values(rates));
  double factorial = 1;
  int power = 0;
  for (const std::vector<double>& terms : cells.expand(series, order)) {
    ++power;
    factorial *= power;
    const double expected = values(derivative)[0] / factorial;
    EXPECT_NEAR(terms[3], expected, 1e-11 * (1 + std::abs(expected))) << described(op, x) << ", power " << power;
    derivative = time_derivatives(graph, derivative, rates);
  }
}

TEST(Operations, HaveTheTaylorCoefficientsOfRepeatedDerivatives) {
  for (const Op op : all_operations()) {
    const std::vector<Operands> samples = ordinary_operands(op);
    for (std::size_t k = 0; k < samples.size(); k += 4) check_series_of(op, samples[k]);
  }
}

TEST(TaylorSeries, HasTheCoefficientsOfClosedForms) {
  const auto check = [](const std::string& model, const std::function<double(int)>& coefficient) {
    Described described(model, "taylor");
    const auto rows = described.cells.expand(described.data.expand, described.data.method->order);
    for (int k = 1; k <= described.data.method->order; ++k)
      EXPECT_NEAR(rows[k - 1][0], coefficient(k), 1e-12 * std::abs(coefficient(k)) + 1e-17) << model << ", power " << k;
  };
  const auto alternating = [](int k) { return k % 2 == 0 ? 1.0 : -1.0; };
  check("param a = 3; x' = a*x; init x = 2", [](int k) { return 2 * std::pow(3, k) / std::tgamma(k + 1); });
  check("x' = x^2; init x = 0.5", [](int k) { return std::pow(0.5, k + 1); });                  // 1/(2 - t)
  check("x' = exp(-x); init x = 0", [&](int k) { return -alternating(k) / k; });                // log(1 + t)
  check("x' = 1/(1 + t^2); init x = 0", [&](int k) { return k % 2 * alternating(k / 2) / k; }); // atan(t)
  check("x' = cos(t); init x = 0", [&](int k) { return k % 2 * alternating(k / 2) / std::tgamma(k + 1); });
  check("x' = sqrt(x); init x = 1", [](int k) { return k == 1 ? 1 : k == 2 ? 0.25 : 0; }); // (1 + t/2)^2
  check("x' = 2*x^1.5; init x = 1", [](int k) { return k + 1; });                          // 1/(1 - t)^2
}

/// The solution is exp(e^t).
TEST(TaylorSeries, ErrsInOneStepByThePowerAfterItsOrder) {
  for (const int order : {2, 4, 6, 9}) {
    Described gompertz("x' = x*log(x); init x = exp(1)", "taylor");
    const auto rows = gompertz.cells.expand(gompertz.data.expand, order);
    const auto error = [&](double h) {
      double change = 0;
      for (int k = order; k > 0; --k) change = h * (change + rows[k - 1][0]);
      return change - std::exp(1) * std::expm1(std::expm1(h));
    };
    EXPECT_NEAR(std::log2(error(0.2) / error(0.1)), order + 1, 0.15);
  }
}

} // namespace
} // namespace shoal::test
