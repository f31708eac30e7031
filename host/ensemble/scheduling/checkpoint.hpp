// A file from which an interrupted run goes on.
#pragma once

#include <shoal/host/base/archive.hpp>

#include <chrono>
#include <functional>
#include <map>
#include <optional>

namespace shoal {

/// All that the results depend on, under the names that the user knows them by.
using Identity = std::map<std::string, std::string>;

/// An entry of the identity that the formats before the version `since` computed in a way that cannot be repeated.
struct Respelt {
  std::string_view name = {};
  int since = 0;
};

class Checkpoint {
public:
  using Contents = std::function<void(Archive&)>;

  /// Without `interval`, it is first due after two seconds, and then ever more rarely. Refuses a path that holds
  /// something else.
  Checkpoint(std::string path, Identity identity, std::optional<double> interval);

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Opens the file for `restore`, and returns false if there is none. Refuses one with another identity.
  bool open(const Respelt& respelt = {});
  /// Of the opened file.
  [[nodiscard]] int version() const { return version_; }
  /// Reads what `open` found, if anything.
  void restore(const Contents& contents);

  [[nodiscard]] bool due() const { return Clock::now() >= next_; }
  /// Replaces the file in one step. A failure to write ends the checkpoints, not the run.
  void save(const Contents& contents);
  /// Whether the file holds this run.
  [[nodiscard]] bool in_use() const { return in_use_; }
  /// Why saving has stopped, if it has.
  [[nodiscard]] const std::string& problem() const { return problem_; }
  /// Deletes the file if it holds this run.
  void remove();

private:
  using Clock = std::chrono::steady_clock;
  void keep_identity(Archive& archive, std::string_view unchecked = {}) const;
  void schedule(double seconds);

  std::string path_;
  Identity identity_;
  std::optional<double> interval_;
  Descriptor opened_;
  int version_ = Archive::latest;
  Clock::time_point started_ = Clock::now(), next_;
  bool in_use_ = false;
  std::string problem_;
};

} // namespace shoal
