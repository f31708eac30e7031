// Random numbers, quantile functions and counters.
#include <shoal/kernels/math/numbers.hpp>
#include <shoal/kernels/math/sampling.hpp>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <cmath>
#include <set>

namespace shoal::kernel {

TEST(Random, ThreefryGivesItsAuthorsKnownAnswer) { EXPECT_EQ(random_bits(0, 0), 0x99BA4EFE6B200159U); }

RC_GTEST_PROP(Random, APermutationHitsEveryIndexOnce, (u64 key)) {
  const u64 count = *rc::gen::inRange<u64>(1, 500);
  std::set<u64> seen;
  for (u64 i = 0; i < count; ++i) seen.insert(permuted(key, i, count));
  RC_ASSERT(seen.size() == count && *seen.rbegin() == count - 1);
}

TEST(Sampling, TheNormalQuantileInvertsTheDistribution) {
  for (const double u : {0x1p-53, 1e-9, 0.001, 0.2, 0.5, 0.7, 0.999})
    EXPECT_NEAR(std::erfc(-standard_normal(u) / std::sqrt(2)) / 2 / u, 1, 1e-13) << u;
}

TEST(Counters, SinglePrecisionCountsPast32Bits) {
  std::array<float, 2> count = {Counter::radix - 1, 1023};
  for (int i = 0; i < 3; ++i) Counter::increment(true, count.data());
  EXPECT_EQ(Counter::wide<double>(count.data()), 0x1p32 + 2);
}

} // namespace shoal::kernel
