// Quotients of the form u/(e^u - 1) are right at and near their removable singularity.
#include "../support/solve.hpp"

#include <shoal/host/formats/formats.hpp>
#include <shoal/host/model/derivative.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <fmt/format.h>

namespace shoal::test {
namespace {

/// u/(e^u - 1) and its derivative, in extended precision.
std::array<double, 2> bernoulli(long double u) {
  const long double below = std::expm1(u);
  if (std::abs(u) < 1e-3L)
    return {static_cast<double>(1 - u / 2 + u * u / 12 - u * u * u * u / 720),
            static_cast<double>(-0.5L + u / 6 - u * u * u / 180)};
  return {static_cast<double>(u / below), static_cast<double>((below - u * std::exp(u)) / (below * below))};
}

constexpr const char* gate_parameters = "param h = -40, k = 10, a = 0.1, z = 2, RT = 20; ";
/// Each is u/(e^u - 1) for u = -(V + 40)/10.
constexpr auto gates = std::to_array(
    {"0.1*(V+40)/(1-exp(-(V+40)/10))", "(-40-V)/(exp((-40-V)/10)-1)/10", "(0.1*V+4)/(1-exp(-0.1*V-4))",
     "(V+40)/(10-10*exp(-0.1*(40+V)))", "a*(V-h)/(1-exp(-(V-h)/k))", "(a*h-a*V)/(-1+exp(h/k-V/k))",
     "1/(1-1/exp((V+40)/10))*(V/10+4)", "(V+40)*(1-exp(-4)*exp(-V/10))^-1/10", "a*(V-h)*exp(V/k)/(exp(V/k)-exp(h/k))",
     "(V+40)/10/(1-exp(1)^(-(V+40)/10))", "sqrt((V+40)^2/(1-exp(-(V+40)/10))^2)/10",
     "z*z*(V-h)/RT*(1.5-1.5*exp(0*V)+0.5)/(1-exp(-z*(V-h)/RT))",
     "(V+40)*(0.3/(1-exp(-(V+40)/10))+0.2/(exp(-(V+40)/10)-1))", "1/((1-exp(-(V+40)/10))/(0.1*V+4))"});
constexpr std::array offsets = {0.0, 1e-13, -1e-9, 4e-6, -1e-3, 0.1, 2.49, -2.51, 4.99, -5.01, 30.0, -60.0};

} // namespace

TEST(Limits, AreTakenHoweverTheQuotientIsWritten) {
  for (const std::string gate : gates) {
    Model model = parse_model({"m", gate_parameters + ("V' = " + gate)});
    const Expr f = model.states[0].rate;
    const Tape tape(model.graph, std::array{f, differentiate(model.graph, {&f, 1}, Op::state, 0)[0]});
    const auto leaves = [&](auto v) {
      return [&, v](const Node& leaf) {
        return leaf.op == Op::state ? v : decltype(v)(model.parameter_values()[leaf.index]);
      };
    };
    for (const double offset : offsets) {
      const double v = -40 + offset;
      const auto [value, slope] = bernoulli(-(v + 40.0L) / 10);
      EXPECT_CLOSE(tape.values(leaves(v))[0], value, 1e-14) << gate << " at " << v;
      EXPECT_CLOSE(tape.values(leaves(v))[1], -slope / 10, 1e-13) << gate << " at " << v;
      Intervals work;
      tape.run(work, leaves(Interval(v - 1e-3, v + 1e-3)));
      for (const auto& [bounds, exact] : {std::pair(work[tape.output(0)], value), {work[tape.output(1)], -slope / 10}})
        EXPECT_TRUE(bounds.continuous && bounds.contains(exact) && bounds.width() < 0.02) << gate << " at " << v;
    }
  }
}

TEST(Limits, HaveHigherDerivatives) {
  Model model = parse_model({"m", "u' = u/(exp(u) - 1)"});
  Expr f = model.states[0].rate;
  for (const double bernoulli_number : {-0.5, 1.0 / 6, 0.0, -1.0 / 30}) {
    f = differentiate(model.graph, {&f, 1}, Op::state, 0)[0];
    EXPECT_NEAR(Tape(model.graph, {&f, 1}).values([](const Node&) { return 0.0; })[0], bernoulli_number, 1e-14);
  }
}

TEST(Limits, AreTakenInConstantsAndParameters) {
  const auto initial = [](const std::string& text) {
    const Model model = parse_model({"m", "x' = 0; init x = " + text});
    return model.value(*model.states[0].initial);
  };
  EXPECT_CLOSE(initial("f(-55); f(v) = 0.01*(v+55)/(1-exp(-0.1*v-5.5))"), 0.1, 1e-14);
  EXPECT_CLOSE(initial("c*f(0, 10); f(u, w) = u/(exp(u/w)-1); param c = 2"), 20, 1e-14);
  EXPECT_CLOSE(initial("(25-V)/(exp((25-V)/10)-1); V = 25"), 10, 1e-14);
  EXPECT_CLOSE(initial("(exp(r*3)-1)/r; param r = 0"), 3, 1e-14);
  // Goldman, Hodgkin and Katz's flux, which at V = 0 is P z (inside - outside).
  EXPECT_CLOSE(initial("P*z^2*V/RT*(5 - 2*exp(-z*V/RT))/(1-exp(-z*V/RT)); param P=3, z=2, V=0, RT=26"), 18, 1e-14);
  EXPECT_CLOSE(initial("(5*V - 2*V*exp(-V/26))/(1-exp(-V/26)); param V=0"), 78, 1e-14);
  // What had a value keeps it, and a true pole stays one.
  EXPECT_CLOSE(initial("V/(1-exp(-V/k)); param V = 3, k = 0"), 3, 1e-14);
  EXPECT_CLOSE(initial("(exp(-a*9)-exp(-b*9))/(b-a); param a = 101, b = 1"), std::exp(-9) / 100, 1e-14);
  EXPECT_TRUE(std::isinf(initial("(V+40.000001)/(1-exp(-(V+40)/10)); param V = -40")));
}

SHOAL_BACKEND_SUITE(LimitsInKernels);

TEST_P(LimitsInKernels, AreAccurateInBothPrecisions) {
  const std::string text = fmt::format("{}V(n+1) = V; y(n+1) = {}; w(n+1) = {}; init V = 0, y = 0, w = 0; time 1",
                                       gate_parameters, gates[2], gates[4]);
  std::vector<double> starts;
  for (const double offset : offsets) starts.push_back(-40 + offset);
  for (const auto& [precision, tolerance] : {std::pair{"double", 1e-14}, {"single", 3e-6}}) {
    const Solved run = solve(text, fmt::format("--vary V={} --precision {}", fmt::join(starts, ","), precision));
    for (std::size_t m = 0; m < starts.size(); ++m)
      for (const char* name : {"y", "w"})
        EXPECT_CLOSE(run(name, m), bernoulli(-(starts[m] + 40.0L) / 10)[0], tolerance);
  }
}

TEST_P(LimitsInKernels, HaveTheRightJacobianAndTangents) {
  // The singular point is an equilibrium, at which the rate has the slope -1/2.
  const Solved run =
      solve("u' = u/(exp(u)-1) - 1; init u = 0; time 4; measure rate = lyapunov()", "--method rosenbrock");
  EXPECT_EQ(run("u"), 0);
  EXPECT_CLOSE(run("rate"), -0.5, 1e-3);
}

} // namespace shoal::test
