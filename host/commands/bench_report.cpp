// Timings as JSON and as text.
#include <shoal/host/commands/report.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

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

} // namespace

Reply reply_to(const BenchOutcome& outcome, const Caller&) {
  Reply reply{report_on(outcome.model, outcome.device)};
  for (const Throughput& one : outcome.cases) {
    reply.report["cases"].push_back(json_of(one));
    reply.text += (reply.text.empty() ? "" : "\n") + text_of(one);
  }
  return reply;
}

} // namespace shoal::commands
