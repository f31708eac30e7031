// What step control must see: narrow forcing, small states, integrands, the inside of a stiff step, and edges.
#include "../support/solve.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Control);

TEST_P(Control, SeesANarrowBumpAfterALongRest) {
  const char* model = "a' = exp(-((t - 700)/w)^2); b' = max(0, 1 - abs(t - 300)/w); c' = 1/cosh((s - 900)/w)^2\n"
                      "s' = 1; param w = 0.01; init a = 0, b = 0, c = 0, s = 0; time 1000";
  const Solved run = solve(model, "--method tsit5");
  EXPECT_CLOSE(run("a"), 0.01 * std::sqrt(std::numbers::pi), 1e-6);
  EXPECT_CLOSE(run("b"), 0.01, 1e-6);
  EXPECT_CLOSE(run("c"), 0.02, 1e-6);
}

TEST_P(Control, KeepsToTheLargestStep) {
  const char* model = "x' = 0; init x = 1; method tsit5; time 10";
  EXPECT_EQ(solve(model, "--max-steps 50").status(), "ok");
  EXPECT_NEAR(solve(model, "--max-steps 50 --max-dt 0.1")("t"), 4.97, 0.03);
  EXPECT_THAT(refusal([] { static_cast<void>(solve("x' = 0; init x = 1", "--max-dt 1")); }),
              HasSubstr("rk4 is not one"));
}

TEST_P(Control, FollowsEachStatesOwnScale) {
  const char* model = "x' = x*(1 - x); A' = -A/5; B' = A/5 - B; C' = 1e-13*y - C; y' = -y/5\n"
                      "init x = 1e-20, A = 1e-15, B = 0, C = 0, y = 1; time 50";
  for (const std::string method : {"tsit5", "rosenbrock"}) {
    const Solved run = solve(model, "--method " + method);
    EXPECT_CLOSE(run("x"), 1 / (1 + 1e20 * std::exp(-50)), 1e-6);
    EXPECT_CLOSE(run("A"), 1e-15 * std::exp(-10), 1e-5);
    EXPECT_CLOSE(run("B"), 0.25e-15 * std::exp(-10), 1e-5);
    EXPECT_CLOSE(run("C"), 1.25e-13 * std::exp(-10), 1e-5);
  }
  EXPECT_CLOSE(solve("x'' = -x; init x = 1e-12, x' = 0; measure T = period(x)", "--method tsit5 --time 30")("T"),
               2 * std::numbers::pi, 1e-6);
}

TEST_P(Control, DoesNotChaseRoundingNoise) {
  const Solved run = solve("x' = y; y' = -x; z' = (x*x + y*y) - (x + y)^2 + 2*x*y; init x = 1, y = 0, z = 1e-17",
                           "--method tsit5 --max-steps 400");
  EXPECT_EQ(run.status(), "ok");
}

TEST_P(Control, CoversIntegrals) {
  const Solved run = solve("x' = 1 + 0*x; init x = -50; time 101; measure m = integral(abs(x) + 1000/(1 + 1e4*x^2))",
                           "--method tsit5");
  EXPECT_CLOSE(run("m"), (2500 + 2601) / 2.0 + 10 * (std::atan(5000) + std::atan(5100)), 1e-7);
}

TEST_P(Control, CoversAStiffMethodsValuesBetweenSteps) {
  const Solved run =
      solve("x' = -1e15*(x - sin(t)); init x = 0; measure top = max(x)", "--method rosenbrock --save-every 0.37");
  for (unsigned save = 0; save < run.results.columns().saves; ++save)
    EXPECT_NEAR(run.results.saved(save, 0)[0], std::sin(run.plan.settings.save_times[save]), 1e-7);
  EXPECT_NEAR(run("top"), 1, 1e-7);
}

TEST_P(Control, StopsAtTheEdgeOfTheDomain) {
  for (const std::string words : {"--dt 0.003", "--method tsit5"}) {
    const Solved run = solve("h' = -sqrt(h); init h = 1; when h <= 0: stop; time 3", words);
    EXPECT_EQ(run.status(), "stopped");
    EXPECT_NEAR(run("t"), 2, 5e-4);
    EXPECT_EQ(solve("h' = -sqrt(h); init h = 1; when h <= -1: stop; time 3", words).status(), "diverged");
  }
}

TEST_P(Control, TheExponentSurvivesStiffnessAndASuperstableStart) {
  const char* exponent = " --measure lyapunov()";
  EXPECT_NEAR(solve("x' = -x; y' = -1e7*(y - x); init x = 1, y = 0",
                    std::string("--time 30 --after 5 --method rosenbrock") + exponent)("lyapunov()"),
              -1, 1e-5);
  const Solved map =
      solve("x(n+1) = r*x*(1 - x); param r = 2; init x = 0.5", std::string("--vary r=2,2.5 --time 4000") + exponent);
  EXPECT_EQ(map("lyapunov()", 0), -INFINITY);
  EXPECT_NEAR(map("lyapunov()", 1), std::log(0.5), 1e-3);
}

TEST_P(Control, APeriodMayFollowAVariedInput) {
  const Solved run = solve("k' = 0; param T = 0, P = 2*T; init k = 0; every P: k = k + 1", "--vary T=1,2");
  EXPECT_EQ(run("k", 0), 5);
  EXPECT_EQ(run("k", 1), 2);
}

} // namespace shoal::test
