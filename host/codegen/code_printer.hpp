// Writes a function's instructions as C++ statements over the number type `X`.
#pragma once

#include <shoal/host/codegen/code.hpp>

#include <string>

namespace shoal {

struct Statements {
  std::string text;
  std::size_t temporaries = 0; ///< The length of the array `tmp` that they declare.
};

/// One statement for each instruction.
std::string straight_statements(const Code& code);
/// The same if that is short, and otherwise loops.
Statements statements_of(const Code& code);

/// A function must begin with this if its statements read uniform constants.
inline constexpr std::string_view uniforms_declaration = "    const Real* u = job.settings<Real>().uniform;\n";
inline bool reads_uniforms(const std::string& statements) { return statements.find("(u[") != std::string::npos; }

} // namespace shoal
