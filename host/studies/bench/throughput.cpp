// Times a model's kernel, and beside it a kernel that does nothing but fused multiply-adds.
#include <shoal/host/studies/bench/throughput.hpp>

#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/formats/formats.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>

namespace shoal {
namespace {

constexpr std::uint64_t sample_members = 64;

/// The least of a few repeats: whatever else runs on the machine only ever slows one.
template <class Timed> double least_seconds(const Timed& timed) {
  double least = INFINITY;
  double spent = 0;
  for (int repeat = 0; repeat < 2 || (repeat < 20 && spent < 0.2); ++repeat) {
    const double seconds = timed();
    least = std::min(least, seconds);
    spent += seconds;
  }
  return least;
}

RunOptions with_members(RunOptions options, std::uint64_t members) {
  if (Grid* grid = std::get_if<Grid>(&options.members.vary[0].values)) grid->count = members;
  else options.members.samples = members;
  return options;
}

double kernel_seconds(const Plan& plan, Backend& backend, const Monitor& monitor) {
  Sink nothing;
  return least_seconds([&] { return execute(plan, backend, nothing, monitor).seconds; });
}

/// Which number of independent chains fills a processor depends on its registers, so two are tried.
double peak_of(Backend& backend, Precision precision, const Monitor& monitor) {
  constexpr int depth = 16;
  constexpr int steps = 2048;
  double peak = 0;
  for (const int chains : {1, 3}) {
    std::string next = "x[j]";
    for (int i = 0; i < depth; ++i) next = "(" + next + ")*a + b";
    const Model model = parse_model({"peak", "size M = " + std::to_string(chains) + "; x[j](n+1) = " + next +
                                                 " for j in 1:M; param a = 0.5, b = 1, c = 0; init x = c"});
    RunOptions options;
    options.members.vary = {{"c", Grid{0, 1}}};
    options.time = {0, steps};
    options.precision = precision;
    double seconds = 0;
    for (std::uint64_t members = 1024; seconds < 0.03; members *= 4) {
      seconds = kernel_seconds(Plan(model, with_members(options, members)), backend, monitor);
      peak = std::max(peak, 2.0 * depth * steps * chains * static_cast<double>(members) / seconds);
    }
  }
  return peak;
}

/// Kernels do not report their steps, but a member that is given too few says so.
double mean_steps(const Model& model, const Plan& sample, Backend& backend, const Monitor& monitor) {
  if (!sample.settings.method->adaptive && !sample.can_stop) return static_cast<double>(sample.job.steps);
  SolverSettings settings = sample.settings;
  double mean = 1;
  for (std::uint64_t limit = 1; limit < sample.settings.max_steps;) {
    settings.max_steps = limit;
    const Tally tally = collect(Plan(model, settings, sample.design), backend, monitor).tally;
    if (tally.statuses[kernel::max_steps] == 0) break;
    const std::uint64_t more = 1 + limit / 32;
    mean += static_cast<double>(more * tally.statuses[kernel::max_steps]) / sample_members;
    limit += more;
  }
  return mean;
}

/// Against double precision at a tolerance near its limit. A map in double precision has no better reference.
std::optional<double> error_of(const Model& model, const Plan& sample, Backend& backend, const Monitor& monitor) {
  if (model.is_map() && sample.settings.precision == Precision::float64) return std::nullopt;
  RunOptions tight;
  tight.time = sample.settings.time;
  if (!model.is_map()) {
    tight.method = method_for(sample.settings.method->implicit ? MethodRole::stiff : MethodRole::accurate).name;
    tight.rtol = 1e-14;
  }
  const Results found = collect(sample, backend, monitor);
  const Results reference = collect(Plan(model, settle(model, tight), sample.design), backend, monitor);
  if (found.tally.failed() + reference.tally.failed() > 0) return std::nullopt;
  double error = 0;
  for (unsigned i = 0; i < sample.columns().states; ++i) {
    double gap = 0;
    double size = 0;
    for (std::size_t m = 0; m < found.members(); ++m) {
      gap = std::max(gap, std::abs(found.state(i)[m] - reference.state(i)[m]));
      size = std::max(size, std::abs(reference.state(i)[m]));
    }
    if (gap > 0) error = std::max(error, gap / size);
  }
  return error;
}

} // namespace

Throughput measure_throughput(const Model& model, const RunOptions& options, DeviceOptions device,
                              std::optional<std::uint64_t> largest, const Monitor& monitor) {
  const std::vector<Vary>& vary = options.members.vary;
  if (!std::ranges::all_of(vary, &Vary::is_sampled) &&
      (vary.size() > 1 || !std::holds_alternative<Grid>(vary[0].values)))
    throw InputError("bench sets the number of members itself, so " + option_name("--vary") +
                     " takes one grid, or distributions");
  const Monitor quiet = monitor.silent();
  const Plan sample(model, with_members(options, sample_members));
  const std::unique_ptr<Backend> backend = open_device(device, UINT64_MAX);
  Throughput found{backend->description(), sample.settings};
  found.arithmetic = static_cast<double>(sample.functor.arithmetic);
  found.error = error_of(model, sample, *backend, quiet);
  found.steps = mean_steps(model, sample, *backend, quiet);
  if (found.arithmetic > 0) found.peak = peak_of(*backend, options.precision, quiet);
  device.use_cache = false;
  found.compile_seconds = collect(sample, *open_device(device, UINT64_MAX), quiet).tally.compile_seconds;

  const std::uint64_t last = largest.value_or(8'388'608);
  for (std::uint64_t members = std::min<std::uint64_t>(8, last);; members = std::min(4 * members, last)) {
    const RunOptions sized = with_members(options, members);
    const double kernel = kernel_seconds(Plan(model, sized), *backend, quiet);
    const double total = least_seconds([&] {
      const auto start = std::chrono::steady_clock::now();
      const Results results = collect(Plan(model, sized), *backend, quiet);
      return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    });
    found.sizes.push_back({members, kernel, total});
    if (members == last || (!largest && kernel > 0.5)) return found;
  }
}

} // namespace shoal
