// Each worker's thread solves and digests chunks, and the calling thread absorbs their packets. A communicator's ranks
// take the chunks in turn.
#include <shoal/host/ensemble/execute.hpp>

#include <shoal/host/base/digest.hpp>
#include <shoal/host/ensemble/digester.hpp>
#include <shoal/host/ensemble/pacing.hpp>
#include <shoal/host/ensemble/placement.hpp>
#include <shoal/host/ensemble/stiff_rescue.hpp>

#include <atomic>
#include <chrono>
#include <list>
#include <map>

namespace shoal {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) { return std::chrono::duration<double>(Clock::now() - start).count(); }

/// Members that are solved with no pause between them.
struct Stage {
  std::uint64_t begin, end;
  std::size_t chunk; ///< Ranks must all cut the same chunks. For a process on its own this is 0, and the size adapts.
};

class Execution {
public:
  Execution(const Plan& plan, Sink& sink, const Monitor& monitor, const Scope& scope)
      : plan_(plan), sink_(sink), monitor_(monitor), communicator_(scope.communicator), checkpoint_(scope.checkpoint),
        rank_(communicator_ ? communicator_->rank() : 0), ranks_(communicator_ ? communicator_->size() : 1) {
    tally_.undefined.resize(plan.measure_names.size());
    if (rank_ > 0) sink_.absorb_elsewhere();
  }

  Tally run(Backend& backend) {
    if (checkpoint_) checkpoint_->restore([&](Archive& archive) { keep(archive); });
    tally_.resumed = saved_ = tally_.members;
    const Clock::time_point start = Clock::now();
    prepare(backend);
    tally_.compile_seconds = seconds_since(start);

    for (Stage stage = next_stage(); stage.begin < stage.end; stage = next_stage()) run_stage(stage);
    if (plan_.design.plotting) {
      tally_.canvas.resize(plan_.job.canvas.words());
      for (const auto& worker : workers_.all) worker->add_canvas(tally_.canvas);
      if (communicator_) communicator_->sum(tally_.canvas);
    }
    if (stiff_) tally_.turned_stiff = stiff_->members();
    tally_.seconds = seconds_since(start) - tally_.compile_seconds;
    return std::move(tally_);
  }

private:
  void prepare(Backend& backend) {
    const std::size_t block = sink_.block();
    Remainder remainder{plan_.members() - tally_.members, block, kinds_};
    workers_ = place(plan_, remainder, backend, communicator_, monitor_);
    kinds_ = remainder.kinds;
    tally_.device = workers_.device;
    if (plan_.for_stiff_members) stiff_.emplace(plan_, backend, monitor_).attend(workers_);

    for (const auto& worker : workers_.all) capacity_ = std::min(capacity_, worker->capacity());
    if (communicator_) join_ranks();
    capacity_ -= capacity_ % block;
    sizer_.emplace(checkpoint_ && workers_.least_chunk > 0 ? workers_.least_chunk : capacity_, capacity_, block);
    digester_.emplace(plan_, sink_, workers_);
    for (const auto& [index, threads] : workers_.gpus) {
      tally_.gpus.push_back(index);
      backlogs_.try_emplace(index, std::max(capacity_, 2 * threads));
    }
  }

  void join_ranks() {
    const std::uint64_t share = (plan_.members() - 1) / (ranks_ * workers_.all.size() * sink_.block()) + 1;
    capacity_ = communicator_->least(std::min<std::uint64_t>(capacity_, share * sink_.block()));
    const std::string ours =
        plan_.functor.source + std::string(plan_.design.data.bytes()) + std::string(bytes_of(&plan_.job.wide, 1));
    const std::uint64_t fingerprint = std::stoull(digest(ours).substr(0, 16), nullptr, 16) ^ plan_.members();
    if (communicator_->broadcast(fingerprint) != fingerprint)
      throw InputError("rank " + std::to_string(rank_) + " has another model or other options than rank 0");
  }

