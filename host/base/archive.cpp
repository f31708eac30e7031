// Writes and checks an archive's blocks.
#include <shoal/host/base/archive.hpp>
#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <sys/stat.h>
#include <unistd.h>

namespace shoal {

void Archive::keep(std::string& bytes) {
  std::uint64_t size = bytes.size();
  std::string seal = digest(bytes);
  if (!restoring_) return file_.write(std::string(bytes_of(&size, 1)) + bytes + seal);

  struct stat status{};
  require(file_.read(reinterpret_cast<char*>(&size), sizeof size) == sizeof size);
  require(fstat(file_.number(), &status) == 0 && size <= static_cast<std::uint64_t>(status.st_size));
  bytes.resize(size);
  require(file_.read(bytes.data(), size) == size && file_.read(seal.data(), seal.size()) == seal.size());
  require(seal == digest(bytes));
}

void Archive::require(bool intact) const {
  if (!intact)
    throw InputError("the checkpoint " + quote(path_) + " is damaged; run without " + option_name("--resume") +
                     " to start again");
}

} // namespace shoal
