// How large a device's next chunk is.
#pragma once

#include <cstddef>

namespace shoal {

/// What a chunk should take, so that neither a checkpoint nor a faster device waits long for one.
inline constexpr double chunk_seconds = 0.25;

/// Sizes start small, and follow the time that chunks take. No result depends on them.
class ChunkSizer {
public:
  /// Sizes are multiples of `block`, from about `least` up to `most`, which is one.
  ChunkSizer(std::size_t least, std::size_t most, std::size_t block);

  [[nodiscard]] std::size_t size() const { return size_; }
  void record(double members, double seconds);

private:
  [[nodiscard]] std::size_t rounded(double members) const;

  std::size_t least_, most_, block_;
  std::size_t size_;
};

} // namespace shoal
