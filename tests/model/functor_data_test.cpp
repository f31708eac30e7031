// Reads and runs a functor's data without the printer.
#include "../support/functor_data.hpp"
#include "../support/solve.hpp"

#include <fmt/format.h>

namespace shoal::test {
namespace {

using testing::ElementsAre;

TEST(FunctorData, HasTheRatesWithTheirConstantsLifted) {
  const Described lorenz("param s = 10, r = 28, b = 4; x' = s*(y - x); y' = x*(r + 1 - z) - y; z' = x*y - z/b\n"
                         "init x = 1, y = 2, z = 3",
                         "rk4");
  EXPECT_THAT(lorenz.cells[Storage::rate], ElementsAre(10, 24, 1.25));
  EXPECT_THAT(lorenz.cells[Storage::uniform], ElementsAre(10, 29, 0.25));
  EXPECT_TRUE(lorenz.data.autonomous && !lorenz.data.watches && lorenz.data.observers.empty());
  EXPECT_EQ(std::ranges::count(lorenz.data.rates.instructions, Instruction::Form::fused, &Instruction::form), 2);
}

TEST(FunctorData, HasTheEventsAndTheirSimultaneousActions) {
  Described ball("param k = 2; x' = v; v' = -k; init x = 3, v = 5\nwhen x < 0: x = v, v = x, k = k*x\nat 0.5: stop",
                 "tsit5");
  const std::vector<EventData>& events = ball.data.events;
  ASSERT_EQ(events.size(), 2);
  EXPECT_TRUE(events[0].trigger == Trigger::when && events[0].status == kernel::ok);
  EXPECT_TRUE(events[1].is_timed() && events[1].status == kernel::stopped && events[1].act.empty());
  EXPECT_EQ(ball.cells[Storage::constant].at(events[1].source), 0.5);
  EXPECT_THAT(ball.data.limiters, ElementsAre(LimiterKind::timed_events));
  ball.cells.run(events[0].act);
  ball.cells.run(ball.data.rates);
  EXPECT_THAT(ball.cells[Storage::state], ElementsAre(5, 3));
  EXPECT_THAT(ball.cells[Storage::rate], ElementsAre(3, -6));
}

TEST(FunctorData, HasAnEliminationThatSolvesTheStiffMatrix) {
  constexpr int n = 9;
  std::string ring;
  for (int i = 0; i < n; ++i)
    ring += fmt::format("x{0}' = 3*x{1} - x{0}^2 + x{2}; init x{0} = {0}\n", i, (i + 1) % n, (i + n - 1) % n);
  Described stiff(ring, "rosenbrock");
  const SparseElimination& sparse = stiff.data.sparse;
  ASSERT_TRUE(sparse.entries > 3 * n && sparse.entries < n * n);

  constexpr double shift = 7;
  std::vector<double> a(sparse.entries);
  std::fill_n(a.begin(), n, shift);
  stiff.cells.set(Storage::matrix, a);
  stiff.cells.run(stiff.data.subtract_jacobian);
  a = stiff.cells[Storage::matrix];
  const auto solution = [](int i) { return std::cos(i % n); };
  std::vector<double> b;
  for (int i = 0; i < n; ++i) b.push_back((shift + 2 * i) * solution(i) - 3 * solution(i + 1) - solution(i + n - 1));

  for (std::vector<EliminationStep> steps : {sparse.factor, sparse.solve}) {
    // Any order within a level must do.
    std::ranges::reverse(steps);
    std::ranges::stable_sort(steps, {}, &EliminationStep::level);
    for (const auto [kind, target, first, second, level] : steps) switch (kind) {
      case EliminationStep::Kind::invert: a[target] = 1 / a[target]; break;
      case EliminationStep::Kind::scale: a[target] *= a[first]; break;
      case EliminationStep::Kind::update: a[target] -= a[first] * a[second]; break;
      case EliminationStep::Kind::divide: b[target] *= a[first]; break;
      case EliminationStep::Kind::substitute: b[target] -= a[first] * b[second]; break;
      }
  }
  for (int i = 0; i < n; ++i) EXPECT_NEAR(b[i], solution(i), 1e-14);
}

/// One of Euler's steps of length 1 takes each y from 0 to its rate. So many of them are printed as loops.
TEST(FunctorData, GivesTheBitsOfTheCompiledKernel) {
  if (value_rule(Op::sin) == operation(Op::sin).value) GTEST_SKIP() << "this processor has no fused multiply-add";
  for (const int count : {4, 60}) {
    std::string text = "param a = 1.7; u' = 0; v' = 0; init u = 0.3, v = -1.1\n";
    for (int i = 0; i < count; ++i)
      text += fmt::format("y{0}' = (u + {0})/a - v*sin(u*v + {0}) + (u*u - {0}*v)/(2 + u) - exp(v - {0}/a)/(2 + u)\n"
                          "init y{0} = 0\n",
                          i);
    const Described described(text, "euler");
    const Solved compiled({text, "--method euler --time 1 --dt 1"}, on("cpu"));
    for (int i = 0; i < count; ++i)
      EXPECT_EQ(described.cells[Storage::rate].at(2 + i), compiled(fmt::format("y{}", i)));
  }
}

} // namespace
} // namespace shoal::test
