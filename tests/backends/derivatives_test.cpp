// Derivatives by several inputs in one pass, against closed forms.
#include "../support/solve.hpp"

#include <shoal/host/ensemble/planning/derivatives.hpp>

#include <cmath>

namespace shoal::test {
namespace {

/// A run with derivatives by the named inputs.
class Differentiated {
public:
  Differentiated(const std::string& model, const std::string& words, const std::vector<std::string>& names,
                 const DeviceOptions& device)
      : request_(model, words), plan_(plan_for(request_, names)), results_(collect(plan_, *open_device(device))) {}

  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const Tally& tally() const { return results_.tally; }

  /// Of the state or measure `output`, by the input at `position` among the names.
  double operator()(unsigned output, std::size_t position, std::size_t member) const {
    const Derivatives& derivatives = plan_.design.derivatives;
    const unsigned column = plan_.columns().derivative(plan_.columns().state(output), position % derivatives.tangents);
    return results_.column(column)[member * derivatives.groups + position / derivatives.tangents];
  }

private:
  static Plan plan_for(const Request& request, const std::vector<std::string>& names) {
    Design design = make_design(request.model, request.options.members);
    std::vector<Variable> variables;
    for (const std::string& name : names) variables.push_back(request.model.require(name, "the test"));
    differentiate(design, request.model, variables);
    return {request.model, settle(request.model, request.options), std::move(design)};
  }

  Request request_;
  Plan plan_;
  Results results_;
};

} // namespace

SHOAL_BACKEND_SUITE(Tangents);

TEST_P(Tangents, FollowEachInputWithEveryKindOfMethod) {
  // x = b/k + (x0 - b/k) exp(-k t), and y = y0 exp(-c t)
  const char* model = "x' = b - k*x; y' = -c*y; param k = 1, b = 2, c = 0.3; init x = 3, y = 5; time 2";
  for (const std::string method : {"rk4", "tsit5", "taylor", "rosenbrock"}) {
    const Differentiated by(model, "--vary k=1:9:9 --method " + method, {"k", "b", "x", "c", "y"}, device());
    EXPECT_EQ(by.plan().members(), 18) << "five inputs take two passes";
    for (const std::size_t m : {0, 8}) {
      const double k = 1.0 + static_cast<double>(m);
      const double decay = std::exp(-2 * k);
      EXPECT_CLOSE(by(0, 0, m), -2 / (k * k) * (1 - decay) - 2 * (3 - 2 / k) * decay, 1e-6) << method;
      EXPECT_CLOSE(by(0, 1, m), (1 - decay) / k, 1e-6) << method;
      EXPECT_NEAR(by(0, 2, m), decay, 1e-8) << method;
      EXPECT_EQ(by(0, 3, m), 0) << method;
      EXPECT_CLOSE(by(1, 3, m), -10 * std::exp(-0.6), 1e-6) << method;
      EXPECT_CLOSE(by(1, 4, m), std::exp(-0.6), 1e-6) << method;
    }
  }
}

TEST_P(Tangents, ShareTheFactorisationOfASparseMatrix) {
  // At rest x[j] = a/k for j < M, and x[M] = a/c.
  const char* model = "size M = 14; param a = 2, k = 1e4, c = 3; init x = 0; time 40; x[1]' = a - k*x[1]\n"
                      "x[j]' = k*x[j-1] - k*x[j] for j in 2:M-1; x[M]' = k*x[M-1] - c*x[M]";
  const Differentiated by(model, "--vary a=1:9:9 --method rosenbrock --rtol 1e-6", {"a", "k", "c"}, device());
  EXPECT_EQ(by.plan().members(), 9);
  EXPECT_CLOSE(by(13, 0, 4), 1.0 / 3, 1e-6);
  EXPECT_CLOSE(by(6, 1, 4), -5e-8, 1e-6);
  EXPECT_CLOSE(by(13, 2, 4), -5.0 / 9, 1e-6);
  const auto& work = by.tally().work;
  EXPECT_EQ(work[kernel::Work::factorisations],
            work[kernel::Work::accepted_steps] + work[kernel::Work::rejected_steps]);
}

TEST_P(Tangents, EachMoveTheTimeOfAnEventInTheirOwnWay) {
  // The fall takes sqrt(2 h/g), and the ball then rises at e times its speed.
  const char* model = "h' = v; v' = -g; param g = 1, e = 0.5; init h = 2, v = 0; when h < 0: v = -e*v; time 2.5\n"
                      "measure landing = time_when(h < 0)";
  for (const std::string method : {"rk4", "rosenbrock"}) {
    const Differentiated by(model, "--vary e=0.5:0.9:9 --method " + method, {"g", "h", "e"}, device());
    EXPECT_CLOSE(by(2, 0, 0), -1.0, 1e-7);
    EXPECT_CLOSE(by(2, 1, 0), 0.5, 1e-7);
    EXPECT_EQ(by(2, 2, 0), 0);
    // v = (1 + e) sqrt(2 g h) - g t
    EXPECT_CLOSE(by(1, 0, 0), 1.5 - 2.5, 1e-7);
    EXPECT_CLOSE(by(1, 1, 0), 0.75, 1e-7);
    EXPECT_CLOSE(by(1, 2, 0), 2.0, 1e-7);
  }
}

TEST_P(Tangents, LeaveAnInputThatOthersDefineItsDefinition) {
  // x = x0 + b t, with b = a^2 and x0 = 3 a.
  const char* model = "x' = b; y' = x(0); param a = 2, b = a^2; init x = 3*a, y = 0; time 1";
  const Differentiated by(model, "--vary a=1:9:9", {"a", "b", "x"}, device());
  EXPECT_CLOSE(by(0, 0, 4), 3.0 + 2 * 5, 1e-12);
  EXPECT_CLOSE(by(0, 1, 4), 1.0, 1e-12);
  EXPECT_CLOSE(by(0, 2, 4), 1.0, 1e-12);
  EXPECT_CLOSE(by(1, 0, 4), 3.0, 1e-12);
  EXPECT_CLOSE(by(1, 2, 4), 1.0, 1e-12);
}

TEST_P(Tangents, KeepTheTimesOfEventsApartThatFireAtOneInstant) {
  const std::string decay = "G' = -G/10; y' = 0; param lag = 2, other = 2; init G = 0, y = 0; time 30\n"
                            "measure area = integral(G), top = max(G)\n";
  const double by_lag = 10 * std::exp(-2.8);
  for (const auto& [events, method] : {std::pair{"at other: y = 1; at lag: G = G + 100", "rk4"},
                                       {"at other: y = 1; at 0 after lag: G = G + 100", "tsit5"},
                                       {"at lag priority 1: G = G + 100; at other priority 2: y = 1", "tsit5"}}) {
    const Differentiated by(decay + events, std::string("--vary y=0:1:9 --method ") + method, {"lag", "other"},
                            device());
    EXPECT_CLOSE(by(0, 0, 0), by_lag, 1e-6) << events;
    EXPECT_NEAR(by(0, 1, 0), 0, 1e-12) << events;
    EXPECT_CLOSE(by(2, 0, 0), -10 * by_lag, 1e-6) << events;
    EXPECT_NEAR(by(2, 1, 0), 0, 1e-10) << events;
    EXPECT_NEAR(by(3, 0, 0), 0, 1e-10) << events;
  }
  // A delay of 0 can still grow.
  const Differentiated by(decay + "at 0 after lag: G = G + 100", "--vary lag=0,0 --method tsit5", {"lag"}, device());
  EXPECT_CLOSE(by(0, 0, 0), 10 * std::exp(-3), 1e-6);
}

} // namespace shoal::test
