// Writes beside the target, then renames.
#include <shoal/host/base/output_file.hpp>

#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <random>

namespace shoal {
namespace {

std::string hidden_sibling(const std::filesystem::path& target) {
  std::random_device entropy;
  return target.parent_path() / fmt::format(".shoal-{:08x}{:08x}.tmp", entropy(), entropy());
}

/// Where a finished file waits, locked, for the instant before it replaces the target.
std::string waiting_name(const std::filesystem::path& target) {
  return target.parent_path() / fmt::format(".shoal-{}.tmp", digest(target.filename().string()));
}

/// Unlike a claim, this lock reaches across the machines that share a file system.
void lock_partial(const Descriptor& file, const std::string& name) {
  if (flock(file.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw InputError(fmt::format("another run is writing {}; wait for it, or choose another name", quote(name)));
}

} // namespace

OutputFile::OutputFile(const std::string& path) {
  if (path.empty()) {
    file_ = Descriptor(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3), "standard output");
    return;
  }
  struct stat old{};
  const bool exists = stat(path.c_str(), &old) == 0;
  int number = -1;
  if (exists && !S_ISREG(old.st_mode)) {
    number = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (exists ? access(path.c_str(), W_OK) == 0 : errno == ENOENT) {
    std::error_code ignored;
    const std::filesystem::path target =
        exists ? std::filesystem::canonical(path, ignored) : std::filesystem::absolute(path, ignored);
    target_ = target;
    remove_abandoned_copy(target_);
    if (access("/proc/self/fd", X_OK) == 0)
      number = open(target.parent_path().c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    if (number < 0) {
      temporary_ = hidden_sibling(target);
      number = open(temporary_.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    }
    if (exists && number >= 0) fchmod(number, old.st_mode & 0777);
  }
  if (number < 0) {
    const int cause = errno;
    const std::string message = fmt::format("cannot write {}: {}", quote(path), std::strerror(cause));
    if (cause == ENOSPC || cause == EDQUOT) throw Error(message);
    throw InputError(message);
  }
  file_ = Descriptor(number, quote(path));
}

OutputFile::~OutputFile() {
  if (!temporary_.empty() && !preserved_) unlink(temporary_.c_str());
}

bool OutputFile::try_link_as(const std::string& name) {
  const std::string self = fmt::format("/proc/self/fd/{}", file_.number());
  const int result = temporary_.empty() ? linkat(AT_FDCWD, self.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW)
                                        : rename(temporary_.c_str(), name.c_str());
  if (result == 0) temporary_ = name;
  return result == 0;
}

void OutputFile::link_as(const std::string& name) {
  if (!try_link_as(name)) file_.fail("write");
}

void OutputFile::preserve() {
  if (preserved_) return;
  const std::string name = target_ + ".partial";
  if (const Descriptor old(open(name.c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK), quote(name)); old) {
    lock_partial(old, name);
    // An earlier run's file begins as this one does.
    std::array<std::array<char, 6>, 2> starts{};
    if (pread(old.number(), starts[0].data(), 6, 0) != 0 && pread(file_.number(), starts[1].data(), 6, 0) == 6 &&
        starts[0] != starts[1])
      throw InputError(quote(name) + " is in the way, and is no unfinished output; move it");
  }
  lock_partial(file_, name);
  unlink(name.c_str());
  link_as(name);
  preserved_ = true;
}

bool OutputFile::resume(std::uint64_t size) {
  const std::string name = target_ + ".partial";
  Descriptor partial(open(name.c_str(), O_RDWR | O_CLOEXEC), quote(name));
  const auto length = static_cast<off_t>(size);
  if (!partial || lseek(partial.number(), 0, SEEK_END) < length) return false;
  lock_partial(partial, name);
  if (ftruncate(partial.number(), length) != 0 || lseek(partial.number(), length, SEEK_SET) < 0) partial.fail("write");
  if (!temporary_.empty()) unlink(temporary_.c_str());
  file_ = std::move(partial);
  temporary_ = name;
  return preserved_ = true;
}

void OutputFile::commit() {
  Descriptor lock;
  if (!target_.empty() && temporary_.empty()) {
    lock = Descriptor(fcntl(file_.number(), F_DUPFD_CLOEXEC, 3), "a lock");
    const bool waits = flock(lock.number(), LOCK_EX | LOCK_NB) == 0 && try_link_as(waiting_name(target_));
    if (!waits) link_as(hidden_sibling(target_));
  }
  file_.close();
  if (!target_.empty() && rename(temporary_.c_str(), target_.c_str()) != 0) file_.fail("write");
  temporary_.clear();
}

void remove_abandoned_copy(const std::string& path) {
  const std::string name = waiting_name(path);
  const Descriptor copy(open(name.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW), quote(name));
  if (!copy || flock(copy.number(), LOCK_EX | LOCK_NB) != 0) return;
  // Its writer may have finished meanwhile, and another have taken the name.
  struct stat locked{}, named{};
  if (fstat(copy.number(), &locked) == 0 && lstat(name.c_str(), &named) == 0 && locked.st_ino == named.st_ino)
    unlink(name.c_str());
}

std::string file_ending(const std::string& path) {
  return lower_case(std::filesystem::path(path).extension().string());
}

} // namespace shoal
