// Runs a chunk on one CPU core, keeping the lanes of one pack busy.
#pragma once

#include <shoal/kernels/entry/member.hpp>
#include <shoal/kernels/math/pack.hpp>

namespace shoal::kernel {

/// The lanes of a pack, as the step loop's group. Refilling a pack costs about as much as two of its steps, so
/// lanes that have ended may idle for that long in the hope of company. Neighbours then keep starting together.
template <class F, class V> class PackGroup {
public:
  static SHOAL_FN bool enters(const MaskOf<V>&) { return true; }
  static SHOAL_FN void meet() {}

  SHOAL_FN bool stays(const MaskOf<V>& running, bool wants) {
    if (!wants) return false;
    if (__builtin_expect(!any(!running), 1)) return true;
    if constexpr (!Layout<F>::Controller::adaptive || Layout<F>::cuts_steps) return false;
    else return (patience_ -= count_lanes(lane_bits(!running))) >= 0 && any(running);
  }

private:
  int patience_ = 2 * Traits<V>::lanes;
};

template <class F, int Interleave> class CpuChunk {
  using Numbers = Pack<typename F::Real, Interleave>;
  using V = WithTangents<Numbers, F::tangents>;
  using Lane = typename Traits<V>::Lane;
  using L = Layout<F>;
  static constexpr int lanes = Numbers::lanes;
  static constexpr int empty = Lanes<V>::empty;
  static constexpr int steps_between_polls = 1 + (1 << 17) / (F::states * (L::Controller::adaptive ? F::states : 1));

public:
  CpuChunk(const Job& job, const Poll& poll, u32 begin, u32 end) : job_(job), poll_(poll), next_(begin), end_(end) {
    storage_.each([](V& number, int) { number = V(0); });
    for (int& slot : lanes_.slot) slot = empty;
  }

  /// Returns false if the poll asked it to stop.
  bool run() {
    progress_.budget = steps_between_polls;
    while (exchange_members()) {
      step(job_, storage_, lanes_, progress_);
      if (progress_.budget > 0) continue;
      progress_.budget = steps_between_polls;
      if (!poll_.call(poll_.context, members_done())) return false;
    }
    return true;
  }

private:
  static SHOAL_OUTLINE_FN void step(const Job& __restrict job, Storage<F, V>& __restrict storage,
                                    const Lanes<V>& members, Progress& shared_progress) {
    const Integrator<F, V> in(job, storage, members);
    Progress progress = shared_progress;
    PackGroup<F, V> group;
    do integrate(in, progress, group);
    while (L::looks_inside && group.stays(in.running(), progress.budget > 0));
    shared_progress = progress;
  }

  /// Reports the members that have ended and fills their lanes. Returns false when none is left.
  bool exchange_members() {
    const Integrator<F, V> in(job_, storage_, lanes_);
    for (;;) {
      const MaskOf<V> ended = !in.running();
      if (!any(ended)) return true;
      for (int i = 0; i < lanes; ++i)
        if (lane(ended, i) && lanes_.slot[i] != empty) report_lane(i);
      // Members in lockstep can only start together.
      if (next_ < end_ && (!L::Controller::lockstep || !any(!ended))) fill_lanes(in, ended);
      int busy = lanes - 1;
      while (busy >= 0 && lanes_.slot[busy] == empty) --busy;
      if (busy < 0) {
        if (next_ == end_) return false;
        storage_.words[L::status] = V(0);
      } else if (next_ == end_ || L::Controller::lockstep) {
        shadow(busy);
      }
    }
  }

  SHOAL_FN void report_lane(int i) {
    Storage<F, Lane> alone;
    alone.each([&](Lane& number, int j) SHOAL_LAMBDA {
      number = lane(j < alone.in_array ? storage_.vectors[j] : storage_.words[j - alone.in_array], i);
    });
    const Lanes<Lane> its_lane{{lanes_.slot[i]}, {}};
    report(Integrator<F, Lane>(job_, alone, its_lane), progress_);
    lanes_.slot[i] = empty;
    ++finished_;
  }

  SHOAL_FN void fill_lanes(const Integrator<F, V>& in, const MaskOf<V>& ended) {
    clear(in, ended);
    Numbers fresh(0);
    for (int i = 0; i < lanes && next_ < end_; ++i) {
      if (!lane(ended, i)) continue;
      assign_lane<F>(job_, lanes_, i, next_++);
      load(in, i);
      set_lane(fresh, i, 1);
    }
    initialise(in, is_set(fresh), progress_);
  }

  /// Makes each empty lane a copy of a busy one. It then needs no mask, never holds a NaN that would send
  /// a vector function down its slow path, and ends no sooner than a real member does.
  void shadow(int busy) {
    for (int i = 0; i < lanes; ++i) {
      if (lanes_.slot[i] != empty) continue;
      storage_.each([&](V& number, int) SHOAL_LAMBDA { set_lane(number, i, lane(number, busy)); });
      for (auto& key : lanes_.key) key[i] = key[busy];
    }
  }

  [[nodiscard]] double members_done() {
    double done = finished_;
    for (int i = 0; i < lanes; ++i)
      if (lanes_.slot[i] != empty) done += fraction_done(Integrator<F, V>(job_, storage_, lanes_), progress_, i);
    return done;
  }

  Storage<F, V> storage_;
  Lanes<V> lanes_{};
  const Job& job_;
  const Poll& poll_;
  Progress progress_{};
  u32 next_, end_;
  u32 finished_ = 0;
};

/// Runs the members in the slots from `begin` up to `end`.
template <class F, int Interleave> bool run_on_cpu(const Job& job, const Poll& poll, u32 begin, u32 end) {
  [[maybe_unused]] const simd::FlushToZero flushing;
  return CpuChunk<F, Interleave>(job, poll, begin, end).run();
}

} // namespace shoal::kernel
