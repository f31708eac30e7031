// The one queue from which the workers of all devices take their chunks.
#pragma once

#include <shoal/host/ensemble/scheduling/backend.hpp>
#include <shoal/host/ensemble/scheduling/chunk_sizer.hpp>
#include <shoal/host/ensemble/scheduling/ordered.hpp>

#include <list>
#include <set>

namespace shoal {

/// Members that are solved with no pause between them.
struct Stage {
  MemberRange members;
  std::size_t stripe = 0; ///< Ranks take so many members in turn. With 0, all are this process's.
  bool redraws = false;   ///< The CPU alone draws again what a GPU has lost. The results are not wanted.
};

/// Nothing is assumed about the speed of a device. Each gets chunks that follow its measured speed, and one that has
/// run out of work repeats another's overdue chunk: the first to finish delivers it. So a slow device holds up no
/// faster one. Devices are named as by `Worker::gpu`. Any thread may call any function.
class Dispatcher {
public:
  using Clock = std::chrono::steady_clock;

  /// A chunk in the hands of one worker.
  struct Assignment {
    int device;
    MemberRange members;
    bool is_repeat; ///< Another device had it first.
    bool is_full;   ///< It is as large as the device likes.
    Clock::time_point start;
    double device_done, cpu_done; ///< What the two had solved at the start.
    double done = 0;
    bool is_solving = true; ///< Otherwise it is being digested.
  };

  /// If the members draw, no chunk is repeated, since a drawing cannot be taken back.
  Dispatcher(const OrderedQueue& queue, bool draws) : queue_(queue), draws_(draws) {}

  /// `threads` is how many members it needs at once: a GPU's resident threads, or the CPU's cores.
  void add_device(int device, ChunkSizer sizer, std::size_t threads);
  /// It gets no more work, and others get its unfinished chunks.
  void drop(int device);
  [[nodiscard]] bool is_dropped(int device) const;
  [[nodiscard]] bool has_worked(int device) const;
  [[nodiscard]] std::size_t chunk_size(int device) const;

  void open(const Stage& stage, unsigned rank, unsigned ranks);
  /// Ends all waiting for work.
  void close();
  /// The queue of packets has more room.
  void wake();

  /// Waits for a chunk. Null once the stage is closed or the device is dropped.
  Assignment* take(int device);
  /// Returns whether any of its members is still wanted from this worker.
  bool report(Assignment& assignment, double done);
  /// After solving, or giving up: the members that this worker, and no other, must deliver.
  std::vector<MemberRange> claim(Assignment& assignment);
  /// Ends the assignment. Any claimed members that it failed to deliver go to others.
  void release(Assignment& assignment, const std::vector<MemberRange>& undelivered);

private:
  struct DeviceState {
    ChunkSizer sizer;
    std::size_t threads;
    std::uint64_t taken = 0;
    double done = 0;
    double solving_seconds = 0; ///< Of all its workers together.
    Clock::time_point rests_until = {};
    bool dropped = false;
  };

  /// Members that were handed out, and that nobody has claimed.
  struct Pending {
    std::uint64_t end;
    std::set<int> solvers; ///< Empty if the device has failed.
    Clock::time_point since;
  };
  using PendingMap = std::map<std::uint64_t, Pending>; ///< By the first member.

  [[nodiscard]] bool can_take(int device) const;
  [[nodiscard]] bool cores_give_way() const;
  [[nodiscard]] bool is_wanted(const Assignment& assignment) const;
  PendingMap::iterator choose(int device);
  PendingMap::iterator cut_fresh(std::size_t size);
  void split_at(std::uint64_t member);
  Assignment& assign(int device, PendingMap::iterator chosen);
  void record_speed(const Assignment& assignment);
  [[nodiscard]] bool cores_would_redraw_sooner(int gpu) const;
  void withdraw(int device);

  const OrderedQueue& queue_;
  bool draws_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::map<int, DeviceState> devices_;
  std::list<Assignment> assignments_; ///< The oldest first.
  PendingMap pending_;
  Stage stage_{};
  unsigned ranks_ = 1;
  std::uint64_t next_ = 0; ///< The first member that was never handed out.
  bool closed_ = false;
};

} // namespace shoal
