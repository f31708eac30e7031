// Fingerprints of bytes, for cache keys and for noticing damage.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct XXH3_state_s;

namespace shoal {

/// A 128-bit hash as 32 hexadecimal digits.
std::string digest(std::string_view bytes);

/// The digest of bytes that come in pieces.
class RunningDigest {
public:
  RunningDigest();
  void add(std::string_view bytes);
  [[nodiscard]] std::string value() const;

private:
  std::shared_ptr<XXH3_state_s> state_;
};

/// The bytes followed by their digest.
std::string sealed(std::string bytes);

/// What was sealed, or nothing if it has changed since.
std::optional<std::string> unsealed(std::string bytes);

} // namespace shoal
