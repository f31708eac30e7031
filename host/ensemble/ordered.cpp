// Each thread draws the next piece, and whichever is free takes the finished ones. TBB's own ordered pipeline
// settles into keeping a single thread busy on such long pieces.
#include <shoal/host/ensemble/ordered.hpp>

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

#include <condition_variable>
#include <map>
#include <mutex>

namespace shoal {

void in_order(std::uint64_t pieces, std::size_t threads,
              const std::function<std::string(std::size_t, std::uint64_t)>& work,
              const std::function<void(std::uint64_t, std::string)>& take, const std::function<void()>& give_up) {
  if (threads == 1 || pieces <= 1) {
    for (std::uint64_t piece = 0; piece < pieces; ++piece) take(piece, work(0, piece));
    return;
  }

  std::mutex mutex;
  std::condition_variable room;
  std::map<std::uint64_t, std::string> finished;
  std::uint64_t drawn = 0;
  std::uint64_t taken = 0;
  std::exception_ptr failure;

  const auto serve = [&](std::size_t thread) {
    for (std::unique_lock lock(mutex);;) {
      room.wait(lock, [&] { return failure || drawn == pieces || drawn < taken + 4 * threads; });
      if (failure || drawn == pieces) return;
      const std::uint64_t piece = drawn++;
      lock.unlock();
      std::string result = work(thread, piece);
      lock.lock();
      finished[piece] = std::move(result);
      // While a piece is being taken it is out of the map but not yet counted, so no one else takes the next.
      for (auto next = finished.extract(taken); next && !failure; next = finished.extract(++taken)) {
        lock.unlock();
        take(next.key(), std::move(next.mapped()));
        lock.lock();
        room.notify_all();
      }
    }
  };
  const auto serve_or_fail = [&](std::size_t thread) {
    try {
      serve(thread);
    } catch (...) {
      const std::scoped_lock lock(mutex);
      if (!failure) failure = std::current_exception();
      give_up();
      room.notify_all();
    }
  };

  // GPU workers mostly wait, so there may be more of them than cores. Large models live on the stack.
  const tbb::global_control allowed(tbb::global_control::max_allowed_parallelism, threads);
  const tbb::global_control stack(tbb::global_control::thread_stack_size, std::size_t{16} << 20);
  tbb::task_arena(static_cast<int>(threads)).execute([&] {
    tbb::task_group group;
    for (std::size_t thread = 1; thread < threads; ++thread) group.run([&, thread] { serve_or_fail(thread); });
    serve_or_fail(0);
    group.wait();
  });
  if (failure) std::rethrow_exception(failure);
}

} // namespace shoal
