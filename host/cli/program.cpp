// Runs the chosen command, and turns its exceptions into a message and an exit code.
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/console.hpp>

#include <algorithm>
#include <csignal>
#include <cstdio>

namespace shoal::cli {
namespace {

int fail(const char* message, int code) {
  std::fprintf(stderr, "shoal: %s\n", message);
  return code;
}

} // namespace

int run_program(int count, const char* const* words) {
  try {
    catch_signals();
    if (const std::optional<Arguments> arguments = parse_arguments(count, words)) {
      Console console(*arguments);
      std::ranges::find(command_specs(), arguments->command, &CommandSpec::name)->run(*arguments, console);
    }
    return 0;
  } catch (const Interrupted& error) {
    fail(error.what(), 1);
    // Dying by the signal itself tells a calling shell to stop its loop too.
    if (caught_signal() != 0) std::raise(caught_signal());
    return 1;
  } catch (const InputError& error) {
    return fail(error.what(), 2);
  } catch (const std::bad_alloc&) {
    return fail("out of memory", 1);
  } catch (const std::exception& error) {
    return fail(error.what(), 1);
  }
}

} // namespace shoal::cli
