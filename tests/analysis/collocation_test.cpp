// Collocation finds cycles that are known in closed form, with their periods and multipliers, at its order.
#include <shoal/host/analysis/orbits/collocation.hpp>
#include <shoal/host/analysis/orbits/radau.hpp>
#include <shoal/host/formats/formats.hpp>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <numbers>

namespace shoal::test {
namespace collocation {

using analysis::Collocation;
using analysis::Complex;
using analysis::Cycle;
using analysis::SolvedCycle;

constexpr double turn = 2 * std::numbers::pi;

/// In polar coordinates r' = k r (1 - r^2) and a' = 1 + 0.6 r cos(a). On the unit circle tan(a/2) = 2 tan(0.4 t), and a
/// radial disturbance changes at the rate -2k.
Model uneven_circle(double k, const std::string& more = "") {
  return parse_model(
      {"m", fmt::format("g = {}*(1 - x^2 - y^2); w = 1 + 0.6*x; x' = g*x - w*y; y' = g*y + w*x; {}", k, more)});
}
constexpr double uneven_period = turn / 0.8;

/// The fraction of the parameter's range is the value of the model's only parameter, if it has one.
Collocation collocation_for(const Model& model, double scale = 1) {
  const std::size_t parameters = model.parameters.size();
  return {model, Point(model.states.size(), scale), [parameters](double value) { return Point(parameters, value); }};
}

/// In the plane of the first two states. Its angle runs ahead of an even motion by up to `lead`.
Cycle circle_guess(const Model& model, double radius, double period, double lead, int intervals = 20) {
  Cycle guess{.log_period = std::log(period)};
  for (int j = 0; j <= intervals; ++j) guess.mesh.push_back(static_cast<double>(j) / intervals);
  guess.nodes.setZero(std::ssize(model.states), Cycle::degree * intervals + 1);
  for (Eigen::Index c = 0; c < guess.nodes.cols(); ++c) {
    const double even = turn * analysis::radau::phase_of(guess.mesh, c);
    const double angle = even + lead * std::sin(even);
    guess.nodes(0, c) = radius * std::cos(angle);
    guess.nodes(1, c) = radius * std::sin(angle);
  }
  return guess;
}

/// The largest distance from the exact solution through the cycle's first point, between the nodes too.
double shape_error(const Cycle& cycle) {
  const double first_angle = std::atan2(cycle.nodes(1, 0), cycle.nodes(0, 0));
  const double start = std::atan(std::tan(first_angle / 2) / 2) / 0.4;
  double worst = 0;
  for (int k = 0; k <= 1000; ++k) {
    const double phase = k / 1000.0;
    const double angle = 2 * std::atan(2 * std::tan(0.4 * (start + phase * uneven_period)));
    const analysis::Vector x = cycle.at(phase);
    worst = std::max(worst, std::hypot(x[0] - std::cos(angle), x[1] - std::sin(angle)));
  }
  return worst;
}

double period_of(const SolvedCycle& solved) { return std::exp(solved.cycle.log_period); }

SolvedCycle settled(const Model& model, double radius = 1) {
  return collocation_for(model).settle(circle_guess(model, radius, 7.5, 0.5)).value();
}

TEST(Collocation, FindsAStableCycleWithItsPeriodShapeAndMultiplier) {
  const SolvedCycle solved = settled(uneven_circle(0.25), 1.05);
  EXPECT_NEAR(period_of(solved), uneven_period, 1e-7);
  EXPECT_LT(shape_error(solved.cycle), 1e-5);
  ASSERT_EQ(solved.multipliers.size(), 1);
  EXPECT_NEAR(std::log(solved.multipliers[0].real()), -0.5 * uneven_period, 1e-6);
}

TEST(Collocation, FindsACycleThatNoOrbitCouldStayOn) {
  const SolvedCycle solved = settled(uneven_circle(-3), 1.05);
  EXPECT_NEAR(period_of(solved), uneven_period, 1e-7);
  EXPECT_LT(shape_error(solved.cycle), 1e-5);
  EXPECT_NEAR(std::log(solved.multipliers.at(0).real()), 6 * uneven_period, 1e-5); // It is 3e20.
}

TEST(Collocation, GivesRealAndComplexMultipliersLargestFirst) {
  const SolvedCycle solved = settled(uneven_circle(0.25, "z' = 0.5*z; u' = -0.1*u - 0.3*v; v' = 0.3*u - 0.1*v"));
  const Complex spiral = std::exp(Complex(-0.1, 0.3) * uneven_period);
  ASSERT_EQ(solved.multipliers.size(), 4);
  EXPECT_NEAR(solved.multipliers[0].real() / std::exp(0.5 * uneven_period), 1, 1e-6);
  EXPECT_NEAR(solved.multipliers[1].real(), spiral.real(), 1e-6);
  EXPECT_NEAR(std::abs(solved.multipliers[1].imag()), std::abs(spiral.imag()), 1e-6);
  EXPECT_LT(std::abs(solved.multipliers[2] - std::conj(solved.multipliers[1])), 1e-12);
  EXPECT_NEAR(solved.multipliers[3].real(), std::exp(-0.5 * uneven_period), 1e-6);
}

TEST(Collocation, DampsAStiffDecayWithoutRefiningTheMesh) {
  const SolvedCycle solved = settled(uneven_circle(0.25, "z' = -1e7*(z - 0.1*x)"));
  EXPECT_LT(solved.cycle.intervals(), 60);
  EXPECT_NEAR(period_of(solved), uneven_period, 1e-7);
  EXPECT_LT((solved.cycle.nodes.row(2) - 0.1 * solved.cycle.nodes.row(0)).cwiseAbs().maxCoeff(), 1e-7);
  ASSERT_EQ(solved.multipliers.size(), 2);
  EXPECT_NEAR(solved.multipliers[0].real(), std::exp(-0.5 * uneven_period), 1e-6);
  // Gauss's nodes would give it the size 1.
  EXPECT_LT(std::abs(solved.multipliers[1]), 1e-9);
}

TEST(Collocation, ConvergesAtOrderSevenInThePeriodAndFiveBetweenTheNodes) {
  const Model model = uneven_circle(1);
  const auto on_even_mesh = [&](int intervals) {
    const Cycle guess = circle_guess(model, 1, 7.5, 0.5, intervals);
    return collocation_for(model).solve(guess, guess.along_parameter(1)).value();
  };
  const SolvedCycle coarse = on_even_mesh(32);
  const SolvedCycle fine = on_even_mesh(64);
  EXPECT_NEAR(std::log2((period_of(coarse) - uneven_period) / (period_of(fine) - uneven_period)), 7, 0.3);
  EXPECT_NEAR(std::log2(shape_error(coarse.cycle) / shape_error(fine.cycle)), 5, 0.3);
}

TEST(Collocation, MeasuresTheExtentInTheUnitsOfTheModel) {
  const Model model = uneven_circle(1);
  Collocation collocation = collocation_for(model, 4);
  const SolvedCycle solved = collocation.settle(circle_guess(model, 0.25, 7.5, 0.5)).value();
  for (const Range& range : collocation.extent_of(solved.cycle)) {
    EXPECT_NEAR(range.lower, -1, 1e-5);
    EXPECT_NEAR(range.upper, 1, 1e-5);
  }
}

/// The squared radius s of a cycle has m = s^2 - s, which folds at s = 1/2. The period is a turn over 1 + s.
TEST(Collocation, FollowsAFamilyRoundItsFold) {
  const Model model =
      parse_model({"m", "param m = 0; s = x^2 + y^2; g = m + s - s^2; x' = g*x - (1 + s)*y; y' = g*y + (1 + s)*x"});
  Collocation collocation = collocation_for(model);
  SolvedCycle here = collocation.settle(circle_guess(model, 1, 3, 0)).value();
  here.tangent = here.tangent.plus(-2, here.tangent); // Toward smaller m.
  double s = 1;
  for (int k = 0; k < 30 && s > 0.25; ++k) {
    here = collocation.solve(here.cycle.plus(0.1, here.tangent), here.tangent).value();
    s = here.cycle.nodes.col(0).squaredNorm();
    EXPECT_NEAR(here.cycle.fraction, s * s - s, 1e-7);
    EXPECT_NEAR(period_of(here), turn / (1 + s), 1e-7);
    EXPECT_NEAR(std::log(here.multipliers.at(0).real()), 2 * s * (1 - 2 * s) * period_of(here), 1e-6);
    EXPECT_NEAR(here.tangent.fraction / here.tangent.log_period, (1 - 2 * s) * (1 + s), 1e-5);
  }
  EXPECT_LE(s, 0.25);
}

TEST(Collocation, DoesNotTakeAnEquilibriumForACycle) {
  const Model focus = parse_model({"m", "x' = -0.1*x - y; y' = x - 0.1*y"});
  EXPECT_FALSE(collocation_for(focus).settle(circle_guess(focus, 0.1, turn, 0)));
}

} // namespace collocation
} // namespace shoal::test
