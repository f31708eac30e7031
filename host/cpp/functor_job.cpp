// Checks a hand-written functor's options as a model's are, and fills in the kernel's argument.
#include <shoal/host/ensemble/planning/stepping.hpp>
#include <shoal/host/functor.hpp>
#include <shoal/host/studies/fields.hpp>

namespace shoal::detail {

kernel::Job functor_job(const Solve& solve, const char* method, bool single, unsigned states, unsigned parameters,
                        std::size_t members) {
  if (members > INT32_MAX) throw InputError("one call takes at most 2^31 - 1 members");
  Model model;
  model.states.resize(states);
  model.kind = *method == '\0' ? ModelKind::map : ModelKind::flow;
  RunOptions options;
  options.time = {solve.start, solve.end};
  options.method = method;
  options.precision = single ? Precision::float32 : Precision::float64;
  if (solve.dt != 0) options.dt = solve.dt;
  if (solve.rtol != 0) options.rtol = solve.rtol;
  if (solve.atol != 0) options.atol = solve.atol;
  if (solve.max_steps != 0) options.max_steps = solve.max_steps;

  kernel::Job job{};
  with_spelling(Spelling::cpp, [&] { set_stepping(job, settle(model, options), {}); });
  job.count = static_cast<kernel::u32>(members);
  job.columns = {states + parameters, states, 0, 0, 0};
  return job;
}

} // namespace shoal::detail
