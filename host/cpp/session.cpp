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
    const auto refuse = [](const char* option) {
      throw InputError("run keeps its results in memory, and takes no " + option_name(option));
    };
    if (!options.output.empty()) refuse("--output");
    if (!options.figure.plot.empty()) refuse("--plot");
    if (options.summary) refuse("--summary");
    outcome = run_ensemble(std::move(options), context);
  });
  return outcome;
}

JacobianOutcome System::Session::jacobian(const std::vector<commands::Argument>& arguments, Caller caller) {
  JacobianOutcome outcome;
  with_context(std::move(caller), true, [&](Context& context) {
    JacobianOptions options;
    commands::assign("jacobian", fields_of(options), arguments);
    outcome = study_jacobian(std::move(options), context);
  });
  return outcome;
}

commands::Reply System::Session::perform(const std::string& command, const std::vector<commands::Argument>& arguments,
                                         Caller caller) {
  commands::Reply reply;
  with_context(std::move(caller), false, [&](Context& context) {
    reply = commands::command_named(commands::study_commands(), command).perform(arguments, context);
  });
  return reply;
}

commands::Report System::Session::study(const std::string& command, const std::vector<commands::Argument>& arguments,
                                        Caller caller) {
  std::optional<commands::Report> report;
  with_context(std::move(caller), false, [&](Context& context) {
    report = commands::command_named(commands::study_commands(), command).study(arguments, context);
  });
  return std::move(report).value();
}

} // namespace shoal
