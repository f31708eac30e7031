// Where NVRTC may be installed.
#pragma once

#include <filesystem>
#include <vector>

namespace shoal {

/// The folders to look in, in order: the toolkits that the environment names, then conda's and pip's packages for the
/// running Python, the active environment and the user.
std::vector<std::filesystem::path> nvrtc_folders();

/// The major versions of NVRTC to try, in order. A driver loads the code of its own version and of older ones.
/// `driver` is 0 if there is none, in which case any version can still compile.
std::vector<int> nvrtc_majors(int runtime, int driver);

} // namespace shoal
