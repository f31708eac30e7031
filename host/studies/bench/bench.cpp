// Chooses the devices and the cases, and times each.
#include <shoal/host/studies/bench/bench.hpp>

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

/// The workload of the GPUODEBenchmarks repository.
constexpr const char* published_lorenz = "x' = 10*(y - x); y' = x*(rho - z) - y; z' = x*y - 2.666*z\n"
                                         "param rho = 21; init x = 1, y = 0, z = 0; time 0:1; step 0.001";

std::vector<std::string> devices_to_measure(const std::string& device) {
  if (device != "auto") return {device};
  std::vector<std::string> devices = {"cpu"};
  for (const GpuInfo& gpu : survey_gpus().gpus)
    if (gpu.problem.empty()) devices.push_back(fmt::format("cuda:{}", gpu.index));
  return devices;
}

/// Members must differ, or the kernel would not be that of a real ensemble.
Vary slight_spread(const Model& model) {
  const State& first = model.states[0];
  const double start = first.initial ? model.value(*first.initial) : 0;
  return {first.name, Grid{start, start == 0 ? 1e-3 : 1.001 * start}};
}

std::vector<RunOptions> cases_from(const options::Bench& given, const Model& model, bool published, Context& context) {
  RunOptions options = run_options(given.solver);
  options.members = context.members(model, {{}, given.vary, {}});
  if (options.members.vary.empty())
    options.members.vary = {published ? Vary{"rho", Grid{0, 21}} : slight_spread(model)};
  std::vector<RunOptions> cases;
  for (const Precision precision : {Precision::float32, Precision::float64}) {
    if (given.solver.precision && !options.auto_precision && precision != options.precision) continue;
    cases.push_back(options);
    cases.back().precision = precision;
    if (!published || !options.method.empty()) continue;
    RunOptions adaptive = cases.back();
    adaptive.method = method_for(MethodRole::adaptive).name;
    cases.back().rtol = cases.back().atol = std::nullopt;
    cases.push_back(std::move(adaptive));
  }
  return cases;
}

SmallTable table_of_sizes(const std::vector<Throughput>& all) {
  using enum TableColumn::Type;
  SmallTable table{{{"device", word},
                    {"precision", word},
                    {"method", word},
                    {"members", integer},
                    {"kernel_seconds"},
                    {"total_seconds"},
                    {"steps_per_second"},
                    {"share_of_peak"}},
                   {}};
  for (const Throughput& one : all)
    for (const Throughput::Size& size : one.sizes)
      table.cells.insert(table.cells.end(),
                         {word_cell(table.columns[0], one.device.substr(0, one.device.find(' '))),
                          word_cell(table.columns[1], one.precision()),
                          word_cell(table.columns[2], std::string(one.settings.method->name)),
                          static_cast<double>(size.members), size.kernel_seconds, size.total_seconds,
                          one.steps_per_second(size, size.kernel_seconds), one.share_of_peak(size).value_or(NAN)});
  return table;
}

} // namespace

BenchOutcome study_throughput(options::Bench options, Context& context) {
  const bool published = !context.caller.source;
  if (published) context.caller.source = std::make_shared<Source>(Source{"Lorenz", published_lorenz});
  BenchOutcome outcome;
  const Model& model = outcome.model = context.begin("bench", options, {options.set, options.measures});
  const std::vector<RunOptions> cases = cases_from(options, model, published, context);
  const std::vector<std::string> devices = devices_to_measure(options.hardware.device);
  DeviceOptions device = context.device_options(options.hardware);
  for (const std::string& name : devices)
    for (const RunOptions& one : cases) {
      device.device = name;
      outcome.cases.push_back(measure_throughput(model, one, device, options.up_to, context.monitor()));
      for (const std::string& warning : outcome.cases.back().settings.warnings) context.warn(warning);
      if (context.monitor().progress)
        context.monitor().progress(static_cast<double>(outcome.cases.size()) /
                                   static_cast<double>(devices.size() * cases.size()));
    }
  outcome.device = list_names(devices);
  outcome.table = table_of_sizes(outcome.cases);
  if (context.draws()) outcome.figure = throughput_chart(model, outcome.cases, chart_options(options.figure));
  context.finish(outcome);
  return outcome;
}

} // namespace shoal
