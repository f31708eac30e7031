// The table of commands and options.
#include <shoal/host/cli/commands.hpp>

#include <algorithm>
#include <array>
#include <shoal/host/base/text.hpp>

namespace shoal::cli {

std::span<const OptionSpec> option_specs() {
  // clang-format off
  static constexpr auto options = std::to_array<OptionSpec>({
      {"MODEL", "TEXT", "Model", "A .model or XPPAUT .ode file, or the name of a catalogue model"},
      {"-e,--equations", "TEXT", "Model", "The model's text, in place of MODEL"},
      {"--set", "a=2", "Model", "A parameter, a size or an initial value; repeatable"},

      {"--vary", "a=VALUES", "Members", "A grid 0:5:101 or 1e-3:1:50:log, a list 1,2,5, or one of\nuniform(lo,hi) loguniform(lo,hi) normal(mean,sd)\nlognormal(mu,sigma) triangular(lo,mode,hi); repeatable"},
      {"--from", "FILE", "Members", "A .csv or .npy table with one member a row"},
      {"--samples", "N", "Members", "How many to draw from the distributions, or repeats of a random model"},
      {"--sampler", "sobol|random|lhs", "Members", "How to draw them (default sobol)"},
      {"--seed", "N", "Members", "Fixes the samples and the model's random draws (default 0)"},

      {"--time", "[T0:]T1", "Solver", "The time span, forward or backward; a map's number of steps"},
      {"--dt", "STEP", "Solver", "The step; for an adaptive method, the first one"},
      {"--method", "NAME", "Solver", "rk4 (default), euler, tsit5, dopri5, dop853, or rosenbrock if stiff"},
      {"--rtol", "TOL", "Solver", "Relative tolerance of an adaptive method (default 1e-8; single 1e-5)"},
      {"--atol", "TOL", "Solver", "Absolute tolerance (default rtol/100)"},
      {"--max-steps", "N", "Solver", "Ends a member after so many steps (adaptive default 1e6)"},
      {"--precision", "double|single", "Solver", "Default double"},

      {"--measure", "NAME=EXPR", "Outputs", "Such as 'peak=max(I)', in place of the model's own; repeatable"},
      {"--no-measures", "", "Outputs", "Leave out the model's own measures"},
      {"--after", "T", "Outputs", "Start measuring at this time"},
      {"--save-every", "DT", "Outputs", "Save trajectories, the start and the end included"},
      {"--save-at", "T1,T2,...", "Outputs", "Save trajectories at these times"},

      {"--range", "x=0:8", "Box", "One state's range, in place of the model's; repeatable"},
      {"--axes", "x,y", "Box", "The plane (default: the model's, or the first two states); other states keep their initial values"},
      {"--members", "N", "Portrait", "How many trajectories (default 1e6)"},
      {"--color,--colour", "density|speed|time", "Portrait", "What the colours show (default density)"},
      {"--through", "X,Y", "Portrait", "Also draw the trajectory from this start; repeatable"},
      {"--with", "LAYERS", "Picture", "Add nullclines, arrows, separatrices, cycles, equilibria, or all"},
      {"--without", "LAYERS", "Picture", "Leave these out"},

      {"--analysis", "sobol|morris|prcc|local", "Study", "The kind of study (default sobol)"},
      {"--problem", "FILE", "Study", "Take the inputs from a SALib parameter file"},
      {"--second-order", "", "Study", "Also find Sobol indices of pairs, for nearly twice the runs"},
      {"--target", "WIDTH", "Study", "Double the samples until every Sobol index is known to ±WIDTH"},
      {"--wrt", "a,b", "Study", "The inputs of a local study (default: all parameters)"},

      {"--plot", "FILE", "Picture", "Draw the results, as .png, .svg or .pdf"},
      {"--show", "NAMES", "Picture", "The states or measures to draw; in a bifurcation diagram, one state"},
      {"--log", "x,y,z", "Picture", "Logarithmic scales; z is a heat map's colours"},
      {"--size", "WxH", "Style", "In pixels (default 1600x1200)"},
      {"--title", "TEXT", "Style", "In place of the model's name"},
      {"--theme", "light|dark", "Style", "Default light"},

      {"--resume", "", "Checkpoints", "Go on from the checkpoint that this same command left"},
      {"--checkpoint", "FILE", "Checkpoints", "Where it lies (default: beside the output, or in the cache)"},
      {"--checkpoint-every", "SECONDS", "Checkpoints", "Default: after 2 seconds, then ever more rarely"},

      {"--device", "NAME", "Hardware", "auto (default), cpu, cuda, or cuda:0,1"},
      {"--threads", "N", "Hardware", "CPU threads (default all)"},

      {"--up-to", "N", "Results", "The largest ensemble (default: 8388608, or the first to take half a second)"},
      {"--summary", "", "Results", "Statistics of each output, instead of rows"},
      {"--no-check", "", "Results", "Skip the accuracy check"},
      {"--regions", "", "Results", "Also list the regions between the nullclines"},
      {"--no-long-run", "", "Results", "Branches of equilibria only, with no ensemble run"},
      {"--emit", "cpp|cuda|ptx|cubin", "Results", "What to write (default cpp)"},
      {"--arch", "NAME", "Results", "Such as sm_90 (default: the GPU here, or sm_75); for cpp: sse2, avx2, avx512, neon"},
      {"-o,--output", "FILE", "Results", "Write here, whole or not at all"},
      {"--json", "", "Results", "Print the report as JSON"},
      {"-q,--quiet", "", "Results", "No progress and no account; warnings still show"},
  });
  // clang-format on
  return options;
}

const std::vector<CommandSpec>& command_specs() {
  static const std::vector<CommandSpec> commands = {
      {"run",
       "Integrate an ensemble",
       run_command,
       {"Model", "Members", "Solver", "Outputs", "--plot", "--show", "--log", "Style", "Checkpoints", "Hardware",
        "--summary", "--no-check", "--output", "--json", "--quiet"},
       "  shoal run predator-prey --vary R=0.5:4:1000 --vary F=0.5:4:1000 --summary\n"
       "  shoal run sir --vary beta=0:9:1000000 --measure 'peak=max(I)' -o sir.npy\n"
       "  shoal run lorenz --vary 'x=normal(1,0.01)' --samples 1000 --save-every 1 --summary\n"
       "  shoal run -e \"x' = y; y' = -x; init x = 1, y = 0\" --time 2*pi --save-every 0.5\n"
       "  shoal run laser-scaled --vary pump=0.3:3:200:log --time 40 --plot laser.png\n",
       true},
      {"equilibria",
       "Find all equilibria in a box, with their stability",
       equilibria_command,
       {"Model", "--range", "--axes", "--regions", "--json", "--quiet"},
       "  shoal equilibria competition --set b=2 --set A=3 --set B=1.5 --set C=2\n"
       "  shoal equilibria -e \"x' = y; y' = -sin(x) - y/4\" --range x=-7:7 --range y=-3:3 --json\n"},
      {"bifurcation",
       "Follow equilibria and long-run behaviour along a parameter",
       bifurcation_command,
       {"Model", "--vary", "--range", "--show", "Solver", "--after", "--plot", "--log", "Style", "Hardware",
        "--no-long-run", "--json", "--quiet"},
       "  shoal bifurcation lorenz --vary rho=0:30:300 --plot lorenz.png\n"
       "  shoal bifurcation -e \"x(n+1) = r*x*(1 - x); param r = 3; range x = 0:1\" --vary r=0:4:800\n"},
      {"portrait",
       "Draw a dense phase portrait",
       portrait_command,
       {"Model", "--seed", "Solver", "--after", "Box", "Portrait", "--with", "--without", "--plot", "Style", "Hardware",
        "--output", "--json", "--quiet"},
       "  shoal portrait competition -o competition.png\n"
       "  shoal portrait predator-prey --through 4,2 --colour speed --without arrows -o orbits.pdf\n"
       "  shoal portrait lorenz --axes y,z --theme dark -o lorenz.png -o density.npy\n",
       true},
      {"basins",
       "Draw which attractor each start reaches",
       basins_command,
       {"Model", "--seed", "Solver", "Box", "--with", "--without", "--plot", "Style", "Hardware", "--output", "--json",
        "--quiet"},
       "  shoal basins competition --set b=2 --set A=3 --set B=1.5 --set C=2 -o basins.png\n",
       true},
      {"sensitivity",
       "Find which inputs drive a measure",
       sensitivity_command,
       {"Model", "--vary", "--samples", "--seed", "Solver", "Outputs", "Study", "--plot", "--show", "Style",
        "Checkpoints", "Hardware", "--no-check", "--output", "--json", "--quiet"},
       "  shoal sensitivity sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --target 0.001\n"
       "  shoal sensitivity sir --problem inputs.txt --analysis morris --plot morris.png\n"
       "  shoal sensitivity hunted --analysis local\n",
       true},
      {"bench",
       "Measure this machine's throughput, by default on the published Lorenz workload",
       bench_command,
       {"Model", "--vary", "--up-to", "--time", "--dt", "--method", "--rtol", "--atol", "--max-steps", "--precision",
        "--measure", "--no-measures", "--plot", "Style", "Hardware", "--output", "--json", "--quiet"},
       "  shoal bench --plot bench.png\n"
       "  shoal bench --device cuda --precision single --up-to 8388608\n"
       "  shoal bench sir --vary 'beta=uniform(1,5)' --json\n"},
      {"compile",
       "Write the kernel that 'run' would use; needs no GPU",
       compile_command,
       {"Model", "Members", "Solver", "Outputs", "Hardware", "--emit", "--arch", "--summary", "--no-check", "--output",
        "--quiet"},
       "  shoal compile lorenz --vary rho=0:21:1000 --emit ptx --arch sm_90\n"},
      {"models",
       "List the catalogue, or print one model",
       models_command,
       {"MODEL", "--json"},
       "  shoal models sir > my.model\n"},
      {"devices", "List the hardware, and say why a GPU is unusable if it is", devices_command, {"--json"}, ""},
  };
  return commands;
}

const CommandSpec& command_named(std::string_view name) {
  const auto found = std::ranges::find(command_specs(), name, &CommandSpec::name);
  if (found != command_specs().end()) return *found;
  std::vector<std::string> names;
  for (const CommandSpec& command : command_specs()) names.emplace_back(command.name);
  throw InputError("unknown command " + quote(name) + "; there are " + list_names(names));
}

} // namespace shoal::cli
