// Reads the emulated machine's settings from the environment, and logs its counts at exit.
#include "state.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace shoal::emulator {
namespace {

[[noreturn]] void refuse_setting(const std::string& name, const std::string& value) {
  fmt::print(stderr, "emulator: cannot read '{}' in SHOAL_EMULATOR_{}\n", value, name);
  std::_Exit(2);
}

double number(const std::string& name, const std::string& text) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != 0) refuse_setting(name, text);
  return value;
}

template <class T> bool read(const std::string& name, T& setting) {
  const char* text = std::getenv(("SHOAL_EMULATOR_" + name).c_str());
  if (!text) return false;
  if constexpr (std::is_same_v<T, std::string>) setting = text;
  else setting = static_cast<T>(number(name, text));
  return true;
}

Device device_from(const std::string& text) {
  const std::vector<std::string> words = ptx::split(text, ':');
  Device device{static_cast<int>(number("DEVICES", words.empty() ? "" : words[0]))};
  for (std::size_t i = 1; i < words.size(); ++i) {
    if (words[i] == "full") device.access = Access::full;
    else if (words[i] == "exclusive") device.access = Access::exclusive;
    else if (words[i] == "prohibited") device.access = Access::prohibited;
    else if (words[i] == "old") device.refuses_modules = true;
    else refuse_setting("DEVICES", words[i]);
  }
  return device;
}

void log_counts() {
  const Machine& m = machine();
  std::vector<int> launches;
  for (const Device& device : m.devices) launches.push_back(device.launches);
  log_line(
      fmt::format(R"({{"launches": [{}], "peak_device_bytes": {}, "peak_pinned_bytes": {}, "bytes_to_device": {}, )"
                  R"("bytes_to_host": {}, "blocking_waits": {}, "spinning_waits": {}, "polls": {}}})",
                  fmt::join(launches, ", "), m.peak_device_bytes, m.peak_pinned_bytes, m.bytes_to_device,
                  m.bytes_to_host, m.blocking_waits, m.spinning_waits, m.polls));
}

Machine from_environment() {
  Machine m;
  if (std::string devices; read("DEVICES", devices)) {
    m.devices.clear();
    for (const std::string& each : ptx::split(devices)) m.devices.push_back(device_from(each));
  }
  read("DRIVER_VERSION", m.driver_version);
  read("MEMORY", m.memory);
  read("HIDDEN_MEMORY", m.hidden_memory);
  read("MULTIPROCESSORS", m.multiprocessors);
  read("THREADS_PER_MULTIPROCESSOR", m.threads_per_multiprocessor);
  read("CLOCK_KHZ", m.clock_khz);
  read("SINGLE_TO_DOUBLE", m.single_to_double);
  read("WATCHDOG", m.watchdog);
  read("CALLS_UNTIL_FAILURE", m.calls_until_failure);
  read("FORKED", m.forked);
  read("FREE_KERNELS", m.free_kernels);
  read("CORRUPT", m.corrupt);
  if (read("RECORD", m.record)) std::filesystem::create_directories(m.record);
  if (read("LOG", m.log)) std::atexit(log_counts);
  return m;
}

} // namespace

Machine& machine() {
  static Machine& only = *new Machine(from_environment()); // Static objects may call CUDA as they are destroyed.
  return only;
}

std::string name_of_code(const std::string& ptx) { return fmt::format("{:016x}", std::hash<std::string>()(ptx)); }

void log_line(const std::string& line) {
  if (!machine().log.empty()) std::ofstream(machine().log, std::ios::app) << line + '\n';
}

} // namespace shoal::emulator
