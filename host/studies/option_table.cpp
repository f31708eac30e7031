// The table of options. A study takes an option if its struct in api/options.hpp has the row's field.
#include <shoal/host/studies/fields.hpp>
#include <shoal/host/studies/sensitivity/jacobian.hpp>

#include <shoal/host/codegen/methods.hpp>

namespace shoal {
namespace {

template <class T> FieldPointer field_of(T& value) {
  if constexpr (std::is_enum_v<T>)
    return Choice{static_cast<std::size_t>(value), [&value](std::size_t i) { value = static_cast<T>(i); }};
  else return &value;
}

FieldPointer field_of(std::optional<options::Precision>& value) {
  return Choice{static_cast<std::size_t>(value.value_or(options::Precision{})),
                [&value](std::size_t i) { value = static_cast<options::Precision>(i); }};
}

[[gnu::noinline]] void add_row(Fields& rows, const char* path, const char* names, const char* value, const char* group,
                               const char* help, bool identifies = false) {
  const std::string_view whole = path;
  rows.push_back({names, value, group, help, identifies, whole.substr(whole.rfind('.') + 1)});
}

/// For a name that means different things to different studies.
template <class T> void only_of_type(Option& row) {
  if (!std::holds_alternative<T*>(row.field)) row.field = {};
}

template <class Options> Fields rows_for([[maybe_unused]] Options& options) {
  constexpr bool identifies = true;
  Fields rows;
#define SHOAL_OPTION(path, ...) \
  add_row(rows, #path, __VA_ARGS__); \
  if constexpr (requires { options.path; }) rows.back().field = field_of(options.path)

  // clang-format off
  SHOAL_OPTION(set, "--set", "a=2", "Model", "A parameter, a size or an initial value; repeatable", identifies);
  SHOAL_OPTION(tables, "--table", "NAME=FILE", "Model", "Other data for one of the model's tables; repeatable");

  SHOAL_OPTION(vary, "--vary", "a=VALUES", "Members", "A grid 0:5:101 or 1e-3:1:50:log, a list 1,2,5, or one of\nuniform(lo,hi) loguniform(lo,hi) normal(mean,sd)\nlognormal(mu,sigma) triangular(lo,mode,hi); repeatable", identifies);
  SHOAL_OPTION(vary_all, "--vary-all", "FACTOR", "Members", "Draw every other nonzero parameter log-uniformly within this factor", identifies);
  SHOAL_OPTION(members, "--from", "FILE", "Members", "A .csv or .npy table with one member a row");
  only_of_type<options::MemberRows>(rows.back());
  SHOAL_OPTION(keep, "--keep", "NAME", "Members", "A column of that table to carry through to the rows as text; repeatable", identifies);
  SHOAL_OPTION(samples, "--samples", "N", "Members", "How many to draw from the distributions, or repeats of a random model", identifies);
  SHOAL_OPTION(sampler, "--sampler", "sobol|random|lhs", "Members", "How to draw them (default sobol)", identifies);
  SHOAL_OPTION(seed, "--seed", "N", "Members", "Fixes the samples and the model's random draws (default 0)", identifies);

  SHOAL_OPTION(solver.time, "--time", "[T0:]T1", "Solver", "The time span, forward or backward; a map's number of steps", identifies);
  SHOAL_OPTION(solver.dt, "--dt", "STEP", "Solver", "The step; for an adaptive method, the first one", identifies);
  SHOAL_OPTION(solver.max_dt, "--max-dt", "STEP", "Solver", "The largest step of an adaptive method", identifies);
  SHOAL_OPTION(solver.method, "--method", "NAME", "Solver", methods_help().c_str(), identifies);
  SHOAL_OPTION(solver.rtol, "--rtol", "TOL", "Solver", "Relative tolerance of an adaptive method (default 1e-8; single 1e-5)", identifies);
  SHOAL_OPTION(solver.atol, "--atol", "TOL", "Solver", "Absolute tolerance (default rtol/100, and less for small states)", identifies);
  SHOAL_OPTION(solver.max_steps, "--max-steps", "N", "Solver", "Ends a member after so many steps (adaptive default 1e6)", identifies);
  SHOAL_OPTION(solver.precision, "--precision", "double|single|auto", "Solver", "auto takes single where a trial shows that it is enough\n(default double; auto for portraits and basins)", identifies);

  SHOAL_OPTION(measures, "--measure", "NAME=EXPR", "Outputs", "Such as 'peak=max(I)', in place of the model's own; repeatable", identifies);
  SHOAL_OPTION(measures, "--no-measures", "", "Outputs", "Leave out the model's own measures", identifies);
  SHOAL_OPTION(columns, "--column", "NAME=EXPR", "Outputs", "A formula to report beside the states, such as 'N=S+I'; repeatable", identifies);
  SHOAL_OPTION(after, "--after", "T", "Outputs", "Start measuring at this time", identifies);
  SHOAL_OPTION(save_every, "--save-every", "DT", "Outputs", "Save trajectories, the start and the end included", identifies);
  SHOAL_OPTION(save_at, "--save-at", "T1,T2,...", "Outputs", "Save trajectories at these times", identifies);

  SHOAL_OPTION(ranges, "--range", "x=0:8", "Box", "One state's range, in place of the model's; repeatable");
  SHOAL_OPTION(axes, "--axes", "x,y", "Box", "The plane (default: the model's, or the first two states); for a run, two outputs to plot");
  SHOAL_OPTION(poincare.section, "--section", "CONDITION", "Section", "Take the points where this turns true, such as 'z > 27'");
  SHOAL_OPTION(poincare.strobe, "--strobe", "PERIOD", "Section", "Take one point in each period, such as 2*pi");
  SHOAL_OPTION(members, "--members", "N", "Portrait", "How many trajectories (default 1e6, or fewer if costly); 0 draws only the layers");
  only_of_type<std::optional<std::uint64_t>>(rows.back());
  rows.back().may_be_zero = true;
  SHOAL_OPTION(colour, "--color,--colour", "density|speed|time", "Portrait", "What the colours show (default density)");
  SHOAL_OPTION(through, "--through", "X,Y", "Portrait", "Also draw the trajectory from this start; repeatable");
  SHOAL_OPTION(show_layers, "--with", "LAYERS", "Picture", "Add nullclines, arrows, separatrices, cycles, equilibria, or all; field is arrows of true length");
  SHOAL_OPTION(hide_layers, "--without", "LAYERS", "Picture", "Leave these out");

  SHOAL_OPTION(analysis, "--analysis", "sobol|morris|prcc|local", "Study", "The kind of study (default sobol)", identifies);
  SHOAL_OPTION(problem, "--problem", "FILE", "Study", "Take the inputs from a SALib parameter file");
  SHOAL_OPTION(second_order, "--second-order", "", "Study", "Also find Sobol indices of pairs, for nearly twice the runs", identifies);
  SHOAL_OPTION(target, "--target", "WIDTH", "Study", "Double the samples until every Sobol index is known to ±WIDTH", identifies);
  SHOAL_OPTION(wrt, "--wrt", "a,b", "Study", "The inputs of a local study (default: all parameters)");

  SHOAL_OPTION(figure.plot, "--plot", "FILE", "Picture", "Draw the results, as .png, .svg or .pdf");
  SHOAL_OPTION(show, "--show", "NAMES", "Picture", "The states, measures or formulas to draw; in a bifurcation diagram, one state");
  SHOAL_OPTION(log, "--log", "x,y,z", "Picture", "Logarithmic scales; z is a heat map's colours");
  SHOAL_OPTION(figure.limits, "--limit", "y=0:100", "Picture", "The ends of an axis, named by its label or as x or y; repeatable");
  SHOAL_OPTION(figure.size, "--size", "WxH", "Style", "In pixels (default 1600x1200)");
  SHOAL_OPTION(figure.title, "--title", "TEXT", "Style", "In place of the model's name");
  SHOAL_OPTION(figure.theme, "--theme", "light|dark", "Style", "Default light");

  SHOAL_OPTION(checkpoints.resume, "--resume", "", "Checkpoints", "Go on from the checkpoint that this same command left");
  SHOAL_OPTION(checkpoints.checkpoint, "--checkpoint", "FILE", "Checkpoints", "Where it lies (default: beside the output, or in the cache)");
  SHOAL_OPTION(checkpoints.checkpoint_every, "--checkpoint-every", "SECONDS", "Checkpoints", "Default: after 2 seconds, then ever more rarely");

  SHOAL_OPTION(hardware.device, "--device", "NAME", "Hardware", "auto (default), cpu, cuda, or cuda:0,1");
  SHOAL_OPTION(hardware.threads, "--threads", "N", "Hardware", "CPU threads (default all)");

  SHOAL_OPTION(up_to, "--up-to", "N", "Results", "The largest ensemble (default: 8388608, or the first to take half a second)");
  SHOAL_OPTION(summary, "--summary", "", "Results", "Statistics of each output, instead of rows", identifies);
  SHOAL_OPTION(check, "--no-check", "", "Results", "Skip the accuracy check");
  SHOAL_OPTION(regions, "--regions", "", "Results", "Also list the regions between the nullclines");
  SHOAL_OPTION(long_run, "--no-long-run", "", "Results", "Branches of equilibria only, with no ensemble run");
  SHOAL_OPTION(output, "-o,--output", "FILE", "Results", "Write here, whole or not at all");
  // clang-format on
#undef SHOAL_OPTION
  return rows;
}

} // namespace

template <class Options> Fields fields_of(Options& options) {
  Fields rows = rows_for(options);
  std::erase_if(rows, +[](const Option& row) { return std::holds_alternative<std::monostate>(row.field); });
  return rows;
}

template Fields fields_of(options::Run&);
template Fields fields_of(options::Equilibria&);
template Fields fields_of(options::Bifurcation&);
template Fields fields_of(options::Portrait&);
template Fields fields_of(options::Basins&);
template Fields fields_of(options::Sensitivity&);
template Fields fields_of(options::Bench&);
template Fields fields_of(JacobianOptions&);

const Fields& all_options() {
  std::monostate none;
  static const Fields rows = rows_for(none);
  return rows;
}

} // namespace shoal
