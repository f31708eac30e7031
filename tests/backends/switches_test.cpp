// Jumps in the equations: steps land on them, none is lost, and a state may slide along one.
#include "../support/solve.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Switches);

TEST_P(Switches, APulseIsSeenByEveryMethod) {
  const char* model = "n' = if(t > 5 and t < 6, 1, 0)*(1 - n) - n; init n = 0; measure peak = max(n)";
  for (const std::string words : {"--dt 0.0137", "--method tsit5", "--method dop853", "--method rosenbrock"})
    EXPECT_NEAR(solve(model, words)("peak"), (1 - std::exp(-2)) / 2, 1e-7) << words;
}

TEST_P(Switches, ManyFallInOneStep) {
  const char* model = "a' = if(mod(t, 24) < 1, 1, 0); b' = if(sin(t) > 0.5, 1, 0); c' = ceil(t/100); k' = 0\n"
                      "init a = 0, b = 0, c = 0, k = 0; when mod(t, 24) < 1: k = k + 1; time 1000";
  for (const std::string words : {"--dt 500", "--method tsit5"}) {
    const Solved run = solve(model, words);
    EXPECT_NEAR(run("a"), 42, 1e-9);
    EXPECT_NEAR(run("b"), 159 * 2 * std::numbers::pi / 3 + (1000 - 318 * std::numbers::pi - std::numbers::pi / 6),
                1e-8);
    EXPECT_NEAR(run("c"), 5500, 1e-8);
    EXPECT_EQ(run("k"), 41);
  }
}

TEST_P(Switches, Rk4KeepsItsOrderAcrossOneInTheState) {
  // x rises as 2 - 2/e^t up to 1, and then as 3 - 2/e^(t - log 2).
  const auto error = [&](const char* step) {
    const Solved run = solve("x' = if(x < 1, 2, 3) - x; init x = 0; time 2", std::string("--dt ") + step);
    return std::abs(run("x") - (3 - 4 * std::exp(-2)));
  };
  EXPECT_LT(error("0.1"), 2e-6);
  EXPECT_LT(error("0.01"), 2e-10);
}

TEST_P(Switches, RunBackwardAndInSinglePrecision) {
  const char* model = "x' = floor(t) + sign(y); y' = y*y + 1; init x = 0, y = 1";
  const double expected = 1.5 - std::numbers::pi / 4 + (1.25 - std::numbers::pi / 4);
  EXPECT_NEAR(solve(model, "--time 0:-1.25 --method tsit5")("x"), expected, 1e-7);
  EXPECT_NEAR(solve(model, "--time 0:-1.25 --precision single")("x"), expected, 1e-4);
}

TEST_P(Switches, AStatePushedFromBothSidesSlides) {
  // The heater holds 1 from log 2 on, for which it must be on half of the time.
  const char* model = "on = x < 1; x' = 2*on - x; init x = 0; time 5; measure used = integral(on)";
  for (const std::string words : {"--dt 0.01", "--method tsit5", "--method rosenbrock"}) {
    const Solved run = solve(model, words);
    EXPECT_EQ(run.status(), "ok");
    EXPECT_NEAR(run("x"), 1, 1e-12);
    EXPECT_NEAR(run("used"), std::log(2) + (5 - std::log(2)) / 2, 1e-7) << words;
  }
}

TEST_P(Switches, FrictionSticksUntilTheForceExceedsIt) {
  const Solved run = solve("v' = t/2 - sign(v); w' = -2*sign(w - v); init v = 0, w = 1; time 3", "--method tsit5");
  EXPECT_NEAR(run("v"), 0.25, 1e-9);
  EXPECT_NEAR(run("w"), 0.25, 1e-9);
}

TEST_P(Switches, ThoseThatAreReachedTogetherAllFlip) {
  // Equal cells stay equal, though one that went off alone would hold the others on.
  const char* cells = "x' = -1 + 4*(x >= 0) - 2*(y >= 0) - 2*(z >= 0); y' = -1 + 4*(y >= 0) - 2*(z >= 0) - 2*(x >= 0)\n"
                      "z' = -1 + 4*(z >= 0) - 2*(x >= 0) - 2*(y >= 0); param a = 0; init x = a, y = a, z = a; time 1";
  for (const std::string method : {"--dt 0.03", "--method tsit5"})
    for (const double start : {0.0, 0.4}) {
      const Solved run = solve(cells, method + " --set a=" + std::to_string(start));
      for (const char* cell : {"x", "y", "z"}) EXPECT_NEAR(run(cell), start - 1, 1e-12) << method << cell;
    }
  const Solved backward = solve("x' = 1 + 2*floor(y) - 2*floor(x); y' = 1 + 2*floor(x) - 2*floor(y)\n"
                                "init x = 0.5, y = 0.5; time 0:-3; step 0.03");
  EXPECT_NEAR(backward("x"), -2.5, 1e-12);
  EXPECT_NEAR(backward("y"), -2.5, 1e-12);
}

TEST_P(Switches, EverFasterSwitchingGoesOnUnderAFixedStep) {
  const Solved run = solve("x' = v; v' = -2*sign(x) - sign(v); init x = 1, v = 0; time 20; step 0.01");
  EXPECT_EQ(run.status(), "ok");
  EXPECT_NEAR(run("x"), 0, 1e-3);
}

TEST_P(Switches, ABranchMayBeUndefinedBeyondItsEdge) {
  const char* model = "x' = -1 - x*x; y' = if(x > 0, sqrt(x)*sqrt(x), 0); init x = 1, y = 0; time 1.2";
  EXPECT_NEAR(solve(model, "--method tsit5")("y"), std::log(2) / 2, 1e-7);
  EXPECT_NEAR(solve(model)("y"), std::log(2) / 2, 1e-6);
}

TEST_P(Switches, AMemberDoesNotFeelItsNeighbours) {
  const char* model =
      "x' = v; v' = -x + a*mod(t, 3) - sign(v)/2; param a = 1; init x = 2, v = 0; time 12; method tsit5";
  const Solved all = solve(model, "--vary a=0:1:41");
  EXPECT_EQ(all.bits(10), solve(model, "--vary a=0.25,0.25").bits(0));
  EXPECT_EQ(all.bits(), Solved({model, "--vary a=0:1:41"}, on("cpu")).bits());
}

TEST_P(Switches, TheExponentOfARelayCycleIsZero) {
  const Solved run = solve("x' = if(z < 0.5, 1, 0) - x; y' = x - y; z' = y - z; init x = 0, y = 0, z = 0",
                           "--time 400 --after 100 --method tsit5 --measure lyapunov()");
  EXPECT_NEAR(run("lyapunov()"), 0, 0.01);
}

} // namespace shoal::test
