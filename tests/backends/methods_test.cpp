// Taylor's method, sparse stiff steps, the automatic choice, and code that is rolled into loops.
#include "../support/solve.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

SHOAL_BACKEND_SUITE(Methods);

TEST_P(Methods, TaylorIntegratesEveryFunction) {
  // Each rate is a function of s = 0.1 + 0.4 t + 0.1 t^2 times its slope, so the state is the function's integral.
  const std::vector<std::pair<std::string, double (*)(double)>> integrals = {
      {"sin(s)", [](double s) { return -std::cos(s); }},
      {"tan(s)", [](double s) { return -std::log(std::cos(s)); }},
      {"tanh(s)*cosh(s)", [](double s) { return std::cosh(s); }},
      {"asin(s) + 2*acos(s)", [](double s) { return std::numbers::pi * s - s * std::asin(s) - std::sqrt(1 - s * s); }},
      {"atan2(s, 1 + 0*s) + atan(s)", [](double s) { return 2 * s * std::atan(s) - std::log(1 + s * s); }},
      {"log(s) + log10(s)", [](double s) { return (s * std::log(s) - s) * (1 + std::numbers::log10e); }},
      {"sqrt(s) + s^2.3 + 1/s", [](double s) { return std::pow(s, 1.5) / 1.5 + std::pow(s, 3.3) / 3.3 + std::log(s); }},
      {"s^s*(1 + log(s))", [](double s) { return std::pow(s, s); }},
      {"(s - 0.3)*exprel(s - 0.3)", [](double s) { return std::exp(s - 0.3) - s; }},
      {"abs(s - 0.4)", [](double s) { return (s - 0.4) * std::abs(s - 0.4) / 2; }}};
  std::string model = "s' = v; v' = 0.2; init s = 0.1, v = 0.4";
  for (std::size_t i = 0; i < integrals.size(); ++i)
    model += fmt::format("; y{0}' = ({1})*v; init y{0} = 0", i, integrals[i].first);
  const Solved solved = solve(model, "--method taylor --rtol 1e-12 --time 1");
  for (std::size_t i = 0; i < integrals.size(); ++i)
    EXPECT_NEAR(solved(fmt::format("y{}", i)), integrals[i].second(0.6) - integrals[i].second(0.1), 1e-11)
        << integrals[i].first;
}

TEST_P(Methods, TaylorIsNotMisledByASeriesThatStartsLate) {
  const Solved solved = solve("x' = 31*t^30; h' = z^2.5; z' = 1; init x = 0, h = 0, z = 0", "--method taylor --time 2");
  EXPECT_CLOSE(solved("x"), std::pow(2, 31), 1e-7);
  EXPECT_CLOSE(solved("h"), std::pow(2, 3.5) / 3.5, 1e-7);
}

TEST_P(Methods, TaylorLocatesEventsAndMeasuresOnItsPolynomial) {
  const Solved solved = solve("x' = v; v' = -w^2*x; param w = 1; init x = 0, v = 1; when x < -0.1: stop; "
                              "measure top = max(x), area = integral(x)",
                              "--method taylor --rtol 1e-12 --vary w=1,2,3");
  for (std::size_t m = 0; m < 3; ++m) {
    const double w = 1.0 + static_cast<double>(m);
    const double angle = std::numbers::pi + std::asin(0.1 * w);
    EXPECT_CLOSE(solved("t", m), angle / w, 1e-11);
    EXPECT_CLOSE(solved("top", m), 1 / w, 1e-11);
    EXPECT_CLOSE(solved("area", m), (1 - std::cos(angle)) / w / w, 1e-10);
  }
}

TEST_P(Methods, TaylorHasTheBitsOfTheCpu) {
  const Request request("lorenz", "--method taylor --vary rho=1:28:40 --time 2 --save-every 0.5");
  EXPECT_EQ(Solved(request, device()).bits(), Solved(request, on("cpu")).bits());
}

TEST_P(Methods, HiresHasItsPublishedSolution) {
  const Solved solved =
      solve("a' = -1.71*a + 0.43*b + 8.32*c + 0.0007; b' = 1.71*a - 8.75*b;"
            "c' = -10.03*c + 0.43*d + 0.035*e; d' = 8.32*b + 1.71*c - 1.12*d;"
            "e' = -1.745*e + 0.43*f + 0.43*g; f' = -280*f*h + 0.69*d + 1.71*e - 0.43*f + 0.69*g;"
            "g' = 280*f*h - 1.81*g; h' = -g'; init a = 1, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0.0057",
            "--method rosenbrock --time 321.8122");
  // From the Test Set for IVP Solvers (Mazzia and Magherini).
  EXPECT_CLOSE(solved("a"), 0.7371312573325668e-3, 1e-6);
  EXPECT_CLOSE(solved("f"), 0.6238968252742796e-2, 1e-6);
  EXPECT_CLOSE(solved("h"), 0.2850001604814231e-2, 1e-6);
}

