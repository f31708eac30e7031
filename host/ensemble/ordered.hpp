// Hands the packets of several threads to one thread, in the members' order.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace shoal {

/// What a sink has made of some successive members.
struct Packet {
  std::size_t members = 0;
  std::string bytes;
  std::vector<double> counts; ///< See `Chunk::counts`.
};

/// Packets wait here for those before them. The limit is on their bytes and not on their number, so that any number
/// of chunks with small packets can overtake a slow one.
class OrderedQueue {
public:
  explicit OrderedQueue(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  /// Reserves the next place in the order, and returns its number.
  std::uint64_t open();
  /// Adds packets to a place; `last` completes it. While the queue is full, this waits unless they are the very next to
  /// be taken. Throws `Interrupted` once the queue is abandoned.
  void put(std::uint64_t place, std::vector<Packet> packets, bool last);
  /// The next packets, or nothing if they have not come within `patience`.
  std::optional<std::vector<Packet>> take(std::chrono::milliseconds patience);
  /// Ends all waiting.
  void abandon();

private:
  struct Place {
    std::vector<Packet> packets;
    std::size_t bytes = 0;
    bool complete = false;
  };

  std::size_t most_bytes_;
  std::mutex mutex_;
  std::condition_variable room_, arrival_;
  std::deque<Place> places_;
  std::uint64_t first_place_ = 0;
  std::size_t bytes_ = 0;
  bool abandoned_ = false;
};

} // namespace shoal
