// The program's commands: the studies, and those that only it has.
#pragma once

#include <shoal/host/cli/arguments.hpp>

namespace shoal::cli {

commands::Reply models_command(const Arguments& arguments, Context& context);
commands::Reply devices_command(const Arguments& arguments, Context& context);
commands::Reply explore_command(const Arguments& arguments, Context& context);

/// With the options that belong to the program, such as `--json`.
const std::vector<commands::Command>& program_commands();

/// The whole program. Returns its exit code.
int run_program(int count, const char* const* words, Communicator* communicator = nullptr);

} // namespace shoal::cli
