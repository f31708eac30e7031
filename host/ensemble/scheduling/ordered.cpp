// The queue's waiting and its count of bytes.
#include <shoal/host/ensemble/scheduling/ordered.hpp>

#include <shoal/host/base/error.hpp>

namespace shoal {
namespace {

std::size_t memory_of(const std::vector<Packet>& packets) {
  constexpr std::size_t bookkeeping = 256;
  std::size_t bytes = 0;
  for (const Packet& packet : packets)
    bytes += packet.bytes.capacity() + packet.counts.capacity() * sizeof(double) + bookkeeping;
  return bytes;
}

} // namespace

void OrderedQueue::put(std::uint64_t first, std::vector<Packet> packets) {
  std::unique_lock lock(mutex_);
  bytes_ += memory_of(packets);
  waiting_[first] = std::move(packets);
  const bool is_next = first == awaited_;
  lock.unlock();
  if (is_next) arrival_.notify_one();
}

std::optional<std::vector<Packet>> OrderedQueue::take(std::uint64_t first, std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  awaited_ = first;
  room_.notify_all();
  const auto ready = [&] { return abandoned_ || waiting_.contains(first); };
  if (!arrival_.wait_for(lock, patience, ready) || abandoned_) return std::nullopt;
  std::vector<Packet> packets = std::move(waiting_.extract(first).mapped());
  bytes_ -= memory_of(packets);
  room_.notify_all();
  return packets;
}

bool OrderedQueue::has_room(std::uint64_t first, std::size_t slack) const {
  const std::scoped_lock lock(mutex_);
  return admits(first, slack);
}

void OrderedQueue::wait_for_room(std::uint64_t first) {
  std::unique_lock lock(mutex_);
  room_.wait(lock, [&] { return abandoned_ || admits(first, 1); });
  if (abandoned_) throw Interrupted();
}

void OrderedQueue::abandon() {
  const std::scoped_lock lock(mutex_);
  abandoned_ = true;
  room_.notify_all();
  arrival_.notify_all();
}

} // namespace shoal
