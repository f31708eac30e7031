// `shoal explore`: serves the page until Ctrl-C.
#include <shoal/host/cli/console.hpp>
#include <shoal/host/cli/program.hpp>
#include <shoal/host/explorer/explorer.hpp>

#include <malloc.h>

#include <iostream>
#include <thread>

namespace shoal::cli {

commands::Reply explore_command(const Arguments& arguments, Context& context) {
  std::vector<commands::Argument> start = arguments.for_study();
  std::erase_if(start,
                [](const commands::Argument& one) { return one.name == "--port" || one.name == "--no-browser"; });
  const std::string port = arguments.text("--port", "0");
  const Source source = context.caller.source ? *context.caller.source : *catalogue_model("competition");
  // Each picture needs the same large arrays, which the system would otherwise take back and clear every time.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 128 << 20);
  mallopt(M_ARENA_MAX, 1);
  explorer::Explorer explorer(source, start, port == "0" ? 0 : parse_count(port, option_name("--port")));
  std::cout << explorer.address() << '\n' << std::flush;
  context.say("the phase plane is at that address; Ctrl-C ends it");
  if (!arguments.has("--no-browser")) explorer.open_browser();
  while (caught_signal() == 0) std::this_thread::sleep_for(std::chrono::milliseconds(50));
  return {};
}

} // namespace shoal::cli
