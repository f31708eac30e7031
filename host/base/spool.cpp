// An array of doubles in memory or on disk.
#include <shoal/host/base/spool.hpp>

#include <shoal/host/base/text.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

namespace shoal {

void Spool::write(std::uint64_t index, std::span<const double> values) {
  const std::uint64_t end = index + values.size();
  if (!file_ && end > capacity_) {
    // /tmp is often memory itself.
    const std::string folder = temporary_folder(access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp");
    std::string path = folder + "/shoal-XXXXXX";
    file_ = Descriptor(mkostemp(path.data(), O_CLOEXEC),
                       "a temporary file in " + quote(folder) + " (set TMPDIR to move it)");
    if (!file_) file_.fail("create");
    unlink(path.c_str());
    file_.write(bytes_of(memory_.data(), memory_.size()));
    std::vector<double>().swap(memory_);
  }
  if (file_) return file_.write_at(index * sizeof(double), bytes_of(values.data(), values.size()));
  if (end > memory_.capacity() && end > 1 << 16) memory_.reserve(capacity_); // Untouched pages cost nothing.
  if (end > memory_.size()) memory_.resize(end);
  std::ranges::copy(values, memory_.data() + index);
}

void Spool::read(std::uint64_t index, std::span<double> values) const {
  if (file_) file_.read_at(index * sizeof(double), values.data(), values.size_bytes());
  else std::copy_n(memory_.data() + index, values.size(), values.data());
}

} // namespace shoal
