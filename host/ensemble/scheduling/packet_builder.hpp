// Turns a worker's solved chunk into a sink's packets.
#pragma once

#include <shoal/host/ensemble/scheduling/ordered.hpp>
#include <shoal/host/ensemble/scheduling/sink.hpp>
#include <shoal/host/ensemble/scheduling/threads.hpp>

namespace shoal {

/// A GPU's chunk may be far larger than the host's memory, so it is digested a part at a time. A part that the sink
/// fetches is cut into slices, which fit a core's cache and are digested on all cores.
class PacketBuilder {
public:
  /// Receives packets in the members' order.
  using Deliver = std::function<void(MemberRange members, std::vector<Packet> packets)>;

  PacketBuilder(const Plan& plan, const Sink& sink);

  /// Before the first chunk from a GPU.
  void start_threads(unsigned threads) { pool_.emplace(threads); }
  /// For some members of the chunk from `first` on, which `worker` has just solved. Several threads may call this at
  /// once.
  void build(Worker& worker, std::uint64_t first, MemberRange members, const Deliver& deliver);

private:
  [[nodiscard]] Packet packet_of(Chunk& chunk) const;
  std::vector<Packet> packets_of_slices(const kernel::ChunkView& view);

  const Sink& sink_;
  std::size_t slice_, fetched_part_, reduced_part_; ///< In members.
  std::optional<ThreadPool> pool_;
};

} // namespace shoal
