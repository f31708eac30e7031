// How large the next chunk is, and when a GPU has room for it.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <mutex>

namespace shoal {

/// Keeps a chunk to a fraction of a second, so that a checkpoint never waits long for one. Sizes start small, and
/// follow the time that chunks take. No result depends on them.
class ChunkSizer {
public:
  /// Sizes are multiples of `block`, from about `least` up to `most`, which is one.
  ChunkSizer(std::size_t least, std::size_t most, std::size_t block);

  [[nodiscard]] std::size_t size() const;
  void record(std::size_t members, double seconds);

private:
  [[nodiscard]] std::size_t rounded(double members) const;

  std::size_t least_, most_, block_;
  mutable std::mutex mutex_;
  std::size_t size_;
};

/// The members that one GPU has yet to finish. A stream takes another chunk only when they are too few to keep the
/// device busy. So chunks end one after another, and those that are down to a few slow members hold up nothing.
class Backlog {
public:
  explicit Backlog(std::size_t enough) : enough_(static_cast<double>(enough)) {}

  /// One chunk's part of a backlog, or of none.
  class Entry {
  public:
    /// Waits for room.
    Entry(Backlog* backlog, std::size_t members);
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry() { set(0); }

    void set(double members_left);

  private:
    Backlog* backlog_;
    double members_;
  };

private:
  double enough_;
  double members_ = 0;
  std::mutex mutex_;
  std::condition_variable room_;
};

} // namespace shoal
