// All that the program shows besides results: progress, warnings and the account. Also Ctrl-C.
#pragma once

#include <shoal/host/base/monitor.hpp>
#include <shoal/host/cli/arguments.hpp>

#include <atomic>
#include <chrono>
#include <mutex>
#include <shoal/host/ensemble/checkpoint.hpp>
#include <shoal/host/ensemble/communicator.hpp>

namespace shoal::cli {

class Console {
public:
  /// For the program.
  Console(const Arguments& arguments, Communicator* communicator);
  /// For a caller of the library: it shows nothing, and keeps no checkpoint.
  explicit Console(Monitor monitor) : quiet_(true), monitor_(std::move(monitor)), in_program_(false) {}
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { erase_bar(); }

  /// Draws a bar if standard error is a terminal, and stops the work on Ctrl-C.
  [[nodiscard]] const Monitor& monitor() const { return monitor_; }

  [[nodiscard]] Communicator* communicator() const { return communicator_; }
  /// Only the first rank of a communicator speaks and writes.
  [[nodiscard]] bool leads() const { return communicator_ == nullptr || communicator_->rank() == 0; }
  [[nodiscard]] bool keeps_checkpoints() const { return in_program_; }
  std::optional<Checkpoint> checkpoint;

  /// Warnings wait for `flush_warnings`, so that those about results come after them.
  void warn(const std::string& message) { warnings_.push_back(message); }
  void flush_warnings();
  /// Unless `--quiet`.
  void say(const std::string& message);
  /// Writes to standard output.
  void print(std::string_view text);
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

private:
  void draw_bar(double fraction);
  void erase_bar();

  bool quiet_;
  Monitor monitor_;
  bool in_program_ = true;
  Communicator* communicator_ = nullptr;
  std::size_t warnings_shown_ = 0;
  std::vector<std::string> warnings_;
  std::mutex drawing_;
  std::chrono::steady_clock::time_point started_, drawn_;
  double first_fraction_ = -1;
  bool bar_shown_ = false;
};

/// The width of the terminal on standard output, or nothing if that is a file or a pipe.
std::optional<std::size_t> terminal_width();

/// Has SIGINT, SIGTERM and SIGHUP ask for a stop, which removes partial files. A second signal kills.
void catch_signals();
/// The signal that came, or 0.
int caught_signal();

/// "0.25 s", "3 min 20 s".
std::string duration_text(double seconds);

} // namespace shoal::cli
