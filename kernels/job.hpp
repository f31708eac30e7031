// The argument of a kernel, and the layout of its results. The host and the kernels share this file.
#pragma once

#include <shoal/kernels/canvas.hpp>
#include <shoal/kernels/config.hpp>

namespace shoal::kernel {

enum Status : signed char { running = -1, ok, stopped, diverged, max_steps };

/// How one varied input follows from a member's index: its position is `member / stride % count`.
struct Axis {
  u64 stride, count;
  u64 data;       ///< Where in `Job::data` its list, direction numbers or key start.
  double a, b, c; ///< A grid's ends, or a distribution's parameters.
};

inline constexpr int max_uniforms = 256;

/// All that the step loop reads, in its own precision. Time runs as `elapsed`, from 0 up to `span`.
template <class Real> struct Settings {
  Real start, direction, span;
  Real step, last_step; ///< For an adaptive method `step` is the first one, or 0 to choose it.
  Real longest_step;    ///< Of an adaptive method.
  Real after;           ///< When measures begin.
  Real rtol, atol;
  Real first_fraction; ///< The first step, as a fraction of the time in which the state changes by its own size.
  Real least_swing,
      swing_floor; ///< Swings below `least_swing` times a signal's size plus the floor are no oscillation.
  Real tie;        ///< Peaks that differ by less than this fraction of their height are equal.
  Real step_limit;
  int order;  ///< Of Taylor's method.
  int levels; ///< A Brownian path has `blocks`, each halved so many times into steps.
  Real blocks;
  Real strobe; ///< The period of a stroboscopic section.
  Frame<Real> frame;
  Real uniform[max_uniforms]; ///< The constants that all members share.
};

/// What a member counts of its work. With a fixed step it counts only the first two.
struct Work {
  enum : unsigned char { accepted_steps, evaluations, rejected_steps, factorisations, kinds };
  static constexpr u32 kinds_if_fixed = rejected_steps;
};

/// The results of a chunk: each column holds one double for each member.
struct Columns {
  u32 inputs, states, measures, saves;
  u32 traced; ///< The first so many measures are saved with the states.
  u32 tangents = 0;
  u32 work_kinds = 0; ///< Only a back end's chunks have their columns.

  [[nodiscard]] SHOAL_FN u32 per_save() const { return states + traced; }

  [[nodiscard]] SHOAL_FN u32 time() const { return inputs; }
  [[nodiscard]] SHOAL_FN u32 state(u32 i) const { return inputs + 1 + i; }
  [[nodiscard]] SHOAL_FN u32 measure(u32 i) const { return state(states) + i; }
  [[nodiscard]] SHOAL_FN u32 status() const { return measure(measures); }
  /// How many of the save times the member reached; the later ones hold NaN.
  [[nodiscard]] SHOAL_FN u32 reached() const { return status() + 1; }
  [[nodiscard]] SHOAL_FN u32 saved(u32 save, u32 i) const { return reached() + 1 + save * per_save() + i; }
  [[nodiscard]] SHOAL_FN u32 count() const { return saves > 0 ? saved(saves, 0) : reached(); }
  /// For each tangent, as many columns again follow, in the same order.
  [[nodiscard]] SHOAL_FN u32 derivative(u32 column, u32 tangent) const { return (1 + tangent) * count() + column; }
  [[nodiscard]] SHOAL_FN u32 results() const { return derivative(0, tangents); }
  [[nodiscard]] SHOAL_FN u32 work(u32 kind) const { return results() + kind; }
  [[nodiscard]] SHOAL_FN u32 in_chunk() const { return work(work_kinds); }
};

/// The device memory that the host must provide for each thread of a GPU kernel.
struct ThreadNeeds {
  u32 suspended_bytes, workspace_bytes;
  u32 shared_bytes; ///< Which the launch gives its block.
};

/// What the threads of a GPU count together.
struct LaunchCounters {
  static constexpr int whole = 1 << 16;

  unsigned long long suspended; ///< The members that need another launch.
  unsigned long long progress;  ///< The sum of their fractions of the span, each out of `whole`.
  unsigned long long taken;     ///< From the chunk's queue, in all launches so far. It may pass the chunk's end.
};

/// One of the launches that work through a chunk on a GPU. Its threads first resume the members that the launch
/// before suspended, then take new ones, until the budget is spent or none is left.
struct Launch {
  int budget;   ///< Of steps for a thread.
  u32 resumed;  ///< How many members `from` holds.
  u32 capacity; ///< How many `from` and `to` have room for.
  void *from, *to;
  char* workspace; ///< See `math/array.hpp`.
  LaunchCounters* counters;
};

struct Job {
  u64 first; ///< The chunk's first member.
  u32 count;
  Columns columns;
  double* results;

  /// Tables that do not fit here. The fields after it are offsets into it, in bytes.
  const char* data;
  u64 axes, shared_values, save_times;
  u64 data_tables; ///< A list of further offsets, one for each of the model's tables.
  u64 picks;       ///< If not 0, a list that gives each member's true index.
  /// So many successive members differ only in their tangents. For each tangent of each, the table has an input or -1.
  u64 tangent_groups, tangent_inputs;

  /// So many successive members share their random draws, but those from the position `own_noise` on share others.
  u64 seed, noise_group, own_noise;
  u64 steps;      ///< Of a fixed-step run.
  int end_status; ///< `max_steps` if those stop short of the end.
  double end;

  Launch launch;

  Canvas canvas;
  u64 capture_regions; ///< An offset too; see `math/capture_region.hpp`.
  u32 capture_count;
  u32 capture_interval; ///< A power of two: members in lockstep are tested after every so many steps.

  Settings<double> wide;
  Settings<float> narrow;

  template <class Real> [[nodiscard]] SHOAL_FN const Settings<Real>& settings() const {
    if constexpr (sizeof(Real) == sizeof(double)) return wide;
    else return narrow;
  }
  template <class T> [[nodiscard]] SHOAL_FN const T* table(u64 offset) const {
    return reinterpret_cast<const T*>(data + offset);
  }
  [[nodiscard]] SHOAL_FN const double* data_table(int i) const { return table<double>(table<u64>(data_tables)[i]); }
  [[nodiscard]] SHOAL_FN u64 member(u32 slot) const {
    return picks != 0 ? table<u64>(picks)[first + slot] : first + slot;
  }
  [[nodiscard]] SHOAL_FN double& result(u32 column, u32 slot) const { return results[u64{column} * count + slot]; }
};

static_assert(sizeof(Job) < 4096, "CUDA limits a kernel's arguments to 4 KiB");

/// A CPU kernel calls this now and then with the number of members done. It stops if that returns false.
struct Poll {
  bool (*call)(void* context, double members_done);
  void* context;
};

} // namespace shoal::kernel
