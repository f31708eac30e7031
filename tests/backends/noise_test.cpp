// Stochastic equations against exact solutions on the same path. A state w' = W is that path.
#include "../support/solve.hpp"

#include <shoal/host/backends/cpu/cpu_target.hpp>

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <numeric>

namespace shoal::test {
namespace {

double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

} // namespace

SHOAL_BACKEND_SUITE(Noise);

TEST_P(Noise, GeometricMotionHasTheStrongOrders) {
  const auto order = [&](const std::string& more, const char* method, double drift) {
    std::array<double, 2> errors{};
    for (const int k : {0, 1}) {
      const Solved run = solve("noise W; x' = x/2 + x*W; w' = W; init x = 1, w = 0; time 1;" + more,
                               fmt::format("--samples 400 --method {} --dt {}", method, k == 0 ? 1.0 / 16 : 1.0 / 256));
      for (std::size_t m = 0; m < 400; ++m) errors.at(k) += std::abs(run("x", m) / std::exp(drift + run("w", m)) - 1);
    }
    return std::log2(errors[0] / errors[1]) / 4;
  };
  EXPECT_NEAR(order("", "euler", 0), 0.5, 0.1);
  EXPECT_NEAR(order("", "milstein", 0), 1, 0.1);
  EXPECT_NEAR(order("stratonovich", "milstein", 0.5), 1, 0.1);
}

TEST_P(Noise, APathIsTheSameAtHalfTheStep) {
  for (const std::string method : {"euler", "sra"}) {
    const auto saved = [&](const char* step) {
      const Solved run =
          solve("noise W; w' = W; init w = 0; time 3; param a = 0; at 1.5: a = w; measure midway = final(a)",
                "--samples 40 --method " + method + " --dt " + step);
      return std::vector(run.column("midway").begin(), run.column("midway").end());
    };
    EXPECT_THAT(saved("0.03125"), testing::Pointwise(testing::DoubleNear(1e-12), saved("0.5")));
    EXPECT_GT(std::abs(saved("0.5")[0] - saved("0.5")[1]), 1e-3);
  }
}

TEST_P(Noise, SraHasStrongOrderOneAndAHalfAtLeast) {
  const auto ends = [&](int steps) {
    return solve("noise W; x' = sin(2*x) + (1 + t)*W; init x = 1; time 1",
                 fmt::format("--samples 200 --dt {}", 1.0 / steps));
  };
  const Solved fine = ends(512);
  const auto error = [&](const Solved& run) {
    double sum = 0;
    for (std::size_t m = 0; m < 200; ++m) sum += std::abs(run("x", m) - fine("x", m));
    return sum;
  };
  EXPECT_EQ(fine.plan.settings.method->name, "sra");
  EXPECT_GT(std::log2(error(ends(8)) / error(ends(64))) / 3, 1.4);
}

TEST_P(Noise, APassageBetweenStepsCounts) {
  // By reflection, a Brownian motion has reached 1 by t = 1 twice as often as it ends above 1. Four steps see 0.21.
  const Solved run = solve("noise W; x' = W; init x = 0; time 1; step 0.25; when x > 1: stop", "--samples 3000");
  EXPECT_NEAR(static_cast<double>(run.results.tally.statuses[kernel::stopped]) / 3000,
              std::erfc(std::numbers::sqrt2 / 2), 0.03);
}

TEST_P(Noise, CommutativeNoisesKeepOrderOne) {
  const Solved run =
      solve("noise A, B; x' = x*(A/2 + B/4); a' = A; b' = B; init x = 1, a = 0, b = 0; time 1", "--samples 40");
  for (std::size_t m = 0; m < 40; ++m)
    EXPECT_CLOSE(run("x", m), std::exp(run("a", m) / 2 + run("b", m) / 4 - 5.0 / 32), 1e-3);
}

TEST_P(Noise, GivesTheBitsOfTheCpu) {
  const char* model =
      "noise W; x' = x - x*x*x + W; init x = 1; time 1; step 0.05; when x < 0: x = 1; measure top = max(x)";
  for (const std::string words : {"--samples 70", "--samples 70 --precision single --method euler"}) {
    DeviceOptions other = on("cpu");
    if (CpuTarget::for_this_machine().simd != "neon") other.simd = "sse2";
    const Solved run = solve(model, words);
    EXPECT_THAT(run.column("x"),
                testing::Pointwise(testing::DoubleNear(1e-4), Solved({model, words}, other).column("x")));
    EXPECT_EQ(run.bits(), Solved({model, words}, on("cpu")).bits());
    EXPECT_GT(mean_of(run.column("top")), 1.2);
  }
}

} // namespace shoal::test
