// Collects the functions of a functor as source text.
#pragma once

#include <shoal/host/codegen/emitter.hpp>
#include <shoal/host/codegen/rolling.hpp>

namespace shoal {

/// One of the functions that a step spends its time in, written out without loops.
struct Routine {
  std::string types, signature, statements;
};

/// The macros of `kernels/config.hpp` that say where a short function is inlined. A bulky one is nowhere.
enum class Inlining : std::uint8_t { everywhere, on_gpu, without_stack };

class Functions {
public:
  Functions(Graph& graph, Lifted& lifted) : graph_(graph), lifted_(lifted) {}

  void add(std::string_view types, std::string_view signature, const std::string& statements,
           Inlining inlining = Inlining::everywhere);

  /// A function that gives row j of a table, as `result` with `row[0]` and so on.
  void add_lookup(std::string_view signature, std::string_view result, const std::vector<std::string>& cells,
                  int width);

  /// A function that runs at a member's start or end. Its statements come after the `preamble`.
  void add_outer(std::string_view types, std::string_view signature, const std::vector<Assignment>& assignments,
                 const EmitOptions& options = {}, const std::string& preamble = "");

  /// These also keep a `Routine`, unless it is very long.
  void add_routine(const std::string& signature, const std::vector<Assignment>& assignments, EmitOptions options,
                   Inlining inlining = Inlining::everywhere);
  void add_routine(const std::string& signature, const std::vector<Task>& tasks);

  std::string text;
  std::vector<Routine> routines;
  /// The longest array `tmp` of an outer function, and of one that has a routine. The others' count in `Lifted`.
  std::size_t outer_temporaries = 0, routine_temporaries = 0;

private:
  std::string emit_apart(const std::vector<Assignment>& assignments, const EmitOptions& options,
                         std::size_t& temporaries);

  Graph& graph_;
  Lifted& lifted_;
};

} // namespace shoal
