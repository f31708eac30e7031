// Where a command's checkpoint lies, and what identifies its run.
#pragma once

#include <shoal/host/cli/console.hpp>
#include <shoal/host/ensemble/execute.hpp>

namespace shoal::cli {

/// Gives the console a checkpoint, opened if `--resume` asks for it, and returns the scope of the command's run.
Scope resumable_scope(const Arguments& arguments, const Model& model, const Members& members, Console& console);

} // namespace shoal::cli
