// A sensitivity study as tables.
#include <shoal/host/commands/report.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

/// The text of a larger study keeps to the leading inputs.
constexpr std::size_t most_rows = 25, most_columns = 10;

std::string figure_text(const Study& study, double value, bool interval = false) {
  if (std::isnan(value)) return "-";
  if (interval) return fmt::format("{:.2g}", value);
  return study.analysis == Analysis::sobol ? fmt::format("{:.5f}", value) : fmt::format("{:.6g}", value);
}

std::string finding_text(const Study& study, const Finding& finding) {
  std::string text = finding.is_state ? "final " + finding.name : finding.name;
  if (std::isnan(finding.mean)) return text + ": undefined\n\n";
  if (study.analysis == Analysis::local) text += fmt::format(" = {:.10g}\n", finding.mean);
  else text += fmt::format(": mean {:.7g}, standard deviation {:.7g}\n", finding.mean, std::sqrt(finding.variance));
  std::vector<std::vector<std::string>> rows = {{"input"}};
  for (const std::string& name : study.statistics) rows[0].push_back(name.ends_with("_conf") ? "±95%" : name);
  for (const std::size_t i : study.ranked(finding)) {
    if (rows.size() > most_rows) break;
    rows.push_back({study.factors[i]});
    for (std::size_t s = 0; s < study.statistics.size(); ++s)
      rows.back().push_back(figure_text(study, finding.figures[i][s], study.statistics[s].ends_with("_conf")));
  }
  text += aligned(rows);
  if (study.factors.size() > most_rows)
    text +=
        fmt::format("and {} that matter less; a table or the JSON has them all\n", study.factors.size() - most_rows);
  text += "\n";
  rows = {{"pair", "S2", "±95%"}};
  study.for_each_pair(finding, [&](const std::string& first, const std::string& second, std::array<double, 2> figures) {
    rows.push_back({first + ", " + second, figure_text(study, figures[0]), figure_text(study, figures[1], true)});
  });
  std::stable_sort(rows.begin() + 1, rows.end(),
                   [](const auto& a, const auto& b) { return parse_number(a[1]) > parse_number(b[1]); });
  if (study.factors.size() > most_columns) rows.resize(std::min(rows.size(), most_rows + 1));
  return rows.size() > 1 ? text + aligned(rows) + "\n" : text;
}

std::string study_text(const Study& study) {
  std::string text;
  for (const Finding& finding : study.findings)
    if (!finding.time) text += finding_text(study, finding);
  const std::size_t statistic = study.analysis == Analysis::local ? 0 : study.ranking;
  for (const std::string& state : study.plan->saved_names()) {
    std::vector<std::vector<std::string>> rows = {{study.plan->time_name()}};
    const std::vector<std::size_t> shown =
        study.leading_factors(study.factors.size() > most_rows ? most_columns : most_rows);
    for (const std::size_t i : shown) rows[0].push_back(study.factors[i]);
    for (const Finding& finding : study.findings) {
      if (!finding.time || finding.name != state) continue;
      rows.push_back({fmt::format("{:.7g}", *finding.time)});
      for (const std::size_t i : shown) rows.back().push_back(figure_text(study, finding.figures[i][statistic]));
    }
    if (rows.size() > 1)
      text += fmt::format("{} of {} over time\n{}\n", study.statistics[statistic], state, aligned(rows));
  }
  text.pop_back();
  return text;
}

} // namespace

Text text_of(const Study& study, bool) {
  return {study_text(study), summary_line(study) + accuracy_text(study), study.notes};
}

} // namespace shoal::commands
