// A stream of checksummed blocks, written and read by the same calls.
#pragma once

#include <shoal/host/base/descriptor.hpp>

#include <cstring>
#include <type_traits>
#include <vector>

namespace shoal {

/// A block is its length (8 bytes, little-endian), its bytes, and their `digest`.
class Archive {
public:
  /// `path` names the file in the error for damage.
  Archive(const Descriptor& file, std::string path, bool restoring, bool durable = false)
      : file_(file), path_(std::move(path)), restoring_(restoring), durable_(durable) {}

  static constexpr int latest = 3;
  int version = latest; ///< Of the checkpoint's format.

  [[nodiscard]] bool restoring() const { return restoring_; }
  /// Whether what is being saved should outlast a power cut too.
  [[nodiscard]] bool durable() const { return durable_; }

  void keep(std::string& bytes);

  template <class T> void keep(std::vector<T>& items) {
    static_assert(std::is_trivially_copyable_v<T>);
    std::string bytes(bytes_of(items.data(), items.size()));
    keep(bytes);
    if (!restoring_) return;
    require(bytes.size() % sizeof(T) == 0);
    items.resize(bytes.size() / sizeof(T));
    if (!items.empty()) std::memcpy(static_cast<void*>(items.data()), bytes.data(), bytes.size());
  }

  /// For items whose number is known beforehand.
  template <class T> void keep(T* items, std::size_t count = 1) {
    std::vector<T> all(items, items + count);
    keep(all);
    require(all.size() == count);
    std::copy(all.begin(), all.end(), items);
  }

  /// Throws an `InputError` that calls the file damaged, unless `intact`.
  void require(bool intact) const;

private:
  const Descriptor& file_;
  std::string path_;
  bool restoring_, durable_;
};

} // namespace shoal
