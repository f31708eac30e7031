// Who solves which members: first those that a failed GPU has left, then fresh ones, and last another device's.
#include <shoal/host/ensemble/scheduling/dispatcher.hpp>

#include <algorithm>

namespace shoal {
namespace {

/// Chunks become overdue with no signal, so an idle worker looks again after this.
constexpr std::chrono::milliseconds idle_poll(25);
/// Repeats may fill the queue to so many times its limit, since the chunk that they repeat may be what keeps it full.
constexpr std::size_t repeats_slack = 2;
/// A GPU that solves less than this fraction of what the CPU does is not worth the host's time...
constexpr double negligible_fraction = 0.02;
/// ...and rests so many times as long as its chunk took. It then tries again, as its members may have been costly ones.
constexpr int rest_factor = 8;

double age_of(Dispatcher::Clock::time_point start) {
  return std::chrono::duration<double>(Dispatcher::Clock::now() - start).count();
}

double members_left(const Dispatcher::Assignment& assignment) {
  return assignment.is_solving ? static_cast<double>(assignment.members.size()) - assignment.done : 0;
}

} // namespace

void Dispatcher::add_device(int device, ChunkSizer sizer, std::size_t threads) {
  const std::scoped_lock lock(mutex_);
  devices_.emplace(device, DeviceState{sizer, threads});
}

void Dispatcher::drop(int device) {
  const std::scoped_lock lock(mutex_);
  withdraw(device);
}

void Dispatcher::withdraw(int device) {
  devices_.at(device).dropped = true;
  for (auto& [first, pending] : pending_) pending.solvers.erase(device);
  changed_.notify_all();
}

bool Dispatcher::is_dropped(int device) const {
  const std::scoped_lock lock(mutex_);
  return devices_.at(device).dropped;
}

bool Dispatcher::has_worked(int device) const {
  const std::scoped_lock lock(mutex_);
  return devices_.at(device).taken > 0;
}

std::size_t Dispatcher::chunk_size(int device) const {
  const std::scoped_lock lock(mutex_);
  return devices_.at(device).sizer.size();
}

void Dispatcher::open(const Stage& stage, unsigned rank, unsigned ranks) {
  const std::scoped_lock lock(mutex_);
  stage_ = stage;
  ranks_ = ranks;
  next_ = stage.members.begin + rank * stage.stripe;
  closed_ = false;
}

void Dispatcher::close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  changed_.notify_all();
}

void Dispatcher::wake() {
  const std::scoped_lock lock(mutex_);
  if (next_ < stage_.members.end) changed_.notify_all();
}

Dispatcher::Assignment* Dispatcher::take(int device) {
  std::unique_lock lock(mutex_);
  while (!closed_ && !devices_.at(device).dropped) {
    if (const auto chosen = choose(device); chosen != pending_.end()) return &assign(device, chosen);
    if (draws_ && device == no_gpu && next_ >= stage_.members.end)
      for (const auto& [gpu, state] : devices_)
        if (gpu != no_gpu && !state.dropped && cores_would_redraw_sooner(gpu)) withdraw(gpu);
    changed_.wait_for(lock, idle_poll);
  }
  return nullptr;
}

/// A GPU's stream takes another chunk only when too few members are left to keep the device busy. So chunks end one
/// after another, and those that are down to a few slow members hold up nothing.
bool Dispatcher::can_take(int device) const {
  if (device == no_gpu) return true;
  const DeviceState& state = devices_.at(device);
  double backlog = 0;
  for (const Assignment& assignment : assignments_)
    if (assignment.device == device) backlog += members_left(assignment);
  const std::size_t enough = std::max(state.sizer.size(), 2 * state.threads);
  return backlog <= static_cast<double>(enough) && Clock::now() >= state.rests_until;
}

/// The cores leave a GPU its first chunk, and have better things to do while a GPU's results wait to be digested.
bool Dispatcher::cores_give_way() const {
  return std::ranges::any_of(devices_, [&](const auto& entry) {
    const auto is_digesting = [&](const Assignment& one) { return one.device == entry.first && !one.is_solving; };
    if (entry.first == no_gpu || entry.second.dropped) return false;
    const bool starts = entry.second.taken == 0 && !stage_.redraws;
    return starts || std::ranges::count_if(assignments_, is_digesting) > 1;
  });
}

Dispatcher::PendingMap::iterator Dispatcher::choose(int device) {
  const auto none = pending_.end();
  if (!can_take(device)) return none;
  const auto if_room = [&](PendingMap::iterator found) {
    return found != none && queue_.has_room(found->first, repeats_slack) ? found : none;
  };

  const auto orphan = std::ranges::find_if(pending_, [](const auto& entry) { return entry.second.solvers.empty(); });
  if (orphan != none) return if_room(orphan);

  if (next_ < stage_.members.end && queue_.has_room(next_))
    return device == no_gpu && cores_give_way() ? none : cut_fresh(devices_.at(device).sizer.size());

  if (draws_ || !devices_.contains(no_gpu)) return none;
  return if_room(std::ranges::find_if(pending_, [&](const auto& entry) {
    return !entry.second.solvers.contains(device) && age_of(entry.second.since) > chunk_seconds;
  }));
}

