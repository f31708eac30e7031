// Reads PTX as NVIDIA's compilers write it.
#include "syntax.hpp"

#include <algorithm>
#include <charconv>

namespace shoal::ptx {
namespace {

constexpr auto nowhere = std::string_view::npos;

std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \n");
  return first == nowhere ? "" : text.substr(first, text.find_last_not_of(" \n") + 1 - first);
}

u64 whole_number(std::string_view text, int base = 10) {
  u64 value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  if (error != std::errc() || end != text.data() + text.size()) throw Refusal("unknown operand " + std::string(text));
  return value;
}

/// Blanks the comments, tabs and line information, and keeps the lines where they are.
std::string without_comments(std::string_view source) {
  std::string text(source);
  std::ranges::replace(text, '\t', ' ');
  for (const char* start : {"//", ".loc ", ".file "})
    for (std::size_t at = 0; (at = text.find(start, at)) != nowhere;)
      while (at < text.size() && text[at] != '\n') text[at++] = ' ';
  return text;
}

class Reader {
public:
  explicit Reader(std::string_view source) : text_(without_comments(source)) {}

  Syntax module() {
    Syntax syntax;
    while (peek() != 0) {
      if (accept(".version")) {
        until("\n");
      } else if (accept(".target sm_")) {
        syntax.target = std::stoi(until("\n"));
      } else if (accept(".address_size 64") || accept(".visible") || accept(".weak")) {
        continue;
      } else if (const bool is_kernel = accept(".entry"); is_kernel || accept(".func") || accept(".extern .func")) {
        function(syntax, is_kernel);
      } else {
        syntax.variables.push_back(parse_variable(until(";")));
        accept(";");
      }
    }
    if (syntax.target == 0) throw Refusal("the module names no target");
    return syntax;
  }

private:
  char peek() {
    for (; at_ < text_.size() && (text_[at_] == ' ' || text_[at_] == '\n'); ++at_) line_ += text_[at_] == '\n';
    return text_[at_];
  }

  bool accept(std::string_view word) {
    peek();
    const bool found = text_.compare(at_, word.size(), word) == 0;
    if (found) at_ += word.size();
    return found;
  }

  std::string until(const char* stops) {
    const std::size_t end = text_.find_first_of(stops, at_);
    if (end == nowhere) throw Refusal("the module ends within line " + std::to_string(line_));
    std::string part = text_.substr(at_, end - at_);
    line_ += std::ranges::count(part, '\n');
    std::ranges::replace(part, '\n', ' ');
    at_ = end;
    return std::string(trimmed(part));
  }

  std::vector<Variable> parameters() {
    std::vector<Variable> all;
    if (!accept("(")) return all;
    for (const std::string& each : split(until(")"))) all.push_back(parse_variable(each));
    accept(")");
    return all;
  }

  void function(Syntax& syntax, bool is_kernel) {
    Function made;
    made.is_kernel = is_kernel;
    made.results = parameters();
    const std::string name = until("({;");
    made.parameters = parameters();
    for (const std::string& directive : split(until("{;"), '.')) {
      const std::string word = directive.substr(0, directive.find(' '));
      if (word == "maxntid" || word == "reqntid") {
        made.most_threads = 1;
        for (const std::string& extent : split(directive.substr(word.size())))
          made.most_threads *= whole_number(extent);
      } else if (word != "minnctapersm" && word != "maxnreg" && word != "noreturn") {
        throw Refusal("unknown directive ." + directive);
      }
    }
    if (accept(";")) return;
    int depth = 0;
    do {
      const char first = peek();
      const u32 line = line_;
      if (accept("{") || accept("}")) {
        depth += first == '{' ? 1 : -1;
        made.body.push_back({std::string(1, first), line});
        continue;
      }
      std::string text = until(":;");
      if (text_.compare(at_, 2, "::") == 0) text += until(";");
      if (text_[at_++] == ':') text += ':';
      if (!text.empty()) made.body.push_back({std::move(text), line});
    } while (depth > 0);
    syntax.functions[name] = std::move(made);
  }

  std::string text_;
  std::size_t at_ = 0;
  u32 line_ = 1;
};

} // namespace

Type Type::named(std::string_view word) {
  if (word == "pred") return {'p', 1};
  if (word.empty() || std::string_view("busf").find(word[0]) == nowhere) return {};
  for (const u32 bits : {8, 16, 32, 64})
    if (word.substr(1) == std::to_string(bits) && (word[0] != 'f' || bits >= 32)) return {word[0], bits};
  return {};
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  int depth = 0;
  for (std::size_t at = 0, start = 0; at <= text.size(); ++at) {
    const char c = at < text.size() ? text[at] : separator;
    depth += (c == '{' || c == '(') - (c == '}' || c == ')');
    if (c != separator || depth > 0) continue;
    if (const std::string_view part = trimmed(text.substr(start, at - start)); !part.empty()) parts.emplace_back(part);
    start = at + 1;
  }
  return parts;
}

u64 parse_literal(std::string_view text, Type type) {
  const char second = text.size() > 2 && text[0] == '0' ? static_cast<char>(text[1] | ' ') : '\0';
  if ((second == 'f' || second == 'd') && 4 * (text.size() - 2) == type.bits) return whole_number(text.substr(2), 16);
  if (type.kind == 'f') throw Refusal("unknown floating-point operand " + std::string(text));
  if (text.starts_with('-'))
    return type.kind == 'p' ? parse_literal(text.substr(1), type) : -parse_literal(text.substr(1), type);
  if (text.ends_with('U')) text.remove_suffix(1);
  const u64 value =
      second == 'x' ? whole_number(text.substr(2), 16) : whole_number(text, text.starts_with('0') ? 8 : 10);
  return type.kind == 'p' ? value != 0 : value;
}

Variable parse_variable(std::string_view text) {
  Variable made;
  const std::size_t equals = text.find('=');
  if (equals != nowhere) {
    const std::string_view values = trimmed(text.substr(equals + 1));
    made.values = split(values.starts_with('{') ? values.substr(1, values.size() - 2) : values);
  }
  const std::vector<std::string> words = split(text.substr(0, equals), ' ');
  u64 alignment = 0;
  bool pointer = false; // What follows .ptr describes the memory pointed at.
  for (std::size_t i = 0; i + 1 < words.size(); ++i) {
    const std::string word = words[i].substr(1);
    if (word == "align") alignment = pointer ? (++i, alignment) : whole_number(words[++i]);
    else if (word == "ptr") pointer = true;
    else if (word == "extern") made.external = true;
    else if (Type::named(word).kind != 0) made.type = Type::named(word);
    else if (word == "global" || word == "const" || word == "shared" || word == "local" || word == "param")
      made.space = pointer ? made.space : word;
    else made.type = {}, i = words.size();
  }
  if (made.space.empty() || made.type.bits < 8 || (made.external && made.space != "shared"))
    throw Refusal("unknown declaration " + std::string(text.substr(0, 80)));
  const std::string& last = words.back();
  const std::size_t bracket = last.find('[');
  made.name = last.substr(0, bracket);
  made.size = made.type.bits / 8;
  made.alignment = alignment > 0 ? alignment : made.size;
  if (bracket != nowhere)
    made.size *= made.external ? 0 : whole_number(last.substr(bracket + 1, last.size() - bracket - 2));
  return made;
}

Syntax parse_module(std::string_view text) { return Reader(text).module(); }

} // namespace shoal::ptx
