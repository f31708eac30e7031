// Each worker's thread solves and digests chunks, and the calling thread absorbs their packets. A communicator's ranks
// take stripes of the members in turn.
#include <shoal/host/ensemble/scheduling/execute.hpp>

#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/scheduling/dispatcher.hpp>
#include <shoal/host/ensemble/scheduling/packet_builder.hpp>
#include <shoal/host/ensemble/scheduling/stiff_rescue.hpp>
#include <shoal/host/ensemble/scheduling/team.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

using Clock = std::chrono::steady_clock;

/// How long the calling thread waits for packets before it looks after signals, checkpoints and devices.
constexpr std::chrono::milliseconds collector_patience(25);

double seconds_since(Clock::time_point start) { return std::chrono::duration<double>(Clock::now() - start).count(); }

/// The most members that all these workers of a device can take, in whole blocks.
std::size_t least_capacity(const Workers& workers, std::size_t block, std::optional<int> device = {}) {
  std::size_t capacity = SIZE_MAX;
  for (const auto& worker : workers.all)
    if (!device || worker->gpu() == device) capacity = std::min(capacity, worker->capacity());
  return capacity - capacity % block;
}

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

    for (Stage stage = next_stage(); stage.members.begin < stage.members.end; stage = next_stage()) run_stage(stage);
    if (plan_.design.plotting) gather_canvas();
    team_->finish();
    name_devices();
    backend.record_use(tally_.device);
    if (stiff_) tally_.turned_stiff = stiff_->members();
    tally_.seconds = seconds_since(start) - tally_.compile_seconds;
    return std::move(tally_);
  }

