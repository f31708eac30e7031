// The catalogue's right answers: closed forms, or SciPy's DOP853 and Radau at a tolerance of 1e-12.
#include "../support/solve.hpp"

#include <cmath>
#include <map>
#include <numbers>

namespace shoal::test {

SHOAL_BACKEND_SUITE(Catalogue);

inline void expect_values(const Solved& run, const std::map<std::string, double>& expected, double relative = 1e-6) {
  for (const auto& [name, value] : expected) EXPECT_CLOSE(run(name), value, relative) << name;
}

TEST_P(Catalogue, LinearFlows) {
  const double e = std::numbers::e;
  expect_values(solve("linear"), {{"x", e * e}, {"y", e * e * e}}, 1e-10);
  expect_values(solve("mutual-attraction", "--time 1"), {{"x", 2 * e + 1 / e}, {"y", 2 * e - 1 / e}}, 1e-9);
  expect_values(solve("degenerate-node", "--time 1 --set x=1 --set y=3"), {{"x", 7 / e}, {"y", 3 / e}}, 1e-8);
  expect_values(solve("romeo-juliet"), {{"cycle", std::numbers::pi / 3}});
  expect_values(solve("romeo-juliet", "--time pi/12"), {{"y", 2}});
}

TEST_P(Catalogue, Oscillators) {
  expect_values(solve("pendulum"), {{"cycle", 5.158066754}});
  expect_values(solve("van-der-pol", "--after 20"), {{"cycle", 6.663286859}, {"height", 2.008619861}});
  expect_values(solve("logistic"), {{"half_time", std::log(99)}});
}

TEST_P(Catalogue, PredatorAndPrey) {
  expect_values(
      solve("predator-prey", "--measure T=period(R) --measure top=max(R) --measure when=argmax(R)"),
      {{"R", 0.0708039692}, {"F", 0.4913831377}, {"T", 8.418711824}, {"top", 4.402798914}, {"when", 8.206936822}});
  expect_values(solve("predator-prey-scaled"), {{"cycle", 6.487039934}});
  expect_values(solve("predator-prey-scaled", "--set chi=2 --set x=3"), {{"cycle", 7.413561276}});
  expect_values(solve("predator-prey-scaled", "--set y=0.9999"), {{"cycle", 2 * std::numbers::pi}});
}

TEST_P(Catalogue, Hunted) {
  expect_values(solve("hunted", "--after 9"), {{"R", 0.9882927325}, {"F", 0.3434116204}, {"peak", 2.201399457}});
  expect_values(solve("hunted", "--after 9 --set prey_cull=0 --set predator_cull=0.5"),
                {{"R", 0.0488371391}, {"F", 0.7275987727}, {"peak", 4.650729790}});
}

TEST_P(Catalogue, Laser) {
  expect_values(solve("laser-scaled"), {{"x", 0.9993886258}, {"y", 6.5066293123}});
  expect_values(solve("laser-scaled", "--set x=1 --set y=6.501 --time 12"),
                {{"cycle", 2 * std::numbers::pi / std::sqrt(6.5 - 0.5625)}, {"relaxation", 2 / 1.5}}, 1e-3);
}

TEST_P(Catalogue, SirPeakFollowsItsClosedForm) {
  const Solved run = solve(
      "sir", "--vary beta=3,1,5,8.5,9,12 --measure peak=max(I) --measure when=argmax(I) --measure load=integral(I)");
  expect_values(run, {{"peak", 370.4163134}, {"when", 0.4244282186}, {"S", 36.22812442}, {"load", 321.2559028}});
  for (std::size_t m = 1; m < 6; ++m) {
    const double rho = std::min(run("beta", m) / 0.01, 900.0);
    EXPECT_CLOSE(run("peak", m), 1000 - rho + rho * std::log(rho / 900), 1e-9);
  }
  EXPECT_EQ(run("when", 5), 0);
}

TEST_P(Catalogue, SirLethal) {
  expect_values(solve("sir-lethal", "--set lethality=0"), {{"peak", 370.4163134}, {"S", 36.22812442}});
  const Solved run = solve("sir-lethal", "--samples 64");
  double mean_peak = 0;
  for (std::size_t m = 0; m < 64; ++m) {
    EXPECT_CLOSE(run("S", m) + run("I", m) + run("R", m) + run("D", m), 1000.0, 1e-12);
    mean_peak += run("peak", m) / 64;
  }
  EXPECT_NE(run("D", 0), run("D", 1));
  EXPECT_CLOSE(mean_peak, 600 + 400 * std::log(4.0 / 9), 0.01); // An extra death rate of 1.
}

TEST_P(Catalogue, SirStaged) {
  expect_values(solve("sir-staged", "--set M=1"), {{"peak", 370.4163134}, {"peak_time", 0.4244282186}});
  expect_values(solve("sir-staged"), {{"peak", 580.1438884}, {"peak_time", 0.3643211119}});
  expect_values(solve("sir-staged", "--set M=20"), {{"peak", 659.6167750}, {"peak_time", 0.3576773640}});
  expect_values(solve("sir-staged", "--set M=100 --time 1"), {{"peak", 687.5612919}, {"peak_time", 0.3307103014}});
}

TEST_P(Catalogue, AThousandStagesConserveThePopulation) {
  const Solved run = solve("sir-staged", "--set M=1000 --time 0.5 --measure all=final(S+I+R) --measure peak=max(I)");
  EXPECT_CLOSE(run("all"), 1000.0, 1e-12);
  EXPECT_GT(run("peak"), 687.5612919); // More stages, a higher peak.
}

TEST_P(Catalogue, OwlsAndMice) {
  expect_values(solve("owls-mice", "--time 10"), {{"M", 104.7482108}, {"O", 128.8107049}}, 1e-9);
  EXPECT_EQ(solve("owls-mice")("owls_gone"), 77);
  EXPECT_EQ(solve("owls-mice", "--set M=10 --set O=20 --time 15")("owls_gone"), 11);
  expect_values(solve("owls-mice", "--set M=100 --set O=200 --time 89 --measure low=min(O) --measure when=argmin(O) "
                                   "--measure crash=time_when(M<0)"),
                {{"low", 1.016419172}, {"when", 75}, {"crash", 89}}, 1e-9);
  const Solved extinct = solve("owls-mice-extinction", "--time 77");
  EXPECT_EQ(extinct("O"), 0);
  EXPECT_CLOSE(solve("owls-mice-extinction", "--time 80")("M"), extinct("M") * 1.728, 1e-14);
}

TEST_P(Catalogue, AirlinesAndFlu) {
  expect_values(solve("airlines", "--time 2"), {{"S", 2000}, {"U", 880}, {"A", 1120}}, 1e-14);
  expect_values(solve("airlines"), {{"S", 2222.218963}, {"U", 777.7810366}, {"A", 1000}}, 1e-9);
  expect_values(solve("flu", "--time 1"), {{"S", 988.000175}, {"I", 8.999825}, {"R", 3}}, 1e-12);
  expect_values(solve("flu"),
                {{"peak", 250.6043885}, {"peak_week", 9}, {"S", 84.57712282}, {"I", 0.1273579212}, {"R", 915.2955193}},
                1e-9);
}

TEST_P(Catalogue, Lorenz) {
  const std::map<std::string, double> end = {{"x", -6.4505791473}, {"y", -8.8952114787}, {"z", 14.6491458666}};
  expect_values(solve("lorenz", "--vary rho=21 --time 1"), end, 1e-9);
  expect_values(solve("lorenz", "--vary rho=21 --time 1 --precision single"), end, 1e-4);
  EXPECT_NEAR(solve("lorenz", "--measure l=lyapunov() --time 1000 --dt 0.01 --after 20")("l"), 0.906, 0.03);
}

TEST_P(Catalogue, RobertsonAndHenon) {
  expect_values(solve("robertson", "--time 1e5"), {{"a", 1.786592114e-2}, {"b", 7.274751469e-8}, {"c", 0.9821340061}});
  EXPECT_NEAR(solve("henon", "--time 100000")("exponent"), 0.419, 0.005);
}

} // namespace shoal::test
