// The pipeline from chunk numbers to absorbed packets. Memory is bounded by the packets in flight.
#include <shoal/host/ensemble/execute.hpp>

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>

#include <atomic>
#include <chrono>
#include <cstring>
#include <numeric>

namespace shoal {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) { return std::chrono::duration<double>(Clock::now() - start).count(); }

struct Parcel {
  std::uint64_t first = 0;
  std::size_t count = 0;
  std::string packet;
  std::vector<double> tally;
};

class Pipeline {
public:
  Pipeline(const Plan& plan, std::vector<std::unique_ptr<Worker>> workers, Sink& sink, const Monitor& monitor)
      : plan_(plan), workers_(std::move(workers)), sink_(sink), monitor_(monitor) {
    account_.undefined.resize(plan.measure_names.size());
    for (const auto& worker : workers_) chunk_ = std::min(chunk_, worker->capacity());
    chunk_ -= chunk_ % sink.block();
  }

  Account run() {
    if (workers_.size() == 1 || plan_.members() <= chunk_) {
      while (std::optional<Parcel> parcel = next()) absorb(solve(*workers_[0], std::move(*parcel)));
    } else {
      run_in_parallel();
    }
    return account_;
  }

private:
  void run_in_parallel() {
    // GPU workers mostly wait, so there may be more of them than cores. Large models live on the stack.
    const tbb::global_control allowed(tbb::global_control::max_allowed_parallelism, workers_.size());
    const tbb::global_control stack(tbb::global_control::thread_stack_size, std::size_t{16} << 20);
    const auto source = [&](tbb::flow_control& control) {
      std::optional<Parcel> parcel = next();
      if (!parcel) control.stop();
      return std::move(parcel).value_or(Parcel{});
    };
    const auto work = [&](Parcel parcel) {
      return guarded([&] { return solve(*workers_.at(tbb::this_task_arena::current_thread_index()), std::move(parcel)); });
    };
    const auto drain = [&](const Parcel& parcel) { guarded([&] { absorb(parcel); }); };
    try {
      tbb::task_arena(static_cast<int>(workers_.size())).execute([&] {
        tbb::parallel_pipeline(3 * workers_.size(), tbb::make_filter<void, Parcel>(tbb::filter_mode::serial_in_order, source) &
                                                        tbb::make_filter<Parcel, Parcel>(tbb::filter_mode::parallel, work) &
                                                        tbb::make_filter<Parcel, void>(tbb::filter_mode::serial_in_order, drain));
      });
    } catch (...) {
      if (failure_) std::rethrow_exception(failure_);
      throw;
    }
  }

  /// Keeps the first failure, and has the other workers drop their chunks.
  template <class Body> auto guarded(const Body& body) -> decltype(body()) {
    try {
      return body();
    } catch (...) {
      if (!failed_.exchange(true)) failure_ = std::current_exception();
      throw;
    }
  }

  std::optional<Parcel> next() {
    if (next_ == plan_.members()) return std::nullopt;
    const std::size_t count = std::min<std::uint64_t>(chunk_, plan_.members() - next_);
    next_ += count;
    return Parcel{next_ - count, count, {}, {}};
  }

  Parcel solve(Worker& worker, Parcel parcel) {
    double reported = 0;
    const ChunkProgress progress = [&](double done) {
      const double total = done_ += done - std::exchange(reported, done);
      if (monitor_.progress) monitor_.progress(total / static_cast<double>(plan_.members()));
      return !failed_ && !(monitor_.cancelled && monitor_.cancelled());
    };
    worker.solve(parcel.first, parcel.count, progress);
    if (!progress(static_cast<double>(parcel.count))) throw Interrupted();
    parcel.tally = worker.reduce(kernel::TallyPass{});
    parcel.packet = sink_.digest(worker);
    return parcel;
  }

  void absorb(const Parcel& parcel) {
    constexpr std::size_t statuses = kernel::TallyPass::statuses;
    for (std::size_t i = 0; i < parcel.tally.size(); ++i) {
      const std::size_t j = i % (statuses + account_.undefined.size());
      (j < statuses ? account_.statuses.at(j) : account_.undefined[j - statuses]) += static_cast<std::uint64_t>(parcel.tally[i]);
    }
    sink_.absorb(parcel.first, parcel.count, parcel.packet);
  }

  const Plan& plan_;
  std::vector<std::unique_ptr<Worker>> workers_;
  Sink& sink_;
  const Monitor& monitor_;
  std::size_t chunk_ = SIZE_MAX;
  std::uint64_t next_ = 0;
  std::atomic<double> done_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
  Account account_;
};

} // namespace

std::size_t Sinks::block() const {
  std::size_t common = 1;
  for (const Sink* sink : sinks_) common = std::lcm(common, sink->block());
  return common;
}

std::string Sinks::digest(Chunk& chunk) const {
  if (sinks_.size() == 1) return sinks_[0]->digest(chunk);
  std::string all;
  for (const Sink* sink : sinks_) {
    const std::string packet = sink->digest(chunk);
    const std::size_t size = packet.size();
    all.append(bytes_of(&size, 1)).append(packet);
  }
  return all;
}

void Sinks::absorb(std::uint64_t first, std::size_t count, std::string_view packet) {
  if (sinks_.size() == 1) return sinks_[0]->absorb(first, count, packet);
  for (Sink* sink : sinks_) {
    std::size_t size = 0;
    std::memcpy(&size, packet.data(), sizeof size);
    sink->absorb(first, count, packet.substr(sizeof size, size));
    packet.remove_prefix(sizeof size + size);
  }
}

std::string_view status_name(int status) {
  constexpr auto names = std::to_array<std::string_view>({"ok", "stopped", "diverged", "max_steps"});
  return names.at(status);
}

Account execute(const Plan& plan, Backend& backend, Sink& sink, const Monitor& monitor) {
  Clock::time_point start = Clock::now();
  Pipeline pipeline(plan, backend.prepare(plan, sink.block(), monitor), sink, monitor);
  const double compile_seconds = seconds_since(start);
  start = Clock::now();
  Account account = pipeline.run();
  account.seconds = seconds_since(start);
  account.compile_seconds = compile_seconds;
  return account;
}

std::string pack(const std::vector<double>& values) { return std::string(bytes_of(values.data(), values.size())); }

std::vector<double> unpack(std::string_view packet) {
  std::vector<double> values(packet.size() / sizeof(double));
  if (!packet.empty()) std::memcpy(values.data(), packet.data(), packet.size());
  return values;
}

} // namespace shoal
