// Compiled expressions agree with the host's evaluator.
#include "../support/expressions.hpp"
#include "../support/solve.hpp"

#include <shoal/host/model/evaluate.hpp>

#include <fmt/format.h>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Expressions);

TEST_P(Expressions, AgreeWithTheHostsEvaluator) {
  std::mt19937 random(2026);
  std::string text = "x(n+1) = x; y(n+1) = y; param a = 1.25; init x = 0, y = 0; time 1\n";
  for (int i = 0; i < 60; ++i)
    text += fmt::format("e{0}(n+1) = {1}; init e{0} = 0\n", i, random_expression(random, 1 + i % 3, false));
  for (const auto& [precision, tolerance] : {std::pair{"double", 1e-12}, {"single", 3e-4}}) {
    const Request request(
        text, fmt::format("--vary x=uniform(-2,2) --vary y=uniform(-2,2) --samples 50 --precision {}", precision));
    const Solved run(request, device());
    const Tape tape(request.model.graph, request.model.rates());
    for (std::size_t m = 0; m < 50; ++m) {
      const std::vector<double> expected =
          tape.values([&](const Node& leaf) { return leaf.op == Op::state ? run.results.state(leaf.index)[m] : 1.25; });
      for (unsigned i = 2; i < expected.size(); ++i)
        ASSERT_NEAR(run.results.state(i)[m], expected[i], tolerance * (1 + std::abs(expected[i]))) << "e" << i - 2;
    }
  }
}

TEST_P(Expressions, UsersNamesStayOutOfTheSource) {
  const Solved run = solve("double' = -λ*double; param λ = 2; init double = 1; time 1; measure return = final(double)");
  EXPECT_CLOSE(run("return"), std::exp(-2), 1e-10);
  EXPECT_THAT(run.plan.functor.source, testing::Not(HasSubstr("λ")));
}

} // namespace shoal::test
