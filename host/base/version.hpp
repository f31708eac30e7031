// The release. The build reads its own version from this line.
#pragma once

#include <string_view>

namespace shoal {

inline constexpr std::string_view version = "0.2.0";

} // namespace shoal
