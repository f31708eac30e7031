// The outcomes of studies as JSON and as text.
#pragma once

#include <shoal/host/studies/basins/basins.hpp>
#include <shoal/host/studies/bench/bench.hpp>
#include <shoal/host/studies/bifurcation/bifurcation.hpp>
#include <shoal/host/studies/equilibria/equilibria.hpp>
#include <shoal/host/studies/portrait/portrait.hpp>
#include <shoal/host/studies/run/run.hpp>
#include <shoal/host/studies/sensitivity/study.hpp>

#include <nlohmann/json.hpp>

namespace shoal::commands {

using Json = nlohmann::ordered_json;

/// What a command answers.
struct Reply {
  Json report = {};
  std::string text = {}; ///< For standard output, in place of the report.
  // For standard error.
  std::string summary_line = {};
  std::vector<std::string> notes = {}; ///< Those that the text leaves out.
  int exit_code = 0;

  std::shared_ptr<const Outcome> outcome = std::make_shared<Outcome>();

  /// The report, with the outcome's notes and warnings added.
  [[nodiscard]] std::string json(const Outcome& of) const;
  [[nodiscard]] std::string json() const { return json(*outcome); }
};

Reply reply_to(const RunOutcome& run, const Caller& caller);
Reply reply_to(const EquilibriaOutcome& outcome, const Caller& caller);
Reply reply_to(const BifurcationOutcome& outcome, const Caller& caller);
Reply reply_to(const Portrait& portrait, const Caller& caller);
Reply reply_to(const Basins& basins, const Caller& caller);
Reply reply_to(const Study& study, const Caller& caller);
Reply reply_to(const BenchOutcome& outcome, const Caller& caller);

template <class T> Json or_null(const std::optional<T>& value) { return value ? Json(*value) : Json(); }
std::string json_text(const Json& json);

/// Starts a report with the version, the device, the model and its parameters.
Json report_on(const Model& model, const std::string& device);
/// The same with the solver's settings.
Json ensemble_report(const Outcome& outcome);
Json status_counts(const Tally& tally);
/// Adds what the accuracy check found to the summary line and the report.
void add_accuracy(Reply& reply, const Outcome& outcome);

/// "1,000 members on cpu (...) in 0.2 s, rk4 with step 0.01: 998 ok, 2 diverged".
std::string summary_line(const Outcome& outcome);
/// "0.25 s", "3 min 20 s".
std::string duration_text(double seconds);

} // namespace shoal::commands
