// Finds, runs and loads the output of the C++ compiler.
#include <shoal/host/codegen/host_compiler.hpp>

#include <shoal/host/base/installation.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <map>

namespace shoal {
namespace {

/// The oldest versions that compile the kernels.
constexpr int oldest_gcc = 11;
constexpr int oldest_clang = 14;

std::optional<HostCompiler> compiler_at(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || access(path.c_str(), X_OK) != 0)
    return std::nullopt;
  std::error_code ignored;
  const std::filesystem::path real = std::filesystem::canonical(path, ignored);
  return HostCompiler{path, fmt::format("{} {} {} {}", path, real.string(), status.st_size, status.st_mtime)};
}

std::vector<std::filesystem::path> program_folders() {
  std::vector<std::filesystem::path> folders;
  for (const std::string& folder : split(environment("PATH"), ':'))
    if (!folder.empty()) folders.emplace_back(folder);
  return folders;
}

std::optional<HostCompiler> compiler_named(const std::string& name) {
  if (name.find('/') != std::string::npos) return compiler_at(name);
  for (const std::filesystem::path& folder : program_folders())
    if (auto found = compiler_at(folder / name)) return found;
  return std::nullopt;
}

std::pair<Descriptor, Descriptor> make_pipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0)
    throw Error(fmt::format("cannot start the compiler: {}", std::strerror(errno)));
  return {Descriptor(ends[0], "a pipe"), Descriptor(ends[1], "a pipe")};
}

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

/// Starts a program in the process group `group`, or if that is 0 in a new one. A descriptor of -1 means /dev/null.
/// Returns the process, or minus the error's number.
pid_t start_program(std::vector<std::string> command, std::vector<std::string> variables, pid_t group, int input,
                    int output) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const auto& [from, to] : {std::pair{input, STDIN_FILENO}, {output, STDOUT_FILENO}, {output, STDERR_FILENO}})
    if (from < 0) posix_spawn_file_actions_addopen(&actions, to, "/dev/null", O_RDWR, 0);
    else posix_spawn_file_actions_adddup2(&actions, from, to);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  posix_spawnattr_setpgroup(&attributes, group);
  pid_t child = 0;
  const int failure = posix_spawn(&child, command[0].c_str(), &actions, &attributes, pointers_to(command).data(),
                                  pointers_to(variables).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) return -failure;
  // Under an emulator such as qemu-user, posix_spawn may return before the child has made its group.
  setpgid(child, group);
  return child;
}

int wait_for(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {}
  return status;
}

/// A temporary folder and a process group for the compiler, neither of which outlives this process. Nothing runs here
/// after `kill -9`, so the group's first member is a watchdog, which waits for our end of a pipe to close.
class Workspace {
public:
  Workspace() : path_(temporary_folder("/tmp") + "/shoal-XXXXXX") {
    auto [reader, writer] = make_pipe();
    if (!mkdtemp(path_.data())) throw Error(fmt::format("cannot create {}: {}", path_, std::strerror(errno)));
    constexpr const char* script =
        R"(trap '' TERM HUP; read -r _; kill -TERM 0; rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }; kill -KILL 0)";
    watchdog_ =
        std::max(0, start_program({"/bin/sh", "-c", script, "shoal-watchdog", path_}, {}, 0, reader.number(), -1));
    alive_ = std::move(writer);
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
    if (watchdog_ > 0 && kill(watchdog_, SIGKILL) == 0) wait_for(watchdog_);
  }
  [[nodiscard]] std::string file(const char* name) const { return path_ + "/" + name; }

  /// Runs a program to its end, gathering what it prints. Returns its wait status.
  int run(const std::vector<std::string>& command, std::string& log, const Monitor& monitor) const {
    // The compiler's own temporary files go here too, and its messages are read in English.
    std::vector<std::string> variables = {"TMPDIR=" + path_, "LC_ALL=C"};
    for (const char* name : {"ZIG_LOCAL_CACHE_DIR=", "ZIG_GLOBAL_CACHE_DIR="}) variables.push_back(name + path_);
    for (char** entry = environ; *entry; ++entry)
      if (const std::string_view text = *entry;
          !text.starts_with("TMPDIR=") && !text.starts_with("LC_ALL=") && !text.starts_with("ZIG_"))
        variables.emplace_back(text);
    auto [reader, writer] = make_pipe();
    const pid_t child = start_program(command, std::move(variables), watchdog_, -1, writer.number());
    if (child < 0)
      throw Error(fmt::format("cannot start the compiler {}: {}", quote(command[0]), std::strerror(-child)));
    writer.close();

    std::array<char, 4096> buffer{};
    for (pollfd watched{reader.number(), POLLIN, 0};;) {
      if (monitor.cancelled && monitor.cancelled()) kill(watchdog_ > 0 ? -watchdog_ : -child, SIGTERM);
      if (poll(&watched, 1, 30) <= 0) continue;
      const ssize_t count = read(reader.number(), buffer.data(), buffer.size());
      if (count == 0) break;
      if (count > 0 && log.size() < buffer.size()) log.append(buffer.data(), count);
    }
    const int status = wait_for(child);
    monitor.check();
    return status;
  }

private:
  std::string path_;
  pid_t watchdog_ = 0; ///< 0 on a system with no shell.
  Descriptor alive_;
};

