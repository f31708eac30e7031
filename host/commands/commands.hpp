// The studies by name, for the front ends whose options come as a list of arguments.
#pragma once

#include <shoal/host/commands/arguments.hpp>
#include <shoal/host/commands/reply.hpp>

namespace shoal::commands {

struct Command {
  std::string_view name;
  std::string_view summary;
  std::function<Fields()> options; ///< To be listed, and not filled in.
  std::function<Reply(const std::vector<Argument>&, Context&)> perform;
  std::string_view examples;
  bool spreads = false; ///< Over the ranks of a communicator. Otherwise the leader runs it alone.

  // Of a study.
  /// Like `perform`, but formats nothing. There is no report unless the context has results.
  std::function<std::optional<Report>(const std::vector<Argument>&, Context&)> study = {};
  const Record& (*record)() = nullptr;
};

/// Each study, and then `compile`.
const std::vector<Command>& study_commands();
const Command& command_named(const std::vector<Command>& all, std::string_view name);

Command compile_command();

} // namespace shoal::commands
