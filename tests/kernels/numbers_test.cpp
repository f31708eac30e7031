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
    EXPECT_NEAR(std::erfc(-portable::normal_quantile(u) / std::sqrt(2)) / 2 / u, 1, 1e-13) << u;
}

/// The distance from the true value, in units of the last place.
template <class Real> double ulps(Real value, long double truth) {
  const Real size = std::abs(static_cast<Real>(truth));
  return static_cast<double>(std::abs(value - truth) / (std::nextafter(size, Real(INFINITY)) - size));
}

TEST(Portable, EachFunctionIsWithinAFewUlp) {
  for (u64 i = 0; i < 20000; ++i) {
    const double u = unit_interval(random_bits(7, i));
    const double x = 1400 * u - 700;
    const double angle = 6.283185307179586 * u;
    ASSERT_LT(ulps(portable::exp(x), std::exp(static_cast<long double>(x))), 1) << x;
    for (const double y : {u, 2 * u, std::exp(x)})
      ASSERT_LT(ulps(portable::log(y), std::log(static_cast<long double>(y))), 1) << y;
    ASSERT_LT(ulps(portable::cos(angle), std::cos(static_cast<long double>(angle))), 2) << u;
    const auto narrow = static_cast<float>(angle);
    ASSERT_LT(ulps(portable::log(narrow), std::log(static_cast<long double>(narrow))), 1) << u;
    ASSERT_LT(ulps(portable::cos(narrow), std::cos(static_cast<long double>(narrow))), 2) << u;
    // One of Newton's steps from the quantile shows how far off it is.
    const double level = i % 2 == 0 ? 0.49 * u : std::pow(u, 4) / 4;
    const long double z = portable::normal_quantile(level);
    const long double truth =
        z - (std::erfc(-z / std::sqrt(2.0L)) / 2 - level) * std::sqrt(2 * M_PIl) * std::exp(z * z / 2);
    ASSERT_LT(ulps(static_cast<double>(z), truth), 7) << level;
  }
}

TEST(Portable, TheEndsOfTheRangeAreThoseOfTheLibrary) {
  EXPECT_EQ(portable::exp(0), 1);
  EXPECT_EQ(portable::exp(710), INFINITY);
  EXPECT_EQ(portable::exp(-800), 0);
  EXPECT_EQ(portable::log(1.0), 0);
  EXPECT_EQ(portable::log(0.0), -INFINITY);
  EXPECT_EQ(portable::log(double{INFINITY}), INFINITY);
  EXPECT_TRUE(std::isnan(portable::log(-1.0)) && std::isnan(portable::log(double{NAN})) &&
              std::isnan(portable::exp(NAN)));
}

TEST(Counters, SinglePrecisionCountsPast32Bits) {
  std::array<float, 2> count = {Counter::radix - 1, 1023};
  for (int i = 0; i < 3; ++i) Counter::increment(true, count.data());
  EXPECT_EQ(Counter::wide<double>(count.data()), 0x1p32 + 2);
}

} // namespace shoal::kernel
