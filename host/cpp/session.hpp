// One model in the hands of a program: what the C++ and the Python interface share.
#pragma once

#include <shoal/host/api/system.hpp>
#include <shoal/host/commands/commands.hpp>
#include <shoal/host/studies/sensitivity/jacobian.hpp>

namespace shoal {

struct Table::Data : RunOutcome {};

class System::Session {
public:
  explicit Session(const Source& source) : model(parse_model(source)), source_(model.source) {}
  static Session& of(const System& system) { return *system.session_; }
  static Table table_of(RunOutcome run) { return Table(std::make_shared<Table::Data>(Table::Data{std::move(run)})); }

  const Model model;

  /// Calls `study` with a context for this model, and spells its errors for the caller. One that `repeats` costs less,
  /// and is not always checked.
  void with_context(Caller caller, bool repeats, const std::function<void(Context&)>& study);

  /// Runs an ensemble into memory.
  RunOutcome run(const std::vector<commands::Argument>& arguments, Caller caller);
  JacobianOutcome jacobian(const std::vector<commands::Argument>& arguments, Caller caller);
  /// Does what `shoal COMMAND --json` does.
  commands::Reply perform(const std::string& command, const std::vector<commands::Argument>& arguments, Caller caller);
  /// The same for a study, with nothing formatted yet.
  commands::Report study(const std::string& command, const std::vector<commands::Argument>& arguments, Caller caller);

private:
  std::shared_ptr<const Source> source_;
  RunCache cache_;
};

} // namespace shoal
