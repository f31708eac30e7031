// Passes every call on to the real NVRTC, records what it compiles, and puts each cubin's PTX after it.
//
// SHOAL_EMULATOR_NVRTC names another NVRTC than the toolkit's.
#include "../machine.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <nvrtc.h>

#include <cstring>
#include <filesystem>
#include <fstream>

#define REAL(name) reinterpret_cast<decltype(&(name))>(dlsym(real_library(), #name))

/// The real one's handle, and the source.
struct _nvrtcProgram {
  nvrtcProgram real = nullptr;
  std::string source;
};

namespace {

void* real_library() {
  static void* const library = [] {
    const char* chosen = std::getenv("SHOAL_EMULATOR_NVRTC");
    const std::filesystem::path path = chosen ? chosen : SHOAL_REAL_NVRTC;
    void* opened = dlopen(path.c_str(), RTLD_NOW);
    if (!opened) {
      fmt::print(stderr, "emulator: {}\n", dlerror());
      std::_Exit(2);
    }
    int major = 0;
    int minor = 0;
    reinterpret_cast<decltype(&nvrtcVersion)>(dlsym(opened, "nvrtcVersion"))(&major, &minor);
    dlopen((path.parent_path() / fmt::format("libnvrtc-builtins.so.{}.{}", major, minor)).c_str(), RTLD_NOW);
    return opened;
  }();
  return library;
}

std::string ptx_of(nvrtcProgram program) {
  size_t size = 0;
  if (nvrtcGetPTXSize(program, &size) != NVRTC_SUCCESS || size == 0) return "";
  std::string text(size, '\0');
  nvrtcGetPTX(program, text.data());
  return text.erase(size - 1);
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)

const char* nvrtcGetErrorString(nvrtcResult result) { return REAL(nvrtcGetErrorString)(result); }
nvrtcResult nvrtcVersion(int* major, int* minor) { return REAL(nvrtcVersion)(major, minor); }
nvrtcResult nvrtcGetNumSupportedArchs(int* count) { return REAL(nvrtcGetNumSupportedArchs)(count); }
nvrtcResult nvrtcGetSupportedArchs(int* architectures) { return REAL(nvrtcGetSupportedArchs)(architectures); }

nvrtcResult nvrtcCreateProgram(nvrtcProgram* program, const char* source, const char* name, int count,
                               const char* const* headers, const char* const* names) {
  *program = new _nvrtcProgram{nullptr, source};
  return REAL(nvrtcCreateProgram)(&(*program)->real, source, name, count, headers, names);
}

nvrtcResult nvrtcDestroyProgram(nvrtcProgram* program) {
  const nvrtcResult result = REAL(nvrtcDestroyProgram)(&(*program)->real);
  delete *program;
  return result;
}

nvrtcResult nvrtcCompileProgram(nvrtcProgram program, int count, const char* const* options) {
  const nvrtcResult result = REAL(nvrtcCompileProgram)(program->real, count, options);
  if (const std::string& folder = shoal::emulator::machine().record; result == NVRTC_SUCCESS && !folder.empty()) {
    const std::string ptx = ptx_of(program);
    const std::string stem = folder + "/" + shoal::emulator::name_of_code(ptx);
    std::ofstream(stem + ".cu") << fmt::format("// {}\n{}", fmt::join(options, options + count, " "), program->source);
    std::ofstream(stem + ".ptx") << ptx;
  }
  return result;
}

nvrtcResult nvrtcGetProgramLogSize(nvrtcProgram program, size_t* size) {
  return REAL(nvrtcGetProgramLogSize)(program->real, size);
}
nvrtcResult nvrtcGetProgramLog(nvrtcProgram program, char* log) { return REAL(nvrtcGetProgramLog)(program->real, log); }
nvrtcResult nvrtcGetPTXSize(nvrtcProgram program, size_t* size) { return REAL(nvrtcGetPTXSize)(program->real, size); }
nvrtcResult nvrtcGetPTX(nvrtcProgram program, char* ptx) { return REAL(nvrtcGetPTX)(program->real, ptx); }

nvrtcResult nvrtcGetCUBINSize(nvrtcProgram program, size_t* size) {
  const nvrtcResult result = REAL(nvrtcGetCUBINSize)(program->real, size);
  if (result == NVRTC_SUCCESS && *size > 0)
    *size += std::strlen(shoal::emulator::ptx_marker) + ptx_of(program).size() + 1;
  return result;
}

nvrtcResult nvrtcGetCUBIN(nvrtcProgram program, char* cubin) {
  size_t size = 0;
  REAL(nvrtcGetCUBINSize)(program->real, &size);
  const std::string tail = shoal::emulator::ptx_marker + ptx_of(program);
  if (size > 0) std::memcpy(cubin + size, tail.c_str(), tail.size() + 1);
  return REAL(nvrtcGetCUBIN)(program->real, cubin);
}

#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
