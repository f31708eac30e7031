// The leader chooses the kind of device, and all ranks fall back together.
#include <shoal/host/ensemble/scheduling/placement.hpp>

namespace shoal {
namespace {

bool rounds_alike(Op op) { return operation(op).computation.rounding != Operation::Rounding::library; }

DeviceKinds joined(DeviceKinds a, DeviceKinds b) { return a == DeviceKinds::unknown || a == b ? b : DeviceKinds::both; }

} // namespace

bool has_portable_bits(const Plan& plan) {
  const Functor& functor = plan.functor;
  for (Expr e = 0; e < functor.graph.size(); ++e)
    if (!rounds_alike(functor.graph[e].op)) return false;
  return true;
}

Placement place(const Plan& plan, Remainder& remainder, Backend& backend, Communicator* communicator,
                const Monitor& monitor) {
  const DeviceKinds before = remainder.kinds;
  const bool bound = before != DeviceKinds::unknown && !has_portable_bits(plan);
  Demand demand{remainder.block};
  if (bound && before == DeviceKinds::gpu) demand.gpus = Demand::all;
  else if (!(bound && before == DeviceKinds::cpu) && (!communicator || communicator->rank() == 0))
    demand.gpus = backend.gpus_wanted(plan, remainder.members / (communicator ? communicator->size() : 1), monitor);
  if (communicator) demand.gpus = communicator->broadcast(demand.gpus);

  CpuRole role = demand.gpus > 0 ? backend.cpu_role(plan) : CpuRole::none;
  // Ranks must agree on the size of their stripes beforehand, and that follows from the GPUs.
  if (role == CpuRole::leads && communicator) role = CpuRole::follows;
  Workers workers = backend.prepare(plan, role == CpuRole::leads ? Demand{remainder.block} : demand, monitor);
  DeviceKinds now = workers.gpus.empty() ? DeviceKinds::cpu : DeviceKinds::gpu;
  if (communicator && communicator->least(workers.gpus.size()) == 0) {
    if (now == DeviceKinds::gpu) {
      workers = {};
      workers = backend.prepare(plan, {remainder.block}, monitor);
      if (workers.gpus.empty()) monitor.warn("some rank has no usable GPU, so all ranks run on the CPU");
    }
    now = communicator->least(workers.gpus.empty() ? 1 : 0) == 1 ? DeviceKinds::cpu : DeviceKinds::both;
    if (now == DeviceKinds::both && !has_portable_bits(plan))
      monitor.warn("some ranks run on a GPU and some on the CPU, whose last digits may differ for this model");
  }
  if (bound && before != now && before != DeviceKinds::both)
    monitor.warn(std::string("the members in the checkpoint were solved on ") +
                 (before == DeviceKinds::gpu ? "a GPU" : "the CPU") + ", and the rest go to " + workers.device +
                 "; for this model, the last digits may differ from those of an unbroken run");
  remainder.kinds = joined(before, now);
  if (workers.gpus.empty() && role != CpuRole::leads) role = CpuRole::none;
  return {std::move(workers), role, demand.gpus};
}

} // namespace shoal
