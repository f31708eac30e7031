// Finds, runs and loads the output of the C++ compiler.
#include <shoal/host/codegen/host_compiler.hpp>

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

#include <array>
#include <csignal>
#include <cstring>
#include <filesystem>

namespace shoal {
namespace {

std::optional<HostCompiler> compiler_at(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || access(path.c_str(), X_OK) != 0)
    return std::nullopt;
  std::error_code ignored;
  const std::filesystem::path real = std::filesystem::canonical(path, ignored);
  const std::string names = std::filesystem::path(path).filename().string() + real.filename().string();
  return HostCompiler{path, fmt::format("{} {} {} {}", path, real.string(), status.st_size, status.st_mtime),
                      names.find("clang") != std::string::npos};
}

std::optional<HostCompiler> compiler_named(const std::string& name) {
  if (name.find('/') != std::string::npos) return compiler_at(name);
  for (const std::string& folder : split(environment("PATH"), ':'))
    if (auto found = folder.empty() ? std::nullopt : compiler_at(fmt::format("{}/{}", folder, name))) return found;
  return std::nullopt;
}

class ScratchFolder {
public:
  ScratchFolder() : path_(temporary_folder("/tmp") + "/shoal-XXXXXX") {
    if (!mkdtemp(path_.data())) throw Error(fmt::format("cannot create {}: {}", path_, std::strerror(errno)));
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  [[nodiscard]] std::string file(const char* name) const { return path_ + "/" + name; }

private:
  std::string path_;
};

/// Runs a program to its end, gathering what it prints. Returns whether it succeeded.
bool run_program(std::vector<std::string> command, std::string& log, const Monitor& monitor) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0)
    throw Error(fmt::format("cannot start the compiler: {}", std::strerror(errno)));
  const Descriptor reader(ends[0], "the compiler's output");
  Descriptor writer(ends[1], "a pipe");
  std::vector<char*> arguments;
  for (std::string& word : command) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
  // In a group of its own, the compiler and its helpers can be stopped together.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  const int failure = posix_spawn(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0)
    throw Error(fmt::format("cannot start the compiler {}: {}", quote(command[0]), std::strerror(failure)));
  writer.close();

  std::array<char, 4096> buffer{};
  for (pollfd watched{reader.number(), POLLIN, 0};;) {
    if (monitor.cancelled && monitor.cancelled()) kill(-child, SIGTERM);
    if (poll(&watched, 1, 30) <= 0) continue;
    const ssize_t count = read(reader.number(), buffer.data(), buffer.size());
    if (count == 0) break;
    if (count > 0 && log.size() < buffer.size()) log.append(buffer.data(), count);
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {}
  monitor.check();
  return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

} // namespace

std::optional<HostCompiler> HostCompiler::find() {
  if (const std::string chosen = environment("SHOAL_CXX"); !chosen.empty()) return compiler_named(chosen);
  for (const char* name : {"g++", "clang++", "c++"})
    if (auto found = compiler_named(name)) return found;
  return std::nullopt;
}

HostCompiler HostCompiler::require() {
  if (std::optional<HostCompiler> found = find()) return std::move(*found);
  if (const std::string chosen = environment("SHOAL_CXX"); !chosen.empty())
    throw Error(
        fmt::format("the C++ compiler {} that SHOAL_CXX names was not found; it must be one program, with no arguments",
                    quote(chosen)));
  throw Error(
      "no C++ compiler was found, and models are compiled when they run; install g++ or clang++, or set SHOAL_CXX");
}

std::string HostCompiler::build(const std::string& source, const std::vector<std::string>& flags,
                                const Monitor& monitor) const {
  const ScratchFolder folder;
  const std::string input = folder.file("kernel.cpp");
  const std::string output = folder.file("kernel.so");
  Descriptor file(open(input.c_str(), O_CREAT | O_WRONLY | O_CLOEXEC, 0600), input);
  if (!file) file.fail("create");
  file.write(source);
  file.close();

  std::vector<std::string> command = {path, input, "-o", output, "-std=c++20", "-shared", "-fPIC", "-pipe", "-w"};
  command.insert(command.end(), flags.begin(), flags.end());
  std::string log;
  if (!run_program(std::move(command), log, monitor) || access(output.c_str(), R_OK) != 0)
    throw Error(fmt::format("the compiler {} could not build the kernel (it must be g++ 11, clang++ 14 or newer)\n{}",
                            quote(path), trim(log)));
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
