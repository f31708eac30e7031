// XPPAUT knows a keyword by its first letters, and by the space after it. Other loose words it skips.
#include <shoal/host/formats/xpp/statements.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/xpp/tables.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::xpp {

using Kind = Symbol::Kind;
using Type = Statement::Type;

SortedFile::SortedFile(const std::vector<Line>& lines) {
  for (const Line& line : lines) sort(line);
  symbols.is_map = symbols.is_map || settings.is_discrete();
  if (symbols.is_map) symbols.time = "n";
  for (auto& [key, symbol] : symbols.by_key) symbol.name = symbols.spelling(symbol.name);
  for (const Statement& statement : statements)
    if (statement.type == Type::table) {
      Symbol& table = symbols.by_key.at(statement.subject);
      table.entries = symbols.new_name(table.name + "_at");
    }
}

void SortedFile::sort(const Line& line) {
  const std::string& text = line.text;
  if (lower_case(text).starts_with("#include")) line.refuse("included files");
  if (text.empty() || text[0] == '#' || text[0] == '"')
    return add_text(line, text.starts_with('"') ? "#" + text.substr(1) : text);
  if (text[0] == '@') return settings.read(line);
  const std::size_t gap = text.find_first_of(" \t");
  const std::string keyword = lower_case(text.substr(0, gap));
  const std::string rest(trim(gap == std::string::npos ? "" : text.substr(gap)));
  if (rest.empty() || std::string_view("='(/").find(rest[0]) != std::string::npos ||
      keyword.find_first_of("='(/!") != std::string::npos)
    return sort_definition(line);
  if (sort_by_keyword(line, keyword, rest)) return;
  if (rest.find('=') != std::string::npos)
    line.warn(quote(keyword) + " starts no statement, so XPPAUT skips this line");
  add_text(line, "# " + text);
}

/// Returns false for prose.
bool SortedFile::sort_by_keyword(const Line& line, const std::string& keyword, const std::string& rest) {
  const auto has = [&](char c) { return rest.find(c) != std::string::npos; };
  const auto abbreviates = [&](std::string_view word) {
    return word.starts_with(keyword) || keyword.starts_with(word);
  };
  const std::string name = rest.substr(0, rest.find_first_of(" \t="));
  const std::string after(trim(rest.substr(name.size())));
  if (abbreviates("markov")) line.refuse("Markov chains");
  if (keyword[0] == 'v' && has('=')) line.refuse("Volterra equations");
  if (keyword.starts_with("so") && has('=')) line.refuse("algebraic equations");
  if (keyword.starts_with("ex") && has('{')) line.refuse("external libraries");
  if (abbreviates("option") && !has(' ')) line.refuse("option files");
  if (keyword.starts_with("se") || keyword.starts_with("on") || keyword[0] == 'b') {
    add_text(line, "# No part of the solution: " + line.text);
  } else if (keyword.starts_with("sp") && after.starts_with('=')) {
    symbols.define(line, name, Kind::function).network = read_network(without_spaces(after.substr(1)), line);
  } else if (keyword.starts_with("tab")) {
    symbols.define(line, name, Kind::function).arguments = 1;
    statements.push_back({Type::table, &line, lower_case(name), after});
  } else if (keyword[0] == 'g' && (has('{') || abbreviates("global"))) {
    statements.push_back({Type::event, &line, {}, rest});
  } else if (keyword[0] == 'a' && has('=')) {
    statements.push_back(
        {Type::output, &line, without_spaces(rest.substr(0, rest.find('='))), rest.substr(rest.find('=') + 1)});
  } else if (keyword.starts_with("aux")) {
    line.fail("write an auxiliary quantity as aux name=formula");
  } else if ((keyword.find_first_of("pin") == 0 && has('=')) ||
             std::ranges::any_of(std::array{"par", "parameters", "init", "num", "number", "wiener"},
                                 [&](std::string_view word) { return word.starts_with(keyword) && keyword != "in"; })) {
    sort_values(line, keyword[0], rest);
  } else {
    return false;
  }
  return true;
}

void SortedFile::sort_values(const Line& line, char keyword, const std::string& rest) {
  // To XPPAUT the words of a remark are further names, with the value 0.
  const std::size_t remark = rest.find('%');
  auto items = assignments_in(rest.substr(0, remark));
  if (remark != std::string::npos)
    for (const auto& item : assignments_in(rest.substr(remark + 1)))
      if (item.second != "0" && is_name(item.first)) {
        line.warn(fmt::format("XPPAUT takes this for no comment, and reads {}={}", item.first, item.second));
        items.push_back(item);
      }
  for (const auto& [name, written] : items) {
    const double value = leading_number(name, written, line);
    if (keyword == 'i') initials[lower_case(name.substr(0, name.find("(0)")))] = {value, &line};
    else if (keyword == 'w') define(line, name, Kind::wiener, "0");
    else if (name.ends_with("(0)"))
      line.warn(fmt::format("among parameters, {} sets no initial value; write it on a line of its own", name));
    else if (!is_name(name) && written == "0") continue;
    else
      define(line, name, keyword == 'p' ? Kind::parameter : Kind::number, fmt::format("{}", value)).value =
          keyword == 'n' ? std::optional(value) : std::nullopt;
  }
}

void SortedFile::sort_definition(const Line& line) {
  const std::string text = without_spaces(line.text);
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) line.fail("expected a definition, such as x'=-x");
  const std::string target = text.substr(0, equals);
  const std::string lower = lower_case(target);
  const std::string formula = text.substr(equals + 1);
  const auto but_last = [&](std::size_t count) { return target.substr(0, target.size() - count); };
  if (lower == "0") line.refuse("algebraic equations");
  if (lower.ends_with("(0)")) {
    initials[lower_case(but_last(3))] = {leading_number(target, formula, line), &line};
  } else if (lower.ends_with("(t+1)")) {
    symbols.is_map = true;
    define(line, but_last(5), Kind::state, formula);
  } else if (lower.ends_with('\'')) {
    define(line, but_last(1), Kind::state, formula);
  } else if (lower.starts_with('d') && lower.ends_with("/dt")) {
    define(line, but_last(3).substr(1), Kind::state, formula);
  } else if (const std::size_t open = target.find('('); open != std::string::npos && target.ends_with(')')) {
    std::vector<std::string> arguments;
    for (std::size_t at = line.text.find('(') + 1, end = 0; line.text[end] != ')'; at = end + 1) {
      end = line.text.find_first_of(",)", at);
      if (end == std::string::npos || !is_name(trim(arguments.emplace_back(line.text.substr(at, end - at)))))
        line.fail("a function's arguments are names, as in f(x,y)=x*y", "(");
    }
    define(line, target.substr(0, open), Kind::function, formula).arguments = arguments.size();
    statements.back().arguments = arguments;
  } else {
    define(line, target.substr(target.starts_with('!') ? 1 : 0), target.starts_with('!') ? Kind::derived : Kind::fixed,
           formula);
  }
}

void SortedFile::add_text(const Line& line, const std::string& text) {
  statements.push_back({Type::text, &line, text});
}

Symbol& SortedFile::define(const Line& line, const std::string& name, Kind kind, const std::string& formula) {
  statements.push_back({Type::definition, &line, lower_case(name), formula});
  return symbols.define(line, name, kind);
}

} // namespace shoal::xpp
