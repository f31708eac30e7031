// Hands the packets of several threads to one thread, in the members' order.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <map>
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
/// of chunks with small packets can overtake a slow one. Those who fill the queue must keep to the limit themselves.
class OrderedQueue {
public:
  explicit OrderedQueue(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  /// Adds the packets of successive members, from `first` on.
  void put(std::uint64_t first, std::vector<Packet> packets);
  /// The packets from `first` on, or nothing if they have not come within `patience`.
  std::optional<std::vector<Packet>> take(std::uint64_t first, std::chrono::milliseconds patience);

  /// Whether it holds less than `slack` times its limit, or packets from `first` on are the very next to be taken.
  [[nodiscard]] bool has_room(std::uint64_t first, std::size_t slack = 1) const;
  /// Throws `Interrupted` once the queue is abandoned.
  void wait_for_room(std::uint64_t first);
  /// Ends all waiting.
  void abandon();

private:
  [[nodiscard]] bool admits(std::uint64_t first, std::size_t slack) const {
    return bytes_ < slack * most_bytes_ || first == awaited_;
  }

  std::size_t most_bytes_;
  mutable std::mutex mutex_;
  std::condition_variable room_, arrival_;
  std::map<std::uint64_t, std::vector<Packet>> waiting_; ///< By their first member.
  std::optional<std::uint64_t> awaited_;
  std::size_t bytes_ = 0;
  bool abandoned_ = false;
};

} // namespace shoal
