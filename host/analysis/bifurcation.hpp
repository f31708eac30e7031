// How equilibria and long-run behaviour change along one parameter.
#pragma once

#include <shoal/host/analysis/box.hpp>
#include <shoal/host/ensemble/backend.hpp>
#include <shoal/host/ensemble/options.hpp>

namespace shoal {

struct BranchPoint {
  double parameter;
  Point point;
  std::string stability; ///< By the eigenvalues alone: `stable`, `unstable` or `undetermined`.
};

struct SpecialPoint {
  std::string type; ///< `fold`, `branch`, `hopf`, `period-doubling` or `neimark-sacker`.
  double parameter;
  Point point;
  std::optional<double> period; ///< Of the oscillation that is born.
};

struct Branches {
  std::size_t parameter = 0;
  Range range;
  Box box;
  std::vector<std::vector<BranchPoint>> branches;
  std::vector<SpecialPoint> points;
  std::vector<std::string> notes; ///< What was assumed, or could not be followed.
};

/// `along` is a grid over a parameter. Events are ignored.
Branches find_branches(const Model& model, const Vary& along, const GivenRanges& ranges, const Monitor& monitor = {});

/// For one value of the parameter and one state: the extremes of a flow's lasting oscillations, or the values that
/// a map keeps visiting. Empty where everything comes to rest in a flow, or diverges.
struct LongRun {
  double parameter;
  std::vector<double> values;
  bool moving = false; ///< Some orbit does not come to rest.
};

/// Runs a few starts for each value of `options.members.vary[0]`, and watches `state` in the second half.
std::vector<LongRun> find_long_run(Model model, RunOptions options, const Box& box, std::size_t state, Backend& backend,
                                   const Monitor& monitor = {});

} // namespace shoal
