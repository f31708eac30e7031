// What to compile for: the instruction set, the width of a pack, and the flags that go with them.
#pragma once

#include <shoal/host/codegen/functor.hpp>
#include <shoal/host/codegen/host_compiler.hpp>

namespace shoal {

struct CpuTarget {
  std::string simd; ///< `sse2`, `avx2`, `avx512` or `neon`.
  int vector_bytes = 16;
  int registers = 16;
  std::vector<std::string> flags;
  bool has_libmvec = false;

  /// The named instruction set, whether or not this machine has it.
  static CpuTarget named(const std::string& simd);
  /// `simd` if given, else `SHOAL_SIMD`, else the widest here. Throws if this machine cannot run it.
  static CpuTarget for_this_machine(const std::string& simd = {});

  /// How many registers make one pack for this functor.
  [[nodiscard]] int interleave(const Functor& functor) const;
  /// A source that defines `bool shoal_kernel(const Job*, const Poll*)`.
  [[nodiscard]] std::string source(const Functor& functor) const;
  [[nodiscard]] std::vector<std::string> compiler_flags(const Functor& functor, Dialect dialect) const;
};

/// The processor's name and features, as the operating system reports them.
struct Processor {
  std::string name, features;

  static const Processor& here();
};

} // namespace shoal
