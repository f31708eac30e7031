// Runs studies for the callers of the library.
#include <shoal/host/cpp/session.hpp>

namespace shoal {

void System::Session::with_context(Caller caller, bool repeats, const std::function<void(Context&)>& study) {
  caller.source = source_;
  caller.wants_report = true;
  if (repeats) caller.cache = &cache_;
  Context context(std::move(caller));
  with_spelling(context.caller.spelling, [&] { study(context); });
}

RunOutcome System::Session::run(const std::vector<commands::Argument>& arguments, Caller caller) {
  caller.wants_arrays = true;
  RunOutcome outcome;
  with_context(std::move(caller), true, [&](Context& context) {
    options::Run options;
    commands::assign("run", fields_of(options), arguments);
    const char* refused = !options.output.empty() ? "--output" : !options.figure.plot.empty() ? "--plot" : "--summary";
    if (!options.output.empty() || !options.figure.plot.empty() || options.summary)
      throw InputError("run keeps its results in memory, and takes no " + option_name(refused));
    outcome = run_ensemble(std::move(options), context);
  });
  return outcome;
}

commands::Reply System::Session::perform(const std::string& command, const std::vector<commands::Argument>& arguments,
                                         Caller caller, bool repeats) {
  commands::Reply reply;
  with_context(std::move(caller), repeats, [&](Context& context) {
    reply = commands::command_named(commands::study_commands(), command).perform(arguments, context);
  });
  return reply;
}

} // namespace shoal
