// What the sensitivity studies share.
#pragma once

#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/sensitivity/study.hpp>

namespace shoal {

struct StudyOptions : options::Sensitivity {
  RunOptions run;                            ///< With the problem file's inputs.
  std::map<std::string, std::string> groups; ///< By input. Inputs of one group count as one factor.
};

/// Reads the problem file and the table, and refuses options that do not suit the analysis.
StudyOptions checked_options(const options::Sensitivity& given, const options::MemberRows& rows, const Model& model,
                             Context& context);

/// The inputs, checked and sorted into factors.
struct Problem {
  Problem(const Model& of, const StudyOptions& wanted);

  const Model& model;
  const StudyOptions& options;
  std::vector<Distribution> distributions; ///< For each input.
  std::vector<std::uint64_t> factor_of;    ///< For each input.
  std::vector<std::string> factors;
  bool noisy = false; ///< The model draws random numbers.

  /// `samples` groups of `runs` members. `table` gives the words that `source` reads for an input.
  [[nodiscard]] Design design(std::uint64_t samples, std::uint64_t runs, std::string_view source,
                              const std::function<std::vector<std::uint64_t>(std::size_t)>& table) const;

  [[nodiscard]] bool single_is_enough(const Plan& wide, Context& context) const;
  /// In the precision that suits the study.
  [[nodiscard]] std::shared_ptr<Plan> plan(Design design, Context& context) const;

  /// Runs `study.plan` into `sink`, and fills in the tally, the trouble, and the names of the findings.
  void run(Study& study, Sink& sink, Context& context) const;
};

/// A finding, not yet filled in, for each measure and then each saved state.
std::vector<Finding> outputs_of(const Plan& plan);

/// Whether a spread is more than the rounding error of values of that size.
bool varies(const Plan& plan, double mean, double variance);

Study sobol_study(const Problem& problem, Context& context);
Study morris_study(const Problem& problem, Context& context);
Study prcc_study(const Problem& problem, Context& context);
Study local_study(const Model& model, const StudyOptions& options, Context& context);

/// Differentiates at each row of the options' table, or else at one point.
std::shared_ptr<Plan> local_plan(Model model, const StudyOptions& options);
std::vector<std::string> differentiated_inputs(const Plan& plan);
/// Of a column of that plan's results, by the input at this position among those. NaN if the column's value is.
double derivative_in(const Results& results, const Derivatives& derivatives, std::size_t row, unsigned column,
                     std::size_t input);

} // namespace shoal
