// The cache of compiled kernels on disk.
#include <shoal/host/codegen/cache.hpp>

#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>

#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

namespace shoal {
namespace {

/// Entries are code that this process will run, so nobody else may be able to write them.
bool make_private(const std::filesystem::path& folder) {
  std::error_code ignored;
  std::filesystem::create_directories(folder.parent_path().parent_path(), ignored);
  mkdir(folder.parent_path().c_str(), 0700);
  mkdir(folder.c_str(), 0700);
  struct stat status{};
  return lstat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
         (status.st_mode & 022) == 0;
}

std::optional<std::string> read_entry(const std::string& path, const std::string& key) {
  try {
    std::optional<std::string> entry = unsealed(read_bytes(path, std::size_t{1} << 30));
    if (!entry || !entry->starts_with(key)) return std::nullopt;
    return entry->substr(key.size());
  } catch (const InputError&) {
    return std::nullopt;
  }
}

bool write_entry(const std::string& path, const std::string& entry) {
  try {
    OutputFile file(path);
    file.write(sealed(entry));
    file.commit();
    return true;
  } catch (const Error&) {
    return false;
  }
}

} // namespace

std::string cache_folder() {
  if (std::string chosen = environment("SHOAL_CACHE_DIR"); !chosen.empty()) return chosen;
  if (const std::string xdg = environment("XDG_CACHE_HOME"); xdg.starts_with('/')) return xdg + "/shoal";
  const std::string home = environment("HOME");
  return home.empty() ? "" : home + "/.cache/shoal";
}

bool is_cached(const std::string& identity) {
  const std::string root = cache_folder();
  return !root.empty() && access((root + "/kernels/" + digest(identity)).c_str(), R_OK) == 0;
}

std::string cached(const std::string& identity, const std::function<std::string()>& build) {
  const std::string root = cache_folder();
  if (root.empty() || !make_private(root + "/kernels")) return build();
  const std::string key = digest(identity);
  const std::string path = root + "/kernels/" + key;
  if (std::optional<std::string> entry = read_entry(path, key)) return std::move(*entry);
  std::string built = build();
  write_entry(path, key + built);
  return built;
}

} // namespace shoal