/// What became of a compiler that failed. Its driver reports the fate of the programs that it runs only in words.
std::string failure_of(int status, const std::string& log) {
  const auto says = [&](std::initializer_list<const char*> phrases) {
    return std::ranges::any_of(phrases, [&](const char* phrase) { return log.find(phrase) != std::string::npos; });
  };
  const int signal = WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status) - 128;
  if (says({"out of memory", "memory exhausted", "Cannot allocate memory", "failed to map segment", "bad_alloc"}))
    return "ran out of memory";
  if (signal == SIGKILL || says({"Killed"})) return "was killed, most likely for lack of memory";
  if (signal > 0 && signal < SIGRTMIN) return fmt::format("was ended by signal {} ({})", signal, strsignal(signal));
  if (says({"signal terminated", "due to signal", "terminated with signal", "time limit exceeded",
            "size limit exceeded", "internal compiler error"}))
    return "was ended by a signal, or crashed";
  if (says({"No space left", "quota exceeded"}))
    return "has no room for its temporary files; set TMPDIR to another folder";
  if (says({"cannot execute", "cannot find"})) return "lacks one of its parts";
  return fmt::format("could not build the kernel (it must be g++ {}, clang++ {} or newer)", oldest_gcc, oldest_clang);
}

struct Release {
  bool is_clang = false;
  int major = 0;

  [[nodiscard]] bool is_too_old() const { return major < (is_clang ? oldest_clang : oldest_gcc); }
};

/// The whole number that follows the first `mark`, if one does.
std::optional<int> number_after(std::string_view text, std::string_view mark) {
  const std::size_t at = text.find(mark);
  if (at == std::string_view::npos) return std::nullopt;
  const std::string_view rest = text.substr(at + mark.size());
  int number = 0;
  if (std::from_chars(rest.data(), rest.data() + rest.size(), number).ec != std::errc()) return std::nullopt;
  return number;
}

/// From a name such as x86_64-linux-gnu-g++-12.
std::optional<Release> release_in_name(const std::string& name) {
  if (const auto major = number_after(name, "clang++-")) return Release{true, *major};
  if (const auto major = number_after(name, "g++-")) return Release{false, *major};
  return std::nullopt;
}

/// Nothing if the compiler does not tell. Its file's name often does, which saves starting it.
std::optional<Release> release_of(const HostCompiler& compiler) {
  std::error_code ignored;
  if (const auto named = release_in_name(std::filesystem::canonical(compiler.path, ignored).filename())) return named;
  std::string said;
  try {
    if (Workspace().run({compiler.path, "--version"}, said, {}) != 0) return std::nullopt;
  } catch (const Error&) {
    return std::nullopt; // Cached kernels still run, and a compile will report the cause.
  }
  // Such as "Debian clang version 14.0.6", and "g++ (GCC) 8.5.0 20210514 (Red Hat 8.5.0-22)".
  if (const auto major = number_after(said, "clang version ")) return Release{true, *major};
  if (const auto major = number_after(said, ") ")) return Release{false, *major};
  return std::nullopt;
}

/// Those on the path with names such as g++-13, which distributions install beside an older default. The newest g++
/// comes first.
std::vector<std::filesystem::path> versioned_compilers() {
  std::vector<std::filesystem::path> all;
  for (const char* start : {"g++-", "clang++-"}) {
    std::multimap<int, std::filesystem::path, std::greater<>> by_version;
    for (const std::filesystem::path& folder : program_folders())
      for (const std::filesystem::path& file : subfolders(folder, start))
        if (const auto release = release_in_name(file.filename())) by_version.emplace(release->major, file);
    for (const auto& [major, file] : by_version) all.push_back(file);
  }
  return all;
}

