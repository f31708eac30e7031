// Code is never loaded from wherever the program happens to be run, so no relative path counts.
#include <shoal/host/base/installation.hpp>

#include <shoal/host/base/descriptor.hpp>
#include <shoal/host/base/text.hpp>

#include <dlfcn.h>
#include <sys/auxv.h>

#include <algorithm>
#include <bit>

namespace shoal {

using std::filesystem::path;

std::vector<path> subfolders(const path& folder, std::string_view start) {
  std::vector<path> found;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error))
    if (entry->path().filename().string().starts_with(start)) found.push_back(entry->path());
  std::ranges::sort(found);
  return found;
}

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
  std::erase_if(prefixes, [](const path& prefix) { return !prefix.is_absolute(); });
  return prefixes;
}

path own_package_folder() {
  std::error_code ignored;
  Dl_info own{};
  const bool is_module = dladdr(reinterpret_cast<void*>(&own_package_folder), &own) != 0 && own.dli_fname &&
                         own.dli_fname[0] == '/' && path(own.dli_fname).extension() == ".so";
  return (is_module ? own.dli_fname : std::filesystem::read_symlink("/proc/self/exe", ignored))
      .parent_path()
      .parent_path();
}

std::vector<path> package_folders() {
  std::vector<path> folders = {own_package_folder()};
  for (const std::string& entry : split(environment("PYTHONPATH"), ':')) folders.emplace_back(entry);
  for (const path& prefix : environment_prefixes())
    for (const char* lib : {"lib", "lib64"})
      for (const path& python : subfolders(prefix / lib, "python3"))
        for (const char* packages : {"site-packages", "dist-packages"}) folders.push_back(python / packages);
  std::erase_if(folders, [](const path& folder) { return !folder.is_absolute(); });
  return folders;
}

} // namespace shoal