  Stage next_stage() {
    const std::uint64_t begin = tally_.members;
    Stage stage{begin, rank_ == 0 ? std::min(sink_.goal(begin), plan_.members()) : 0, 0};
    if (!communicator_) return stage;
    // Ranks can change the size of their chunks only between stages, so those are short while it is growing.
    stage.chunk = sizer_->size();
    const std::uint64_t rounds = stage.chunk >= 2 * stage_.chunk ? 1 : 64;
    if (stage.chunk < capacity_)
      stage.end = std::min(stage.end, begin + rounds * ranks_ * workers_.all.size() * stage.chunk);
    return {communicator_->broadcast(stage.begin), communicator_->broadcast(stage.end),
            communicator_->broadcast(stage.chunk)};
  }

  void run_stage(const Stage& stage) {
    stage_ = stage;
    goal_ = std::max(stage.end, rank_ == 0 ? std::min(sink_.goal(stage.begin), plan_.members()) : 0);
    done_ = static_cast<double>(stage.begin);
    next_ = stage.begin + rank_ * stage.chunk;
    const bool one_at_a_time = workers_.all.size() == 1 || stage.end - stage.begin <= sizer_->size();
    if (communicator_ || !workers_.gpus.empty() || !one_at_a_time) return run_on_threads();

    while (next_ < stage.end) {
      Backlog::Entry none(nullptr, 0);
      const auto [first, count] = draw();
      solve(*workers_.all[0], first, count, none, [&](const std::vector<Packet>& packets, bool) {
        for (const Packet& packet : packets) absorb(packet);
      });
    }
  }

  void run_on_threads() {
    // Room for a few parts of a GPU's chunk, or for a few of each core's chunks.
    OrderedQueue queue(workers_.gpus.empty() ? workers_.all.size() << 22 : std::size_t{1} << 27);
    std::list<Thread> threads;
    try {
      for (const auto& worker : workers_.all) threads.emplace_back([&, own = worker.get()] { serve(*own, queue); });
      collect(queue);
    } catch (...) {
      fail(queue);
    }
    threads.clear();
    if (failure_) std::rethrow_exception(failure_);
  }

  /// Keeps the first exception, and stops the other threads.
  void fail(OrderedQueue& queue) {
    if (!failed_.exchange(true)) failure_ = std::current_exception();
    queue.abandon();
  }

  /// This rank's next chunk: its first member and their number.
  std::pair<std::uint64_t, std::size_t> draw() {
    const std::size_t size = stage_.chunk > 0 ? stage_.chunk : sizer_->size();
    const std::uint64_t first = std::exchange(next_, next_ + ranks_ * size);
    return {first, std::min<std::uint64_t>(size, stage_.end - first)};
  }

  void serve(Worker& worker, OrderedQueue& queue) {
    const auto backlog = backlogs_.find(worker.gpu());
    try {
      for (;;) {
        Backlog::Entry entry(backlog == backlogs_.end() ? nullptr : &backlog->second, capacity_);
        std::unique_lock lock(handing_out_);
        if (next_ >= stage_.end || failed_) return;
        const auto [first, count] = draw();
        const std::uint64_t place = queue.open();
        lock.unlock();
        solve(worker, first, count, entry,
              [&](std::vector<Packet> packets, bool last) { queue.put(place, std::move(packets), last); });
      }
    } catch (...) {
      fail(queue);
    }
  }

  void solve(Worker& worker, std::uint64_t first, std::size_t count, Backlog::Entry& entry,
             const Digester::Deliver& deliver) {
    double reported = 0;
    const ChunkProgress progress = [&](double done) {
      entry.set(static_cast<double>(count) - done);
      const double total = done_ += (done - std::exchange(reported, done)) * ranks_;
      if (monitor_.progress) monitor_.progress(total / static_cast<double>(goal_));
      return !failed_ && !(monitor_.cancelled && monitor_.cancelled());
    };
    const Clock::time_point start = Clock::now();
    worker.solve(first, count, progress);
    sizer_->record(count, seconds_since(start));
    if (!progress(static_cast<double>(count))) throw Interrupted();
    digester_->digest(worker, first, count, deliver);
  }

