// Lists the folders of toolkits, conda environments and Python packages, without starting Python.
#include <shoal/host/backends/cuda/nvrtc_search.hpp>

#include <shoal/host/base/descriptor.hpp>

#include <dlfcn.h>
#include <sys/auxv.h>

#include <algorithm>
#include <bit>
#include <sstream>

namespace shoal {
namespace {

using std::filesystem::path;

std::vector<path> subfolders(const path& folder, std::string_view start) {
  std::vector<path> found;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error))
    if (entry->path().filename().string().starts_with(start)) found.push_back(entry->path());
  std::ranges::sort(found);
  return found;
}

/// The folders that hold `bin` and `lib`.
std::vector<path> environment_prefixes() {
  std::vector<path> prefixes;
  std::error_code ignored;
  // A virtual environment's Python is a link, so the name that it was started by matters as well as the file.
  if (const auto* name = std::bit_cast<const char*>(getauxval(AT_EXECFN)))
    if (name[0] == '/' || std::filesystem::equivalent(name, "/proc/self/exe", ignored))
      prefixes.push_back(std::filesystem::absolute(name, ignored).lexically_normal().parent_path().parent_path());
  prefixes.push_back(std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path().parent_path());
  for (const char* name : {"VIRTUAL_ENV", "CONDA_PREFIX", "PYTHONUSERBASE"}) prefixes.emplace_back(environment(name));
  if (const std::string home = environment("HOME"); !home.empty()) prefixes.push_back(path(home) / ".local");
  prefixes.emplace_back("/usr/local");
  return prefixes;
}

/// The folder of packages that holds this code if it is Python's module, and those on Python's path.
std::vector<path> named_package_folders() {
  std::vector<path> folders;
  if (Dl_info own{}; dladdr(reinterpret_cast<void*>(&nvrtc_folders), &own) != 0 && own.dli_fname)
    folders.push_back(path(own.dli_fname).parent_path().parent_path());
  std::istringstream entries(environment("PYTHONPATH"));
  for (std::string entry; std::getline(entries, entry, ':');) folders.emplace_back(entry);
  return folders;
}

} // namespace

std::vector<path> nvrtc_folders() {
  std::vector<path> folders;
  // Code is never loaded from wherever the program happens to be run.
  const auto add = [&](const path& root, const char* below) {
    if (root.is_absolute() && std::ranges::count(folders, root / below) == 0) folders.push_back(root / below);
  };
  const auto add_wheels = [&](const path& packages) {
    for (const char* below : {"nvidia/cu13/lib", "nvidia/cuda_nvrtc/lib"}) add(packages, below);
  };
  for (const std::string& toolkit :
       {environment("CUDA_HOME"), environment("CUDA_PATH"), std::string("/usr/local/cuda")})
    for (const char* below : {"lib64", "lib"}) add(toolkit, below);
  for (const path& packages : named_package_folders()) add_wheels(packages);
  for (const path& prefix : environment_prefixes()) {
    if (!prefix.is_absolute()) continue;
    add(prefix, "lib");
    for (const path& target : subfolders(prefix / "targets", "")) add(target, "lib");
    for (const char* lib : {"lib", "lib64"})
      for (const path& python : subfolders(prefix / lib, "python3"))
        for (const char* packages : {"site-packages", "dist-packages"}) add_wheels(python / packages);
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
