// A member's beginning and end: from its index to its first state, and from its last state to its results.
#pragma once

#include <shoal/kernels/integrate.hpp>
#include <shoal/kernels/math/designs.hpp>
#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// Compiles only if each part of the functor's run is what its concept asks for.
template <class F, class V> SHOAL_FN void check_parts() {
  static_assert(IsMethod<typename F::Method, F::states, Integrator<F, V>, V>);
  static_assert(IsController<typename Layout<F>::Controller, F, V>);
  each_limiter<F>([]<class Type>(Type) SHOAL_LAMBDA { static_assert(IsLimiter<Type, F, V>); });
  each_observer<F>([]<class Type>(Type) SHOAL_LAMBDA { static_assert(IsObserver<Type, F, V>); });
}

template <class F, class V> SHOAL_FN void assign_lane(const Job& job, Lanes<V>& lanes, int i, u32 slot) {
  lanes.slot[i] = static_cast<int>(slot);
  if constexpr (F::random) {
    const u64 member = job.member(slot);
    const u64 group = quotient(member, job.noise_group);
    const u64 key = random_bits(job.seed, 2 * group + (member - group * job.noise_group >= job.own_noise ? 1 : 0));
    lanes.key[0][i] = static_cast<u32>(key);
    lanes.key[1][i] = static_cast<u32>(key >> 32);
  }
}

/// Wipes what the last members of those lanes have left.
template <class F, class V> SHOAL_FN void clear(const Integrator<F, V>& in, const MaskOf<V>& mask) {
  using L = Layout<F>;
  SHOAL_UNROLL
  for (int j = L::observer_vectors * F::states; j < L::vectors * F::states; ++j) assign(mask, in.vectors[j], V(0));
  SHOAL_LIST_UNROLL
  for (int j = L::controller; j < L::method; ++j) assign(mask, in.words[j], V(0));
  repeat<F::Method::words>([&](int j) SHOAL_LAMBDA { assign(mask, in.method_words()[j], V(0)); });
}

/// Gives each of the member's tangents the direction of one input.
template <class F, class V, class W = typename Traits<V>::Wide>
SHOAL_FN void seed_tangents(const Integrator<F, V>& in, int i, u64 member, Out<typename Traits<V>::Wide> inputs) {
  const Job& job = in.job;
  const auto slot = static_cast<u32>(in.lanes.slot[i]);
  const u64 group = member - quotient(member, job.tangent_groups) * job.tangent_groups;
  const int* input_of = job.table<int>(job.tangent_inputs) + group * F::tangents;
  SHOAL_LIST_UNROLL
  for (int j = 0; j < F::inputs; ++j)
    inputs[j] = W::with(inputs[j].value, [&](int k) SHOAL_LAMBDA { return input_of[k] == j ? 1.0 : 0.0; });
  SHOAL_LIST_UNROLL
  for (int j = 0; j < F::inputs; ++j) store(job, j, slot, inputs[j]);
  const W per_input = W::with(0, [&](int k) SHOAL_LAMBDA {
    const double size = input_of[k] < 0 ? 0 : abs(job.result(input_of[k], slot));
    return size > 0 ? lesser(1 / size, double{huge<V>}) : 1.0;
  });
  set_lane(in.words[Layout<F>::per_input], i, typename Traits<V>::Lane(per_input));
}

/// Loads the member that lane `i` is assigned to. Its inputs and constants are computed in double precision.
template <class F, class V> SHOAL_FN void load(const Integrator<F, V>& in, int i) {
  using W = typename Traits<V>::Wide;
  using Lane = typename Traits<V>::Lane;
  const Job& job = in.job;
  const auto slot = static_cast<u32>(in.lanes.slot[i]);
  const u64 member = job.member(slot);
  Array<double, at_least_one<F::inputs>> values;
  F::sample(job, job.table<Axis>(job.axes), member, slot, values);
  Array<W, at_least_one<F::inputs>> inputs;
  SHOAL_LIST_UNROLL
  for (int j = 0; j < F::inputs; ++j) {
    job.result(j, slot) = values[j];
    inputs[j] = W(values[j]);
  }
  if constexpr (F::tangents > 0) seed_tangents(in, i, member, Out<W>(inputs));
  Array<W, F::states> x;
  Array<W, at_least_one<F::constants>> constants;
  F::set_up(job, job.table<double>(job.shared_values), inputs, x, constants);
  SHOAL_UNROLL
  for (int j = 0; j < F::states; ++j) set_lane(in.state()[j], i, Lane(x[j]));
  repeat<F::constants>([&](int j) SHOAL_LAMBDA { set_lane(in.constants()[j], i, Lane(constants[j])); });
  each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.on_load(in, i, member, x); });
}

