// What receives an ensemble's results.
#pragma once

#include <shoal/host/base/archive.hpp>
#include <shoal/host/ensemble/scheduling/backend.hpp>

namespace shoal {

/// The work on a chunk is split so that its costly half runs in parallel. This base class discards everything.
class Sink {
public:
  virtual ~Sink() = default;
  /// Chunks start at multiples of this.
  [[nodiscard]] virtual std::size_t block() const { return 1; }
  /// Whether `digest` will fetch the results of any of these members. If so, a GPU's are digested on all cores.
  [[nodiscard]] virtual bool fetches(std::uint64_t /*first*/, std::size_t /*count*/) const { return false; }
  /// Roughly the size of a packet, for each of its members.
  [[nodiscard]] virtual double packet_bytes() const { return 0; }
  /// Called before the run if the packets will go to another process.
  virtual void absorb_elsewhere() {}
  /// Boils a chunk down to a packet. Called from several threads or processes at once, in any order.
  [[nodiscard]] virtual std::string digest(Chunk&) const { return {}; }
  /// Takes the packets one at a time, in the members' order.
  virtual void absorb(std::uint64_t /*first*/, std::size_t /*count*/, std::string_view /*packet*/) {}
  /// How many members to have absorbed when this is next asked. The run ends if that is no more than `absorbed`.
  [[nodiscard]] virtual std::uint64_t goal(std::uint64_t /*absorbed*/) const { return UINT64_MAX; }
  /// Saves or restores all that it has absorbed. The order and meaning of the blocks are part of the checkpoint format.
  virtual void keep(Archive&) {}
};

/// Feeds several sinks from one run.
class Sinks : public Sink {
public:
  void add(Sink& sink) { sinks_.push_back(&sink); }
  [[nodiscard]] std::size_t block() const override;
  [[nodiscard]] bool fetches(std::uint64_t first, std::size_t count) const override;
  [[nodiscard]] double packet_bytes() const override;
  void absorb_elsewhere() override;
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;
  [[nodiscard]] std::uint64_t goal(std::uint64_t absorbed) const override;
  void keep(Archive& archive) override;

private:
  std::vector<Sink*> sinks_;
};

/// A packet of doubles, and back.
std::string pack(const std::vector<double>& values);
std::vector<double> unpack(std::string_view packet);

} // namespace shoal
