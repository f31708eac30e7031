// Which inputs drive a model's outputs.
#pragma once

#include <shoal/host/ensemble/execute.hpp>

namespace shoal {

enum class Analysis : std::uint8_t { sobol, morris, prcc, local };
inline constexpr auto analysis_names = std::to_array<std::string_view>({"sobol", "morris", "prcc", "local"});

struct StudyOptions {
  RunOptions run;
  Analysis analysis = Analysis::sobol;
  std::map<std::string, std::string> groups; ///< By input. Inputs of one group count as one factor.
  bool second_order = false;
  std::optional<double> target; ///< Samples are doubled until no interval reaches further than this from its index.
  std::vector<std::string> wrt; ///< The inputs of a local study.
};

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

struct Study {
  Analysis analysis = Analysis::sobol;
  std::shared_ptr<const Plan> plan = {};
  std::vector<std::string> factors = {}, statistics = {};
  std::size_t ranking = 0; ///< The statistic whose size ranks the factors.
  std::vector<Finding> findings = {};
  std::uint64_t samples = 0;
  Account account = {};
  Trouble trouble = {};
  std::vector<std::string> notes = {};

  /// The factors, most influential first.
  [[nodiscard]] std::vector<std::size_t> ranked(const Finding& finding) const;
};

/// About how many runs it takes, for choosing a device.
std::uint64_t expected_runs(const StudyOptions& options);

/// A communicator's other ranks get no findings.
Study run_study(const Model& model, const StudyOptions& options, Backend& backend, const Monitor& monitor = {},
                const Scope& scope = {});

} // namespace shoal
