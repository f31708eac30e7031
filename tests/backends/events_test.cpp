// Events: where they fire, in which order, and what they may do.
#include "../support/solve.hpp"

#include <cmath>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Events);

constexpr const char* ball =
    "h'' = -10; param keep = 1; init h = 5, h' = 0; time 50; step 0.03; when h < 0: h' = -keep*h'\n"
    "measure bounces = count(h < 0), lowest = min(h)";

TEST_P(Events, TheEarliestWins) {
  const char* model = "y' = 1; param a = 1, b = 0.5; init y = 0; step 2; when y > a: stop; when y > b: stop";
  for (const char* order : {"", "--set a=0.5 --set b=1"}) {
    const Solved run = solve(model, order);
    EXPECT_NEAR(run("t"), 0.5, 1e-14);
    EXPECT_EQ(run.status(), "stopped");
  }
}

TEST_P(Events, LeaveValuesAtTheStartAlone) {
  const Solved run = solve("param a = 1, b = 2*a; x' = b; y' = b(0); z' = x(0); init x = a, y = 0, z = 0\n"
                           "time 3; step 0.25; at 1: a = 3");
  EXPECT_NEAR(run("x"), 1 + 2 + 6 * 2, 1e-12);
  EXPECT_NEAR(run("y"), 2 * 3, 1e-12);
  EXPECT_NEAR(run("z"), 3, 1e-12);
}

TEST_P(Events, OneOnAStepsBoundaryFiresOnce) {
  EXPECT_EQ(solve("y' = 1; k' = 0; init y = 0, k = 0; time 2; step 0.25; when y >= 0.5: k = k + 1")("k"), 1);
}

TEST_P(Events, AnElasticBallNeverFallsThrough) {
  for (const std::string method : {"rk4", "tsit5"}) {
    const Solved run = solve(ball, "--method " + method);
    EXPECT_EQ(run("bounces"), 25);
    EXPECT_GT(run("lowest"), -1e-9);
    EXPECT_NEAR(run("h"), 5, 1e-8);
  }
}

TEST_P(Events, BouncesThatPileUpEndTheMember) {
  for (const std::string method : {"rk4", "tsit5"}) {
    const Solved run = solve(ball, "--set keep=0.8 --method " + method);
    EXPECT_EQ(run.status(), "max_steps");
    EXPECT_NEAR(run("t"), 9, 1e-3);
  }
}

TEST_P(Events, EqualMembersStopAlikeInEveryLane) {
  const Solved run = solve("y' = y; init y = 1; when y > 2: stop", "--vary y=1:1:1000");
  EXPECT_NEAR(run("t"), std::log(2), 1e-9);
  for (std::size_t m = 1; m < 1000; ++m) ASSERT_EQ(run.bits(m), run.bits(0));
}

TEST_P(Events, TimedOnesLandExactlyAndSavesFollowThem) {
  const Solved run =
      solve("x' = r; k' = 0; param r = 1; init x = 0, k = 0; time 1; step 0.07; every 0.25: k = k + 1; at 0.4: r = -2",
            "--save-at 0.25,0.4,1");
  EXPECT_EQ(run("k"), 4);
  EXPECT_NEAR(run("x"), 0.4 - 2 * 0.6, 1e-14);
  EXPECT_EQ(run.results.saved(0, 1)[0], 1);
  EXPECT_NEAR(run.results.saved(1, 0)[0], 0.4, 1e-14);
}

TEST_P(Events, AssignmentsReadTheOldValuesAndStartingTrueIsNoTurn) {
  const Solved run =
      solve("a' = 0; b' = 0; init a = 1, b = 2; time 9; when a > 0: stop; once when sin(t) > 0.5: a = b, b = a");
  EXPECT_EQ(run.status(), "ok");
  EXPECT_EQ(run("a"), 2);
  EXPECT_EQ(run("b"), 1);
}

TEST_P(Events, DrawsFollowTheirDistributionsAndTheSeed) {
  const char* model = "u(n+1) = u + uniform(0, 2); g(n+1) = g + normal(1, 2)^2; b(n+1) = b + bernoulli(0.3); init u = "
                      "0, g = 0, b = 0; time 10000";
  const Solved run = solve(model, "--samples 2");
  EXPECT_CLOSE(run("u"), 1e4, 0.03);
  EXPECT_CLOSE(run("g"), 5e4, 0.06);
  EXPECT_CLOSE(run("b"), 3e3, 0.07);
  EXPECT_NE(run("u", 0), run("u", 1));
  EXPECT_NE(run("u"), solve(model, "--seed 1")("u"));
  EXPECT_EQ(run("u"), Solved({model, ""}, on("cpu"))("u"));
}

} // namespace shoal::test
