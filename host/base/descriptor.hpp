// An open file, closed when it goes out of scope, whose reads and writes are whole or throw.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

namespace shoal {

class Descriptor {
public:
  Descriptor() = default;
  /// Takes over `number`, which may be -1. `name` is for messages.
  Descriptor(int number, std::string name) : number_(number), name_(std::move(name)) {}
  Descriptor(Descriptor&& other) noexcept { *this = std::move(other); }
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    std::swap(name_, other.name_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  [[nodiscard]] int number() const { return number_; }
  int release() { return std::exchange(number_, -1); }

  void write(std::string_view bytes) const;
  void write_at(std::uint64_t offset, std::string_view bytes) const;
  void read_at(std::uint64_t offset, void* to, std::size_t size) const;
  /// Reads up to `size` bytes, fewer only at the end of the file.
  std::size_t read(char* to, std::size_t size) const;
  /// Waits until all that was written is on the disk.
  void sync() const;
  /// Closes now, reporting the write errors that some file systems hold back until then.
  void close();

  /// Throws for the system call that has just failed.
  [[noreturn]] void fail(std::string_view action) const;

private:
  int number_ = -1;
  std::string name_;
};

template <class T> std::string_view bytes_of(const T* items, std::size_t count) {
  return {reinterpret_cast<const char*>(items), count * sizeof(T)};
}

/// `TMPDIR`, or else `fallback`.
std::string temporary_folder(const char* fallback);

/// An environment variable, or an empty string.
std::string environment(const char* name);

} // namespace shoal