/// The first compiler that is new enough. `passed_over` gets a remark on each before it.
std::optional<HostCompiler> first_usable_compiler(std::vector<std::string>& passed_over) {
  if (const std::string chosen = environment("SHOAL_CXX"); !chosen.empty()) return compiler_named(chosen);
  const auto if_usable = [&](const std::filesystem::path& file) {
    std::optional<HostCompiler> found = compiler_at(file);
    const std::optional<Release> release = found ? release_of(*found) : std::nullopt;
    if (release && release->is_too_old()) {
      passed_over.push_back(fmt::format("{} is version {}", file.string(), release->major));
      found.reset();
    }
    return found;
  };
  for (const char* name : {"g++", "clang++", "c++"})
    for (const std::filesystem::path& folder : program_folders())
      if (auto found = if_usable(folder / name)) return found;
  for (const std::filesystem::path& file : versioned_compilers())
    if (auto found = if_usable(file)) return found;
  if (auto found = compiler_named("zig")) return found;
  for (const std::filesystem::path& packages : package_folders())
    if (auto found = compiler_at(packages / "ziglang/zig")) return found;
  return std::nullopt;
}

} // namespace

std::optional<HostCompiler> HostCompiler::find() {
  std::vector<std::string> passed_over;
  return first_usable_compiler(passed_over);
}

HostCompiler HostCompiler::require() {
  std::vector<std::string> passed_over;
  if (std::optional<HostCompiler> found = first_usable_compiler(passed_over)) return std::move(*found);
  if (const std::string chosen = environment("SHOAL_CXX"); !chosen.empty())
    throw Error(
        fmt::format("the C++ compiler {} that SHOAL_CXX names was not found; it must be one program, with no arguments",
                    quote(chosen)));
  const std::string problem = passed_over.empty()
                                  ? "no C++ compiler was found"
                                  : fmt::format("every C++ compiler is too old ({})", fmt::join(passed_over, ", "));
  throw Error(fmt::format("{}, and models are compiled when they run; install g++ {} or clang++ {} or newer, run \"pip "
                          "install 'shoal[compiler]'\", or set SHOAL_CXX",
                          problem, oldest_gcc, oldest_clang));
}

Dialect HostCompiler::dialect(const Monitor& monitor) const {
  const Workspace folder;
  std::string said;
  if (folder.run({path, "--version"}, said, monitor) == 0)
    return said.find("clang") == std::string::npos ? Dialect::gcc : Dialect::clang;
  return said.find("Usage: zig") == std::string::npos ? Dialect::gcc : Dialect::zig;
}

std::string HostCompiler::build(const std::string& source, Dialect dialect, const std::vector<std::string>& flags,
                                const Monitor& monitor) const {
  const Workspace folder;
  const std::string input = folder.file("kernel.cpp");
  const std::string output = folder.file("kernel.so");
  Descriptor file(open(input.c_str(), O_CREAT | O_WRONLY | O_CLOEXEC, 0600), input);
  if (!file) file.fail("create");
  file.write(source);
  file.close();

  std::vector<std::string> command = {path, input, "-o", output, "-std=c++20", "-shared", "-fPIC", "-pipe", "-w"};
  if (dialect == Dialect::zig) command.insert(command.begin() + 1, {"cc", "-x", "c++"});
  command.insert(command.end(), flags.begin(), flags.end());
  std::string log;
  if (const int status = folder.run(command, log, monitor); status != 0 || access(output.c_str(), R_OK) != 0)
    throw Error(std::string(trim(fmt::format("the compiler {} {}\n{}", quote(path), failure_of(status, log), log))));
  return read_bytes(output, std::size_t{1} << 30);
}

LoadedLibrary::LoadedLibrary(std::string_view bytes)
    : memory_(memfd_create("shoal-kernel", MFD_CLOEXEC), "the kernel's memory") {
  if (!memory_) memory_.fail("create");
  memory_.write(bytes);
  path_ = fmt::format("/proc/self/fd/{}", memory_.number());
  handle_ = dlopen(path_.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (!handle_) throw Error(fmt::format("cannot load the compiled kernel: {}", dlerror()));
}

LoadedLibrary::~LoadedLibrary() {
  dlclose(handle_);
  // The loader knows libraries by name. If this one stays resident, its number must never serve another.
  if (dlopen(path_.c_str(), RTLD_NOW | RTLD_NOLOAD)) memory_.release();
}

void* LoadedLibrary::symbol(const char* name) const {
  void* found = dlsym(handle_, name);
  if (!found) throw Error(fmt::format("the compiled kernel has no {}", name));
  return found;
}

} // namespace shoal
