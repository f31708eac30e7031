// Adds the program's own options and commands to those of the studies.
#include <shoal/host/cli/program.hpp>

#include <shoal/host/explorer/explorer.hpp>

namespace shoal::cli {
namespace {

using commands::Command;

Command own_command(commands::Reply (*answer)(const Arguments&, Context&), std::string_view name,
                    std::string_view summary, const Fields& options, std::string_view examples = {}) {
  const auto perform = [=](const std::vector<commands::Argument>&, Context& context) {
    commands::Reply reply = answer({std::string(name), *context.caller.command_line}, context);
    Outcome outcome;
    context.finish(outcome);
    reply.outcome = std::make_shared<Outcome>(std::move(outcome));
    return reply;
  };
  return {name, summary, [options] { return options; }, perform, examples};
}

std::vector<Command> all_commands() {
  const Option model{"MODEL", "TEXT", "Model",
                     "A .model, XPPAUT .ode or SBML .xml file, or the name of a catalogue model"};
  const Option equations{"-e,--equations", "TEXT", "Model", "The model's text, in place of MODEL"};
  const Option json{"--json", "", "Results", "Print the report as JSON"};
  const Option check{"--check", "", "Results", "Run every kind of kernel on each GPU beside the CPU"};
  const Option quiet{"-q,--quiet", "", "Results", "No progress and no summary line; warnings still show"};

  std::vector<Command> all = commands::study_commands();
  for (Command& command : all)
    command.options = [=, of_study = command.options, prints = command.name != "compile"] {
      Fields options = of_study();
      options.insert(options.begin(), {model, equations});
      options.push_back(json);
      if (!prints) options.back().group = {};
      options.push_back(quiet);
      return options;
    };
  Fields exploring = explorer::start_options();
  exploring.insert(exploring.begin(), {model, equations});
  exploring.push_back({"--port", "N", "Page", "Listen on this port (default: a free one)"});
  exploring.push_back({"--no-browser", "", "Page", "Only print the address"});
  all.push_back(own_command(explore_command, "explore", "Open a live phase plane in the browser", exploring,
                            "  shoal explore competition\n  shoal explore my.model --port 8000 --no-browser\n"));
  all.push_back(own_command(models_command, "models", "List the catalogue, or print one model", {model, json},
                            "  shoal models sir > my.model\n"));
  all.push_back(own_command(devices_command, "devices", "List the hardware, and say why a GPU is unusable if it is",
                            {json, check}));
  return all;
}

} // namespace

const std::vector<Command>& program_commands() {
  static const std::vector<Command> all = all_commands();
  return all;
}

} // namespace shoal::cli
