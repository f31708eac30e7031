// Progress, messages and signals.
#include <shoal/host/cli/console.hpp>

#include <shoal/host/base/output_file.hpp>
#include <shoal/host/commands/report.hpp>

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

namespace shoal::cli {
namespace {

/// A signal handler can reach nothing but static storage.
std::atomic<int>& signal_received() {
  static std::atomic<int> number = 0;
  return number;
}

void to_standard_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

} // namespace

Console::Console(bool quiet) : quiet_(quiet) {
  monitor_.cancelled = [] { return caught_signal() != 0; };
  if (quiet_ || isatty(STDERR_FILENO) == 0) return;
  monitor_.progress = [this](double fraction) { draw_bar(fraction); };
  monitor_.compiling = [this] {
    const std::scoped_lock lock(drawing_);
    to_standard_error("\rcompiling the model...\x1b[K");
    bar_shown_ = true;
    compiling_ = true;
  };
}

void Console::draw_bar(double fraction) {
  using namespace std::chrono_literals;
  const std::unique_lock lock(drawing_, std::try_to_lock);
  if (!lock) return;
  if (std::exchange(compiling_, false)) erase_bar();
  const auto now = std::chrono::steady_clock::now();
  if (first_fraction_ < 0 || fraction < first_fraction_) {
    first_fraction_ = fraction;
    started_ = drawn_ = now;
  }
  if (now - drawn_ < 200ms || fraction <= first_fraction_) return;
  drawn_ = now;
  const double left =
      std::chrono::duration<double>(now - started_).count() * (1 - fraction) / (fraction - first_fraction_);
  const std::string done(static_cast<std::size_t>(30 * std::clamp(fraction, 0.0, 1.0)), '#');
  to_standard_error(fmt::format("\r[{:.<30}] {:3.0f}%  {} left\x1b[K", done, 100 * fraction,
                                commands::duration_text(std::ceil(std::max(left, 0.0)))));
  bar_shown_ = true;
}

void Console::erase_bar() {
  if (std::exchange(bar_shown_, false)) to_standard_error("\r\x1b[K");
  first_fraction_ = -1;
}

void Console::warn(const std::string& message) {
  erase_bar();
  to_standard_error("warning: " + message + "\n");
}

void Console::say(const std::string& message) {
  erase_bar();
  if (!quiet_) to_standard_error(message + "\n");
}

void Console::print(std::string_view text) {
  erase_bar();
  OutputFile("").write(text);
}

std::optional<std::size_t> terminal_width() {
  winsize size{};
  if (isatty(STDOUT_FILENO) == 0) return std::nullopt;
  return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 120;
}

void catch_signals() {
  signal_received() = 0;
  struct sigaction action{};
  action.sa_handler = [](int number) { signal_received() = number; };
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction inherited{};
    sigaction(number, nullptr, &inherited);
    if (number != SIGHUP || inherited.sa_handler != SIG_IGN)
      sigaction(number, &action, nullptr); // nohup must keep working.
  }
  std::signal(SIGXFSZ, SIG_IGN); // A file size limit is then an ordinary write error.
}

int caught_signal() { return signal_received(); }

} // namespace shoal::cli
