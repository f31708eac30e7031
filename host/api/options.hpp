// What each study takes. What is left unset comes from the model, or has the default given here.
// Set the fields by name: later releases add more. A field without a comment means what it does further up.
#pragma once

#include <shoal/host/api/members.hpp>

#include <map>
#include <optional>

namespace shoal::options {

/// `automatic` takes single precision where a trial of a few members shows that it is enough.
enum class Precision : std::uint8_t { float64, float32, automatic };
enum class Theme : std::uint8_t { light, dark };
enum class Colour : std::uint8_t { density, speed, time };
enum class Layer : std::uint8_t { nullclines, arrows, separatrices, cycles, equilibria, field };
enum class Analysis : std::uint8_t { sobol, morris, prcc, local };

using Names = std::vector<std::string>;
/// Values for parameters, sizes and initial values. The last one for a name wins.
using Assignments = std::vector<std::pair<std::string, double>>;
/// One member a row: columns of equal length, by the names of parameters and states.
using Columns = std::map<std::string, std::vector<double>>;
/// No table, the path of a .csv or .npy file, or the table itself.
using MemberRows = std::variant<std::monostate, std::string, Columns>;

/// One state's range.
struct Range {
  std::string state;
  double lower = 0, upper = 0;
};

/// In pixels: each side from 16 to 16384, and at most 64 million in all.
struct Size {
  unsigned width = 1600, height = 1200;
};

/// Which scales of a figure are logarithmic; z is a heat map's colours.
struct LogScales {
  bool x = false, y = false, z = false;
};

struct Solver {
  std::optional<TimeSpan> time = {}; ///< For a map, its steps.
  std::optional<double> dt = {};     ///< The step; for an adaptive method, the first one.
  std::string method = {};           ///< As the manual names it, such as "rk4", "taylor" or "auto".
  std::optional<double> rtol = {};   ///< An adaptive method's relative tolerance: 1e-8, or 1e-5 in single precision.
  std::optional<double> atol = {};   ///< Its absolute tolerance: rtol/100, and less for states that are below 1.
  std::optional<std::uint64_t> max_steps = {}; ///< Ends a member after so many steps: a million, if adaptive.
  std::optional<Precision> precision = {};     ///< Double; for portraits and basins, automatic.
  std::optional<double> max_dt = {};           ///< An adaptive method's largest step.
};

struct Hardware {
  std::string device = "auto";               ///< Or "cpu", "cuda", "cuda:0,1".
  std::optional<std::uint64_t> threads = {}; ///< Of the CPU: all.
};

struct Figure {
  Names plot = {}; ///< The .png, .svg or .pdf files to draw.
  Size size = {};
  std::optional<std::string> title = {}; ///< In place of the model's name.
  Theme theme = Theme::light;
  std::vector<Range> limits = {}; ///< Of axes, each named by its label, or as "x" or "y".
};

/// A Poincaré section of a flow. Set one of the two.
struct Section {
  std::string section = {};          ///< A condition such as "z > 27": the points are where it turns true.
  std::optional<double> strobe = {}; ///< A period: there is one point in each.
};

/// A study keeps checkpoints if any of these is set, and removes them when it is done.
struct Checkpoints {
  bool resume = false;                         ///< Go on from the checkpoint that these same options left, if any.
  std::string checkpoint = {};                 ///< Its path: beside the output or the plot, or else in the cache.
  std::optional<double> checkpoint_every = {}; ///< In seconds: after 2, and then ever more rarely.
};

struct Run {
  Assignments set = {};
  MemberRows members = {};
  Names keep = {};             ///< Further columns of the table's file that are labels, and pass to the rows as text.
  std::vector<Vary> vary = {}; ///< The table's rows, the grids and lists, and the samples multiply, the last fastest.
  std::optional<std::uint64_t> samples = {}; ///< Draws from the distributions, or repeats of a random model.
  Sampler sampler = Sampler::sobol;
  std::uint64_t seed = 0; ///< Fixes the samples and the model's random draws.
  Solver solver = {};
  std::optional<Names> measures = {};    ///< Such as "peak=max(I)", in place of the model's own.
  Names columns = {};                    ///< Such as "N=S+I": formulas that are reported and saved like the states.
  std::optional<double> after = {};      ///< Measuring starts at this time.
  std::optional<double> save_every = {}; ///< Saves trajectories at this interval, the start and the end included.
  std::vector<double> save_at = {};      ///< Saves them at these times. Alone, they keep their order and repeats.
  bool summary = false;                  ///< Gives statistics of each output, and keeps no rows.
  bool check = true;                     ///< Estimates the error, and warns if it is large.
  Names output = {};                     ///< One .csv or .npy file, to which the rows go in place of memory.
  Names show = {};                       ///< The states, measures or formulas to draw.
  Names axes = {};                       ///< Two outputs to draw against each other.
  LogScales log = {};
  Figure figure = {};
  Checkpoints checkpoints = {};
  Hardware hardware = {};
  Names tables = {}; ///< Other data for the model's tables, such as "T=other.csv".
  /// Draws each further parameter log-uniformly within this factor, unless it is 0, fixed, derived or changed by
  /// events.
  std::optional<double> vary_all = {};
};

struct Equilibria {
  Assignments set = {};
  std::vector<Range> ranges = {}; ///< The box, in place of the model's. What neither gives is guessed.
  Names axes = {};                ///< The two states of the plane; the others keep their initial values.
  bool regions = false;           ///< The result's text also lists the regions between the nullclines.
  Names tables = {};
};

struct Bifurcation {
  Assignments set = {};
  /// One parameter, with a grid or a list. Branches are followed across their range, and orbits run at each value.
  std::vector<Vary> vary = {};
  std::vector<Range> ranges = {};
  Solver solver = {};
  std::optional<double> after = {};
  Section poincare = {}; ///< Where the long run is sampled, in place of its maxima.
  bool long_run = true;  ///< Also runs orbits, to find what they settle on.
  std::string show = {}; ///< The state to watch and to draw: the first.
  LogScales log = {};
  Figure figure = {};
  Hardware hardware = {};
  Names tables = {};
};

struct Portrait {
  Assignments set = {};
  /// How many trajectories: a million, or fewer if each is costly. With 0, only the layers are drawn.
  std::optional<std::uint64_t> members = {};
  std::vector<Vary> vary = {}; ///< One parameter, with up to 12 values: a panel for each.
  std::uint64_t seed = 0;
  std::vector<Range> ranges = {};
  Names axes = {};
  Solver solver = {};               ///< What is left unset is chosen to suit the picture.
  std::optional<double> after = {}; ///< Drawing starts at this time.
  Section poincare = {};
  Colour colour = Colour::density;
  std::vector<std::vector<double>> through = {}; ///< Starts of single trajectories: for the axes, or for all states.
  std::vector<Layer> show_layers = {}, hide_layers = {}; ///< Beyond those that suit the model.
  bool check = true;
  Names output = {}; ///< Pictures, and one .npy file for the image. With that, the image has the figure's whole size.
  Figure figure = {};
  Hardware hardware = {};
  Names tables = {};
};

struct Basins {
  Assignments set = {};
  std::uint64_t seed = 0;
  std::vector<Range> ranges = {};
  Names axes = {};
  Solver solver = {};
  Section poincare = {};
  std::vector<Layer> show_layers = {}, hide_layers = {};
  bool check = true;
  Names output = {};
  Figure figure = {};
  Hardware hardware = {};
  Names tables = {};
};

struct Sensitivity {
  Assignments set = {};
  std::vector<Vary> vary = {}; ///< A distribution for each input.
  std::string problem = {};    ///< A SALib parameter file with further inputs.
  Analysis analysis = Analysis::sobol;
  std::optional<std::uint64_t> samples = {}; ///< 8192 for Sobol indices, 1024 for Morris's method, 10000 for PRCC.
  std::uint64_t seed = 0;
  bool second_order = false;         ///< Also finds Sobol indices of pairs, for nearly twice the runs.
  std::optional<double> target = {}; ///< Doubles the samples until every Sobol index is known to within this.
  Names wrt = {};                    ///< The inputs of a local study: those that vary, or else all parameters.
  Solver solver = {};
  std::optional<Names> measures = {};
  Names columns = {};
  std::optional<double> after = {}, save_every = {};
  std::vector<double> save_at = {};
  bool check = true;
  Names output = {}; ///< One .csv or .npy file for the table of indices.
  Names show = {};
  Figure figure = {};
  Checkpoints checkpoints = {};
  Hardware hardware = {};
  Names tables = {};
  std::optional<double> vary_all = {};
};

struct Bench {
  Assignments set = {};
  std::vector<Vary> vary = {};             ///< One grid or some distributions: a slight spread of the first state.
  std::optional<std::uint64_t> up_to = {}; ///< The largest ensemble: 8388608, or the first to take half a second.
  Solver solver = {};                      ///< With no precision or automatic, both are timed.
  std::optional<Names> measures = {};
  Names output = {}; ///< One .csv or .npy file for the timings.
  Figure figure = {};
  Hardware hardware = {}; ///< "auto" times every device.
  Names tables = {};
};

} // namespace shoal::options
