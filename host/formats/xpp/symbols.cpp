// Keeps the translation's names valid and apart.
#include <shoal/host/formats/xpp/symbols.hpp>

#include <shoal/host/base/text.hpp>

#include <algorithm>

namespace shoal::xpp {

bool in_name(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || (c & 0x80) != 0 ||
         (c != 0 && std::string_view("_.$~?").find(c) != std::string_view::npos);
}

bool is_name(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, in_name) &&
         (std::isalpha(static_cast<unsigned char>(text[0])) != 0 || !parse_number(text));
}

std::string without_spaces(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
  return text;
}

Symbol& Symbols::define(const Line& line, const std::string& name, Symbol::Kind kind) {
  const std::string key = lower_case(name);
  if (!is_name(name) || key == "t") line.fail(quote(name) + " cannot be a name", name);
  const auto [symbol, is_new] = by_key.insert({key, {kind, name, keys[kind].size()}});
  if (!is_new) line.fail(quote(name) + " is defined twice; XPPAUT ignores case", name);
  keys[kind].push_back(key);
  return symbol->second;
}

std::string Symbols::spelling(const std::string& name) const {
  static const std::set<std::string> needed = {"and",  "or",      "not",     "if",     "for", "in", "floor",
                                               "stop", "xpp_mod", "uniform", "normal", "min", "max"};
  std::string valid = name;
  std::ranges::replace_if(valid, [](unsigned char c) { return std::isalnum(c) == 0 && c < 0x80; }, '_');
  if (valid.empty() || std::isdigit(static_cast<unsigned char>(valid[0])) != 0) valid.insert(0, "_");
  if (valid == name && !needed.contains(name) && name != time) return name;
  while (needed.contains(valid) || valid == time || by_key.contains(lower_case(valid))) valid += '_';
  return valid;
}

std::string Symbols::new_name(const std::string& stem) {
  std::string name = stem;
  for (int k = 2; by_key.contains(lower_case(name)) || !added_.insert(name).second;
       k = std::max(k + 1, static_cast<int>(added_.size())))
    name = stem + std::to_string(k);
  return name;
}

std::set<std::string> Symbols::closure(std::set<std::string> used, bool deep) const {
  for (std::vector<std::string> open(used.begin(), used.end()); !open.empty();) {
    const auto symbol = by_key.find(open.back());
    open.pop_back();
    if (symbol == by_key.end() || symbol->second.kind == Symbol::Kind::state ||
        (!deep && symbol->second.kind != Symbol::Kind::function))
      continue;
    for (const std::string& key : symbol->second.uses)
      if (used.insert(key).second) open.push_back(key);
  }
  return used;
}

} // namespace shoal::xpp
