// Compares files by their identity, and locks outputs.
#include <shoal/host/base/claims.hpp>

#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <fcntl.h>
#include <fmt/format.h>

#include <filesystem>
#include <random>
#include <thread>

namespace shoal {
namespace {

/// Returns the type of lock that the call leaves in the request, or -1 if the system refuses the call.
int lock_bytes(const Descriptor& file, int command, short type, off_t start, off_t length) {
  struct flock request{};
  request.l_type = type;
  request.l_start = start;
  request.l_len = length;
  return fcntl(file.number(), command, &request) == 0 ? request.l_type : -1;
}

} // namespace

std::string resolved_path(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
}

void require_no_input(const std::string& output, const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs)
    if (std::error_code ignored;
        std::filesystem::is_regular_file(input, ignored) && std::filesystem::equivalent(input, output, ignored))
      throw InputError(
          fmt::format("writing {} would replace {}, which is an input of this command; choose another name",
                      quote(output), input == output ? "that file" : quote(input)));
}

Claim::Claim(const std::string& path) {
  if (std::error_code ignored; std::filesystem::is_other(path, ignored)) return;
  const std::filesystem::path target = resolved_path(path);
  folder_ = Descriptor(open(target.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), "a folder");
  const off_t byte = std::stoll(digest(target.filename().string()).substr(0, 15), nullptr, 16);
  // A folder takes only shared locks, so each claim takes one and then looks for another. Two that start together may
  // see each other, and try again at different times.
  std::random_device entropy;
  for (int attempt = 0; attempt < 8; ++attempt) {
    if (lock_bytes(folder_, F_OFD_SETLK, F_RDLCK, byte, 1) < 0) return; // The file system has no locks.
    if (lock_bytes(folder_, F_OFD_GETLK, F_WRLCK, byte, 1) != F_RDLCK) return;
    lock_bytes(folder_, F_OFD_SETLK, F_UNLCK, byte, 1);
    std::this_thread::sleep_for(std::chrono::microseconds(entropy() % 10'000));
  }
  throw InputError(fmt::format("another run is writing {}; wait for it, or choose another name", quote(path)));
}

// Closing is not enough: a forked child may hold the descriptor too.
Claim::~Claim() {
  if (folder_) lock_bytes(folder_, F_OFD_SETLK, F_UNLCK, 0, 0);
}

} // namespace shoal