TEST_P(Methods, ASparseStiffRingOfManyStatesDecaysAsItsMode) {
  const Solved solved = solve("size M = 300; u[j]' = 1e4*(u[mod(j - 1, M)] - 2*u[j] + u[mod(j + 1, M)]) for j in 0:M-1;"
                              "init u[j] = 2 + cos(2*pi*j/M) for j in 0:M-1",
                              "--method rosenbrock --time 0.2");
  EXPECT_CLOSE(solved("u[0]"), 2 + std::exp(-8e3 * std::pow(std::sin(std::numbers::pi / 300), 2)), 1e-7);
}

TEST_P(Methods, AVanishingPivotOnlyShortensTheStep) {
  // The first step makes the first pivot 1/(0.25 h) - 4 = 0.
  const Solved solved = solve("a' = 4*a - 5*b; b' = 5*a - 4*b; c' = -c; d' = c - d; e' = d - e;"
                              "init a = 1, b = 0, c = 1, d = 0, e = 0",
                              "--method rosenbrock --dt 1 --time 2");
  EXPECT_CLOSE(solved("b"), 5 * std::sin(6.0) / 3, 1e-6);
}

TEST_P(Methods, AutoTellsStiffFromSmooth) {
  const auto chosen = [](const std::string& model, const std::string& words) {
    const Request request(model, "--method auto " + words);
    return Plan(request.model, request.options).settings.method->name;
  };
  EXPECT_EQ(chosen("robertson", ""), "rosenbrock");
  EXPECT_EQ(chosen("x' = -1e6*(x - cos(t)); init x = 1", ""), "rosenbrock");
  EXPECT_EQ(chosen("pendulum", "--rtol 1e-13 --no-measures"), "taylor");
}

TEST_P(Methods, MembersThatTurnStiffAreFinishedByTheStiffMethod) {
  std::string rates = "1e9";
  for (int i = 0; i < 60; ++i) rates += ",1";
  const Solved solved =
      solve("x' = -k*(x - cos(t)) - sin(t); param k = 1; init x = 1", "--method auto --vary k=" + rates);
  ASSERT_FALSE(solved.plan.settings.method->implicit);
  EXPECT_EQ(solved.results.tally.turned_stiff, 1U);
  for (std::size_t m = 0; m < 61; ++m) EXPECT_NEAR(solved("x", m), std::cos(10.0), 1e-7);
}

TEST_P(Methods, RolledEquationsKeepTheirOwnNumbersAndNeighbours) {
  constexpr int count = 150;
  std::string model;
  for (int i = 0; i < count; ++i)
    model += fmt::format("s{0} = x{1}*x{1}; x{0}(n+1) = {2}*s{0} + if(x{1} > 0, 1, -1)/{3}; y{0}(n+1) = -s{0}*y{0}\n"
                         "init x{0} = {4}, y{0} = 2\n",
                         i, i * 7 % count, i % 3, i + 1, i % 5 - 2);
  const Solved solved = solve(model, "--time 1");
  for (int i = 0; i < count; ++i) {
    const double other = i * 7 % count % 5 - 2;
    EXPECT_EQ(solved(fmt::format("y{}", i)), -2 * other * other) << i;
    EXPECT_NEAR(solved(fmt::format("x{}", i)), i % 3 * other * other + (other > 0 ? 1.0 : -1.0) / (i + 1), 1e-14) << i;
  }
}

TEST_P(Methods, ManyEventsAndMeasuresEachDoTheirOwn) {
  std::string model = "x' = 1; n' = 0; init x = 0, n = 0; at 5.05: n = n + 1000";
  for (int i = 1; i <= 20; ++i)
    model += fmt::format(
        "; when x > {0}/3: n = n + {0}; measure a{0} = max(x - {0}), b{0} = mean({0}*x), c{0} = time_when(x > {0}/7)",
        i);
  const Solved solved = solve(model, "--dt 0.5");
  EXPECT_EQ(solved("n"), 1210);
  for (int i = 1; i <= 20; ++i) {
    EXPECT_NEAR(solved(fmt::format("a{}", i)), 10 - i, 1e-12);
    EXPECT_NEAR(solved(fmt::format("b{}", i)), 5 * i, 1e-11);
    EXPECT_NEAR(solved(fmt::format("c{}", i)), i / 7.0, 1e-12);
  }
}

TEST_P(Methods, RewritesStayWithinAFewUlp) {
  const Solved solved =
      solve("x' = 0; y' = 0; init x = 0.7, y = 2.3, a = 0, b = 0, c = 0, d = 0; a' = x^-1.5 + y^2.5;"
            "b' = exp(-x/3) + exp(-(x + 4)/3); c' = x/(1 + y) + y/(1 + y); d' = sin(x - y) + 3*sin(y - x)",
            "--method euler --time 1 --dt 1");
  EXPECT_CLOSE(solved("a"), std::pow(0.7, -1.5) + std::pow(2.3, 2.5), 1e-15);
  EXPECT_CLOSE(solved("b"), std::exp(-0.7 / 3) + std::exp(-4.7 / 3), 1e-15);
  EXPECT_CLOSE(solved("c"), 3 / 3.3, 1e-15);
  EXPECT_CLOSE(solved("d"), 2 * std::sin(1.6), 1e-15);
}

} // namespace
} // namespace shoal::test
