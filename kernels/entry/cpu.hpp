// Runs a chunk on one CPU core, keeping the lanes of one pack busy.
#pragma once

#include <shoal/kernels/entry/member.hpp>
#include <shoal/kernels/math/pack.hpp>

namespace shoal::kernel {

template <class F, int Interleave> class CpuChunk {
  using Values = Pack<typename F::Real, Interleave>;
  using V = Choose<F::derivatives, Dual<Values>, Values>;
  using L = Layout<F>;
  static constexpr int lanes = Values::lanes;
  static constexpr int nobody = Occupants<V>::nobody;
  static constexpr u64 steps_between_polls = 1 + (1 << 17) / (F::states * (L::adaptive ? F::states : 1));

public:
  CpuChunk(const Job& job, const Poll& poll, u32 begin, u32 end) : job_(job), poll_(poll), next_(begin), end_(end) {
    for (V& word : m_) word = V(0);
    for (int& slot : who_.slot) slot = nobody;
  }

  /// Returns false if the poll asked it to stop.
  bool run() {
    u64 budget = steps_between_polls;
    while (exchange_members()) {
      const u64 before = pace_.done;
      pace_.limit = before + budget;
      step(job_, m_, who_, pace_);
      budget -= pace_.done - before;
      if (budget > 0) continue;
      budget = steps_between_polls;
      if (!poll_.call(poll_.context, members_done())) return false;
    }
    return true;
  }

private:
  static SHOAL_OUTLINE_FN void step(const Job& __restrict job, V* __restrict m, const Occupants<V>& who,
                                    Pace& shared_pace) {
    Pace pace = shared_pace;
    advance(Flight<F, V>{job, m, who}, pace);
    shared_pace = pace;
  }

  /// Reports the members that have ended and fills their lanes. Returns false when none is left.
  bool exchange_members() {
    const Flight<F, V> flight{job_, m_, who_};
    for (;;) {
      const MaskOf<V> ended = !flight.running();
      if (!any(ended)) return true;
      // Members in step can only start together.
      const bool boarding = next_ < end_ && (!L::in_step || !any(!ended));
      Values fresh(0);
      int busy = nobody;
      for (int i = 0; i < lanes; ++i) {
        if (lane(ended, i)) {
          if (who_.slot[i] != nobody) {
            report<F>(job_, m_, i, who_.slot[i], pace_);
            ++finished_;
          }
          who_.slot[i] = nobody;
          if (!boarding || next_ == end_) continue;
          board<F>(job_, m_, who_, i, next_++);
          set_lane(fresh, i, 1);
        }
        if (who_.slot[i] != nobody) busy = i;
      }
      if (boarding) {
        pace_ = {};
        launch(flight, is_set(fresh));
      }
      if (busy == nobody) {
        if (next_ == end_) return false;
        m_[L::status] = V(0);
      } else if (next_ == end_ || L::in_step) {
        shadow(busy);
      }
    }
  }

  /// Makes each empty lane a copy of a busy one. It then needs no mask, never holds a NaN that would send
  /// a vector function down its slow path, and ends no sooner than a real member does.
  void shadow(int busy) {
    for (int i = 0; i < lanes; ++i) {
      if (who_.slot[i] != nobody) continue;
      for (V& word : m_) set_lane(word, i, lane(word, busy));
      for (auto& key : who_.key) key[i] = key[busy];
      if constexpr (F::draws) set_lane(m_[L::pen + Pen<F, V>::tone], i, -1);
    }
  }

  [[nodiscard]] double members_done() const {
    double done = finished_;
    for (int i = 0; i < lanes; ++i) {
      if (who_.slot[i] == nobody) continue;
      if constexpr (L::in_step) done += static_cast<double>(pace_.done) / static_cast<double>(job_.steps);
      else done += primal(lane(m_[L::clock + LaneClock<F, V>::now], i)) / job_.wide.span;
    }
    return done;
  }

  V m_[L::words];
  Occupants<V> who_{};
  const Job& job_;
  const Poll& poll_;
  Pace pace_{};
  u32 next_, end_;
  u32 finished_ = 0;
};

/// Runs the members in the slots from `begin` up to `end`.
template <class F, int Interleave> bool run_on_cpu(const Job& job, const Poll& poll, u32 begin, u32 end) {
  [[maybe_unused]] const simd::FlushToZero flushing;
  return CpuChunk<F, Interleave>(job, poll, begin, end).run();
}

} // namespace shoal::kernel
