// Sorts the lines of an XPPAUT file by what they say, and declares their names.
#pragma once

#include <shoal/host/formats/xpp/settings.hpp>

namespace shoal::xpp {

struct Statement {
  enum class Type : std::uint8_t { text, definition, table, output, event };
  Type type;
  const Line* line;
  std::string subject; ///< The finished text, a symbol's key, or an output's name.
  std::string formula = {};
  std::vector<std::string> arguments = {}; ///< As written, with any space before them.
};

struct SortedFile {
  explicit SortedFile(const std::vector<Line>& lines);

  std::vector<Statement> statements;
  Symbols symbols;
  Settings settings;
  std::map<std::string, std::pair<double, const Line*>> initials;

private:
  void sort(const Line& line);
  bool sort_by_keyword(const Line& line, const std::string& keyword, const std::string& rest);
  void sort_values(const Line& line, char keyword, const std::string& rest);
  void sort_definition(const Line& line);
  void add_text(const Line& line, const std::string& text);
  Symbol& define(const Line& line, const std::string& name, Symbol::Kind kind, const std::string& formula);
};

} // namespace shoal::xpp