Dispatcher::PendingMap::iterator Dispatcher::cut_fresh(std::size_t size) {
  const auto [begin, end] = stage_.members;
  const std::uint64_t first = next_;
  const std::uint64_t stripe_end = stage_.stripe > 0 ? first + stage_.stripe - (first - begin) % stage_.stripe : end;
  const std::uint64_t last = std::min({first + size, stripe_end, end});
  next_ = last == stripe_end ? last + (ranks_ - 1) * stage_.stripe : last;
  return pending_.emplace(first, Pending{last, {}, {}}).first;
}

void Dispatcher::split_at(std::uint64_t member) {
  const auto after = pending_.lower_bound(member);
  if (after == pending_.begin()) return;
  Pending& before = std::prev(after)->second;
  if (before.end <= member) return;
  pending_.emplace(member, before);
  before.end = member;
}

Dispatcher::Assignment& Dispatcher::assign(int device, PendingMap::iterator chosen) {
  DeviceState& state = devices_.at(device);
  auto& [first, pending] = *chosen;
  if (first + state.sizer.size() < pending.end) split_at(first + state.sizer.size());
  const MemberRange members{first, pending.end};
  const bool is_repeat = !pending.solvers.empty();
  if (!is_repeat) pending.since = Clock::now();
  pending.solvers.insert(device);
  if (state.taken == 0) changed_.notify_all();
  state.taken += members.size();
  return assignments_.emplace_back(Assignment{.device = device,
                                              .members = members,
                                              .is_repeat = is_repeat,
                                              .is_full = members.size() == state.sizer.size(),
                                              .start = Clock::now(),
                                              .device_done = state.done,
                                              .cpu_done = devices_.contains(no_gpu) ? devices_.at(no_gpu).done : 0});
}

bool Dispatcher::is_wanted(const Assignment& assignment) const {
  for (auto at = pending_.lower_bound(assignment.members.begin);
       at != pending_.end() && at->first < assignment.members.end; ++at)
    if (at->second.solvers.contains(assignment.device)) return true;
  return false;
}

bool Dispatcher::report(Assignment& assignment, double done) {
  const std::scoped_lock lock(mutex_);
  devices_.at(assignment.device).done += done - assignment.done;
  assignment.done = done;
  if (assignment.device != no_gpu) changed_.notify_all();
  return is_wanted(assignment);
}

std::vector<MemberRange> Dispatcher::claim(Assignment& assignment) {
  const std::scoped_lock lock(mutex_);
  assignment.is_solving = false;
  record_speed(assignment);
  std::vector<MemberRange> claimed;
  if (assignment.done < static_cast<double>(assignment.members.size())) return claimed;
  auto at = pending_.lower_bound(assignment.members.begin);
  while (at != pending_.end() && at->first < assignment.members.end) {
    if (!at->second.solvers.contains(assignment.device) || at->second.end > assignment.members.end) {
      ++at;
      continue;
    }
    if (!claimed.empty() && claimed.back().end == at->first) claimed.back().end = at->second.end;
    else claimed.push_back({at->first, at->second.end});
    at = pending_.erase(at);
  }
  return claimed;
}

void Dispatcher::record_speed(const Assignment& assignment) {
  DeviceState& state = devices_.at(assignment.device);
  const Clock::duration taken = Clock::now() - assignment.start;
  state.solving_seconds += age_of(assignment.start);
  state.sizer.record(assignment.done, age_of(assignment.start));
  if (assignment.device == no_gpu || !assignment.is_full || !devices_.contains(no_gpu)) return;
  const double by_gpu = state.done - assignment.device_done;
  const double by_cpu = devices_.at(no_gpu).done - assignment.cpu_done;
  if (by_gpu < negligible_fraction * by_cpu) state.rests_until = Clock::now() + rest_factor * taken;
}

void Dispatcher::release(Assignment& assignment, const std::vector<MemberRange>& undelivered) {
  const std::scoped_lock lock(mutex_);
  for (const MemberRange& members : undelivered) pending_.emplace(members.begin, Pending{members.end, {}, {}});
  if (assignment.device != no_gpu) changed_.notify_all();
  assignments_.remove_if([&](const Assignment& one) { return &one == &assignment; });
}

/// A GPU's streams share one canvas, so to take a chunk from it is to lose all that it has drawn.
bool Dispatcher::cores_would_redraw_sooner(int gpu) const {
  constexpr double least_evidence = 0.1; // How long the GPU is watched, as a fraction of the time to redraw.
  const DeviceState& cpu = devices_.at(no_gpu);
  const DeviceState& state = devices_.at(gpu);
  const auto oldest = std::ranges::find(assignments_, gpu, &Assignment::device);
  if (oldest == assignments_.end() || !(cpu.done > 0 && cpu.solving_seconds > 0)) return false;
  const double cpu_rate = cpu.done / cpu.solving_seconds * static_cast<double>(cpu.threads);
  const double redraw_seconds = static_cast<double>(state.taken) / cpu_rate;
  const double watched = age_of(oldest->start);
  if (watched < std::max(chunk_seconds, least_evidence * redraw_seconds)) return false;

  double left = 0;
  for (const Assignment& assignment : assignments_)
    if (assignment.device == gpu) left += members_left(assignment);
  const double done = state.done - oldest->device_done;
  const double finish_seconds = done > 0 ? watched * left / done : watched;
  return finish_seconds > redraw_seconds;
}

} // namespace shoal
