// Formats a report for a front end that prints it.
#include <shoal/host/commands/reply.hpp>

#include <shoal/host/commands/shared_fields.hpp>

namespace shoal::commands {

std::string Reply::json() const {
  if (report.contains("warnings")) return json_text(report);
  Json whole = report;
  whole["notes"] = outcome->notes;
  whole["warnings"] = outcome->warnings;
  return json_text(whole);
}

Reply reply_with(const Report& report, const Caller& caller) {
  Text text = report.text(caller.terminal_width.has_value());
  return {.report = caller.wants_report ? json_of(*report.record, report.subject) : Json(),
          .text = std::move(text.tables),
          .summary_line = std::move(text.summary_line),
          .notes = std::move(text.notes),
          .outcome = report.outcome};
}

Json report_on(const Model& model, const std::string& device) {
  const ModelSettings settings{model};
  return {{"version", version}, {"device", device}, {"settings", json_of(record_of<ModelSettings>(), &settings)}};
}

} // namespace shoal::commands
