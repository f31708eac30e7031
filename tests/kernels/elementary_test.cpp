// Our elementary functions against MPFR. This file is compiled for a processor with fused multiply-adds.
#include <shoal/kernels/math/elementary.hpp>
#include <shoal/kernels/math/pack.hpp>

#include <gtest/gtest.h>
#include <mpfr.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <random>

namespace shoal::kernel {
namespace {

/// SHOAL_TRIALS multiplies the number of random arguments.
int trials() {
  const char* more = std::getenv("SHOAL_TRIALS");
  return 4000 * (more ? std::stoi(more) : 1);
}

class Exact {
public:
  explicit Exact(double value = 0) {
    mpfr_init2(number, 96);
    mpfr_set_d(number, value, MPFR_RNDN);
  }
  Exact(const Exact&) = delete;
  ~Exact() { mpfr_clear(number); }

  /// In units of the last place. A result that is not finite must be the rounded truth itself.
  template <class Real> double error_of(Real value) const {
    using Range = std::numeric_limits<Real>;
    const auto rounded = static_cast<Real>(mpfr_get_ld(number, MPFR_RNDN));
    if (std::isnan(rounded) || std::isnan(value)) return std::isnan(rounded) && std::isnan(value) ? 0 : INFINITY;
    if (std::isinf(rounded) || std::isinf(value) || mpfr_zero_p(number)) return rounded == value ? 0 : INFINITY;
    Exact difference;
    mpfr_sub_d(difference.number, number, value, MPFR_RNDN);
    const long exponent = std::max<long>(mpfr_get_exp(number), Range::min_exponent);
    mpfr_mul_2si(difference.number, difference.number, Range::digits - exponent, MPFR_RNDN);
    return std::abs(mpfr_get_d(difference.number, MPFR_RNDN));
  }

