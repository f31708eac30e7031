// The optimiser of expressions: it keeps values, saves work, and makes each of its rewrites.
#include "../support/expressions.hpp"

#include <shoal/host/codegen/optimise.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cfloat>

namespace shoal::test {
namespace {

/// The rates of x and y, before and after.
struct Optimised {
  Optimised(const std::string& f, const std::string& g, SquareRoots powers = SquareRoots::all)
      : model(parse_model({"test", fmt::format("param a = 1.25; x' = {}; y' = {}", f, g)})), before(model.rates()),
        after(optimised(model.graph, before, powers)) {}

  [[nodiscard]] std::vector<double> values(const std::vector<Expr>& roots, double x, double y) const {
    const std::array at = {x, y};
    return Tape(model.graph, roots).values([&](const Node& leaf) {
      return leaf.op == Op::state ? at.at(leaf.index) : 1.25;
    });
  }

  [[nodiscard]] auto count(const std::vector<Expr>& roots, Op op) const {
    return std::ranges::count_if(model.graph.reachable(roots), [&](Expr e) { return model.graph[e].op == op; });
  }

  Model model;
  std::vector<Expr> before, after;
};

/// Each is a pair of rates over u and v, with the operation of which the optimiser leaves fewer.
struct Rewrite {
  const char *f, *g;
  Op saved;
  SquareRoots powers = SquareRoots::all;
};
constexpr auto rewrites = std::to_array<Rewrite>({
    {"sin({u} - {v})", "sin({v} - {u})", Op::sin},
    {"cos({u} - {v})", "cos({v} - {u})", Op::cos},
    {"tanh(-{u})", "tanh({u})", Op::tanh},
    {"cosh(-{u})", "cosh({u})", Op::cosh},
    {"exp({u}/2 + 1)", "exp(({u} - 3)/2)", Op::exp},
    {"(2 + {u})^2.5", "{v}", Op::pow},
    {"(2 + {u})^(-1.5)", "{v}", Op::pow, SquareRoots::negative},
    {"{v}/(2 + {u})^a", "{u}", Op::div, SquareRoots::none},
    {"{u}/(2 + x^2)", "{v}/(2 + x^2)", Op::div},
});

Optimised rewritten(const Rewrite& rewrite, const std::string& u, const std::string& v) {
  const auto text = [&](const char* form) {
    return fmt::format(fmt::runtime(form), fmt::arg("u", u), fmt::arg("v", v));
  };
  return {text(rewrite.f), text(rewrite.g), rewrite.powers};
}

TEST(Optimiser, MakesEachRewriteWithinAFewUnitsInTheLastPlace) {
  std::mt19937 random(1);
  std::uniform_real_distribution between(-1.0, 1.0);
  for (const Rewrite& rewrite : rewrites) {
    SCOPED_TRACE(rewrite.f);
    const Optimised rates = rewritten(rewrite, "x", "y");
    EXPECT_LT(rates.count(rates.after, rewrite.saved), rates.count(rates.before, rewrite.saved));
    EXPECT_LT(cost_of(rates.model.graph, rates.after), cost_of(rates.model.graph, rates.before));
    for (int trial = 0; trial < 200; ++trial) {
      const double x = between(random);
      const double y = between(random);
      const std::vector<double> expected = rates.values(rates.before, x, y);
      const std::vector<double> found = rates.values(rates.after, x, y);
      for (const int i : {0, 1}) EXPECT_NEAR(found[i], expected[i], 4 * DBL_EPSILON * std::abs(expected[i]));
    }
  }
}

TEST(Optimiser, LeavesWhatWouldRoundWorseOrMoveAJump) {
  for (const auto& [f, g] :
       {std::pair("exp(x)", "exp(x + 30)"), {"x^10.5", "y"}, {"if(x/y < 1, x, y)", "if(a/y < 1, y, x)"}}) {
    const Optimised rates(f, g);
    EXPECT_EQ(rates.after, rates.before) << f;
  }
  const Optimised with_derivatives("x^1.5", "y", SquareRoots::negative);
  EXPECT_EQ(with_derivatives.after, with_derivatives.before);
}

TEST(Optimiser, KeepsTheValuesOfRandomExpressionsAndMakesNoneDearer) {
  std::mt19937 random(2);
  std::uniform_real_distribution between(-2.0, 2.0);
  int changed = 0;
  constexpr int trials = 180;
  for (int trial = 0; trial < trials; ++trial) {
    const std::string u = "sin(x + " + random_expression(random, 2, false) + ")";
    const std::string v = "cos(y + " + random_expression(random, 2, false) + ")";
    const Optimised rates = rewritten(rewrites.at(trial % rewrites.size()), u, v);
    SCOPED_TRACE(rates.model.source->text);
    changed += rates.after != rates.before ? 1 : 0;
    EXPECT_LE(cost_of(rates.model.graph, rates.after), cost_of(rates.model.graph, rates.before));
    const double x = between(random);
    const double y = between(random);
    const std::vector<double> expected = rates.values(rates.before, x, y);
    const std::vector<double> found = rates.values(rates.after, x, y);
    // Several rewrites add up, and the functions above them magnify that.
    for (const int i : {0, 1}) EXPECT_NEAR(found[i], expected[i], 64 * DBL_EPSILON * (1 + std::abs(expected[i])));
  }
  EXPECT_EQ(changed, trials);
}

} // namespace
} // namespace shoal::test
