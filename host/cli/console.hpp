// All that the program shows besides results: progress, warnings and the summary line. Also Ctrl-C.
#pragma once

#include <shoal/host/base/monitor.hpp>

#include <atomic>
#include <chrono>
#include <mutex>
#include <optional>
#include <string>

namespace shoal::cli {

class Console {
public:
  explicit Console(bool quiet);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { erase_bar(); }

  /// Draws a bar if standard error is a terminal, and stops the work on Ctrl-C.
  [[nodiscard]] const Monitor& monitor() const { return monitor_; }

  void warn(const std::string& message);
  /// Unless `--quiet`.
  void say(const std::string& message);
  /// Writes to standard output.
  void print(std::string_view text);

private:
  void draw_bar(double fraction);
  void erase_bar();

  bool quiet_;
  Monitor monitor_;
  std::mutex drawing_;
  std::chrono::steady_clock::time_point started_, drawn_;
  double first_fraction_ = -1;
  bool bar_shown_ = false, compiling_ = false;
};

/// The width of the terminal on standard output, or nothing if that is a file or a pipe.
std::optional<std::size_t> terminal_width();

/// Has SIGINT, SIGTERM and SIGHUP ask for a stop, which removes partial files. A second signal kills.
void catch_signals();
/// The signal that came, or 0.
int caught_signal();

} // namespace shoal::cli
