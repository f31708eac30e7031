// The processes that share a run. Rank 0, the leader, receives all results.
#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace shoal {

/// Called by one thread at a time. All ranks make the last three calls together.
class Communicator {
public:
  virtual ~Communicator() = default;
  [[nodiscard]] virtual unsigned rank() const = 0;
  [[nodiscard]] virtual unsigned size() const = 0;
  /// The same among the ranks of this machine.
  [[nodiscard]] virtual unsigned local_rank() const = 0;
  [[nodiscard]] virtual unsigned local_size() const = 0;

  /// To the leader. Waits only if several earlier messages are still on their way.
  virtual void send(std::string message) = 0;
  virtual std::string receive(unsigned from) = 0;
  /// Ends every process.
  virtual void abort(int exit_code) = 0;

  /// The leader's value.
  virtual std::uint64_t broadcast(std::uint64_t value) = 0;
  virtual std::uint64_t least(std::uint64_t value) = 0;
  /// Adds everyone's values to the leader's.
  virtual void sum(std::span<std::uint64_t> values) = 0;
};

} // namespace shoal
