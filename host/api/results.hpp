// What each study gives back. Later releases add fields. A number that is undefined is NaN.
#pragma once

#include <shoal/host/api/system.hpp>

#include <complex>
#include <optional>

#pragma GCC visibility push(default)

namespace shoal::results {

/// A value for each state.
using Point = std::vector<double>;

/// What every result has.
struct Report {
  std::string device;                ///< Such as "cpu (2 threads, avx2)".
  std::vector<std::string> notes;    ///< What was assumed.
  std::vector<std::string> warnings; ///< Why the result may not be what it seems.
  std::string text;                  ///< The tables that the command prints.
  std::string json;                  ///< What the command prints with `--json`, which has further details.
};

/// What the solver did, summed over the members, without pilots and checks.
struct Work {
  std::uint64_t accepted_steps = 0, rejected_steps = 0;
  std::uint64_t evaluations = 0;    ///< Of the equations.
  std::uint64_t factorisations = 0; ///< Of a stiff method's matrix.
};

/// What the studies add that integrate one ensemble.
struct Ensemble : Report {
  std::uint64_t members = 0;
  std::uint64_t failed = 0;    ///< Those that diverged or ran out of steps.
  std::uint64_t resumed = 0;   ///< Those that a checkpoint held.
  double seconds = 0;          ///< Without compiling.
  std::optional<double> error; ///< The largest relative error that the accuracy check found, if it ran.
  Work work = {};
};

struct Run : Ensemble {
  /// Of one output, over the members for which it is defined.
  struct Statistics {
    std::string output;
    std::optional<double> time; ///< Of a saved state.
    std::uint64_t count = 0;
    double mean = 0, sd = 0, min = 0, q05 = 0, q25 = 0, median = 0, q75 = 0, q95 = 0, max = 0;
  };
  std::optional<Table> table;      ///< Unless the options ask for a summary or name an output.
  std::vector<Statistics> summary; ///< If they ask for one.
};

struct Equilibria : Report {
  struct Equilibrium {
    Point point;
    std::size_t dimension = 0;                     ///< 0 for a point, 1 for a line of equilibria through it, and so on.
    std::string type;                              ///< What the linearisation shows, such as "saddle".
    std::string stability;                         ///< What holds for the system itself, such as "unstable".
    bool proved = false;                           ///< By interval arithmetic, to exist and to be alone there.
    std::vector<std::complex<double>> eigenvalues; ///< Least stable first.
  };
  std::vector<Equilibrium> equilibria;
  bool complete = false; ///< The rest of the box is proved to hold none.
};

struct Bifurcation : Report {
  struct BranchPoint {
    double parameter = 0;
    Point point;
    std::string stability; ///< "stable", "unstable" or "undetermined".
  };
  struct SpecialPoint {
    std::string type; ///< Such as "fold", "branch", "hopf" or "period-doubling".
    double parameter = 0;
    Point point;
    std::optional<double> period; ///< Of the oscillation that is born.
    std::string criticality;      ///< Of a Hopf point: "supercritical", "subcritical" or "undetermined".
  };
  struct Cycle {
    double parameter = 0, period = 0;
    Point point, min, max;                         ///< A point on it, and each state's extremes.
    std::vector<std::complex<double>> multipliers; ///< Floquet's, largest first, without the 1 along the orbit.
    std::string stability;
    std::string type; ///< At a bifurcation: "fold", "branch", "period-doubling" or "neimark-sacker".
  };
  struct LongRun {
    double parameter = 0;
    std::vector<double> values; ///< Of the shown state: a flow's lasting maxima and its minimum, or what a map visits.
    bool moving = false;        ///< Some orbit does not come to rest.
  };
  std::vector<std::vector<BranchPoint>> branches;
  std::vector<SpecialPoint> points;
  std::vector<LongRun> long_run;
  std::vector<std::vector<Cycle>> cycles; ///< Each family in order along it.
  std::vector<Cycle> cycle_points;
};

/// A number for each pixel of the plotted box, row by row from the top left.
template <class Pixel> struct Image {
  unsigned width = 0, height = 0;
  std::vector<Pixel> pixels;
};

struct Portrait : Ensemble {
  Image<std::uint64_t> density; ///< The dots that trajectories left.
};

struct Basins : Ensemble {
  struct Attractor {
    std::string kind; ///< "point", "cycle" or "other".
    Point point;      ///< On it. If the axes' equations use no other state, it has those two alone.
    std::optional<double> period;
    double fraction = 0; ///< Of the pixels.
  };
  std::vector<Attractor> attractors;
  Image<std::int16_t> labels; ///< The position in `attractors`; -1 for an undecided start, -2 for one that diverged.
};

struct Sensitivity : Ensemble {
  /// By name: S1, S1_conf, ST and ST_conf; mu, mu_star, mu_star_conf and sigma; prcc and p; derivative and
  /// elasticity; or for a pair S2 and S2_conf.
  using Indices = std::map<std::string, double>;
  /// A measure, a state at a saved time, or in a local study a final state.
  struct Output {
    std::string name;
    std::optional<double> time;
    double mean = 0, variance = 0;                                ///< In a local study, `mean` is the value.
    std::map<std::string, Indices> inputs;                        ///< For each input, or group of inputs.
    std::map<std::pair<std::string, std::string>, Indices> pairs; ///< Each in the order of the inputs.
  };
  std::vector<Output> outputs; ///< The measures first.
  std::uint64_t samples = 0;
};

struct Bench : Report {
  struct Timing {
    std::string device, precision, method;
    std::uint64_t members = 0;
    double kernel_seconds = 0;   ///< With the results left on the device.
    double total_seconds = 0;    ///< Until they are all in host memory, without compiling.
    double steps_per_second = 0; ///< In the kernel.
  };
  std::vector<Timing> timings;
};

} // namespace shoal::results

#pragma GCC visibility pop
