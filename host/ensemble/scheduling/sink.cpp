// Joins sinks, and packs numbers for them.
#include <shoal/host/ensemble/scheduling/sink.hpp>

#include <algorithm>
#include <cstring>
#include <numeric>

namespace shoal {

std::size_t Sinks::block() const {
  std::size_t common = 1;
  for (const Sink* sink : sinks_) common = std::lcm(common, sink->block());
  return common;
}

bool Sinks::fetches(std::uint64_t first, std::size_t count) const {
  return std::ranges::any_of(sinks_, [&](const Sink* sink) { return sink->fetches(first, count); });
}

double Sinks::packet_bytes() const {
  double all = 0;
  for (const Sink* sink : sinks_) all += sink->packet_bytes();
  return all;
}

void Sinks::absorb_elsewhere() {
  for (Sink* sink : sinks_) sink->absorb_elsewhere();
}

std::string Sinks::digest(Chunk& chunk) const {
  if (sinks_.size() == 1) return sinks_[0]->digest(chunk);
  std::string all;
  for (const Sink* sink : sinks_) {
    const std::string packet = sink->digest(chunk);
    const std::size_t size = packet.size();
    all.append(bytes_of(&size, 1)).append(packet);
  }
  return all;
}

void Sinks::absorb(std::uint64_t first, std::size_t count, std::string_view packet) {
  if (sinks_.size() == 1) return sinks_[0]->absorb(first, count, packet);
  for (Sink* sink : sinks_) {
    std::size_t size = 0;
    std::memcpy(&size, packet.data(), sizeof size);
    sink->absorb(first, count, packet.substr(sizeof size, size));
    packet.remove_prefix(sizeof size + size);
  }
}

std::uint64_t Sinks::goal(std::uint64_t absorbed) const {
  std::uint64_t nearest = UINT64_MAX;
  for (const Sink* sink : sinks_) nearest = std::min(nearest, sink->goal(absorbed));
  return nearest;
}

void Sinks::keep(Archive& archive) {
  for (Sink* sink : sinks_) sink->keep(archive);
}

std::string pack(const std::vector<double>& values) { return std::string(bytes_of(values.data(), values.size())); }

std::vector<double> unpack(std::string_view packet) {
  std::vector<double> values(packet.size() / sizeof(double));
  if (!packet.empty()) std::memcpy(values.data(), packet.data(), packet.size());
  return values;
}

} // namespace shoal
