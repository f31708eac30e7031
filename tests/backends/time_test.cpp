// Spans, steps, saved times and members that fail.
#include "../support/solve.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Time);

constexpr const char* ramp = "y' = 1; init y = 0";
constexpr const char* growth = "y' = a*y; param a = 1; init y = 1";
constexpr const char* blow_up = "y' = y^2; init y = 1; time 1";

TEST_P(Time, NoStepIsDroppedOrAdded) {
  for (const auto& [words, end] : {std::pair{"--time 1 --dt 0.3", 1.0},
                                   {"--time 0.05 --dt 0.05/11", 0.05},
                                   {"--time 0.01 --dt 0.1", 0.01},
                                   {"--time 0.01 --dt 0.1 --method tsit5", 0.01}}) {
    const Solved run = solve(ramp, words);
    EXPECT_EQ(run("t"), end) << words;
    EXPECT_CLOSE(run("y"), end, 1e-14) << words;
  }
}

TEST_P(Time, SinglePrecisionEndsFarFromZero) {
  const Solved run = solve(ramp, "--precision single --time 2^24:2^24+8 --dt 0.25");
  EXPECT_EQ(run("y"), 8);
  EXPECT_EQ(run("t"), 16777224);
}

TEST_P(Time, HasNoAbsoluteEpsilon) {
  for (const std::string method : {"rk4", "tsit5"})
    EXPECT_CLOSE(solve(growth, "--set a=-1e11 --time 1e-11 --method " + method)("y"), std::exp(-1), 1e-8);
}

TEST_P(Time, AnEmptySpanKeepsTheStart) {
  for (const std::string method : {"rk4", "tsit5"}) {
    const Solved run = solve(growth, "--set y=3 --time 0 --method " + method);
    EXPECT_EQ(run("y"), 3);
    EXPECT_EQ(run.status(), "ok");
  }
}

TEST_P(Time, RunsBackwardAndSaves) {
  for (const std::string method : {"rk4", "tsit5"}) {
    const Solved run = solve(growth, "--set y=exp(1) --time 1:0 --save-at 0.5,0 --method " + method);
    EXPECT_CLOSE(run.results.saved(0, 0)[0], std::exp(0.5), 1e-8);
    EXPECT_CLOSE(run.results.saved(1, 0)[0], 1.0, 1e-8);
  }
}

TEST_P(Time, SavingIsAccurateAndChangesNothing) {
  for (const std::string words : {"--time 1 --dt 0.01", "--time 1 --method tsit5"}) {
    const Solved saved = solve(growth, words + " --save-at 0.123,1,0.5,0.5,0");
    ASSERT_THAT(saved.plan.settings.save_times, testing::ElementsAre(0, 0.123, 0.5, 1));
    for (unsigned i = 0; i < 4; ++i)
      EXPECT_CLOSE(saved.results.saved(i, 0)[0], std::exp(saved.plan.settings.save_times[i]), 2e-8);
    EXPECT_EQ(saved("y"), solve(growth, words)("y"));
    EXPECT_EQ(saved("y"), saved.results.saved(3, 0)[0]);
  }
}

TEST_P(Time, Rk4HasOrderFour) {
  const auto error = [](const std::string& step) {
    return solve(growth, "--time 1 --dt " + step)("y") - std::numbers::e;
  };
  EXPECT_NEAR(std::log2(error("1/32") / error("1/64")), 4, 0.05);
}

TEST_P(Time, AMemberThatBlowsUpLeavesItsNeighbourAlone) {
  for (const std::string method : {"rk4", "tsit5"}) {
    const Solved both = solve(blow_up, "--vary y=0.5,2 --method " + method);
    EXPECT_CLOSE(both("y", 0), 1.0, 1e-7);
    EXPECT_EQ(both.status(1), "diverged");
    EXPECT_NEAR(both("t", 1), 0.5, 0.005);
    EXPECT_TRUE(std::isfinite(both("y", 1)));
    EXPECT_EQ(both.bits(0), solve(blow_up, "--vary y=0.5 --method " + method).bits(0));
  }
}

TEST_P(Time, ATrialStepOfNanIsRejected) {
  EXPECT_CLOSE(solve("y' = -sqrt(y); init y = 1", "--method tsit5 --time 1.9 --dt 1.9")("y"), 0.0025, 1e-5);
}

TEST_P(Time, MaxStepsEndsAMember) {
  const Solved fixed = solve(ramp, "--time 1 --dt 0.125 --max-steps 3");
  EXPECT_EQ(fixed.status(), "max_steps");
  EXPECT_EQ(fixed("t"), 0.375);
  EXPECT_EQ(solve(growth, "--set a=-1e9 --time 1 --method tsit5 --max-steps 100").status(), "max_steps");
}

TEST_P(Time, MembersBeyond32BitsGetTheirOwnInputs) {
  const Request request(growth, "--time 0 --vary a=0:99999:100000 --vary y=0:99999:100000");
  Design design = make_design(request.model, request.options.members);
  design.picks = {9'876'543'210};
  const Plan plan(request.model, settle(request.model, request.options), design);
  const Results results = collect(plan, *open_device(device(), 1));
  EXPECT_EQ(results.input(0)[0], 98765);
  EXPECT_EQ(results.state(0)[0], 43210);
}

TEST_P(Time, EveryMethodMeetsItsToleranceOnAForcedModel) {
  const double exact = (std::sin(10.0) - std::cos(10.0) + std::exp(-10.0)) / 2;
  for (const auto& [method, tolerance] : {std::pair{"euler --dt 1e-4", 1e-3},
                                          {"dopri5", 1e-7},
                                          {"dop853 --rtol 1e-13", 1e-12},
                                          {"rosenbrock", 1e-7},
                                          {"tsit5 --precision single", 1e-4}})
    EXPECT_NEAR(solve("x' = sin(t) - x; init x = 0; time 10", std::string("--method ") + method)("x"), exact, tolerance)
        << method;
}

} // namespace shoal::test
