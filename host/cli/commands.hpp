// The commands and their options: one table for the parser, the help and the dispatch.
#pragma once

#include <shoal/host/cli/outcome.hpp>

#include <span>

namespace shoal::cli {

struct OptionSpec {
  std::string_view names; ///< Such as `-o,--output`.
  std::string_view value; ///< Empty for a flag; `a|b` lists the only choices.
  std::string_view group;
  std::string_view help;
};

using Command = Outcome(const Arguments& arguments, Console& console);

struct CommandSpec {
  std::string_view name;
  std::string_view summary;
  Command* run;
  std::vector<std::string_view> options; ///< Long names, or whole groups.
  std::string_view examples;
  bool spreads = false; ///< Over the ranks of a communicator. Otherwise the leader runs it alone.
};

std::span<const OptionSpec> option_specs();
const std::vector<CommandSpec>& command_specs();
const CommandSpec& command_named(std::string_view name);

Command run_command;
Command equilibria_command;
Command bifurcation_command;
Command portrait_command;
Command basins_command;
Command sensitivity_command;
Command bench_command;
Command compile_command;
Command models_command;
Command devices_command;

/// The whole program. Returns its exit code.
int run_program(int count, const char* const* words, Communicator* communicator = nullptr);

} // namespace shoal::cli
