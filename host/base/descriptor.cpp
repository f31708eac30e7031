// Whole reads and writes on a file descriptor.
#include <shoal/host/base/descriptor.hpp>

#include <shoal/host/base/error.hpp>

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

namespace shoal {

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

void Descriptor::fail(std::string_view action) const {
  if (errno == EINTR) throw Interrupted();
  throw Error(fmt::format("cannot {} {}: {}", action, name_, std::strerror(errno)));
}

void Descriptor::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = ::write(number_, bytes.data(), bytes.size());
    if (written < 0) fail("write");
    bytes.remove_prefix(written);
  }
}

void Descriptor::write_at(std::uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(number_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0) fail("write");
    bytes.remove_prefix(written);
    offset += written;
  }
}

void Descriptor::read_at(std::uint64_t offset, void* to, std::size_t size) const {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = pread(number_, static_cast<char*>(to) + done, size - done, static_cast<off_t>(offset + done));
    if (count == 0) throw Error(name_ + " ends too soon");
    if (count < 0) fail("read");
    done += count;
  }
}

std::size_t Descriptor::read(char* to, std::size_t size) const {
  std::size_t done = 0;
  while (done < size) {
    const ssize_t count = ::read(number_, to + done, size - done);
    if (count == 0) break;
    if (count < 0) fail("read");
    done += count;
  }
  return done;
}

void Descriptor::sync() const {
  if (fdatasync(number_) != 0 && errno != EINVAL) fail("write");
}

void Descriptor::close() {
  if (::close(release()) != 0) fail("write");
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

std::string temporary_folder(const char* fallback) {
  const std::string chosen = environment("TMPDIR");
  return !chosen.empty() && access(chosen.c_str(), W_OK) == 0 ? chosen : fallback;
}

} // namespace shoal