private:
  void prepare(Backend& backend) {
    const std::size_t block = sink_.block();
    Remainder remainder{plan_.members() - tally_.members, block, kinds_};
    team_.emplace(plan_, backend, place(plan_, remainder, backend, communicator_, monitor_), block, monitor_);
    kinds_ = remainder.kinds;
    if (plan_.for_stiff_members) stiff_.emplace(plan_, backend, monitor_);

    Workers& workers = team_->groups.front();
    // Room for a few of each core's chunks, or for a few parts of a GPU's chunk.
    queue_.emplace(is_cpu_only() ? workers.all.size() << 22 : std::size_t{1} << 27);
    dispatcher_.emplace(*queue_, plan_.design.plotting.has_value());
    packet_builder_.emplace(plan_, sink_);
    for (Workers& group : team_->groups) enlist(group);
    if (communicator_) join_ranks(workers);
  }

  [[nodiscard]] bool is_cpu_only() const { return team_->groups.front().gpus.empty() && !team_->is_mixed(); }

  /// Chunks are as large as they can be, unless a checkpoint or another kind of device would have to wait for them.
  void enlist(Workers& workers) {
    if (stiff_) stiff_->wrap(workers);
    const auto add = [&](int device, std::size_t least, std::size_t threads) {
      const std::size_t most = least_capacity(workers, sink_.block(), device);
      dispatcher_->add_device(device, {least > 0 ? least : most, most, sink_.block()}, threads);
    };
    if (workers.gpus.empty()) add(no_gpu, checkpoint_ || !is_cpu_only() ? workers.least_chunk : 0, workers.all.size());
    else packet_builder_->start_threads(workers.host_threads);
    for (const auto& [index, threads] : workers.gpus) add(index, team_->is_mixed() ? threads : 0, threads);
    if (team_->groups.size() > 1) kinds_ = DeviceKinds::both;
  }

  void join_ranks(const Workers& workers) {
    const std::size_t block = sink_.block();
    const std::uint64_t blocks_each = (plan_.members() - 1) / (ranks_ * workers.all.size() * block) + 1;
    widest_stripe_ = communicator_->least(std::min<std::uint64_t>(least_capacity(workers, block), blocks_each * block));
    const std::string ours =
        plan_.functor.source + std::string(plan_.design.data.bytes()) + std::string(bytes_of(&plan_.job.wide, 1));
    const std::uint64_t fingerprint = std::stoull(digest(ours).substr(0, 16), nullptr, 16) ^ plan_.members();
    if (communicator_->broadcast(fingerprint) != fingerprint)
      throw InputError("rank " + std::to_string(rank_) + " has another model or other options than rank 0");
  }

  Stage next_stage() {
    const std::uint64_t begin = tally_.members;
    std::uint64_t end = rank_ == 0 ? std::min(sink_.goal(begin), plan_.members()) : 0;
    if (!communicator_) return {{begin, end}};
    // Ranks can change the size of their stripes only between stages, so those are short while it is growing.
    const std::size_t stripe = std::min(widest_stripe_, is_cpu_only() ? dispatcher_->chunk_size(no_gpu) : SIZE_MAX);
    const std::uint64_t rounds = stripe >= 2 * stage_.stripe ? 1 : 64;
    if (stripe < widest_stripe_)
      end = std::min(end, begin + rounds * ranks_ * team_->groups.front().all.size() * stripe);
    return {{communicator_->broadcast(begin), communicator_->broadcast(end)}, communicator_->broadcast(stripe)};
  }

  void run_stage(const Stage& stage) {
    const auto [begin, end] = stage.members;
    stage_ = stage;
    goal_ = std::max(end, rank_ == 0 ? std::min(sink_.goal(begin), plan_.members()) : 0);
    done_ = static_cast<double>(begin);
    dispatcher_->open(stage, rank_, ranks_);
    if (communicator_ || !is_cpu_only()) return run_on_threads();
    const Workers& cores = team_->groups.front();
    if (cores.all.size() > 1 && stage.members.size() > dispatcher_->chunk_size(no_gpu)) return run_on_threads();

    while (tally_.members < end) {
      perform(*cores.all[0], *dispatcher_->take(no_gpu));
      const std::vector<Packet> packets = queue_->take(tally_.members, {}).value();
      for (const Packet& packet : packets) absorb(packet);
    }
  }

  void run_on_threads() {
    try {
      for (const Workers& workers : team_->groups)
        if (!stage_.redraws || workers.gpus.empty()) start_threads(workers);
      collect();
    } catch (...) {
      fail();
    }
    dispatcher_->close();
    threads_.clear();
    if (failure_) std::rethrow_exception(failure_);
  }

  void start_threads(const Workers& workers) {
    for (const auto& worker : workers.all) threads_.emplace_back([this, own = worker.get()] { serve(*own); });
  }

  /// Keeps the first exception, and stops the other threads.
  void fail() {
    if (!failed_.exchange(true)) failure_ = std::current_exception();
    queue_->abandon();
    dispatcher_->close();
  }

  /// Runs `work`. If that shows a GPU to have failed, and others can take over, the run goes on without it.
  void risking(int device, const std::function<void()>& work) {
    try {
      work();
    } catch (const Interrupted&) {
      throw;
    } catch (const Error& error) {
      if (!team_->excuse(device, error.what())) throw;
      dispatcher_->drop(device);
    }
  }

  void serve(Worker& worker) {
    try {
      while (Dispatcher::Assignment* assignment = dispatcher_->take(worker.gpu())) perform(worker, *assignment);
    } catch (...) {
      fail();
    }
  }

  void perform(Worker& worker, Dispatcher::Assignment& assignment) {
    std::vector<MemberRange> owed;
    risking(worker.gpu(), [&] {
      solve(worker, assignment);
      owed = dispatcher_->claim(assignment);
      for (; !owed.empty(); owed.erase(owed.begin())) deliver(worker, assignment.members.begin, owed.front());
    });
    dispatcher_->release(assignment, owed);
  }

  /// Returns early if other workers have solved all its members.
  void solve(Worker& worker, Dispatcher::Assignment& assignment) {
    const auto count = static_cast<double>(assignment.members.size());
    const auto stopping = [&] { return failed_ || (monitor_.cancelled && monitor_.cancelled()); };
    double shown = 0;
    const auto show = [&](double done) {
      if (assignment.is_repeat || stage_.redraws) return;
      const double total = done_ += (done - std::exchange(shown, done)) * ranks_;
      if (monitor_.progress) monitor_.progress(std::min(total / static_cast<double>(goal_), 1.0));
    };
    bool wanted = true;
    try {
      worker.solve(assignment.members.begin, assignment.members.size(), [&](double done) {
        show(done);
        // Only a worker that has returned has solved them all.
        wanted = dispatcher_->report(assignment, std::min(done, std::nextafter(count, 0)));
        return wanted && !stopping();
      });
      dispatcher_->report(assignment, count);
    } catch (const Interrupted&) {
      if (wanted) throw;
    }
    show(count);
    if (stopping()) throw Interrupted();
  }

  /// Takes from `owed` what has reached the queue.
  void deliver(Worker& worker, std::uint64_t first, MemberRange& owed) {
    if (stage_.redraws) return queue_->put(owed.begin, {Packet{owed.size(), {}, {}}});
    packet_builder_->build(worker, first, owed, [&](MemberRange members, std::vector<Packet> packets) {
      // A core has waited before it took its chunk, so it is always free to solve what the queue is waiting for.
      if (worker.gpu() != no_gpu) queue_->wait_for_room(members.begin);
      queue_->put(members.begin, std::move(packets));
      owed.begin = members.end;
      if (worker.gpu() != no_gpu) credit(worker.gpu(), members);
    });
  }

  void credit(int gpu, MemberRange members) {
    const std::scoped_lock lock(crediting_);
    std::vector<MemberRange>& drawn = delivered_[gpu];
    if (!plan_.design.plotting) return;
    if (!drawn.empty() && drawn.back().end == members.begin) drawn.back().end = members.end;
    else drawn.push_back(members);
  }

  /// The rank that solves a member of this stage.
  [[nodiscard]] unsigned owner(std::uint64_t member) const {
    if (stage_.stripe == 0) return rank_;
    return static_cast<unsigned>((member - stage_.members.begin) / stage_.stripe % ranks_);
  }

  /// Walks through the stage's members. The leader absorbs every rank's packets, and the others send it their own.
  void collect() {
    for (std::uint64_t member = stage_.members.begin; member < stage_.members.end && !failed_;) {
      monitor_.check();
      if (Workers* more = team_->recruit()) {
        enlist(*more);
        start_threads(*more);
      }
      if (owner(member) != rank_) {
        member += rank_ > 0 ? stage_.stripe : absorb(received(owner(member)));
      } else if (auto packets = queue_->take(member, collector_patience)) {
        dispatcher_->wake();
        for (Packet& packet : *packets) member += pass_on(std::move(packet));
      } else {
        save_if_due(); // What came before a slow chunk need not wait for it.
      }
    }
  }

  /// Returns the packet's number of members.
  std::size_t pass_on(Packet packet) {
    if (stage_.redraws) return packet.members;
    return rank_ > 0 ? send(std::move(packet)) : absorb(packet);
  }

  /// The canvas of a GPU that was dropped is lost, or has parts of chunks. So the CPU draws its members again.
  void gather_canvas() {
    tally_.canvas.resize(plan_.job.canvas.words());
    std::vector<MemberRange> lost;
    for (const auto& [gpu, drawn] : delivered_) {
      if (!dispatcher_->is_dropped(gpu)) risking(gpu, [&, device = gpu] { add_canvases(device); });
      if (dispatcher_->is_dropped(gpu)) lost.insert(lost.end(), drawn.begin(), drawn.end());
    }
    std::erase_if(delivered_, [&](const auto& entry) { return dispatcher_->is_dropped(entry.first); });
    for (const MemberRange& members : lost) run_stage({.members = members, .redraws = true});
    add_canvases(no_gpu);
    if (communicator_) communicator_->sum(tally_.canvas);
  }

  void add_canvases(int device) {
    for (const Workers& workers : team_->groups)
      for (const auto& worker : workers.all)
        if (worker->gpu() == device) worker->add_canvas(tally_.canvas);
  }

  /// A GPU that was dropped counts only if some of the results are its own.
  void name_devices() {
    std::vector<std::string> names;
    bool has_cpu = false;
    for (const Workers& workers : team_->groups) {
      has_cpu = has_cpu || workers.gpus.empty();
      for (const auto& [gpu, threads] : workers.gpus) {
        const bool sound = !dispatcher_->is_dropped(gpu);
        if (delivered_.contains(gpu) || (sound && dispatcher_->has_worked(gpu))) names.push_back(team_->name_of(gpu));
        if (delivered_.contains(gpu) && sound) tally_.gpus.push_back(gpu);
      }
    }
    if (has_cpu && dispatcher_->has_worked(no_gpu)) names.push_back(team_->name_of(no_gpu));
    tally_.device = names.empty() ? team_->groups.front().device : list_names(names);
  }

  /// A message is the packet's bytes, its counts, and its number of members. Returns that number.
  std::size_t send(Packet packet) {
    packet.counts.push_back(static_cast<double>(packet.members));
    communicator_->send(std::move(packet.bytes) + pack(packet.counts));
    return packet.members;
  }

  Packet received(unsigned from) {
    Packet packet{0, communicator_->receive(from), {}};
    const std::size_t numbers = tally_.work.size() + tally_.statuses.size() + tally_.undefined.size() + 1;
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
    for (std::uint64_t& total : tally_.work) total += static_cast<std::uint64_t>(*count++);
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
    if (archive.version < 3) return;
    archive.keep(&kinds_);
    archive.keep(&tally_.work);
    if (!plan_.settings.auto_precision) return;
    Precision precision = plan_.settings.precision;
    archive.keep(&precision);
    if (precision != plan_.settings.precision)
      throw InputError(fmt::format("for the checkpoint {}, {} chose another precision than it does here; leave out {} "
                                   "to start again",
                                   quote(checkpoint_->path()), option_name("--precision auto"),
                                   option_name("--resume")));
  }

  const Plan& plan_;
  Sink& sink_;
  const Monitor& monitor_;
  Communicator* communicator_;
  Checkpoint* checkpoint_;
  unsigned rank_, ranks_;

  std::optional<StiffRescue> stiff_;
  std::optional<Team> team_;
  std::optional<OrderedQueue> queue_;
  std::optional<Dispatcher> dispatcher_;
  std::optional<PacketBuilder> packet_builder_;
  std::size_t widest_stripe_ = 0;

  std::mutex crediting_;
  /// The GPUs that have delivered results, and if they draw, of which members.
  std::map<int, std::vector<MemberRange>> delivered_;

  Stage stage_{};
  std::list<Thread> threads_;
  std::uint64_t goal_ = 0; ///< The members at which the progress bar is full.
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
