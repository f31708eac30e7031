// `shoal bench`.
#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/commands/analysis_report.hpp>
#include <shoal/host/commands/report.hpp>
#include <shoal/host/studies/charts.hpp>

#include <fmt/format.h>

namespace shoal::cli {
namespace {

/// The workload of the GPUODEBenchmarks repository.
constexpr const char* published_lorenz = "x' = 10*(y - x); y' = x*(rho - z) - y; z' = x*y - 2.666*z\n"
                                         "param rho = 21; init x = 1, y = 0, z = 0; time 0:1; step 0.001";

std::vector<std::string> devices_to_measure(const Arguments& arguments) {
  if (arguments.text("--device", "auto") != "auto") return {arguments.text("--device")};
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

std::vector<RunOptions> cases_from(const Arguments& arguments, const Model& model, bool published, Console& console) {
  RunOptions options = run_options_from(arguments, model, console);
  if (options.members.vary.empty())
    options.members.vary = {published ? Vary{"rho", Grid{0, 21}} : slight_spread(model)};
  std::vector<RunOptions> cases;
  for (const Precision precision : {Precision::float32, Precision::float64}) {
    if (arguments.has("--precision") && precision != options.precision) continue;
    cases.push_back(options);
    cases.back().precision = precision;
    if (!published || !options.method.empty()) continue;
    RunOptions adaptive = cases.back();
    adaptive.method = "tsit5";
    cases.back().rtol = cases.back().atol = std::nullopt;
    cases.push_back(std::move(adaptive));
  }
  return cases;
}

Json json_of(const Throughput& one) {
  const bool adaptive = one.settings.method->adaptive;
  Json entry = {{"device", one.device},
                {"precision", one.precision()},
                {"method", one.settings.method->name},
                {"dt", adaptive ? Json() : Json(one.settings.dt)},
                {"rtol", adaptive ? Json(one.settings.rtol) : Json()},
                {"atol", adaptive ? Json(one.settings.atol) : Json()},
                {"time", {one.settings.time.start, one.settings.time.end}},
                {"compile_seconds", one.compile_seconds},
                {"error", or_null(one.error)},
                {"steps_per_member", one.steps},
                {"operations_per_step", one.arithmetic > 0 ? Json(one.arithmetic) : Json()},
                {"peak", one.peak > 0 ? Json(one.peak) : Json()}};
  for (const Throughput::Size& size : one.sizes)
    entry["sizes"].push_back({{"members", size.members},
                              {"kernel_seconds", size.kernel_seconds},
                              {"total_seconds", size.total_seconds},
                              {"steps_per_second", one.steps_per_second(size, size.kernel_seconds)},
                              {"share_of_peak", or_null(one.share_of_peak(size))}});
  return entry;
}

std::string text_of(const Throughput& one) {
  const SolverSettings& settings = one.settings;
  std::string text = fmt::format("{}, {} precision, {}", one.device, one.precision(), settings.method->name);
  if (settings.method->adaptive) text += fmt::format(" with rtol {:g}", settings.rtol);
  else if (settings.method->order > 0) text += fmt::format(" with step {:g}", settings.dt);
  text += fmt::format("\n{:.0f} steps a member, compiled in {}", one.steps, duration_text(one.compile_seconds));
  if (one.error) text += fmt::format(", error {:.1e}", *one.error);
  if (one.peak > 0) text += fmt::format("; {} operations a step, peak {:.0f} GFLOP/s", one.arithmetic, one.peak / 1e9);
  std::vector<std::vector<std::string>> rows = {{"members", "kernel", "end to end", "million steps/s", "of peak"}};
  for (const Throughput::Size& size : one.sizes) {
    const std::optional<double> share = one.share_of_peak(size);
    rows.push_back({fmt::format("{}", fmt::group_digits(size.members)),
                    fmt::format("{:.3f} ms", 1e3 * size.kernel_seconds),
                    fmt::format("{:.3f} ms", 1e3 * size.total_seconds),
                    fmt::format("{:.1f}", one.steps_per_second(size, size.kernel_seconds) / 1e6),
                    share ? fmt::format("{:.0f}%", 100 * *share) : "-"});
  }
  return text + "\n" + aligned(rows);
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

Outcome bench_command(const Arguments& given, Console& console) {
  const bool published = !given.model && !given.has("MODEL") && !given.has("--equations");
  Arguments arguments = given;
  if (published) arguments.model = std::make_shared<Source>(Source{"Lorenz", published_lorenz});
  const Model model = model_from(arguments, console);
  const Destinations to(arguments, console);
  const ChartOptions chart_options = chart_options_from(arguments);
  const std::optional<std::uint64_t> largest = count_from(arguments, "--up-to");
  const std::vector<RunOptions> cases = cases_from(arguments, model, published, console);

  const std::vector<std::string> devices = devices_to_measure(arguments);
  DeviceOptions device = device_options_from(arguments);
  std::vector<Throughput> all;
  for (const std::string& name : devices)
    for (const RunOptions& options : cases) {
      device.device = name;
      all.push_back(measure_throughput(model, options, device, largest, console.monitor()));
      for (const std::string& warning : all.back().settings.warnings) console.warn(warning);
      if (console.monitor().progress)
        console.monitor().progress(static_cast<double>(all.size()) /
                                   static_cast<double>(devices.size() * cases.size()));
    }

  Outcome outcome{report_on(model, list_names(devices))};
  for (const Throughput& one : all) {
    outcome.report["cases"].push_back(json_of(one));
    outcome.text += (outcome.text.empty() ? "" : "\n") + text_of(one);
  }
  outcome.table = table_of_sizes(all);
  if (to.draws) outcome.figure = throughput_chart(model, all, chart_options);
  return outcome;
}

} // namespace shoal::cli
