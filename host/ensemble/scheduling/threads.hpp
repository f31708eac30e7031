// A thread with a stack for large models, and a pool for short parallel loops.
#pragma once

#include <pthread.h>

#include <functional>
#include <memory>

namespace shoal {

/// Runs `body`, which must not throw, and is joined when it goes out of scope. The members of a large model live on
/// the stack, and `std::thread` cannot ask for one of a given size.
class Thread {
public:
  explicit Thread(std::function<void()> body);
  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;
  ~Thread();

private:
  std::function<void()> body_;
  pthread_t handle_{};
};

/// At most so many threads of oneTBB's. It sets no limit on the rest of the program.
class ThreadPool {
public:
  explicit ThreadPool(unsigned threads);
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  /// Calls `body` with each number below `count`. Several threads may do so at once.
  void for_each(std::size_t count, const std::function<void(std::size_t)>& body);

private:
  struct Arena;
  std::unique_ptr<Arena> arena_;
};

} // namespace shoal
