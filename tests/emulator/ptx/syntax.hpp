// Splits the text of a PTX module into its variables, functions and statements.
#pragma once

#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace shoal::ptx {

using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using s8 = std::int8_t;
using s16 = std::int16_t;
using s32 = std::int32_t;
using s64 = std::int64_t;

/// The module holds something that is wrong, or that the emulator does not know.
struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Type {
  char kind = 0; ///< 'b', 'u', 's' or 'f' as in PTX, 'p' for a predicate, and 0 for a word that names no type.
  u32 bits = 0;

  static Type named(std::string_view word);
  [[nodiscard]] bool wide() const { return bits == 64; }
  bool operator==(const Type&) const = default;
};

struct Variable {
  std::string space, name;
  Type type;
  u64 size = 0, alignment = 1;
  bool external = false; ///< Shared memory whose size the launch gives.
  std::vector<std::string> values;
};

/// An instruction or a declaration without its semicolon, a label with its colon, or a brace.
struct Statement {
  std::string text;
  u32 line = 0;
};

struct Function {
  bool is_kernel = false;
  std::vector<Variable> results, parameters;
  u32 most_threads = 1024;
  std::vector<Statement> body;
};

struct Syntax {
  int target = 0; ///< 90 for sm_90.
  std::vector<Variable> variables;
  std::map<std::string, Function> functions;
};

Syntax parse_module(std::string_view text);
Variable parse_variable(std::string_view text);

/// The bits of a constant.
u64 parse_literal(std::string_view text, Type type);

/// Splits at the separators that are outside brackets, and trims the parts.
std::vector<std::string> split(std::string_view text, char separator = ',');

} // namespace shoal::ptx
