// Cuts chunks into parts and slices, always at the sink's blocks.
#include <shoal/host/ensemble/scheduling/packet_builder.hpp>

#include <algorithm>

namespace shoal {
namespace {

constexpr double slice_bytes = 1 << 18;
constexpr double part_bytes = 1 << 24;

/// The most members, in whole units, that fit in `bytes`; but at least one unit.
std::size_t members_in(double bytes, double bytes_each, std::size_t unit) {
  const auto members = static_cast<std::size_t>(std::min(bytes / std::max(bytes_each, 1e-3), 1e9));
  return std::max<std::size_t>(members / unit, 1) * unit;
}

} // namespace

PacketBuilder::PacketBuilder(const Plan& plan, const Sink& sink) : sink_(sink) {
  const double fetched = std::max(static_cast<double>(plan.width() * sizeof(double)), sink.packet_bytes());
  slice_ = members_in(slice_bytes, fetched, sink.block());
  fetched_part_ = members_in(part_bytes, fetched, slice_);
  reduced_part_ = members_in(part_bytes, sink.packet_bytes(), sink.block());
}

void PacketBuilder::build(Worker& worker, std::uint64_t first, MemberRange members, const Deliver& deliver) {
  const bool on_gpu = worker.gpu() != no_gpu;
  for (std::uint64_t begin = members.begin; begin < members.end;) {
    std::size_t size = members.end - begin;
    if (on_gpu) size = std::min(size, reduced_part_);
    if (on_gpu && sink_.fetches(begin, size)) size = std::min(size, fetched_part_);
    const std::unique_ptr<Chunk> part = worker.results(begin - first, size);
    std::vector<Packet> packets;
    if (on_gpu && sink_.fetches(begin, size)) packets = packets_of_slices(part->fetch());
    else packets.push_back(packet_of(*part));
    deliver({begin, begin + size}, std::move(packets));
    begin += size;
  }
}

Packet PacketBuilder::packet_of(Chunk& chunk) const {
  return {chunk.shape().count, sink_.digest(chunk), chunk.counts()};
}

std::vector<Packet> PacketBuilder::packets_of_slices(const kernel::ChunkView& view) {
  std::vector<Packet> packets((view.count - 1) / slice_ + 1);
  pool_->for_each(packets.size(), [&](std::size_t i) {
    HostChunk slice(view.part(i * slice_, std::min(slice_, view.count - i * slice_)));
    packets[i] = packet_of(slice);
  });
  return packets;
}

} // namespace shoal