/// Readies the members that have just been loaded.
template <class F, class V>
SHOAL_FN void initialise(const Integrator<F, V>& in, const MaskOf<V>& fresh, Progress& progress) {
  using L = Layout<F>;
  check_parts<F, V>();
  assign(fresh, in.words[L::status], V(running));
  progress.steps = 0;
  progress.single_steps = 0;
  V now(0);
  if constexpr (!L::Controller::lockstep) now = L::Controller::now(in);
  if constexpr (F::Switches::size > 0) start_switches(in, fresh);
  if constexpr (L::keeps_rate || L::watched > 0) in.refresh(fresh, now);
  each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.start(in, fresh); });
  start_events(in, fresh);
  L::Controller::start(in, fresh);
  L::Controller::end_if_done(in, progress);
}

/// All attempts at a step take the same work, so the counts of the steps tell the rest.
template <class F, class Lane> SHOAL_FN void report_work(const Integrator<F, Lane>& in, const Progress& progress) {
  using Controller = typename Layout<F>::Controller;
  const Job& job = in.job;
  if (job.columns.work_kinds == 0) return;
  const auto count = [&](u32 kind)
                         SHOAL_LAMBDA -> double& { return job.result(job.columns.work(kind), in.lanes.slot[0]); };
  const StepCounts steps = Controller::steps(in, progress);
  const double attempts = steps.accepted + steps.rejected;
  constexpr int evaluations = F::Method::template evaluations<Integrator<F, Lane>::template interpolates<Lane>>;
  count(Work::accepted_steps) = steps.accepted;
  count(Work::evaluations) = attempts * evaluations;
  if constexpr (Controller::adaptive) {
    count(Work::rejected_steps) = steps.rejected;
    count(Work::factorisations) = F::Method::stiff ? attempts : 0;
  }
}

/// Writes the results of a member that has ended. `in` holds it alone.
template <class F, class Lane> SHOAL_FN void report(const Integrator<F, Lane>& in, const Progress& progress) {
  using W = typename Traits<Lane>::Wide;
  const Job& job = in.job;
  const auto slot = static_cast<u32>(in.lanes.slot[0]);
  auto status = static_cast<int>(primal(in.words[Layout<F>::status]));
  if (nan_unless_finite<F::states>(in.state(), Lane(0)) != Lane(0)) status = diverged;
  const W elapsed =
      status == ok ? W(job.wide.span) : lesser(Layout<F>::Controller::elapsed(in, progress), W(job.wide.span));
  const W t = status == ok ? W(job.end) : W(job.wide.start) + W(job.wide.direction) * elapsed;

  store(job, job.columns.time(), slot, t);
  SHOAL_UNROLL
  for (int j = 0; j < F::states; ++j) store(job, job.columns.state(j), slot, in.state()[j]);
  store(job, job.columns.status(), slot, W(status));
  report_work(in, progress);
  const Ending<F, Lane> ending{in, slot, status, elapsed, t};
  each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.finish(ending); });
}

/// The fraction of the span that the member in lane `i` has behind it, roughly.
template <class F, class V> SHOAL_FN float fraction_done(const Integrator<F, V>& in, const Progress& progress, int i) {
  using Controller = typename Layout<F>::Controller;
  if constexpr (Controller::lockstep) return static_cast<float>(progress.steps) / static_cast<float>(in.job.steps);
  else return static_cast<float>(primal(lane(Controller::now(in), i)) / in.settings().span);
}

} // namespace shoal::kernel
