// Fingerprints by xxHash.
#include <shoal/host/base/digest.hpp>

#include <fmt/format.h>
#include <xxhash.h>

namespace shoal {

namespace {

std::string hexadecimal(XXH128_hash_t hash) { return fmt::format("{:016x}{:016x}", hash.high64, hash.low64); }

} // namespace

std::string digest(std::string_view bytes) { return hexadecimal(XXH3_128bits(bytes.data(), bytes.size())); }

RunningDigest::RunningDigest() : state_(XXH3_createState(), XXH3_freeState) {
  if (!state_) throw std::bad_alloc();
  XXH3_128bits_reset(state_.get());
}

void RunningDigest::add(std::string_view bytes) { XXH3_128bits_update(state_.get(), bytes.data(), bytes.size()); }

std::string RunningDigest::value() const { return hexadecimal(XXH3_128bits_digest(state_.get())); }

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
