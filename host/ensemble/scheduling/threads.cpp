// Threads from POSIX, and parallel loops from oneTBB.
#include <shoal/host/ensemble/scheduling/threads.hpp>

#include <shoal/host/base/error.hpp>

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <system_error>

namespace shoal {

Thread::Thread(std::function<void()> body) : body_(std::move(body)) {
  const auto start = [](void* function) -> void* {
    (*static_cast<std::function<void()>*>(function))();
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, std::size_t{16} << 20);
  const int failure = pthread_create(&handle_, &attributes, start, &body_);
  pthread_attr_destroy(&attributes);
  if (failure != 0) throw Error("cannot start another thread: " + std::generic_category().message(failure));
}

Thread::~Thread() { pthread_join(handle_, nullptr); }

struct ThreadPool::Arena : tbb::task_arena {
  using tbb::task_arena::task_arena;
};

// An arena that is wider than the machine makes oneTBB print a complaint.
ThreadPool::ThreadPool(unsigned threads)
    : arena_(std::make_unique<Arena>(std::min(static_cast<int>(threads), tbb::info::default_concurrency()))) {}

ThreadPool::~ThreadPool() = default;

void ThreadPool::for_each(std::size_t count, const std::function<void(std::size_t)>& body) {
  arena_->execute([&] { tbb::parallel_for(std::size_t{0}, count, body); });
}

} // namespace shoal
