// Intervals hold the values at points, and the search gives back exactly the roots that were planted.
#include "../support/expressions.hpp"

#include <shoal/host/analysis/orbits/plane.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <set>

namespace shoal::test {

RC_GTEST_PROP(Intervals, HoldTheValueAtEveryPoint, (unsigned seed)) {
  std::mt19937 random(seed);
  const auto between = [&](double a, double b) { return std::uniform_real_distribution(a, b)(random); };
  // Also with poles and partial domains.
  const Model model =
      parse_model({"m", fmt::format("param a = 1.25; u = {}; v = {}; x' = u; y' = u/v; p' = log(u) + sqrt(v); q' = "
                                    "u^v; r' = tan(3*u) + atan2(u, v); s' = acos(u)",
                                    random_expression(random, 3, false), random_expression(random, 2, false))});
  const Tape tape(model.graph, model.rates());
  const double width = std::pow(10, between(-12, 0.5));
  const std::array corner = {between(-2, 1), between(-2, 1)};
  Intervals work;
  tape.run(work, [&](const Node& leaf) {
    return leaf.op == Op::state ? Interval(corner.at(leaf.index), corner.at(leaf.index) + width) : Interval(1.25);
  });
  for (int k = 0; k < 20; ++k) {
    const std::array at = {corner[0] + between(0, width), corner[1] + (k % 2) * width};
    const std::vector<double> values =
        tape.values([&](const Node& leaf) { return leaf.op == Op::state ? at.at(leaf.index) : 1.25; });
    for (std::size_t i = 0; i < values.size(); ++i)
      RC_ASSERT(!std::isfinite(values[i]) || work[tape.output(i)].contains(values[i]));
  }
}

TEST(Intervals, RoundOutwardOnlyWhenTheyMust) {
  EXPECT_EQ((Interval(0.5) * Interval(6) + Interval(1)).width(), 0);
  const Interval sum = Interval(1) + Interval(1e-30);
  EXPECT_TRUE(sum.lower == 1 && sum.upper > 1);
}

RC_GTEST_PROP(Equilibria, AreExactlyThosePlanted, ()) {
  // Roots on a lattice in u = x + y/2 and v = y - x/4, with the two equations mixed.
  const auto plant = [](const char* name, std::string& product) {
    const auto roots =
        *rc::gen::container<std::set<int>>(*rc::gen::inRange<std::size_t>(1, 4), rc::gen::inRange(-20, 20));
    for (const int root : roots) product += fmt::format("*({} - ({})/10)", name, root);
    return roots;
  };
  std::string f = "1";
  std::string g = "exp(x/4)";
  const std::set<int> us = plant("u", f);
  const std::set<int> vs = plant("v", g);
  const Model model =
      parse_model({"m", fmt::format("u = x + y/2; v = y - x/4; f = {}; g = {}; x' = f + g/3; y' = g - f/5", f, g)});
  const Equilibria all = find_equilibria(model, {{-3, 3}, {-3, 3}});
  RC_ASSERT(all.complete && all.found.size() == us.size() * vs.size());
  std::set<std::pair<long, long>> seen;
  for (const Equilibrium& one : all.found) {
    const double u = 10 * (one.point[0] + one.point[1] / 2);
    const double v = 10 * (one.point[1] - one.point[0] / 4);
    RC_ASSERT(std::hypot(u - std::round(u), v - std::round(v)) < 1e-10 && us.contains(std::lround(u)) &&
              vs.contains(std::lround(v)));
    RC_ASSERT(seen.emplace(std::lround(u), std::lround(v)).second);
  }
}

TEST(LimitCycles, AreFoundWithTheirStabilityAndNeverAroundACentre) {
  const auto cycles_of = [](const std::string& text) {
    const Model model = parse_model({"m", text});
    const Box box = {{-3, 3}, {-3, 3}};
    return find_limit_cycles(model, box, find_equilibria(model, box));
  };
  const std::vector<LimitCycle> rings = cycles_of("q = x^2 + y^2; g = -(q - 1)*(q - 4)/20; x' = g*x - y; y' = g*y + x");
  ASSERT_EQ(rings.size(), 2);
  for (const LimitCycle& ring : rings)
    for (const Point& at : ring.points) EXPECT_NEAR(std::hypot(at[0], at[1]), ring.stable ? 2 : 1, 1e-3);
  EXPECT_TRUE(cycles_of("x' = x - x*y; y' = x*y - y").empty());
}

} // namespace shoal::test
