// Tables, schedules and the special functions, against closed forms.
#include "../support/solve.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Tables);

TEST_P(Tables, StepsEndAtCornersAndJumps) {
  const char* model = "table L = (0, 5), (1, 7), (3, 2); table S = (1, 0), (1.001, 1000), (1.002, 0) step\n"
                      "table P = (0, 0), (1, 1), (3, 0) periodic; a' = L(t); b' = S(t); c' = P(t - 0.5)\n"
                      "init a = 0, b = 0, c = 0; time -1:5";
  for (const std::string words : {"--dt 0.7", "--method tsit5", "--method taylor --time 5:-1"}) {
    const Solved run = solve(model, words);
    const double sign = words.ends_with("-1") ? -1 : 1;
    EXPECT_NEAR(run("a"), sign * (5 + 6 + 9 + 4), 1e-10) << words;
    EXPECT_NEAR(run("b"), sign, 1e-9) << words;
    EXPECT_NEAR(run("c"), sign * 3, 1e-10) << words;
  }
}

TEST_P(Tables, OfAStateDifferBetweenLanes) {
  // The natural spline through (0, 0), (1, 1), (2, 0) is u (3 - u^2)/2 up to 1.
  const Solved run =
      solve("table C = (0, 0), (1, 1), (2, 0) cubic; x(n+1) = C(x); init x = 0; time 1", "--vary x=-0.5:2.5:31");
  for (std::size_t m = 0; m <= 30; ++m) {
    const double u = std::max(0.0, 1 - std::abs(0.1 * static_cast<double>(m) - 1.5));
    EXPECT_NEAR(run.results.state(0)[m], u * (3 - u * u) / 2, 1e-14);
  }
}

TEST_P(Tables, SchedulesFireAtTheirTimes) {
  const char* model = "param s = 2; a' = 0; b' = 0; c' = 0; init a = 0, b = 0, c = 0; time 10\n"
                      "at 7, 0, 2.5, 11: a = a + t + 1; at s, 2*s: b = b + t; every 1.5 from 2 until 5: c = c + t";
  for (const std::string words : {"--dt 3", "--method tsit5"}) {
    const Solved run = solve(model, words + " --vary s=2,6");
    EXPECT_NEAR(run("a"), 12.5, 1e-12);
    EXPECT_NEAR(run("b"), 6, 1e-12);
    EXPECT_NEAR(run("b", 1), 6, 1e-12);
    EXPECT_NEAR(run("c"), 2 + 3.5 + 5, 1e-12);
  }
}

TEST_P(Tables, SpecialFunctionsIntegrateToTheirClosedForms) {
  const char* model = "a' = erf(u) + 2*erfc(u); b' = asinh(u) + atanh(u/2) + acosh(2 + u); c' = log1p(u) + expm1(u)\n"
                      "u' = 1; init a = 0, b = 0, c = 0, u = 0; time 1";
  for (const std::string words : {"", "--method taylor"}) {
    const Solved run = solve(model, words);
    EXPECT_NEAR(run("a"), 2 - std::erf(1) - (std::exp(-1) - 1) * std::numbers::inv_sqrtpi, 1e-8);
    EXPECT_NEAR(run("b"),
                std::asinh(1) - std::sqrt(2) + 1 + std::atanh(0.5) + std::log(0.75) + 3 * std::acosh(3) - std::sqrt(8) -
                    2 * std::acosh(2) + std::sqrt(3),
                1e-8);
    EXPECT_NEAR(run("c"), 2 * std::log(2) - 1 + std::numbers::e - 2, 1e-8);
  }
  // Raabe's integral, and the slope of the gamma function at 1.
  const Solved run = solve("u' = 1; a' = lgamma(u); init u = 1, a = 0; time 1", "--method rosenbrock");
  EXPECT_NEAR(run("a"), std::log(2 * std::numbers::pi) / 2 - 1, 1e-7);
  EXPECT_NEAR(solve("x(n+1) = gamma(x); init x = 1; time 3; measure l = lyapunov()")("l"),
              std::log(std::numbers::egamma), 1e-12);
}

} // namespace shoal::test
