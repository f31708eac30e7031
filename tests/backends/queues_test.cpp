// Events that wait, compete, are cancelled, or fire at the start or at an instant.
#include "../support/solve.hpp"

#include <shoal/host/ensemble/planning/pilot.hpp>

#include <cmath>
#include <numeric>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Queues);

/// y grows from the time of the firing on, at the rate that x had at the trigger.
constexpr const char* delayed =
    "x' = 1; v' = 0; y' = v; z' = 0; param lag = 2; init x = 0, v = 0, y = 0, z = 0; time 5\n"
    "step 0.3; when x > 1.25 after lag: v = at_trigger(x), z = x";

TEST_P(Queues, ADelayedEventReadsValuesAtItsTriggerOrItsFiring) {
  for (const auto& [words, error] : {std::pair{"", 1e-12}, {"--method tsit5", 1e-12}, {"--precision single", 1e-5}}) {
    const Solved run = solve(delayed, std::string("--vary lag=0,0.5,2,9 ") + words);
    for (const std::size_t m : {0, 1, 2}) {
      EXPECT_NEAR(run("z", m), 1.25 + run("lag", m), error) << words;
      EXPECT_NEAR(run("y", m), 1.25 * (3.75 - run("lag", m)), error) << words;
    }
    EXPECT_EQ(run("z", 3), 0);
  }
}

TEST_P(Queues, ThePilotWaitsToo) {
  const Request request(delayed, "");
  const Orbit orbit = Flow(request.model).follow({0, 0, 0, 0}, {.scale = Point(4, 1), .span = 5, .with_events = true});
  EXPECT_NEAR(orbit.points.back()[2], 1.25 * 1.75, 1e-6);
}

TEST_P(Queues, DelaysRunTheWayOfTheRun) {
  const Solved run = solve("x' = 1; z' = 0; init x = 0, z = 0; when x < -1 after 2: z = t", "--time 10:5");
  EXPECT_NEAR(run("z"), 7, 1e-12);
}

TEST_P(Queues, AMapWaitsWholeSteps) {
  const Solved run =
      solve("x(n+1) = x + 1; z(n+1) = z; init x = 0, z = 0; when x == 3 after 1.5: z = 10*n + at_trigger(x)");
  EXPECT_EQ(run("z"), 53);
}

TEST_P(Queues, FiringsOvertakeEachOther) {
  const Solved run = solve("z' = 0; init z = 0; time 20; every 1 until 3 after 10 - 2*t: z = 10*z + at_trigger(t)");
  EXPECT_NEAR(run("z"), 321, 1e-12);
}

TEST_P(Queues, AFullQueueFailsItsMemberAlone) {
  const char* model = "z' = 0; param lag = 1; init z = 0; time 50.25; every 1 after lag: z = z + 1";
  const Solved run = solve(model, "--vary lag=31.5,32.5");
  EXPECT_EQ(run("z", 0), 18);
  EXPECT_EQ(run.status(1), "max_steps");
  EXPECT_EQ(run("t", 1), 33);
  EXPECT_EQ(solve(model, "--set lag=32.5 --set queue=33")("z"), 17);
}

TEST_P(Queues, AFiringIsCancelledWhenItsConditionFails) {
  // The condition holds from 1 to 2, from 3 to 6, and from 7 on.
  const Solved run = solve("a' = 0; b' = 0; init a = 0, b = 0; time 12; on = (1 < t < 2) or (3 < t < 6) or t > 7\n"
                           "when on after 2 cancellable: a = a + t; once when on after 2 cancellable: b = b + t");
  EXPECT_NEAR(run("a"), 5 + 9, 1e-12);
  EXPECT_NEAR(run("b"), 5, 1e-12);
}

TEST_P(Queues, TheHighestPriorityRunsFirstAndMayStop) {
  const Solved run =
      solve("z' = 0; param p = 2; init z = 0; at 1: z = 10*z + 4; at 1 priority 1: z = 10*z + 3\n"
            "at 0.5 after 0.5 priority p: z = 10*z + 2; at 1 priority 3: z = 10*z + 1; at 1 priority -1: stop",
            "--vary p=2,4,-2");
  EXPECT_THAT(run.column("z"), testing::ElementsAre(123, 213, 13));
  EXPECT_EQ(run.status(), "stopped");
  EXPECT_EQ(run("t"), 1);
}

TEST_P(Queues, BouncesStillPileUp) {
  const Solved run =
      solve("h'' = -10; init h = 5, h' = 0; time 12; when h < 0 priority 1: h' = -0.8*h'", "--method tsit5");
  EXPECT_EQ(run.status(), "max_steps");
  EXPECT_NEAR(run("t"), 9, 1e-4);
}

