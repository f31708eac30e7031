// The host's side of a GPU's launches: how many threads each gets, and a budget of steps that keeps it short enough
// for a display's watchdog and for Ctrl-C.
#pragma once

#include <shoal/kernels/job.hpp>

namespace shoal::kernel {

/// Use: `begin(job)`, and until `done()`: `next(job)`, launch that many blocks, read the counters, `record`.
class LaunchPlanner {
public:
  /// At most `threads` run at once, in whole blocks of `block`. `work` is roughly the operations in a step.
  /// Unless `fixed_budget` is 0, every launch gets that.
  LaunchPlanner(u32 threads, double work, u64 fixed_budget, u32 block = threads_per_block)
      : threads_(threads), block_(block), fixed_(fixed_budget > 0),
        // What a slow GPU does in a fraction of a second. A few threads are no faster than thousands.
        full_budget_(within_limits(fixed_ ? static_cast<double>(fixed_budget)
                                          : 1e10 / (work * (threads > 8192 ? threads : 8192)))) {}

  [[nodiscard]] u32 threads() const { return threads_; }

  /// Starts on a chunk. The device's counters must then be zero.
  void begin(const Job& job) {
    waiting_ = members_ = job.count;
    counted_ = {};
    budget_ = full_budget_;
  }

  [[nodiscard]] bool done() const { return waiting_ + counted_.suspended == 0; }

  /// Completes `job.launch`, whose pointers the caller has set, and returns the number of blocks. All counters but
  /// `taken` must be zeroed before the launch.
  u32 next(Job& job) {
    Launch& launch = job.launch;
    void* const written = launch.to;
    launch.to = launch.from;
    launch.from = written;
    launch.budget = static_cast<int>(budget_);
    launch.resumed = static_cast<u32>(counted_.suspended);
    launch.capacity = threads_;
    const u64 wanted = waiting_ + counted_.suspended;
    full_ = wanted >= threads_ || wanted == members_;
    return static_cast<u32>(((wanted < threads_ ? wanted : threads_) - 1) / block_ + 1);
  }

  void record(const LaunchCounters& counters, double seconds) {
    counted_ = counters;
    waiting_ = counters.taken < members_ ? members_ - counters.taken : 0;
    if (fixed_) return;
    // Only a launch that used up its budget shows that a larger one is safe, and only a full one shows it for all.
    const double most = done() ? 1 : 4;
    const double factor = seconds * most > aim_seconds ? aim_seconds / seconds : most;
    budget_ = within_limits(budget_ * factor);
    if (full_ || budget_ < full_budget_) full_budget_ = budget_;
  }

  [[nodiscard]] double members_done() const {
    return static_cast<double>(members_ - waiting_ - counted_.suspended) +
           static_cast<double>(counted_.progress) / LaunchCounters::whole;
  }

private:
  static constexpr double aim_seconds = 0.1;
  static double within_limits(double budget) { return budget < 1 ? 1 : budget > 1e9 ? 1e9 : budget; }

  u32 threads_, block_;
  bool fixed_, full_ = false;
  double full_budget_, budget_ = 0;
  u64 members_ = 0, waiting_ = 0;
  LaunchCounters counted_{};
};

} // namespace shoal::kernel
