// The queue's waiting and its count of bytes.
#include <shoal/host/ensemble/ordered.hpp>

#include <shoal/host/base/error.hpp>

#include <algorithm>
#include <utility>

namespace shoal {

std::uint64_t OrderedQueue::open() {
  const std::scoped_lock lock(mutex_);
  places_.emplace_back();
  return first_place_ + places_.size() - 1;
}

void OrderedQueue::put(std::uint64_t place, std::vector<Packet> packets, bool last) {
  constexpr std::size_t bookkeeping = 256;
  std::size_t bytes = 0;
  for (const Packet& packet : packets)
    bytes += packet.bytes.capacity() + packet.counts.capacity() * sizeof(double) + bookkeeping;

  std::unique_lock lock(mutex_);
  room_.wait(lock, [&] {
    return abandoned_ || bytes_ + bytes <= most_bytes_ || (place == first_place_ && places_.front().packets.empty());
  });
  if (abandoned_) throw Interrupted();
  Place& own = places_[place - first_place_];
  std::ranges::move(packets, std::back_inserter(own.packets));
  own.bytes += bytes;
  own.complete = last;
  bytes_ += bytes;
  const bool is_next = place == first_place_;
  lock.unlock();
  if (is_next) arrival_.notify_one();
}

std::optional<std::vector<Packet>> OrderedQueue::take(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  const auto ready = [&] { return abandoned_ || (!places_.empty() && !places_.front().packets.empty()); };
  if (!arrival_.wait_for(lock, patience, ready) || abandoned_) return std::nullopt;
  Place& next = places_.front();
  std::vector<Packet> packets = std::exchange(next.packets, {});
  bytes_ -= std::exchange(next.bytes, 0);
  if (next.complete) {
    places_.pop_front();
    ++first_place_;
  }
  lock.unlock();
  room_.notify_all();
  return packets;
}

void OrderedQueue::abandon() {
  const std::scoped_lock lock(mutex_);
  abandoned_ = true;
  room_.notify_all();
  arrival_.notify_all();
}

} // namespace shoal
