// Fingerprints by xxHash.
#include <shoal/host/base/digest.hpp>

#include <fmt/format.h>
#include <xxhash.h>

namespace shoal {

std::string digest(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

std::string sealed(std::string bytes) {
  bytes += digest(bytes);
  return bytes;
}

std::optional<std::string> unsealed(std::string bytes) {
  constexpr std::size_t seal_size = 32;
  if (bytes.size() < seal_size) return std::nullopt;
  const std::string seal = bytes.substr(bytes.size() - seal_size);
  bytes.resize(bytes.size() - seal_size);
  if (digest(bytes) != seal) return std::nullopt;
  return bytes;
}

} // namespace shoal
