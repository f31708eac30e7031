// What a command answers, ready to be printed.
#pragma once

#include <shoal/host/commands/json.hpp>
#include <shoal/host/commands/report.hpp>

namespace shoal::commands {

struct Reply {
  Json report = {};
  std::string text = {}; ///< For standard output, in place of the report.
  // For standard error.
  std::string summary_line = {};
  std::vector<std::string> notes = {}; ///< Those that the text leaves out.
  int exit_code = 0;

  std::shared_ptr<const Outcome> outcome = std::make_shared<Outcome>();

  /// The report, which always ends in the outcome's notes and warnings.
  [[nodiscard]] std::string json() const;
};

/// With JSON only if the caller wants a report.
Reply reply_with(const Report& report, const Caller& caller);

/// For a command that is no study: the version, the device, the model and its parameters.
Json report_on(const Model& model, const std::string& device);

} // namespace shoal::commands
