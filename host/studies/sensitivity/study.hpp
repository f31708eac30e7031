// Which inputs drive a model's outputs.
#pragma once

#include <shoal/host/studies/charts.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

using options::Analysis;
inline constexpr auto analysis_names = std::to_array<std::string_view>({"sobol", "morris", "prcc", "local"});

/// About one measure, or one state at one time. What is undefined is NaN.
struct Finding {
  std::string name;
  std::optional<double> time = {};
  bool is_state = false;
  double mean = NAN, variance = NAN;             ///< In a local study, `mean` is the value.
  std::vector<std::vector<double>> figures = {}; ///< By factor, then by statistic.
  /// S2 and its interval, for the factors (0, 1), (0, 2), ... (1, 2), ...
  std::vector<std::array<double, 2>> pairs = {};
};

/// Where the runs lie that failed or left a measure undefined.
struct Trouble {
  struct Input {
    std::string name;
    Range values{INFINITY, -INFINITY};
    std::array<std::uint64_t, 10> by_decile{}; ///< Of the input's distribution.
  };
  std::uint64_t runs = 0;
  std::vector<Input> inputs; ///< The one that tells most first.
};

struct Study : Outcome {
  Analysis analysis = Analysis::sobol;
  std::vector<std::string> factors = {}, statistics = {};
  std::size_t ranking = 0; ///< The statistic whose size ranks the factors.
  std::vector<Finding> findings = {};
  std::vector<double> times = {}; ///< Of the findings that have one, in their order.
  std::uint64_t samples = 0;
  Trouble trouble = {};

  /// The factors, most influential first.
  [[nodiscard]] std::vector<std::size_t> ranked(const Finding& finding) const;
  /// Those that matter most to any output at any time, in their own order.
  [[nodiscard]] std::vector<std::size_t> leading_factors(std::size_t count) const;
  /// Calls `body(first factor, second factor, S2 and its interval)` for each pair.
  template <class Body> void for_each_pair(const Finding& finding, const Body& body) const {
    std::size_t paired = 0;
    while (paired * (paired - 1) / 2 < finding.pairs.size()) ++paired;
    for (std::size_t j = 0, at = 0; j < paired; ++j)
      for (std::size_t k = j + 1; k < paired; ++k) body(factors[j], factors[k], finding.pairs[at++]);
  }
};

Study study_sensitivity(options::Sensitivity options, Context& context);

/// Bars with intervals, Morris's scatter, or the figures over time.
plot::Figure study_chart(const Model& model, Study& study, const ChartOptions& options);

} // namespace shoal