  /// The rank that solves a member of this stage.
  [[nodiscard]] unsigned owner(std::uint64_t member) const {
    return stage_.chunk == 0 ? 0 : static_cast<unsigned>((member - stage_.begin) / stage_.chunk % ranks_);
  }

  /// Walks through the stage's members. The leader absorbs every rank's packets, and the others send it their own.
  void collect(OrderedQueue& queue) {
    for (std::uint64_t member = stage_.begin; member < stage_.end && !failed_;) {
      monitor_.check();
      if (owner(member) != rank_) {
        member += rank_ > 0 ? stage_.chunk : absorb(received(owner(member)));
      } else if (auto packets = queue.take(std::chrono::milliseconds(100))) {
        for (Packet& packet : *packets) member += rank_ > 0 ? send(std::move(packet)) : absorb(packet);
      } else {
        save_if_due(); // What came before a slow chunk need not wait for it.
      }
    }
  }

  /// A message is the packet's bytes, its counts, and its number of members. Returns that number.
  std::size_t send(Packet packet) {
    packet.counts.push_back(static_cast<double>(packet.members));
    communicator_->send(std::move(packet.bytes) + pack(packet.counts));
    return packet.members;
  }

  Packet received(unsigned from) {
    Packet packet{0, communicator_->receive(from), {}};
    const std::size_t numbers = tally_.statuses.size() + tally_.undefined.size() + 1;
    const std::size_t length = packet.bytes.size() - numbers * sizeof(double);
    packet.counts = unpack(std::string_view(packet.bytes).substr(length));
    packet.bytes.resize(length);
    packet.members = static_cast<std::size_t>(packet.counts.back());
    packet.counts.pop_back();
    return packet;
  }

  /// Returns the packet's number of members.
  std::size_t absorb(const Packet& packet) {
    auto count = packet.counts.begin();
    for (std::uint64_t& total : tally_.statuses) total += static_cast<std::uint64_t>(*count++);
    for (std::uint64_t& total : tally_.undefined) total += static_cast<std::uint64_t>(*count++);
    sink_.absorb(tally_.members, packet.members, packet.bytes);
    tally_.members += packet.members;
    save_if_due();
    return packet.members;
  }

  void save_if_due() {
    if (!checkpoint_ || tally_.members == saved_ || tally_.members == plan_.members() || !checkpoint_->due()) return;
    checkpoint_->save([&](Archive& archive) { keep(archive); });
    saved_ = tally_.members;
  }

  void keep(Archive& archive) {
    archive.keep(&tally_.members);
    archive.keep(&tally_.statuses);
    archive.keep(tally_.undefined.data(), tally_.undefined.size());
    sink_.keep(archive);
    if (!archive.exhausted()) archive.keep(&kinds_); // Earlier releases did not write it.
  }

  const Plan& plan_;
  Sink& sink_;
  const Monitor& monitor_;
  Communicator* communicator_;
  Checkpoint* checkpoint_;
  unsigned rank_, ranks_;

  std::optional<StiffRescue> stiff_;
  Workers workers_;
  std::size_t capacity_ = SIZE_MAX;
  std::optional<ChunkSizer> sizer_;
  std::optional<Digester> digester_;
  std::map<int, Backlog> backlogs_; ///< By GPU.

  Stage stage_{};
  std::uint64_t goal_ = 0; ///< The members at which the progress bar is full.
  std::mutex handing_out_;
  std::uint64_t next_ = 0;
  std::atomic<double> done_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;

  Tally tally_;
  DeviceKinds kinds_ = DeviceKinds::unknown;
  std::uint64_t saved_ = 0; ///< The members in the last checkpoint.
};

} // namespace

std::string_view status_name(int status) {
  constexpr auto names = std::to_array<std::string_view>({"ok", "stopped", "diverged", "max_steps"});
  return names.at(status);
}

Tally execute(const Plan& plan, Backend& backend, Sink& sink, const Monitor& monitor, const Scope& scope) {
  return Execution(plan, sink, monitor, scope).run(backend);
}

} // namespace shoal
