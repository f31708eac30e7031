// Chooses how kernels are compiled for the CPU. No choice here changes a result, except that SSE2 has no
// fused multiply-add and so takes the C library's functions, and that each width has its own `erf`.
#include <shoal/host/backends/cpu/cpu_target.hpp>

#include <shoal/host/base/descriptor.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <dlfcn.h>
#include <fmt/format.h>

#include <fstream>

namespace shoal {
namespace {

/// Widest first.
std::vector<std::string> runnable_here() {
#if defined(__x86_64__)
  std::vector<std::string> sets;
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
    sets.emplace_back("avx512");
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets.emplace_back("avx2");
  sets.emplace_back("sse2");
  return sets;
#else
  return {"neon"};
#endif
}

/// glibc added the last of the functions that kernels use in 2.35 on x86-64, and in 2.40 on AArch64.
bool libmvec_is_complete() {
  static const bool complete = [] {
    void* library = dlopen("libmvec.so.1", RTLD_LAZY | RTLD_GLOBAL);
    return library &&
           (dlsym(library, "_ZGVbN2v_tanh") || (dlsym(library, "_ZGVnN2v_tanh") && dlsym(library, "_ZGVnN2vv_pow")));
  }();
  return complete;
}

/// Very large states take narrower vectors, to keep a pack within the stack and the cache.
int bytes_for(const CpuTarget& target, const Functor& functor) {
  return functor.numbers > 32'000 ? 16 : target.vector_bytes;
}

} // namespace

const Processor& Processor::here() {
  static const Processor processor = [] {
    Processor found;
    std::ifstream info("/proc/cpuinfo");
    for (std::string line; std::getline(info, line) && !line.empty();) {
      const std::string value(trim(line.substr(line.find(':') + 1)));
      if (line.starts_with("model name")) found.name = value;
      for (const char* key : {"vendor_id", "cpu family", "model", "flags", "Features", "CPU part"})
        if (line.starts_with(key)) found.features += value + ';';
    }
    return found;
  }();
  return processor;
}

CpuTarget CpuTarget::named(const std::string& simd) {
  if (simd == "sse2") return {simd, 16, 16, {"-march=x86-64"}};
  if (simd == "avx2") return {simd, 32, 16, {"-mavx2", "-mfma"}};
  if (simd == "avx512")
    return {
        simd, 64, 32, {"-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mfma", "-mprefer-vector-width=512"}};
  // Outlined atomics are calls to libgcc, which kernels do not link.
  if (simd == "neon") return {simd, 16, 32, {"-mno-outline-atomics"}};
  throw InputError(fmt::format("unknown instruction set {}; there are sse2, avx2, avx512 and neon", quote(simd)));
}

CpuTarget CpuTarget::for_this_machine(const std::string& simd) {
  const std::vector<std::string> runnable = runnable_here();
  const std::string wanted = simd.empty() ? environment("SHOAL_SIMD") : simd;
  CpuTarget target = named(wanted.empty() ? runnable[0] : wanted);
  if (std::ranges::find(runnable, target.simd) == runnable.end())
    throw InputError(fmt::format("this processor cannot run {}; it has {}", target.simd, list_names(runnable)));
  target.flags.emplace_back("-mtune=native");
  target.has_libmvec = libmvec_is_complete();
  return target;
}

int CpuTarget::interleave(const Functor& functor) const {
  if (functor.states > 8 || functor.long_lists || functor.tangents > 1) return 1;
  // The series of all the lanes should stay in the first-level cache.
  if (functor.method->expands)
    return std::clamp(24'000 / (static_cast<int>(functor.expand.width) * 16 * vector_bytes), 1,
                      functor.watches ? 2 : 3);
  // A register of normal numbers comes from one long chain of operations, and serves two of states.
  if (functor.has_noise && functor.states <= 3 && !functor.watches) return functor.single ? 4 : 8;
  if (functor.plots && !functor.watches && !functor.adaptive) return functor.states > 4 ? 2 : 4;
  // A transcendental function is one long chain of operations.
  if (functor.transcendentals > 0 && !functor.watches) {
    if (functor.states > 4) return registers == 32 ? 2 : 1;
    return registers == 32 || !functor.adaptive || functor.transcendentals <= 2 ? 4 : 2;
  }
  const bool busy = functor.watches || functor.adaptive || functor.has_transcendentals;
  if (functor.is_map && !busy) return functor.states > 3 ? 4 : 8;
  if (functor.states > 4) return busy ? 1 : 2;
  // Three chains hide the latency, and with 32 registers nothing spills. With 16 something spills anyway.
  if (registers == 32 && functor.states > 2 && !functor.has_events) return 3;
  return busy ? 2 : 4;
}

std::string CpuTarget::source(const Functor& functor) const {
  const std::string prelude = fmt::format("// Compile with: c++ -std=c++20 {}\n#define SHOAL_VECTOR_BYTES {}\n{}",
                                          fmt::join(compiler_flags(functor, Dialect::clang), " "),
                                          bytes_for(*this, functor), has_libmvec ? "#define SHOAL_LIBMVEC\n" : "");
  const std::string entry =
      fmt::format("extern \"C\" __attribute__((visibility(\"default\"))) bool shoal_kernel(const shoal::kernel::Job* "
                  "job, const shoal::kernel::Poll* poll) {{\n"
                  "  return shoal::kernel::run_on_cpu<shoal::kernel::Functor, {}>(*job, *poll, 0, job->count);\n}}\n",
                  interleave(functor));
  return kernel_source(functor, prelude, "entry/cpu", entry);
}

std::vector<std::string> CpuTarget::compiler_flags(const Functor& functor, Dialect dialect) const {
  std::vector<std::string> all = {"-O2",       "-ffp-contract=off",    "-fno-math-errno",    "-fno-exceptions",
                                  "-fno-rtti", "-fno-stack-protector", "-fvisibility=hidden"};
  all.insert(all.end(), flags.begin(), flags.end());
  // GCC otherwise keeps the source's order, in which one register's operations wait for each other.
  if (dialect == Dialect::gcc && functor.states <= 8) all.insert(all.end(), {"-fschedule-insns", "-fsched-pressure"});
  if (dialect == Dialect::zig) {
    // Zig would first build libraries of its own. This process has the few functions that a kernel calls.
    std::erase_if(all,
                  [](const std::string& flag) { return flag.starts_with("-march=") || flag.starts_with("-mtune="); });
    all.insert(all.begin(), {"-mcpu=baseline", "-nostdlib", "-g0"});
    return all;
  }
  all.emplace_back("-nodefaultlibs");
  if (has_libmvec) all.emplace_back("-lmvec");
  all.insert(all.end(), {"-lm", "-lc"});
  return all;
}

} // namespace shoal
