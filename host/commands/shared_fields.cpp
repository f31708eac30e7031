// The records that several studies' reports hold.
#include <shoal/host/commands/shared_fields.hpp>

namespace shoal::commands {
namespace {

Named<double> fixed_parameters(const ModelSettings& settings) {
  Named<double> all = settings.model.named_parameters();
  std::erase_if(all, [&](const auto& one) { return std::ranges::count(settings.varied, one.first) > 0; });
  return all;
}

template <class Settings> void add_model(RecordOf<Settings>& record) {
  SHOAL_FIELD(model, it.model.name, "The model's name or file");
  SHOAL_FIELD(parameters, fixed_parameters(it), "The value of each parameter that does not vary");
}

} // namespace

const char* precision_name(const SolverSettings& solver) {
  return solver.precision == Precision::float32 ? "single" : "double";
}

void describe(RecordOf<ModelSettings>& record) {
  record.is("ModelSettings", "The model that was studied");
  add_model(record);
}

void describe(RecordOf<EnsembleSettings>& record) {
  record.is("EnsembleSettings", "The model, and how its members were solved");
  add_model(record);
  SHOAL_FIELD(varied, it.varied, "The inputs that vary");
  SHOAL_FIELD(seed, it.seed, "The seed of all random numbers");
  SHOAL_FIELD(method, it.solver.method->name, "The method");
  SHOAL_FIELD_IF(it.solver.automatic, method_chosen_by, "auto", "`auto`, if that chose it");
  SHOAL_FIELD(precision, precision_name(it.solver), "`double` or `single`");
  SHOAL_FIELD_IF(it.solver.auto_precision, precision_chosen_by, "auto", "`auto`, if that chose it");
  SHOAL_FIELD(time, span_of(it.solver), "The start and the end");
  SHOAL_FIELD(dt, only_if(it.solver.dt > 0, it.solver.dt), "The step, or an adaptive method's first one");
  SHOAL_FIELD(rtol, only_if(it.solver.method->adaptive, it.solver.rtol), "The relative tolerance");
  SHOAL_FIELD(atol, only_if(it.solver.method->adaptive, it.solver.atol), "The absolute tolerance");
  SHOAL_FIELD_IF(std::isfinite(it.solver.max_dt), max_dt, it.solver.max_dt, "The largest step");
  SHOAL_FIELD(max_steps, it.solver.max_steps, "The most steps for a member");
  SHOAL_FIELD(after, it.solver.after, "When measuring starts");
}

void describe(RecordOf<StatusCounts>& record) {
  record.is("StatusCounts", "How many members ended in each way");
  SHOAL_FIELD(ok, it.tally.statuses[kernel::ok], "Reached the end");
  SHOAL_FIELD(stopped, it.tally.statuses[kernel::stopped], "An event stopped them");
  SHOAL_FIELD(diverged, it.tally.statuses[kernel::diverged], "No longer finite");
  SHOAL_FIELD(max_steps, it.tally.statuses[kernel::max_steps], "Ran out of steps");
}

void describe(RecordOf<WorkCounts>& record) {
  record.is("WorkCounts", "What the solver did, summed over the members, without pilots and checks");
  SHOAL_FIELD(accepted_steps, it.tally.work[kernel::Work::accepted_steps], "The steps that were kept");
  SHOAL_FIELD(rejected_steps, it.tally.work[kernel::Work::rejected_steps], "Those that error control turned down");
  SHOAL_FIELD(evaluations, it.tally.work[kernel::Work::evaluations], "Of the equations, for the steps of both kinds");
  SHOAL_FIELD(factorisations, it.tally.work[kernel::Work::factorisations], "Of a stiff method's matrix");
}

void describe(RecordOf<Accuracy>& record) {
  record.is("Accuracy", "What the accuracy check found");
  SHOAL_FIELD(error, it.error, "The largest relative error");
  SHOAL_FIELD(output, it.output, "The output that has it");
  SHOAL_FIELD(member, it.member, "The member that has it");
  SHOAL_FIELD(members_checked, it.members, "How many were solved again");
  SHOAL_FIELD(suggested_dt, it.suggested_step, "A step that would mend it");
}

} // namespace shoal::commands
