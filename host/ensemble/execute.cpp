// From chunk numbers to absorbed packets. A communicator's ranks take the chunks in turn.
#include <shoal/host/base/digest.hpp>
#include <shoal/host/ensemble/execute.hpp>
#include <shoal/host/ensemble/ordered.hpp>

#include <atomic>
#include <chrono>
#include <cstring>
#include <deque>
#include <numeric>

namespace shoal {
namespace {

class Execution {
public:
  Execution(const Plan& plan, std::vector<std::unique_ptr<Worker>> workers, Sink& sink, const Monitor& monitor,
            const Scope& scope)
      : plan_(plan), workers_(std::move(workers)), sink_(sink), monitor_(monitor), communicator_(scope.communicator),
        checkpoint_(scope.checkpoint) {
    account_.undefined.resize(plan.measure_names.size());
    for (const auto& worker : workers_) chunk_ = std::min(chunk_, worker->capacity());
    if (communicator_) join_ranks();
    chunk_ -= chunk_ % sink.block();
  }

  Account run() {
    if (checkpoint_) checkpoint_->restore([&](Archive& archive) { keep(archive); });
    account_.resumed = account_.members;
    for (;;) {
      const std::uint64_t begin = communicator_ ? communicator_->broadcast(account_.members) : account_.members;
      const std::uint64_t goal = rank_ == 0 ? std::min(sink_.goal(begin), plan_.members()) : 0;
      const std::uint64_t end = communicator_ ? communicator_->broadcast(goal) : goal;
      if (end <= begin) break;
      run_stage(begin, end);
    }
    if (plan_.design.drawing) {
      account_.canvas.resize(plan_.job.canvas.words());
      for (const auto& worker : workers_) worker->add_canvas(account_.canvas);
      if (communicator_) communicator_->sum(account_.canvas);
    }
    return std::move(account_);
  }

private:
  void join_ranks() {
    rank_ = communicator_->rank();
    ranks_ = communicator_->size();
    const std::uint64_t share = (plan_.members() - 1) / (ranks_ * workers_.size() * sink_.block()) + 1;
    chunk_ = communicator_->least(std::min<std::uint64_t>(chunk_, share * sink_.block()));
    const std::string ours =
        plan_.functor.source + std::string(plan_.design.data.bytes()) + std::string(bytes_of(&plan_.job.wide, 1));
    const std::uint64_t fingerprint = std::stoull(digest(ours).substr(0, 16), nullptr, 16) ^ plan_.members();
    if (communicator_->broadcast(fingerprint) != fingerprint)
      throw InputError("rank " + std::to_string(rank_) + " has another model or other options than rank 0");
  }

  void run_stage(std::uint64_t begin, std::uint64_t end) {
    end_ = end;
    done_ = static_cast<double>(begin);
    const std::uint64_t chunks = (end - begin - 1) / chunk_ + 1;
    // The leader stays a few rounds ahead of what it absorbs, so that it seldom waits for a slower rank.
    std::deque<std::string> held;
    const auto absorb_round = [&] {
      absorb(held.front());
      held.pop_front();
      for (unsigned rank = 1; rank < ranks_ && account_.members < end; ++rank) absorb(communicator_->receive(rank));
    };
    in_order((chunks + ranks_ - 1 - rank_) / ranks_, workers_.size(),
             [&](std::size_t worker, std::uint64_t round) {
               return solve(*workers_[worker], begin + (round * ranks_ + rank_) * chunk_);
             },
             [&](std::uint64_t, std::string packet) {
               if (rank_ > 0) return communicator_->send(std::move(packet));
               held.push_back(std::move(packet));
               if (held.size() > (ranks_ > 1 ? 3U : 0U)) absorb_round();
             },
             [&] { failed_ = true; });
    while (!held.empty()) absorb_round();
  }

  [[nodiscard]] std::size_t count_from(std::uint64_t first) const {
    return std::min<std::uint64_t>(chunk_, end_ - first);
  }

  /// The sink's packet, and then the chunk's tally.
  std::string solve(Worker& worker, std::uint64_t first) {
    double reported = 0;
    const ChunkProgress progress = [&](double done) {
      const double total = done_ += (done - std::exchange(reported, done)) * ranks_;
      if (monitor_.progress) monitor_.progress(total / static_cast<double>(end_));
      return !failed_ && !(monitor_.cancelled && monitor_.cancelled());
    };
    worker.solve(first, count_from(first), progress);
    if (!progress(static_cast<double>(count_from(first)))) throw Interrupted();
    std::string packet = sink_.digest(worker);
    packet += pack(tally(worker));
    return packet;
  }

  void absorb(std::string_view packet) {
    constexpr std::size_t statuses = kernel::TallyPass::statuses;
    const std::size_t length = packet.size() - (statuses + account_.undefined.size()) * sizeof(double);
    const std::vector<double> counts = unpack(packet.substr(length));
    for (std::size_t i = 0; i < counts.size(); ++i)
      (i < statuses ? account_.statuses.at(i) : account_.undefined[i - statuses]) +=
          static_cast<std::uint64_t>(counts[i]);
    sink_.absorb(account_.members, count_from(account_.members), packet.substr(0, length));
    account_.members += count_from(account_.members);
    if (checkpoint_ && account_.members < plan_.members() && checkpoint_->due())
      checkpoint_->save([&](Archive& archive) { keep(archive); });
  }

  void keep(Archive& archive) {
    archive.keep(&account_.members);
    archive.keep(&account_.statuses);
    archive.keep(account_.undefined.data(), account_.undefined.size());
    sink_.keep(archive);
  }

  const Plan& plan_;
  std::vector<std::unique_ptr<Worker>> workers_;
  Sink& sink_;
  const Monitor& monitor_;
  Communicator* communicator_;
  Checkpoint* checkpoint_;
  unsigned rank_ = 0, ranks_ = 1;
  std::size_t chunk_ = SIZE_MAX;
  std::uint64_t end_ = 0;
  std::atomic<double> done_ = 0;
  std::atomic<bool> failed_ = false;
  Account account_;
};

} // namespace

std::string_view status_name(int status) {
  constexpr auto names = std::to_array<std::string_view>({"ok", "stopped", "diverged", "max_steps"});
  return names.at(status);
}

std::vector<double> tally(Chunk& chunk) {
  const std::vector<double> blocks = chunk.reduce(kernel::TallyPass{});
  std::vector<double> counts(kernel::TallyPass::width(chunk.shape()));
  for (std::size_t i = 0; i < blocks.size(); ++i) counts[i % counts.size()] += blocks[i];
  return counts;
}

Account execute(const Plan& plan, Backend& backend, Sink& sink, const Monitor& monitor, const Scope& scope) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point start = Clock::now();
  Execution execution(plan, backend.prepare(plan, sink.block(), monitor), sink, monitor, scope);
  const Clock::time_point compiled = Clock::now();
  Account account = execution.run();
  account.seconds = std::chrono::duration<double>(Clock::now() - compiled).count();
  account.compile_seconds = std::chrono::duration<double>(compiled - start).count();
  return account;
}

} // namespace shoal
