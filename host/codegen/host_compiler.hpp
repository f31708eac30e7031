// Compiles source with the machine's C++ compiler and loads the result.
#pragma once

#include <shoal/host/base/descriptor.hpp>
#include <shoal/host/base/monitor.hpp>

#include <optional>
#include <vector>

namespace shoal {

/// Which flags a compiler takes. Zig is clang behind the word `cc`.
enum class Dialect : std::uint8_t { gcc, clang, zig };

struct HostCompiler {
  std::string path;
  std::string identity; ///< Changes when the compiler is replaced; found without running it.

  /// `SHOAL_CXX`, or else the first that is new enough of g++, clang++, c++, g++-N, clang++-N and zig on the path, or
  /// pip's zig; nothing if there is none.
  static std::optional<HostCompiler> find();
  /// The same, but explains what to install.
  static HostCompiler require();

  /// Asks the compiler, since its file may have any name.
  [[nodiscard]] Dialect dialect(const Monitor& monitor) const;
  /// The bytes of a shared library. The compiler starts without a shell.
  [[nodiscard]] std::string build(const std::string& source, Dialect dialect, const std::vector<std::string>& flags,
                                  const Monitor& monitor) const;
};

/// A shared library, loaded from memory: what runs is exactly what was checked.
class LoadedLibrary {
public:
  explicit LoadedLibrary(std::string_view bytes);
  LoadedLibrary(const LoadedLibrary&) = delete;
  LoadedLibrary& operator=(const LoadedLibrary&) = delete;
  ~LoadedLibrary();

  [[nodiscard]] void* symbol(const char* name) const;

private:
  Descriptor memory_;
  std::string path_;
  void* handle_ = nullptr;
};

} // namespace shoal
