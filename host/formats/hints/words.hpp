// Splits text into tokens, accepting the signs of MATLAB, Python, R, Fortran, Mathematica and LaTeX too.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace shoal::hints {

struct Word {
  enum class Kind : std::uint8_t { number, name, symbol, end };
  Kind kind = Kind::end;
  std::string text;     ///< In the model language, where that has the sign. A LaTeX command keeps its backslash.
  bool foreign = false; ///< It was written in a way that the model language does not take.
  bool spaced = false;  ///< A space stands before it.
  bool glued = false;   ///< It is a later part of what was written as one name, like the T of RT.
};

/// A line with its continuations.
struct Line {
  std::size_t first = 0, last = 0; ///< Line numbers.
  std::vector<Word> words;
  std::string comment;
  bool foreign = false; ///< Something foreign was left out, or the comment had another mark.
};

/// `is_known` tells whether a name means something, which tells the operator % from the start of a comment.
std::vector<Line> split_words(std::string_view text, const std::function<bool(const std::string&)>& is_known);

} // namespace shoal::hints
