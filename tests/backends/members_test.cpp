// Grids, samples and summaries.
#include "../support/solve.hpp"

#include <shoal/host/ensemble/scheduling/summary.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Ensembles);

constexpr const char* inert = "x' = 0; param a = 1, b = 2*a, c = 0, d = 0, e = 0; init x = b; time 0";

TEST_P(Ensembles, GridsMultiplyWithTheLastFastest) {
  const Solved run = solve(inert, "--vary a=0:0.4:5 --vary c=1e-3:10:5:log --vary d=7,8");
  ASSERT_EQ(run.results.members(), 50);
  EXPECT_EQ(run("d", 33), 8);
  EXPECT_CLOSE(run("c", 33), 0.01, 1e-15);
  EXPECT_CLOSE(run("a", 33), 0.3, 2e-16);
  EXPECT_EQ(run("x", 33), 2 * run("a", 33));
  EXPECT_EQ(run("c", 49), 10);
  EXPECT_EQ(run("a", 49), 0.4);
}

TEST_P(Ensembles, SamplersFillEveryStratum) {
  for (const auto& [sampler, count] : {std::pair{"sobol", 256}, {"lhs", 300}}) {
    const Solved run = solve(inert, std::string("--vary c=1,2 --vary a=uniform(0,1) --sampler ") + sampler +
                                        " --samples " + std::to_string(count));
    std::vector<int> strata(count);
    for (int m = 0; m < count; ++m) {
      ++strata.at(static_cast<std::size_t>(run("a", m) * count));
      EXPECT_EQ(run("a", m), run("a", m + count));
    }
    EXPECT_THAT(strata, testing::Each(1)) << sampler;
  }
}

TEST_P(Ensembles, DistributionsHaveTheirQuantiles) {
  for (const auto& [sampler, tolerance] : {std::pair{"sobol", 2e-3}, {"random", 0.06}}) {
    const Solved run = solve(
        inert, std::string(
                   "--vary a=normal(1,2) --vary c=loguniform(1,100) --vary d=lognormal(0,1) --vary e=triangular(0,1,4) "
                   "--samples 16384 --sampler ") +
                   sampler);
    for (const auto& [name, quartile] :
         {std::pair{"a", 2.3489795004}, {"c", 31.6227766}, {"d", 1.9630310842}, {"e", 4 - std::sqrt(3)}}) {
      std::vector<double> values(run.column(name).begin(), run.column(name).end());
      std::ranges::sort(values);
      EXPECT_CLOSE(values[12288], quartile, tolerance) << name;
    }
  }
}

inline Statistics summarise(const Request& request, const DeviceOptions& device) {
  const Plan plan(request.model, request.options);
  Summary summary(plan);
  execute(plan, *open_device(device, plan.members()), summary);
  return summary.statistics().at(0);
}

TEST_P(Ensembles, ASummaryIsExactAndIgnoresChunks) {
  const Request request(inert, "--vary b=1e9:1e9+10000:10001");
  const Statistics all = summarise(request, device());
  EXPECT_EQ(all.count, 10001);
  EXPECT_CLOSE(all.mean, 1e9 + 5000, 1e-15);
  EXPECT_CLOSE(all.sd, std::sqrt(10001.0 * 10002 / 12), 1e-9);
  EXPECT_THAT(all.quantiles, testing::ElementsAre(1e9 + 500, 1e9 + 2500, 1e9 + 5000, 1e9 + 7500, 1e9 + 9500));
  DeviceOptions pieces = device();
  pieces.chunk = 100;
  EXPECT_EQ(summarise(request, pieces).sd, all.sd);
}

TEST_P(Ensembles, BeyondAMillionQuantilesKeepTheirStatedError) {
  const Statistics all = summarise({inert, "--vary b=0:1:1100000"}, device());
  EXPECT_GT(all.level_error, 0);
  EXPECT_LT(all.level_error, 0.003);
  for (std::size_t i = 0; i < quantile_levels.size(); ++i)
    EXPECT_NEAR(all.quantiles.at(i), quantile_levels.at(i), all.level_error);
}

} // namespace shoal::test
