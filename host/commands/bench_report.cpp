// The fields and the text of timings.
#include <shoal/host/commands/shared_fields.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

struct Timing : Throughput::Size {
  double steps_per_second;
  std::optional<double> share_of_peak;
};

std::vector<Timing> timings_of(const Throughput& one) {
  return each(one.sizes, [&](const Throughput::Size& size) {
    return Timing{size, one.steps_per_second(size, size.kernel_seconds), one.share_of_peak(size)};
  });
}

void describe(RecordOf<Timing>& record) {
  record.is("Timing", "For one size of ensemble");
  SHOAL_FIELD(members, it.members, "How many members there were");
  SHOAL_FIELD(kernel_seconds, it.kernel_seconds, "With the results left on the device");
  SHOAL_FIELD(total_seconds, it.total_seconds, "Until they are in the host's memory");
  SHOAL_FIELD(steps_per_second, it.steps_per_second, "In the kernel");
  SHOAL_FIELD(share_of_peak, it.share_of_peak, "What the kernel reaches of the peak");
}

std::string case_text(const Throughput& one) {
  const SolverSettings& settings = one.settings;
  std::string text = fmt::format("{}, {} precision, {}", one.device, one.precision(), settings.method->name);
  if (settings.method->adaptive) text += fmt::format(" with rtol {:g}", settings.rtol);
  else if (settings.method->order > 0) text += fmt::format(" with step {:g}", settings.dt);
  text += fmt::format("\n{:.0f} steps a member, compiled in {}", one.steps, duration_text(one.compile_seconds));
  if (one.error) text += fmt::format(", error {:.1e}", *one.error);
  if (one.peak > 0) text += fmt::format("; {} operations a step, peak {:.0f} GFLOP/s", one.arithmetic, one.peak / 1e9);
  std::vector<std::vector<std::string>> rows = {{"members", "kernel", "end to end", "million steps/s", "of peak"}};
  for (const Timing& timing : timings_of(one))
    rows.push_back(
        {fmt::format("{}", fmt::group_digits(timing.members)), fmt::format("{:.3f} ms", 1e3 * timing.kernel_seconds),
         fmt::format("{:.3f} ms", 1e3 * timing.total_seconds), fmt::format("{:.1f}", timing.steps_per_second / 1e6),
         timing.share_of_peak ? fmt::format("{:.0f}%", 100 * *timing.share_of_peak) : "-"});
  return text + "\n" + aligned(rows);
}

} // namespace

void describe(RecordOf<Throughput>& record) {
  record.is("Throughput", "The timings of one device, precision and method");
  SHOAL_FIELD(device, it.device, "What did the solving");
  SHOAL_FIELD(precision, it.precision(), "`double` or `single`");
  SHOAL_FIELD(method, it.settings.method->name, "The method");
  SHOAL_FIELD(dt, only_if(!it.settings.method->adaptive, it.settings.dt), "The fixed step");
  SHOAL_FIELD(rtol, only_if(it.settings.method->adaptive, it.settings.rtol), "The relative tolerance");
  SHOAL_FIELD(atol, only_if(it.settings.method->adaptive, it.settings.atol), "The absolute tolerance");
  SHOAL_FIELD(time, span_of(it.settings), "The start and the end");
  SHOAL_FIELD(compile_seconds, it.compile_seconds, "The time of compiling");
  SHOAL_FIELD(error, it.error, "Against a tight solution");
  SHOAL_FIELD(steps_per_member, it.steps, "On average");
  SHOAL_FIELD(operations_per_step, only_if(it.arithmetic > 0, it.arithmetic), "Floating-point operations");
  SHOAL_FIELD(peak, only_if(it.peak > 0, it.peak), "The device's operations a second");
  SHOAL_FIELD(sizes, timings_of(it), "One for each size of ensemble");
}

void describe(RecordOf<BenchOutcome>& record) {
  record.is("BenchReport", "How fast this machine solves a model");
  add_origin(record);
  SHOAL_FIELD(settings, ModelSettings{it.model}, "What was used");
  SHOAL_FIELD(cases, it.cases, "One for each device, precision and method");
  add_remarks(record);
}

Text text_of(const BenchOutcome& outcome, bool) {
  return {fmt::format("{}", fmt::join(each(outcome.cases, case_text), "\n"))};
}

} // namespace shoal::commands
