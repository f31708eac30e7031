// Lists where toolkits, conda and pip put NVRTC.
#include <shoal/host/backends/cuda/nvrtc_search.hpp>

#include <shoal/host/base/descriptor.hpp>
#include <shoal/host/base/installation.hpp>

#include <algorithm>

namespace shoal {

using std::filesystem::path;

std::vector<path> nvrtc_folders() {
  std::vector<path> folders;
  // Code is never loaded from wherever the program happens to be run.
  const auto add = [&](const path& root, const char* below) {
    if (root.is_absolute() && std::ranges::count(folders, root / below) == 0) folders.push_back(root / below);
  };
  for (const std::string& toolkit :
       {environment("CUDA_HOME"), environment("CUDA_PATH"), std::string("/usr/local/cuda")})
    for (const char* below : {"lib64", "lib"}) add(toolkit, below);
  for (const path& packages : package_folders())
    for (const char* below : {"nvidia/cu13/lib", "nvidia/cuda_nvrtc/lib"}) add(packages, below);
  for (const path& prefix : environment_prefixes()) {
    add(prefix, "lib");
    for (const path& target : subfolders(prefix / "targets", "")) add(target, "lib");
  }
  return folders;
}

std::vector<int> nvrtc_majors(int runtime, int driver) {
  constexpr int oldest = 12;
  constexpr int newest = 13;
  std::vector<int> majors = {runtime};
  for (int major = driver > 0 ? std::min(driver, newest) : newest; major >= oldest; --major)
    if (major != runtime) majors.push_back(major);
  return majors;
}

} // namespace shoal
