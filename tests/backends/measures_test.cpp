// The table of measures, against closed forms.
#include "../support/solve.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Measures);

constexpr double pi = std::numbers::pi;
constexpr const char* circle = "x' = y; y' = -x; init x = 0, y = 1; time 20; step 0.01";
constexpr const char* whole_table =
    " --measure hi=max(x) --measure lo=min(x) --measure hi_at=argmax(x) --measure lo_at=argmin(x) --measure "
    "area=integral(x)"
    " --measure power=mean(x^2) --measure T=period(x) --measure first=time_when(x>0.5) --measure rises=count(x>0.5)"
    " --measure swing=hi-lo --measure end=final(x') --measure fade=decay_time(x)";

TEST_P(Measures, OfASine) {
  for (const std::string method : {"--method rk4", "--method dop853 --rtol 1e-10"}) {
    const Solved run = solve(circle, method + whole_table);
    for (const auto& [name, value] : {std::pair{"hi", 1.0},
                                      {"lo", -1},
                                      {"hi_at", pi / 2},
                                      {"lo_at", 1.5 * pi},
                                      {"area", 1 - std::cos(20)},
                                      {"power", 0.5 - std::sin(40) / 80},
                                      {"T", 2 * pi},
                                      {"first", pi / 6},
                                      {"rises", 4},
                                      {"swing", 2},
                                      {"end", std::cos(20)}})
      EXPECT_NEAR(run(name), value, 2e-8) << name << " " << method;
    EXPECT_TRUE(std::isnan(run("fade")));
    EXPECT_EQ(run.results.tally.undefined.back(), 1);
  }
}

TEST_P(Measures, StartAfterTheTransient) {
  const Solved run = solve(circle, std::string("--after 2.005") + whole_table);
  EXPECT_NEAR(run("hi_at"), 2.5 * pi, 1e-8);
  EXPECT_NEAR(run("area"), std::cos(2.005) - std::cos(20), 1e-8);
  EXPECT_EQ(run("rises"), 3);
}

TEST_P(Measures, KeepTheMethodsOrder) {
  const auto error = [](const std::string& step) { return solve(circle, "--dt " + step + whole_table)("T") - 2 * pi; };
  EXPECT_NEAR(std::log2(error("0.2") / error("0.1")), 4, 0.5);
}

TEST_P(Measures, NeverChangeTheTrajectory) {
  for (const std::string method : {"--method rk4", "--method dop853"}) {
    const Solved bare = solve(circle, method);
    const Solved watched = solve(circle, method + whole_table);
    EXPECT_EQ(bare("x"), watched("x"));
    EXPECT_EQ(bare("y"), watched("y"));
  }
}

TEST_P(Measures, SurviveUnderflow) {
  const Solved run = solve("x' = -x; init x = 1; time 1e4; step 0.05; measure l = lyapunov(), T = period(x)");
  EXPECT_NEAR(run("l"), -1, 1e-6);
  EXPECT_TRUE(std::isnan(run("T")));
}

TEST_P(Measures, TheExponentFeelsEvents) {
  EXPECT_NEAR(solve("x' = 0; init x = 1; time 100; every 1: x = x/2; measure l = lyapunov()")("l"), -std::log(2), 1e-9);
}

TEST_P(Measures, OfAMap) {
  const Solved run =
      solve("x(n+1) = mod(x + 1, 5); init x = 0; time 20\n"
            "measure total = integral(x), average = mean(x), T = period(x), top_at = argmax(x), rises = count(x == 3)");
  for (const auto& [name, value] : {std::pair{"total", 40}, {"average", 2}, {"T", 5}, {"top_at", 4}, {"rises", 4}})
    EXPECT_EQ(run(name), value) << name;
}

TEST_P(Measures, OfAFailedMemberAreUndefined) {
  const Solved run = solve("y' = y^2; init y = 2; time 1; measure top = max(y), end = final(y), big = final(y) > 3");
  for (const char* name : {"top", "end", "big"}) EXPECT_TRUE(std::isnan(run(name))) << name;
}

} // namespace shoal::test
