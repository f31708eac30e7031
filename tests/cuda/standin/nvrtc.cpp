// The stand-in for NVRTC. It builds the kernel's text with the host compiler, under AddressSanitizer.
// Its "cubin" and "PTX" are the target's name, a space, and a shared library in hexadecimal.
#include <shoal/host/codegen/host_compiler.hpp>

#include <boost/algorithm/hex.hpp>
#include <nvrtc.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

struct _nvrtcProgram {
  std::string source, log, code;
};

namespace {

constexpr auto known_architectures = std::to_array({75, 80, 90, 120});

constexpr const char* built_ins = R"(
#define __global__
#define __device__
#define __shared__ static thread_local
#define __grid_constant__
#define __launch_bounds__(...)
static thread_local struct { unsigned x; } blockIdx, blockDim, threadIdx;
template <class T> T atomicAdd(T* to, T value) { return __atomic_fetch_add(to, value, __ATOMIC_RELAXED); }
)";

// Backward, since nothing may rely on the order of threads.
constexpr const char* grid_loop = R"(
extern "C" void run_grid(unsigned blocks, unsigned threads, void** arguments) {
  blockDim.x = threads;
  for (blockIdx.x = blocks; blockIdx.x-- > 0;)
    for (threadIdx.x = threads; threadIdx.x-- > 0;) shoal_kernel(*static_cast<shoal::kernel::Job*>(arguments[0]));
}
)";

nvrtcResult give_size(const std::string& text, size_t* size) {
  *size = text.size() + 1;
  return NVRTC_SUCCESS;
}

nvrtcResult give_text(const std::string& text, char* to) {
  std::memcpy(to, text.c_str(), text.size() + 1);
  return NVRTC_SUCCESS;
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)

const char* nvrtcGetErrorString(nvrtcResult) { return "the stand-in's compiler failed"; }

nvrtcResult nvrtcVersion(int* major, int* minor) {
  *major = 13;
  *minor = 0;
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetNumSupportedArchs(int* count) {
  *count = known_architectures.size();
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetSupportedArchs(int* architectures) {
  std::ranges::copy(known_architectures, architectures);
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCreateProgram(nvrtcProgram* program, const char* source, const char*, int, const char* const*,
                               const char* const*) {
  *program = new _nvrtcProgram{source, {}, {}};
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcDestroyProgram(nvrtcProgram* program) {
  delete *program;
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCompileProgram(nvrtcProgram program, int count, const char* const* words) {
  const std::vector<std::string> options(words, words + count);
  if (std::ranges::count(options, "--fmad=false") == 0 || !options[0].starts_with("--gpu-architecture="))
    return NVRTC_ERROR_INVALID_OPTION;
  std::vector<std::string> flags = {"-Og", "-ffp-contract=off", "-fsanitize=address", "-fno-exceptions"};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("fma")) flags.emplace_back("-mfma");
#endif
  try {
    const shoal::HostCompiler compiler{SHOAL_BUILD_COMPILER, {}, false};
    program->code = options[0].substr(options[0].find('=') + 1) + " " +
                    boost::algorithm::hex(compiler.build(built_ins + program->source + grid_loop, flags, {}));
    return NVRTC_SUCCESS;
  } catch (const std::exception& error) {
    program->log = error.what();
    return NVRTC_ERROR_COMPILATION;
  }
}

nvrtcResult nvrtcGetProgramLogSize(nvrtcProgram program, size_t* size) { return give_size(program->log, size); }
nvrtcResult nvrtcGetProgramLog(nvrtcProgram program, char* log) { return give_text(program->log, log); }
nvrtcResult nvrtcGetPTXSize(nvrtcProgram program, size_t* size) { return give_size(program->code, size); }
nvrtcResult nvrtcGetPTX(nvrtcProgram program, char* code) { return give_text(program->code, code); }
nvrtcResult nvrtcGetCUBINSize(nvrtcProgram program, size_t* size) {
  return give_size(program->code.starts_with("sm_") ? program->code : "", size);
}
nvrtcResult nvrtcGetCUBIN(nvrtcProgram program, char* code) {
  return give_text(program->code.starts_with("sm_") ? program->code : "", code);
}

#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
