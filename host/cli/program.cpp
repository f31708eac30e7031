// Runs the chosen command, and turns its exceptions into a message and an exit code.
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/console.hpp>
#include <shoal/host/cli/program.hpp>
#include <shoal/host/mpi/binding.hpp>
#include <shoal/host/mpi/launch.hpp>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <thread>

namespace shoal::cli {
namespace {

/// In a communicator, the first rank to fail ends the job. The others wait a moment, since the leader has often met the
/// same error.
int fail(const std::string& message, int code, Communicator* communicator) {
  if (communicator && communicator->rank() > 0) std::this_thread::sleep_for(std::chrono::seconds(2));
  const std::string who =
      communicator && communicator->rank() > 0 ? "rank " + std::to_string(communicator->rank()) + ": " : "";
  std::fprintf(stderr, "shoal: %s%s\n", who.c_str(), spelled(message, Spelling::command_line).c_str());
  if (communicator) communicator->abort(code);
  return code;
}

Caller caller_for(const Arguments& arguments, Console& console, Communicator* communicator) {
  return {.source = arguments.source(),
          .monitor = console.monitor(),
          .communicator = communicator,
          .command_line = arguments.values,
          .say = [&console](const std::string& message) { console.say(message); },
          .warn = [&console](const std::string& message) { console.warn(message); },
          .wants_report = arguments.has("--json"),
          .terminal_width = communicator ? std::nullopt : terminal_width()};
}

void deliver(const commands::Reply& reply, Context& context, Console& console) {
  const bool as_json = context.caller.wants_report && !reply.report.is_null();
  console.print(as_json ? reply.json() : reply.text);
  if (context.checkpoint) context.checkpoint->remove();
  if (!reply.summary_line.empty()) console.say(reply.summary_line);
  for (const std::string& note : reply.notes)
    if (!as_json) console.say("note: " + note);
  context.show_warnings();
}

} // namespace

int run_program(int count, const char* const* words, Communicator* communicator) {
  std::string way_on;
  try {
    catch_signals();
    const std::optional<Arguments> arguments = parse_arguments(count, words);
    if (!arguments) return 0;
    const commands::Command& command = commands::command_named(program_commands(), arguments->command);
    const bool leads = Scope{communicator}.leads();
    if (!leads && !command.spreads) return 0;
    if (command.spreads && !communicator) refuse_unconnected_tasks();
    Console console(arguments->has("--quiet") || !leads);
    Context context(caller_for(*arguments, console, command.spreads ? communicator : nullptr));
    if (leads && is_launched() && command.spreads && !arguments->has("--threads"))
      if (const auto warning = binding_warning(communicator ? communicator->local_size() : 1)) {
        context.warn(*warning);
        context.show_warnings();
      }
    try {
      const commands::Reply reply = command.perform(arguments->for_study(), context);
      if (leads) deliver(reply, context, console);
      return reply.exit_code;
    } catch (...) {
      context.show_warnings();
      if (context.checkpoint && context.checkpoint->in_use())
        way_on = "; the same command with --resume goes on from " + quote(context.checkpoint->path());
      throw;
    }
  } catch (const Interrupted& error) {
    fail(error.what() + way_on, 1, communicator);
    // Dying by the signal itself tells a calling shell to stop its loop too.
    if (caught_signal() != 0) std::raise(caught_signal());
    return 1;
  } catch (const InputError& error) {
    return fail(error.what() + way_on, 2, communicator);
  } catch (const std::bad_alloc&) {
    return fail("out of memory" + way_on, 1, communicator);
  } catch (const std::exception& error) {
    return fail(error.what() + way_on, 1, communicator);
  }
}

} // namespace shoal::cli
