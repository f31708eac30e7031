// The table of commands and options.
#include <shoal/host/cli/commands.hpp>

#include <array>

namespace shoal::cli {

std::span<const OptionSpec> option_specs() {
  // clang-format off
  static constexpr auto options = std::to_array<OptionSpec>({
      {"MODEL", "TEXT", "Model", "A .model file or the name of a catalogue model"},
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
      {"--axes", "x,y", "Box", "The plane (default: the first two states); other states keep their initial values"},
      {"--show", "x", "Box", "The state whose long-run behaviour is reported (default: the first)"},

      {"--device", "NAME", "Hardware", "auto (default), cpu, cuda, or cuda:0,1"},
      {"--threads", "N", "Hardware", "CPU threads (default all)"},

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
      {"run", "Integrate an ensemble", run_command,
       {"Model", "Members", "Solver", "Outputs", "Hardware", "--summary", "--no-check", "--output", "--json", "--quiet"},
       "  shoal run predator-prey --vary R=0.5:4:1000 --vary F=0.5:4:1000 --summary\n"
       "  shoal run sir --vary beta=0:9:1000000 --measure 'peak=max(I)' -o sir.npy\n"
       "  shoal run lorenz --vary 'x=normal(1,0.01)' --samples 1000 --save-every 1 --summary\n"
       "  shoal run -e \"x' = y; y' = -x; init x = 1, y = 0\" --time 2*pi --save-every 0.5\n"},
      {"equilibria", "Find all equilibria in a box, with their stability", equilibria_command,
       {"Model", "--range", "--axes", "--regions", "--json", "--quiet"},
       "  shoal equilibria competition --set b=2 --set A=3 --set B=1.5 --set C=2\n"
       "  shoal equilibria -e \"x' = y; y' = -sin(x) - y/4\" --range x=-7:7 --range y=-3:3 --json\n"},
      {"bifurcation", "Follow equilibria and long-run behaviour along a parameter", bifurcation_command,
       {"Model", "--vary", "--range", "--show", "Solver", "--after", "Hardware", "--no-long-run", "--json", "--quiet"},
       "  shoal bifurcation lorenz --vary rho=0:30:300\n"
       "  shoal bifurcation -e \"x(n+1) = r*x*(1 - x); param r = 3; range x = 0:1\" --vary r=0:4:800\n"},
      {"compile", "Write the kernel that 'run' would use; needs no GPU", compile_command,
       {"Model", "Members", "Solver", "Outputs", "Hardware", "--emit", "--arch", "--summary", "--no-check", "--output", "--quiet"},
       "  shoal compile lorenz --vary rho=0:21:1000 --emit ptx --arch sm_90\n"},
      {"models", "List the catalogue, or print one model", models_command, {"MODEL", "--json"},
       "  shoal models sir > my.model\n"},
      {"devices", "List the hardware, and say why a GPU is unusable if it is", devices_command, {"--json"}, ""},
  };
  return commands;
}

} // namespace shoal::cli
