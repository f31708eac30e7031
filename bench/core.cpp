// The kernels beside Boost.odeint and the machine's peak, in one run, with each target as a ratio.
#include "peers/peers.hpp"

#include <shoal/host/backends/cpu/cpu_backend.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/formats/formats.hpp>

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace shoal::bench {
namespace {

struct Case {
  std::string model, vary;
  std::string method = "rk4";
  double tolerance = 0, end = 1;
  ModelOptions model_options = {{}, std::vector<std::string>{}};
  Precision precision = Precision::float64;
  unsigned threads = 1;
};

/// The workloads of `peers/systems.hpp` that the catalogue does not hold as they are.
Source source_of(const std::string& name) {
  if (name == "robertson")
    return {name,
            "param k = 1; a' = -k*a + 1e4*b*c; b' = k*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2; init a = 1, b = 0, c = 0"};
  // Members take from about twenty to a few thousand steps, in no order.
  if (name == "uneven") return {name, "param u = 0; w = 10^(2*mod(7919*u, 1)); x' = w*y; y' = -w*x; init x = 1, y = 0"};
  if (name == "even") return {name, "param u = 0; w = 10^(2*u); x' = w*y; y' = -w*x; init x = 1, y = 0"};
  return find_model(name);
}

class Prepared {
public:
  explicit Prepared(const Case& wanted) : plan_(make_plan(wanted)) {
    DeviceOptions device;
    device.threads = wanted.threads;
    backend_ = make_cpu_backend(device);
  }
  [[nodiscard]] Results solve() const { return collect(plan_, *backend_); }

private:
  static Plan make_plan(const Case& wanted) {
    RunOptions options;
    options.members.vary = {parse_vary(wanted.vary)};
    options.method = wanted.method;
    options.time = {0, wanted.end};
    options.precision = wanted.precision;
    if (wanted.tolerance > 0) options.rtol = wanted.tolerance;
    else options.dt = 0.001;
    return {parse_model(source_of(wanted.model), wanted.model_options), options};
  }

  Plan plan_;
  std::shared_ptr<Backend> backend_;
};

template <class Body> void add(const std::string& name, double items, const Body& body) {
  benchmark::RegisterBenchmark(name.c_str(),
                               [=](benchmark::State& state) {
                                 while (state.KeepRunning()) body();
                                 state.counters["rate"] = {items, benchmark::Counter::kIsIterationInvariantRate};
                               })
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond);
}

void add_shoal(const std::string& name, const Case& wanted) {
  const auto prepared = std::make_shared<Prepared>(wanted);
  add(name, static_cast<double>(prepared->solve().members()),
      [=] { benchmark::DoNotOptimize(prepared->solve().members()); });
}

double largest_gap(std::span<const double> a, std::span<const double> b) {
  double gap = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    gap = std::max(gap, std::isnan(a[i] - b[i]) ? INFINITY : std::abs(a[i] - b[i]));
  return gap;
}

/// An adaptive peer gets the loosest tolerance at which its error is still no smaller than Shoal's, both
/// measured against the peer's own solution at 1e-13.
void add_peer(const std::string& name, Peer* peer, const Case& beside) {
  const Results ours = Prepared(beside).solve();
  const std::vector<double> inputs(ours.input(0).begin(), ours.input(0).end());
  const auto solve = [=](double tolerance, Peer* solver) {
    std::vector<double> outputs(inputs.size());
    solver(beside.model.c_str(), tolerance, inputs.size(), inputs.data(), outputs.data());
    return outputs;
  };
  const std::vector<double> truth = solve(1e-13, odeint_scalar);
  const double error = largest_gap(ours.state(0), truth);
  double tolerance = beside.tolerance * 1024;
  while (tolerance > 1e-12 && largest_gap(solve(tolerance / 1.25, peer), truth) >= error) tolerance /= 1.25;
  fmt::print("{}: error {:.2e} at tolerance {:.2e}; Shoal's is {:.2e}\n", name,
             largest_gap(solve(tolerance, peer), truth), tolerance, error);
  add(name, static_cast<double>(inputs.size()), [=] { benchmark::DoNotOptimize(solve(tolerance, peer)); });
}

void add_all() {
  const Case lorenz{"lorenz", "rho=0:21:32768"};
  const auto changed = [](Case copy, const auto& change) {
    change(copy);
    return copy;
  };
  add("peak", fma_peak(1 << 20) / 71 / 1000, [] { fma_peak(1 << 20); }); // A step has 71 operations.
  add_shoal("rk4", lorenz);
  add_shoal("rk4/single", changed(lorenz, [](Case& c) { c.precision = Precision::float32; }));
  add_shoal("rk4/two_threads", changed(lorenz, [](Case& c) { c.threads = 2, c.vary = "rho=0:21:262144"; }));
  add_peer("rk4/odeint", odeint_scalar, {"lorenz", "rho=0:21:2048"});
  add_peer("rk4/handwritten", handwritten_simd, lorenz);

  const Case adaptive{"lorenz", "rho=0:21:8192", "tsit5", 1e-8};
  add_shoal("tsit5", adaptive);
  add_peer("tsit5/odeint", odeint_scalar, adaptive);
  const Case stiff{"robertson", "k=0.02:0.06:256", "rosenbrock", 1e-7, 1e5};
  add_shoal("rosenbrock", stiff);
  add_peer("rosenbrock/odeint", odeint_scalar, stiff);
  for (const char* order : {"even", "uneven"}) add_shoal(order, {order, "u=0:1:16384", "tsit5", 1e-8});

  const Case sir{"sir", "beta=0:9:8192", "rk4", 0, 5};
  add_shoal("sir", sir);
  add_shoal("sir/peak", changed(sir, [](Case& c) { c.model_options.measures = {"max(I)", "argmax(I)"}; }));
  for (const int stages : {100, 300, 1000})
    add_shoal(fmt::format("staged/{}", stages),
              changed({"sir-staged", "beta=0.1:1:64"}, [&](Case& c) { c.model_options.set = {{"M", stages}}; }));
}

/// Keeps each benchmark's best rate: what else runs on the machine only ever slows it.
class Ratios : public benchmark::ConsoleReporter {
public:
  Ratios() : ConsoleReporter(OO_None) {}
  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs)
      if (run.run_type == Run::RT_Iteration)
        best_[run.run_name.function_name] = std::max(best_[run.run_name.function_name], run.counters.at("rate").value);
  }

  void Finalize() override {
    for (const auto& [name, rate] : best_) fmt::print("{:20} {:12.0f} members/s\n", name, rate);
    show("Lorenz RK4 / odeint", "rk4", "rk4/odeint", ">= 11");
    show("Lorenz RK4 / FMA peak", "rk4", "peak", ">= 0.78");
    show("Lorenz RK4 / hand-written SIMD", "rk4", "rk4/handwritten", ">= 0.95");
    show("single / double", "rk4/single", "rk4", ">= 1.8");
    show("two threads / one", "rk4/two_threads", "rk4", ">= 1.85");
    show("tsit5 / odeint dopri5, equal error", "tsit5", "tsit5/odeint", ">= 10");
    show("Robertson / odeint rosenbrock4, equal error", "rosenbrock", "rosenbrock/odeint", ">= 5");
    show("time with max and argmax / without", "sir", "sir/peak", "<= 1.5");
    show("shuffled uneven members / sorted ones", "uneven", "even", "near 1");
    show("time of 1000 stages / of 100", "staged/100", "staged/1000", "near 10");
    show("time of 1000 stages / of 300", "staged/300", "staged/1000", "near 3.3");
  }

private:
  void show(const char* what, const std::string& a, const std::string& b, const char* target) {
    if (best_.contains(a) && best_.contains(b))
      fmt::print("{:46} {:7.2f}   target {}\n", what, best_[a] / best_[b], target);
  }

  std::map<std::string, double> best_;
};

} // namespace
} // namespace shoal::bench

int main(int count, char** words) { // NOLINT(bugprone-exception-escape)
  benchmark::Initialize(&count, words);
  shoal::bench::add_all();
  shoal::bench::Ratios ratios;
  benchmark::RunSpecifiedBenchmarks(&ratios);
}
