// The fields of a sensitivity study.
#include <shoal/host/commands/shared_fields.hpp>

#include <map>

namespace shoal::commands {
namespace {

/// The findings about one output. There is one, or `OverTime` one for each saved time, and then each number is a list.
template <bool OverTime> struct Findings {
  const Study& study;
  std::vector<const Finding*> all;

  template <class Get> [[nodiscard]] auto numbers(const Get& get) const {
    const auto number = [&](const Finding* finding) -> double { return std::invoke(get, *finding); };
    if constexpr (OverTime) return each(all, number);
    else return number(all[0]);
  }
  [[nodiscard]] bool is_local() const { return study.analysis == Analysis::local; }
};

template <bool OverTime> struct InputIndices {
  const Findings<OverTime>& of;
  std::size_t factor;

  [[nodiscard]] bool has(std::string_view statistic) const { return position(statistic) < of.study.statistics.size(); }
  [[nodiscard]] auto index(std::string_view statistic) const {
    return of.numbers([&, at = position(statistic)](const Finding& finding) { return finding.figures[factor][at]; });
  }
  [[nodiscard]] std::size_t position(std::string_view statistic) const {
    return std::ranges::find(of.study.statistics, statistic) - of.study.statistics.begin();
  }
};

template <bool OverTime> struct PairIndices {
  const Findings<OverTime>& of;
  std::size_t pair;

  [[nodiscard]] auto index(std::size_t at) const {
    return of.numbers([&](const Finding& finding) { return finding.pairs[pair][at]; });
  }
};

template <bool OverTime> Named<InputIndices<OverTime>> by_input(const Findings<OverTime>& findings) {
  Named<InputIndices<OverTime>> inputs;
  for (const std::string& name : findings.study.factors) inputs.push_back({name, {findings, inputs.size()}});
  return inputs;
}

template <bool OverTime> Named<Named<PairIndices<OverTime>>> by_pair(const Findings<OverTime>& findings) {
  Named<Named<PairIndices<OverTime>>> pairs;
  std::size_t pair = 0;
  findings.study.for_each_pair(*findings.all[0], [&](const std::string& first, const std::string& second, auto) {
    if (pairs.empty() || pairs.back().first != first) pairs.push_back({first, {}});
    pairs.back().second.push_back({second, {findings, pair++}});
  });
  return pairs;
}

bool is_measure(const Finding& finding) { return !finding.time && !finding.is_state; }
bool is_final_state(const Finding& finding) { return !finding.time && finding.is_state; }
bool is_saved(const Finding& finding) { return finding.time.has_value(); }

template <bool OverTime> Named<Findings<OverTime>> by_output(const Study& study, bool (*is_wanted)(const Finding&)) {
  Named<Findings<OverTime>> outputs;
  std::map<std::string_view, std::size_t> positions;
  for (const Finding& finding : study.findings) {
    if (!is_wanted(finding)) continue;
    const auto [entry, is_new] = positions.try_emplace(finding.name, outputs.size());
    if (is_new) outputs.push_back({finding.name, {study, {}}});
    outputs[entry->second].second.all.push_back(&finding);
  }
  return outputs;
}

Named<Trouble::Input> failures_of(const Study& study) {
  return each(study.trouble.inputs, [](const Trouble::Input& input) { return std::pair(input.name, input); });
}

template <bool OverTime> void describe(RecordOf<InputIndices<OverTime>>& record) {
  if (OverTime) record.is("IndicesOverTime", "Those that the analysis gives for one input, at each saved time");
  else record.is("Indices", "Those that the analysis gives for one input");
#define SHOAL_INDEX(name, meaning) SHOAL_FIELD_IF(it.has(#name), name, it.index(#name), meaning)
  SHOAL_INDEX(S1, "The fraction of the variance that the input causes alone");
  SHOAL_INDEX(S1_conf, "Half the width of its 95% interval");
  SHOAL_INDEX(ST, "The same fraction, with all that the input causes together with others");
  SHOAL_INDEX(ST_conf, "Half the width of its 95% interval");
  SHOAL_INDEX(mu, "The mean of Morris's effects");
  SHOAL_INDEX(mu_star, "The mean of their sizes");
  SHOAL_INDEX(mu_star_conf, "Half the width of its 95% interval");
  SHOAL_INDEX(sigma, "The effects' standard deviation");
  SHOAL_INDEX(prcc, "The partial rank correlation");
  SHOAL_INDEX(p, "Its p-value");
  SHOAL_INDEX(derivative, "Of the output by the input");
  SHOAL_INDEX(elasticity, "The derivative, times the input over the output");
#undef SHOAL_INDEX
}

template <bool OverTime> void describe(RecordOf<PairIndices<OverTime>>& record) {
  if (OverTime) record.is("PairIndicesOverTime", "Sobol's for two inputs, at each saved time");
  else record.is("PairIndices", "Sobol's for two inputs");
  SHOAL_FIELD(S2, it.index(0), "The fraction of the variance that the two cause only together");
  SHOAL_FIELD(S2_conf, it.index(1), "Half the width of its 95% interval");
}

template <bool OverTime> void describe(RecordOf<Findings<OverTime>>& record) {
  if (OverTime) record.is("FindingOverTime", "What drives one output, at each saved time");
  else record.is("Finding", "What drives one output");
  SHOAL_FIELD_IF(it.is_local(), value, it.numbers(&Finding::mean), "In a local study, the output's value");
  SHOAL_FIELD_IF(!it.is_local(), mean, it.numbers(&Finding::mean), "The mean");
  SHOAL_FIELD_IF(!it.is_local(), variance, it.numbers(&Finding::variance), "The variance");
  SHOAL_FIELD(inputs, by_input(it), "The indices for each input");
  SHOAL_FIELD_IF(!it.all[0]->pairs.empty(), pairs, by_pair(it), "The indices for each pair of inputs");
}

} // namespace

void describe(RecordOf<Trouble::Input>& record) {
  record.is("Failures", "Where the failed runs lie along one input");
  SHOAL_FIELD(min, it.values.lower, "The least value");
  SHOAL_FIELD(max, it.values.upper, "The greatest value");
  SHOAL_FIELD(by_decile, it.by_decile, "Their count in each tenth of its distribution");
}

void describe(RecordOf<Study>& record) {
  record.is("SensitivityReport", "Which inputs drive the outputs");
  add_origin(record);
  SHOAL_FIELD(settings, EnsembleSettings(it), "What was used");
  SHOAL_FIELD(analysis, analysis_names.at(static_cast<std::size_t>(it.analysis)), "The kind of study");
  SHOAL_FIELD(samples, it.samples, "Its number of samples");
  SHOAL_FIELD(runs, it.tally.members, "Its number of members");
  SHOAL_FIELD(failed, it.trouble.runs, "How many of them failed");
  SHOAL_FIELD(status, StatusCounts{it.tally}, "How many ended in each way");
  add_cost(record);
  SHOAL_FIELD(measures, by_output<false>(it, is_measure), "The findings for each measure");
  SHOAL_FIELD(failed_at, failures_of(it), "Where the failed runs lie, for each input");
  SHOAL_FIELD_IF(it.plan->columns().saves > 0, times, it.times, "The saved times");
  SHOAL_FIELD_IF(std::ranges::any_of(it.findings, is_saved), over_time, by_output<true>(it, is_saved),
                 "The findings for each saved state, with a list in place of each number");
  SHOAL_FIELD_IF(std::ranges::any_of(it.findings, is_final_state), states, by_output<false>(it, is_final_state),
                 "In a local study, those for each final state");
  add_accuracy(record);
  add_remarks(record);
}

} // namespace shoal::commands
