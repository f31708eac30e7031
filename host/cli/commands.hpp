// The commands and their options: one table for the parser, the help and the dispatch.
#pragma once

#include <shoal/host/cli/arguments.hpp>

#include <span>

namespace shoal::cli {

struct OptionSpec {
  std::string_view names; ///< Such as `-o,--output`.
  std::string_view value; ///< Empty for a flag; `a|b` lists the only choices.
  std::string_view group;
  std::string_view help;
};

struct CommandSpec {
  std::string_view name;
  std::string_view summary;
  void (*run)(const Arguments&);
  std::vector<std::string_view> options; ///< Long names, or whole groups.
  std::string_view examples;
};

std::span<const OptionSpec> option_specs();
const std::vector<CommandSpec>& command_specs();

void run_command(const Arguments& arguments);
void compile_command(const Arguments& arguments);
void models_command(const Arguments& arguments);
void devices_command(const Arguments& arguments);

/// The whole program. Returns its exit code.
int run_program(int count, const char* const* words);

} // namespace shoal::cli
