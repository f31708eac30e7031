// The parts of the account and of the JSON report that commands share.
#pragma once

#include <shoal/host/cli/console.hpp>
#include <shoal/host/ensemble/execute.hpp>

#include <nlohmann/json.hpp>
#include <shoal/host/cli/outcome.hpp>

namespace shoal::cli {

template <class T> Json or_null(const std::optional<T>& value) { return value ? Json(*value) : Json(); }

/// Starts a report with the version, the device, the model and its parameters.
Json report_on(const Model& model, const std::string& device);
void add_solver_settings(Json& report, const Plan& plan);
Json status_counts(const Account& account);
Json run_report(const Model& model, const Plan& plan, const Backend& backend, const Account& account);

Json json_rows(const SmallTable& table);
std::string for_the_eye(const SmallTable& table);

/// Runs the accuracy check, adds what it finds to the account and the report, and warns of a large error.
void add_accuracy(Outcome& outcome, const Model& model, const Plan& plan, Backend& backend, Console& console);

/// "1,000 members on cpu (...) in 0.2 s, rk4 with step 0.01: 998 ok, 2 diverged".
std::string account_text(const Plan& plan, const Backend& backend, const Account& account, const Console& console);

/// Says what to try when members ran out of steps.
void warn_of_failures(const Plan& plan, const Account& account, Console& console);

} // namespace shoal::cli