TEST_P(Queues, AnEventThatAnotherSetsOffIsNoPileUp) {
  const Solved run = solve("x' = cos(t); k' = 0; init x = 3, k = 0; time 3; when x < 0: k = k + 1; at 1: x = x - 9");
  EXPECT_NEAR(run("x"), std::sin(3.0) - 6, 1e-9);
  EXPECT_EQ(run("k"), 1);
}

TEST_P(Queues, EqualPrioritiesDrawLots) {
  const Solved run = solve(
      "z' = 0; init z = 0; time 2; step 1; at 1 priority 1: z = 1; at 1 priority 1: z = 2; at 1 priority 1: z = 3",
      "--samples 900");
  for (const int last : {1, 2, 3}) EXPECT_NEAR(static_cast<double>(std::ranges::count(run.column("z"), last)), 300, 60);
}

TEST_P(Queues, AConditionThatHoldsAtTheStartFiresIfAsked) {
  const Solved run =
      solve("p' = -1; q' = cos(t) - 2*exp(-9*t); z' = 0; init p = 1, q = 5, z = 0\n"
            "when p >= 1 from start: z = z + 1; when p >= 1: z = z + 10; when p > 1 from start: z = z + 100\n"
            "when q > 0 from start: z = z + 1000");
  EXPECT_EQ(run("z"), 1001);
  EXPECT_EQ(run.status(), "ok");
}

TEST_P(Queues, TheTimeEqualsAValueForAnInstant) {
  const char* model =
      "x' = 1; a' = 0; b' = 0; c' = 0; d' = 0; param T = 2, next = 1; init x = 0, a = 0, b = 0, c = 0, d = 0\n"
      "step 0.7; time 9.5; when t == T: a = a + 1; when t == T and x > 1: b = x\n"
      "when t == next: c = c + t, next = if(t < 4, 2*next, 3); when t == 3*floor(t/3): d = d + t";
  for (const char* more : {"", "; at 9 priority 1: x = x"}) {
    const Solved run = solve(std::string(model) + more, "--vary T=2,0.5,0");
    EXPECT_THAT(run.column("a"), testing::ElementsAre(1, 1, 0));
    EXPECT_NEAR(run("b", 0), 2, 1e-12);
    EXPECT_EQ(run("b", 1), 0);
    EXPECT_NEAR(run("c"), 1 + 2 + 4, 1e-12);
    EXPECT_NEAR(run("d"), 3 + 6 + 9, 1e-12);
  }
}

TEST_P(Queues, NoiseGoesOnWhileAnEventWaits) {
  // From its first passage on, the path is a new Brownian motion.
  const Solved run = solve("noise W; x' = 1 + W; z' = 0; init x = 0, z = 0; time 40; step 0.1\n"
                           "once when x > 1 after 2.25: z = x - at_trigger(x), stop",
                           "--samples 2000");
  const std::span<const double> z = run.column("z");
  EXPECT_NEAR(std::reduce(z.begin(), z.end()) / 2000, 2.25, 0.15);
  EXPECT_NEAR(std::inner_product(z.begin(), z.end(), z.begin(), 0.0) / 2000, 2.25 + 2.25 * 2.25, 0.7);
}

TEST_P(Queues, NameEachFault) {
  for (const auto& [text, cause] : {std::pair{"when x > 1 after -1: stop", "0 or more"},
                                    {"when x > 1 after 1 after 2: stop", "twice"},
                                    {"when x > 1 priority uniform(0, 1): stop", "random"},
                                    {"at 1 after 1 cancellable: stop", "only a 'when'"},
                                    {"at 1 from start: stop", "only a 'when'"},
                                    {"when at_trigger(x) > 1: stop", "only an event's assignments"},
                                    {"at 1: x = at_trigger(at_trigger(x))", "only an event's assignments"},
                                    {"at 1 after 1: stop; measure l = lyapunov()", "lyapunov() takes no events"},
                                    {"at 1 after 1: stop; size queue = 0", "from 1 to 10000"},
                                    {"measure m = time_when(t == 1)", "exactly equal"}})
    EXPECT_THAT(refusal([&] { Request(std::string("x' = 1; init x = 0; ") + text, ""); }), HasSubstr(cause)) << text;
}

TEST_P(Queues, TheirWordsAreStillNames) {
  const Solved run = solve("after' = 1; z' = 0; param priority = 2, cancellable = 3, queue = 4; init after = 0, z = 0\n"
                           "when after > priority after cancellable priority priority: z = after + queue",
                           "--set queue_=1");
  EXPECT_NEAR(run("z"), 9, 1e-12);
}

} // namespace shoal::test
