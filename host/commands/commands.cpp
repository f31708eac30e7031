// The table of studies.
#include <shoal/host/commands/commands.hpp>

#include <shoal/host/base/text.hpp>

#include <algorithm>

namespace shoal::commands {
namespace {

template <class Options, class Result>
Command command_for(Result (*study)(Options, Context&), std::string_view name, std::string_view summary,
                    std::string_view examples, bool spreads = false) {
  const auto listed = [] {
    Options options;
    Fields fields = fields_of(options);
    for (Option& option : fields) option.field = {};
    return fields;
  };
  const auto reported = [=](const std::vector<Argument>& arguments, Context& context) {
    Options options;
    assign(name, fields_of(options), arguments);
    const auto outcome = std::make_shared<Result>(study(std::move(options), context));
    return context.has_results() ? std::optional(Report(outcome)) : std::nullopt;
  };
  const auto perform = [=](const std::vector<Argument>& arguments, Context& context) {
    const std::optional<Report> report = reported(arguments, context);
    return report ? reply_with(*report, context.caller) : Reply{};
  };
  return {name, summary, listed, perform, examples, spreads, reported, record_of<Result>};
}

} // namespace

const std::vector<Command>& study_commands() {
  constexpr bool spreads = true;
  static const std::vector<Command> commands = {
      command_for(run_ensemble, "run", "Integrate an ensemble",
                  "  shoal run predator-prey --vary R=0.5:4:1000 --vary F=0.5:4:1000 --summary\n"
                  "  shoal run sir --vary beta=0:9:1000000 --measure 'peak=max(I)' -o sir.npy\n"
                  "  shoal run lorenz --vary 'x=normal(1,0.01)' --samples 1000 --save-every 1 --summary\n"
                  "  shoal run -e \"x' = y; y' = -x; init x = 1, y = 0\" --time 2*pi --save-every 0.5\n"
                  "  shoal run laser-scaled --vary pump=0.3:3:200:log --time 40 --plot laser.png\n",
                  spreads),
      command_for(study_equilibria, "equilibria", "Find all equilibria in a box, with their stability",
                  "  shoal equilibria competition --set b=2 --set A=3 --set B=1.5 --set C=2\n"
                  "  shoal equilibria -e \"x' = y; y' = -sin(x) - y/4\" --range x=-7:7 --range y=-3:3 --json\n"),
      command_for(study_bifurcation, "bifurcation", "Follow equilibria and long-run behaviour along a parameter",
                  "  shoal bifurcation lorenz --vary rho=0:30:300 --plot lorenz.png\n"
                  "  shoal bifurcation -e \"x(n+1) = r*x*(1 - x); param r = 3; range x = 0:1\" --vary r=0:4:800\n"),
      command_for(draw_portrait, "portrait", "Draw a dense phase portrait",
                  "  shoal portrait competition -o competition.png\n"
                  "  shoal portrait predator-prey --through 4,2 --colour speed --without arrows -o orbits.pdf\n"
                  "  shoal portrait lorenz --axes y,z --theme dark -o lorenz.png -o density.npy\n",
                  spreads),
      command_for(draw_basins, "basins", "Draw which attractor each start reaches",
                  "  shoal basins competition --set b=2 --set A=3 --set B=1.5 --set C=2 -o basins.png\n", spreads),
      command_for(
          study_sensitivity, "sensitivity", "Find which inputs drive a measure",
          "  shoal sensitivity sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --target 0.001\n"
          "  shoal sensitivity sir --problem inputs.txt --analysis morris --plot morris.png\n"
          "  shoal sensitivity hunted --analysis local\n",
          spreads),
      command_for(study_throughput, "bench",
                  "Measure this machine's throughput, by default on the published Lorenz workload",
                  "  shoal bench --plot bench.png\n"
                  "  shoal bench --device cuda --precision single --up-to 8388608\n"
                  "  shoal bench sir --vary 'beta=uniform(1,5)' --json\n"),
      compile_command(),
  };
  return commands;
}

const Command& command_named(const std::vector<Command>& all, std::string_view name) {
  const auto found = std::ranges::find(all, name, &Command::name);
  if (found != all.end()) return *found;
  std::vector<std::string> names;
  for (const Command& command : all) names.emplace_back(command.name);
  throw InputError("unknown command " + quote(name) + "; there are " + list_names(names));
}

} // namespace shoal::commands
