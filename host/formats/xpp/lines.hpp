// The statements of an XPPAUT file, with continuations joined and arrays written out.
#pragma once

#include <shoal/host/model/source.hpp>

#include <vector>

namespace shoal::xpp {

struct Line {
  std::string text;
  Place place; ///< Where it begins in the file.
  std::vector<std::string>* warnings = nullptr;

  /// For where XPPAUT's reading is surely not what the author meant, or Shoal's is another.
  void warn(const std::string& message) const;
  /// Fails at the first use of `word` in the line as written, or else at its start.
  [[noreturn]] void fail(const std::string& message, std::string_view word = {}) const;
  /// Fails for something that XPPAUT has and Shoal has not.
  [[noreturn]] void refuse(const std::string& feature, std::string_view word = {}) const {
    fail(feature + " are not supported", word);
  }
};

/// Up to `done`. Comments keep their mark.
std::vector<Line> read_lines(const std::shared_ptr<const Source>& source, std::vector<std::string>& warnings);

} // namespace shoal::xpp
