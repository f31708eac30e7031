// Runs the chosen command, and turns its exceptions into a message and an exit code.
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>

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
  std::fprintf(stderr, "shoal: %s%s\n", who.c_str(), message.c_str());
  if (communicator) communicator->abort(code);
  return code;
}

} // namespace

int run_program(int count, const char* const* words, Communicator* communicator) {
  std::string way_on;
  try {
    catch_signals();
    const std::optional<Arguments> arguments = parse_arguments(count, words);
    if (!arguments) return 0;
    Console console(*arguments, communicator);
    const CommandSpec& command = command_named(arguments->command);
    if (!console.leads() && !command.spreads) return 0;
    try {
      deliver(command.run(*arguments, console), *arguments, console);
    } catch (...) {
      console.flush_warnings();
      if (console.checkpoint && console.checkpoint->in_use())
        way_on = "; the same command with --resume goes on from " + quote(console.checkpoint->path());
      throw;
    }
    return 0;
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
