// How equilibria, cycles and long-run behaviour change along one parameter.
#pragma once

#include <shoal/host/analysis/box.hpp>
#include <shoal/host/ensemble/planning/options.hpp>
#include <shoal/host/ensemble/scheduling/backend.hpp>

#include <complex>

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
  std::string criticality = {}; ///< Of a Hopf point: `supercritical`, `subcritical` or `undetermined`.
};

/// One periodic orbit.
struct CyclePoint {
  double parameter, period;
  Point point; ///< On it.
  Box extent;
  std::vector<std::complex<double>> multipliers; ///< Floquet's, largest first, without the 1 along the orbit.
  std::string stability;
  std::string type = {}; ///< Of a bifurcation: `fold`, `branch`, `period-doubling` or `neimark-sacker`.
};

struct Branches {
  std::size_t parameter = 0;
  Range range;
  Box box;
  Box own_box; ///< Of the size of what the model does, however generous `box` is.
  std::size_t conserved = 0;
  std::vector<std::vector<BranchPoint>> branches;
  std::vector<SpecialPoint> points;
  std::vector<std::vector<CyclePoint>> cycles;
  std::vector<CyclePoint> cycle_points;
  std::vector<std::string> notes; ///< What was assumed, or could not be followed.

  /// Between the parameter's value and its fraction of the range, which is logarithmic if that spans decades.
  [[nodiscard]] double at(double fraction) const;
  [[nodiscard]] double fraction(double value) const;
};

/// Checks that `along` is a grid over a parameter, and chooses the boxes.
Branches frame_branches(const Model& model, const Vary& along, const GivenRanges& ranges);
/// Fills in the rest. Events are ignored.
void find_branches(const Model& model, const Grid& grid, Branches& found, const Monitor& monitor = {});
/// Continues cycles from the Hopf points, and from attractors.
void find_cycles(const Model& model, Branches& found, const Monitor& monitor);

/// For one value of the parameter and one state: the local maxima and the least value of a flow's lasting motion, or
/// the values that a map or a section keeps visiting. Empty where a flow comes to rest, or diverges.
struct LongRun {
  double parameter;
  std::vector<double> values;
  bool moving = false; ///< Some orbit does not come to rest.
  std::vector<double> maxima = {};
};

/// Runs a few starts for each value of `options.members.vary[0]`, and watches `state` in the second half: on the
/// model's section, or once in each `strobe`, if there is one.
std::vector<LongRun> find_long_run(Model model, RunOptions options, const Branches& found, std::size_t state,
                                   std::optional<double> strobe, Backend& backend, const Monitor& monitor = {});

} // namespace shoal
