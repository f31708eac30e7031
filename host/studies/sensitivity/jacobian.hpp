// The derivatives of saved values, at each of many members.
#pragma once

#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

/// Those of a local study, with a table of the points at which it is made.
struct JacobianOptions : options::Sensitivity {
  options::MemberRows members = {};
};

struct JacobianOutcome : Outcome {
  std::optional<Results> results;
  std::vector<std::size_t> saves; ///< See `save_order`.

  /// The inputs by which it differentiates.
  [[nodiscard]] std::vector<std::string> inputs() const;
  /// Of one of the plan's saved names: by member, then by time, then by input. NaN where it is undefined.
  [[nodiscard]] std::vector<double> derivatives(unsigned output) const;
};

JacobianOutcome study_jacobian(JacobianOptions options, Context& context);

} // namespace shoal
