// Adapts the size of chunks, and admits them to a GPU.
#include <shoal/host/ensemble/pacing.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal {

ChunkSizer::ChunkSizer(std::size_t least, std::size_t most, std::size_t block)
    : least_(least), most_(most), block_(block), size_(rounded(0)) {}

std::size_t ChunkSizer::size() const {
  const std::scoped_lock lock(mutex_);
  return size_;
}

void ChunkSizer::record(std::size_t members, double seconds) {
  constexpr double chunk_seconds = 0.25;
  const std::scoped_lock lock(mutex_);
  const double fitting = static_cast<double>(members) * chunk_seconds / std::max(seconds, 1e-9);
  size_ = rounded(std::min(fitting, 4 * static_cast<double>(size_)));
}

std::size_t ChunkSizer::rounded(double members) const {
  const std::size_t whole = std::max<std::size_t>(static_cast<std::size_t>(members) / least_, 1) * least_;
  return std::min((whole + block_ - 1) / block_ * block_, most_);
}

Backlog::Entry::Entry(Backlog* backlog, std::size_t members)
    : backlog_(backlog), members_(static_cast<double>(members)) {
  if (!backlog_) return;
  std::unique_lock lock(backlog_->mutex_);
  backlog_->room_.wait(lock, [&] { return backlog_->members_ <= backlog_->enough_; });
  backlog_->members_ += members_;
}

void Backlog::Entry::set(double members_left) {
  if (!backlog_) return;
  const std::scoped_lock lock(backlog_->mutex_);
  const double whole = std::ceil(members_left); // Sums of whole numbers are exact.
  backlog_->members_ += whole - std::exchange(members_, whole);
  if (backlog_->members_ <= backlog_->enough_) backlog_->room_.notify_all();
}

} // namespace shoal
