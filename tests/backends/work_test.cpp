// The counts of a run's work.
#include "../support/solve.hpp"

namespace shoal::test {

using testing::ElementsAre;

SHOAL_BACKEND_SUITE(WorkCounts);

TEST_P(WorkCounts, OfFixedStepsFollowFromTheGrid) {
  const std::string decay = "x' = -k*x; param k = 1; init x = 1; time 1; step 0.125";
  EXPECT_THAT(solve(decay, "--vary k=1:2:5").results.tally.work, ElementsAre(40, 160, 0, 0));
  // Two events cut a step in two each, and one falls on the grid.
  EXPECT_THAT(solve(decay + "; at 0.3, 0.5, 0.7: x = 1", "--vary k=1:2:5").results.tally.work,
              ElementsAre(50, 200, 0, 0));
  // The members stop after 1, 2 and 3 steps.
  const char* halving = "x(n+1) = x/2; init x = 1; when x < 0.75: stop; time 100";
  EXPECT_THAT(solve(halving, "--vary x=1,2,4").results.tally.work, ElementsAre(6, 6, 0, 0));
}

TEST_P(WorkCounts, OfAdaptiveStepsAreEachMembersOwn) {
  const char* model = "x'' = m*(1 - x^2)*x' - x; param m = 1; init x = 2, x' = 0; time 10";
  const auto work_of = [&](const std::string& values) {
    return solve(model, "--method rosenbrock --rtol 1e-3 --vary m=" + values).results.tally.work;
  };
  const auto slow = work_of("0.1,0.1");
  const auto fast = work_of("9,9");
  const auto both = work_of("0.1,9,9,0.1");
  for (std::size_t kind = 0; kind < both.size(); ++kind) EXPECT_EQ(both.at(kind), slow.at(kind) + fast.at(kind));
  EXPECT_GT(fast[kernel::Work::rejected_steps], 0);
  // Members that run out of steps have tried exactly so many.
  const auto cut = solve(model, "--method rosenbrock --max-steps 7 --vary m=0.1,9,9,0.1").results.tally.work;
  EXPECT_EQ(cut[kernel::Work::accepted_steps] + cut[kernel::Work::rejected_steps], 28);
  EXPECT_EQ(cut[kernel::Work::factorisations], 28);
  EXPECT_EQ(cut[kernel::Work::evaluations], 6 * 28);
}

} // namespace shoal::test
