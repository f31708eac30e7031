// Writes each function's heading, and counts the temporaries of each kind of function apart.
#include <shoal/host/codegen/functions.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

/// NVRTC would take minutes over more statements.
constexpr std::size_t longest_routine = 12'000;
constexpr std::size_t longest_short = 24; ///< In statements.

std::string_view macro_for(Inlining inlining, const std::string& statements) {
  if (is_bulky(statements)) return "SHOAL_OUTLINE_FN";
  if (inlining == Inlining::on_gpu) return "SHOAL_RARE_FN";
  if (inlining == Inlining::without_stack) return "SHOAL_ONCE_FN";
  return code_lines(statements) > longest_short ? "SHOAL_LONG_FN" : "SHOAL_FN";
}

} // namespace

void Functions::add(std::string_view types, std::string_view signature, const std::string& statements,
                    Inlining inlining) {
  text += fmt::format("\n  template <{}>\n  static {} void {} {{\n{}{}  }}\n", types, macro_for(inlining, statements),
                      signature, reads_uniforms(statements) ? uniforms_declaration : "", statements);
}

void Functions::add_lookup(std::string_view signature, std::string_view result, const std::vector<std::string>& cells,
                           int width) {
  if (cells.empty()) return;
  text += fmt::format("\n  static SHOAL_FN {} {{\n{}    const int* row = rows + {} * j;\n    return {};\n  }}\n",
                      signature, table_text("int", "rows", cells), width, result);
}

std::string Functions::emit_apart(const std::vector<Assignment>& assignments, const EmitOptions& options,
                                  std::size_t& temporaries) {
  std::swap(temporaries, lifted_.temporaries);
  std::string statements = emit(graph_, lifted_, assignments, options);
  std::swap(temporaries, lifted_.temporaries);
  return statements;
}

void Functions::add_outer(std::string_view types, std::string_view signature,
                          const std::vector<Assignment>& assignments, const EmitOptions& options,
                          const std::string& preamble) {
  add(types, signature, preamble + emit_apart(assignments, options, outer_temporaries), Inlining::without_stack);
}

void Functions::add_routine(const std::string& signature, const std::vector<Assignment>& assignments,
                            EmitOptions options, Inlining inlining) {
  constexpr const char* types = "class X, class V";
  std::vector<Expr> roots;
  for (const Assignment& assignment : assignments) roots.push_back(assignment.value);
  if (graph_.reachable(roots).size() + roots.size() > longest_routine)
    return add(types, signature, emit(graph_, lifted_, assignments, options));
  const std::string statements = emit_apart(assignments, options, routine_temporaries);
  add(types, signature, statements, inlining);
  options.may_roll = false;
  routines.push_back(
      {types, signature, is_bulky(statements) ? emit(graph_, lifted_, assignments, options) : statements});
}

void Functions::add_routine(const std::string& signature, const std::vector<Task>& tasks) {
  add("class X", signature, rolled_if_long(tasks));
  if (tasks.size() <= longest_routine) routines.push_back({"class X", signature, written_out(tasks)});
}

} // namespace shoal
