// Rewrites XPPAUT's expressions in the model language.
#pragma once

#include <shoal/host/formats/phrase.hpp>
#include <shoal/host/formats/xpp/symbols.hpp>

#include <functional>

namespace shoal::xpp {

/// Keys that stand for something else: a function's arguments, or what an event has already assigned.
using Substitutions = std::map<std::string, Phrase>;

enum class Draw : std::uint8_t { uniform, normal };

/// A standard random number, drawn where it stands.
inline std::string draw_in_place(Draw draw) { return draw == Draw::uniform ? "uniform(0, 1)" : "normal(0, 1)"; }

struct Surroundings {
  Substitutions local;
  std::function<std::string(Draw)> draw; ///< Gives the text for a new standard random number, if any is allowed.
};

/// Adds the keys of the symbols that it uses to `uses`, and "t" if it changes with time or by chance.
Phrase translate_formula(const std::string& text, const Line& line, Symbols& symbols, const Surroundings& around,
                         std::set<std::string>& uses);

/// The definition of the function that `needs_remainder` asks for.
inline constexpr std::string_view remainder_definition =
    "xpp_mod(a, b) = a - b*sign(a/b)*floor(abs(a/b)) + b*(a - b*sign(a/b)*floor(abs(a/b)) < 0)";

} // namespace shoal::xpp
