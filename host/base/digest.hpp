// Fingerprints of bytes, for cache keys and for noticing damage.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace shoal {

/// A 128-bit hash as 32 hexadecimal digits.
std::string digest(std::string_view bytes);

/// The bytes followed by their digest.
std::string sealed(std::string bytes);

/// What was sealed, or nothing if it has changed since.
std::optional<std::string> unsealed(std::string bytes);

} // namespace shoal