  mpfr_t number;
};

template <class Real> std::vector<Real> special_values() {
  using Range = std::numeric_limits<Real>;
  std::vector<Real> all = {Range::quiet_NaN()};
  const Real nearest_to_right_angles = sizeof(Real) == 8 ? std::ldexp(6381956970095103.0, 797) : 0x1.f37c8ap+95;
  for (const Real size : std::initializer_list<Real>{
           0, Range::denorm_min(), Range::min(), 0.5, 1, 2, 2.5, 3, 1 / Range::epsilon() + 1, nearest_to_right_angles,
           std::log(Range::max()) - Real(1e-4), std::log(Range::max()) + Real(0.69), Range::max(), Range::infinity()})
    all.insert(all.end(), {size, -size});
  return all;
}

/// In turn: any bits, moderate sizes, ordinary ranges, and the neighbourhoods of 1 and of right angles.
template <class Real> Real random_argument(std::mt19937_64& random, int turn) {
  const auto uniform = [&](double low, double high) { return std::uniform_real_distribution(low, high)(random); };
  const double way = random() % 2 == 0 ? 1 : -1;
  switch (turn % 7) {
  case 0: return bit_cast<Real>(static_cast<typename Limits<Real>::Bits>(random()));
  case 1: return static_cast<Real>(way * std::exp2(uniform(-60, 40)));
  case 2: return static_cast<Real>(uniform(-1.2, 1.2));
  case 3: return static_cast<Real>(uniform(-20, 20));
  case 4: return static_cast<Real>(uniform(-1.1, 1.1) * std::log(std::numeric_limits<Real>::max()));
  case 5: return static_cast<Real>(1 + way * std::exp2(uniform(-53, 0)));
  default: return static_cast<Real>(std::floor(std::exp2(uniform(0, 36))) * std::numbers::pi / 2);
  }
}

/// `ours(x, y)` gets a scalar, and then a pack in which that has ordinary and special neighbours.
template <class Real, class Ours, class Theirs> void compare(const char* name, const Ours& ours, const Theirs& theirs) {
  std::vector<std::pair<Real, Real>> points;
  const std::vector<Real> special = special_values<Real>();
  for (const Real x : special)
    for (const Real y : special) points.emplace_back(x, y);
  std::mt19937_64 random(2026);
  for (int turn = 0; turn < trials(); ++turn) {
    const Real x = random_argument<Real>(random, turn);
    const Real y = random_argument<Real>(random, turn / 7);
    // The second exponent takes a power anywhere in the range.
    points.insert(points.end(), {{x, y}, {std::abs(x), random_argument<Real>(random, 4) / std::log(std::abs(x))}});
  }
  double worst = 0;
  for (const auto& [x, y] : points) {
    Exact truth;
    theirs(truth.number, Exact(x).number, Exact(y).number);
    const Real value = ours(x, y);
    worst = std::max(worst, truth.error_of(value));
    ASSERT_LE(worst, 2) << name << " of " << std::hexfloat << x << " and " << y << " is " << value;
    using Lanes = Pack<Real, 2>;
    Lanes xs(0.75);
    set_lane(xs, 0, special[random() % special.size()]);
    set_lane(xs, 1, x);
    const Real in_pack = lane(ours(xs, Lanes(y)), 1);
    ASSERT_TRUE(in_pack == value || (std::isnan(in_pack) && std::isnan(value))) << name << " of " << x << " and " << y;
  }
  testing::Test::RecordProperty(std::string(name) + (sizeof(Real) == 8 ? "" : "f"), std::to_string(worst));
}

class Elementary : public testing::Test {
  void SetUp() override {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("fma")) GTEST_SKIP() << "this processor has no fused multiply-add";
#endif
  }
};

#define SHOAL_COMPARE(name, ours, ...) \
  TEST_F(Elementary, IsWithinTwoUlp_##name) { \
    const auto own = []([[maybe_unused]] auto x, [[maybe_unused]] auto y) { return ours; }; \
    const auto exact = [](mpfr_ptr out, [[maybe_unused]] mpfr_srcptr x, [[maybe_unused]] mpfr_srcptr y) { \
      mpfr_##name(out, __VA_ARGS__, MPFR_RNDN); \
    }; \
    compare<double>(#name, own, exact); \
    compare<float>(#name, own, exact); \
  }
#define SHOAL_COMPARE_UNARY(name) SHOAL_COMPARE(name, name(x), x)
// clang-format off
SHOAL_COMPARE_UNARY(exp) SHOAL_COMPARE_UNARY(expm1) SHOAL_COMPARE_UNARY(sinh) SHOAL_COMPARE_UNARY(cosh)
SHOAL_COMPARE_UNARY(tanh) SHOAL_COMPARE_UNARY(log) SHOAL_COMPARE_UNARY(log10) SHOAL_COMPARE_UNARY(log1p)
SHOAL_COMPARE_UNARY(asinh) SHOAL_COMPARE_UNARY(acosh) SHOAL_COMPARE_UNARY(atanh) SHOAL_COMPARE_UNARY(sin)
SHOAL_COMPARE_UNARY(cos) SHOAL_COMPARE_UNARY(tan) SHOAL_COMPARE_UNARY(asin) SHOAL_COMPARE_UNARY(acos)
SHOAL_COMPARE_UNARY(atan) SHOAL_COMPARE(pow, pow(x, y), x, y) SHOAL_COMPARE(atan2, atan2(x, y), x, y)

TEST_F(Elementary, SineAndCosineTogetherAreWithinTwoUlp) {
  // clang-format on
  const auto sine = [](auto x, auto) { return sin_cos(x).sine; };
  const auto cosine = [](auto x, auto) { return sin_cos(x).cosine; };
  const auto exact_sine = [](mpfr_ptr out, mpfr_srcptr x, mpfr_srcptr) { mpfr_sin(out, x, MPFR_RNDN); };
  const auto exact_cosine = [](mpfr_ptr out, mpfr_srcptr x, mpfr_srcptr) { mpfr_cos(out, x, MPFR_RNDN); };
  compare<double>("sine", sine, exact_sine);
  compare<float>("sine", sine, exact_sine);
  compare<double>("cosine", cosine, exact_cosine);
  compare<float>("cosine", cosine, exact_cosine);
}

TEST_F(Elementary, PeaksOfASineAreOneAndNoMore) {
  for (int k = 0; k < 1000; ++k) {
    ASSERT_EQ(cos(k * std::numbers::pi), k % 2 == 0 ? 1 : -1);
    ASSERT_EQ(sin((k + 0.5) * std::numbers::pi), k % 2 == 0 ? 1 : -1);
  }
  for (int k = 0; k < 100'000; ++k) {
    ASSERT_LE(cos(k * 1e-12), 1);
    ASSERT_LE(cos(static_cast<float>(k) * 1e-8F), 1);
  }
}

/// A model may take the floor of such a result, or compare it.
TEST_F(Elementary, WholeResultsAreExact) {
  for (int base = 2; base < 1000; ++base) {
    EXPECT_EQ(pow(1.0 * base * base, 0.5), base);
    u64 whole = 1;
    for (int exponent = 0; whole < u64{1} << 53; ++exponent, whole *= base) {
      const auto power = static_cast<double>(whole);
      ASSERT_EQ(pow(1.0 * base, 1.0 * exponent), power);
      if (power < 0x1p24) {
        ASSERT_EQ(pow(static_cast<float>(base), static_cast<float>(exponent)), power);
      }
      if (base == 10) {
        ASSERT_EQ(log10(power), exponent);
      }
    }
  }
  for (int exponent = -1074; exponent < 1024; ++exponent) ASSERT_EQ(pow(2.0, 1.0 * exponent), std::ldexp(1, exponent));
  EXPECT_EQ(exp(0.0), 1);
  EXPECT_EQ(cos(0.0), 1);
  EXPECT_EQ(cosh(0.0), 1);
  EXPECT_EQ(log(1.0), 0);
  EXPECT_EQ(log(std::numbers::e), 1);
  EXPECT_EQ(tanh(30.0), 1);
  EXPECT_EQ(sin(std::numbers::pi / 2), 1);
  EXPECT_EQ(4 * atan(1.0), std::numbers::pi);
  EXPECT_EQ(acos(-1.0), std::numbers::pi);
}

} // namespace
} // namespace shoal::kernel
