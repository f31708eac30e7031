// The small ensembles that between them use every stepper, observer and pass.
#include <shoal/host/studies/devices/device_check.hpp>

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/backends/device.hpp>
#include <shoal/host/codegen/host_compiler.hpp>
#include <shoal/host/ensemble/checking/hardware_check.hpp>
#include <shoal/host/ensemble/planning/derivatives.hpp>
#include <shoal/host/ensemble/scheduling/threads.hpp>
#include <shoal/host/formats/formats.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

constexpr std::uint64_t trial_members = 200;

struct Trial {
  std::string name;
  Model model;
  Plan plan;
};

struct Variation {
  std::string method = {};
  Precision precision = Precision::float64;
  bool saves = false;
  std::function<void(Design&)> change = {};
  bool differentiates = false; ///< By `a` and the first state.
};

/// The model's parameter `a` is sampled.
Trial make_trial(std::string name, const std::string& text, const Variation& variation) {
  Model model = parse_model({name, text});
  RunOptions options;
  options.members.vary = {{"a", Distribution{Distribution::Kind::uniform, {0.5, 1.5}}}};
  options.members.samples = trial_members;
  options.method = variation.method;
  options.precision = variation.precision;
  if (variation.saves) options.save_every = 0.5;
  Design design = make_design(model, options.members);
  if (variation.change) variation.change(design);
  if (variation.differentiates) differentiate(design, model, {design.inputs[0].variable, {true, 0}});
  Plan plan(model, settle(model, options), std::move(design));
  return {std::move(name), std::move(model), std::move(plan)};
}

std::vector<Trial> make_trials() {
  const std::string flow = "param a = 1; x' = y; y' = a*(1 - x^2)*y - x; init x = 2, y = 0; time 0:4; step 0.02";
  std::vector<Trial> trials;
  trials.push_back(make_trial("events and measures",
                              flow + "; when x < 0: y = y/2; measure top = max(y), area = integral(x), "
                                     "late = time_when(x < -a/2)",
                              {std::string(method_for(MethodRole::adaptive).name)}));
  for (const Method& method : methods())
    trials.push_back(make_trial(std::string(method.name) + " with saved states", flow,
                                {std::string(method.name), Precision::float64, true}));
  trials.push_back(make_trial("single precision", flow, {"", Precision::float32}));
  trials.push_back(make_trial("a map with random draws", "param a = 1; x(n+1) = x/2 + uniform(0, a); init x = 0", {}));
  trials.push_back(
      make_trial("library functions", "param a = 1; x' = erf(a - x); init x = 2; time 0:2; step 0.02", {}));
  trials.push_back(
      make_trial("elementary functions and lyapunov",
                 "param a = 1; x' = y; y' = -a*sin(x) - tanh(y)*exp(-t)*(3 + x)^0.3; init x = 2, y = 0; time 0:2; "
                 "step 0.02; measure rate = lyapunov()",
                 {}));
  trials.push_back(make_trial("derivatives", flow, {.differentiates = true}));
  trials.push_back(make_trial("a portrait", flow, {.change = [](Design& design) {
                                design.plotting = Plotting{{0, 1}, {{{-3, 3}, {-3, 3}}}, {96, 96}};
                              }}));
  // The first region is the whole box, and the second lies on most members' way.
  trials.push_back(
      make_trial("basins", flow, {.change = [](Design& design) { design.regions = {0, 0, 0.2, 0.2, 0, -2, 2, 2}; }}));
  // Each size keeps its numbers in another kind of memory.
  const auto chain = [](int states) {
    return "param a = 1; size M = " + std::to_string(states) +
           "; x[1]' = -a*x[1]; x[j]' = x[j-1] - x[j] for j in 2:M; init x = 1; time 0:0.2; step 0.02";
  };
  trials.push_back(make_trial("several states", chain(8), {std::string(method_for(MethodRole::stiff).name)}));
  trials.push_back(make_trial("many states", chain(40), {}));
  trials.push_back(make_trial("very many states", chain(360), {}));
  return trials;
}

/// Runs every pass on the device, and again on the host over the same results.
class PassComparer : public Sink {
public:
  [[nodiscard]] std::size_t block() const override { return trial_members; }

  [[nodiscard]] std::string digest(Chunk& chunk) const override {
    kernel::SamplePass sampler{3};
    sampler.aim(chunk.shape());
    const std::vector<Pass> passes = {kernel::MomentsPass{8}, sampler, kernel::SobolPass{3, 3, 5},
                                      kernel::TroublePass{0, {0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4}}};
    HostChunk on_host(chunk.fetch());
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    const bool equal =
        std::ranges::equal(chunk.reduce(passes), on_host.reduce(passes), same) && chunk.counts() == on_host.counts();
    return equal ? "" : "the sums differ from the host's";
  }
  void absorb(std::uint64_t, std::size_t, std::string_view packet) override { difference = packet; }

  std::string difference;
};

KernelCheck checked(const Backend& gpu, const std::string& name, const std::function<Agreement()>& compare) {
  using enum KernelCheck::Verdict;
  try {
    const Agreement found = compare();
    const KernelCheck::Verdict agreeing = found.bit_for_bit ? identical : close;
    return {gpu.description(), name, found.difference.empty() ? agreeing : different, found.difference};
  } catch (const Interrupted&) {
    throw;
  } catch (const Error& error) {
    return {gpu.description(), name, failed, error.what()};
  }
}

Agreement compare_trial(const Trial& trial, Backend& gpu, Backend& cpu, const Monitor& monitor) {
  {
    // The two compiles run side by side. If the CPU's fails, it does so again below.
    const Thread beside([&] {
      try {
        cpu.prepare(trial.plan, {}, monitor);
      } catch (const std::exception&) { // NOLINT(bugprone-empty-catch)
      }
    });
    gpu.prepare(trial.plan, {}, monitor);
  }
  return compare_devices(trial.model, trial.plan, gpu, cpu, monitor);
}

} // namespace

std::string_view verdict_name(KernelCheck::Verdict verdict) {
  constexpr auto names = std::to_array<std::string_view>({"identical", "close", "different", "failed"});
  return names.at(static_cast<std::size_t>(verdict));
}

std::vector<KernelCheck> check_devices(const Monitor& monitor) {
  const std::unique_ptr<Backend> all = open_device({"cuda"});
  HostCompiler::require();
  const std::vector<Trial> trials = make_trials();
  const std::vector<GpuInfo> gpus = survey_gpus().gpus;
  const Monitor quiet = monitor.silent();
  std::vector<KernelCheck> checks;
  for (const GpuInfo& info : gpus) {
    Backend* gpu = all->gpu(info.index);
    if (!gpu) continue;
    checks.push_back(checked(*gpu, "counts, summaries and Sobol sums", [&] {
      PassComparer comparer;
      execute(trials[0].plan, *gpu, comparer, quiet);
      return Agreement{true, comparer.difference};
    }));
    if (checks.back().verdict == KernelCheck::Verdict::failed) continue;
    for (const Trial& trial : trials) {
      checks.push_back(checked(*gpu, trial.name, [&] { return compare_trial(trial, *gpu, *all->cpu(), quiet); }));
      if (monitor.progress)
        monitor.progress(static_cast<double>(checks.size()) / static_cast<double>(gpus.size() * (trials.size() + 1)));
    }
  }
  return checks;
}

} // namespace shoal
