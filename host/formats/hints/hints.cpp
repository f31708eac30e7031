// Reads the heads of statements in other notations, and offers only what the model language's own parser accepts.
#include <shoal/host/formats/hints/hints.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/hints/functions.hpp>
#include <shoal/host/formats/hints/translator.hpp>
#include <shoal/host/formats/text/lexer.hpp>
#include <shoal/host/formats/text/syntax.hpp>

#include <fmt/format.h>

#include <set>

namespace shoal::hints {
namespace {

using Words = std::span<const Word>;

constexpr std::size_t longest_text = 1 << 16;
constexpr std::size_t most_words = 400;
constexpr std::size_t most_hints = 20;

/// How the left side of an equation is written, without spaces. X is the state.
struct EquationForm {
  std::string_view pattern;
  std::string_view mark; ///< What follows the state in the model language.
  enum class Certainty : std::uint8_t { native, foreign, or_a_definition } certainty = Certainty::foreign;
};
using enum EquationForm::Certainty;

// clang-format off
constexpr auto equation_forms = std::to_array<EquationForm>({
    {"X'", "'", native}, {"X''", "''", native}, {"dX/dt", "'", native}, {"X(n+1)", "(n+1)", native},
    {"\\dot{X}", "'"}, {"\\dotX", "'"}, {"\\ddot{X}", "''"}, {"\\ddotX", "''"}, {"\\frac{dX}{dt}", "'"},
    {"\\frac{d}{dt}X", "'"}, {"\\frac{d^2X}{dt^2}", "''"}, {"\\frac{d^{2}X}{dt^{2}}", "''"}, {"d^2X/dt^2", "''"},
    {"d2X/dt2", "''"}, {"d/dt(X)", "'"}, {"d/dtX", "'"}, {"d(X)/dt", "'"}, {"∂X/∂t", "'"}, {"D[X,t]", "'"},
    {"diff(X,t,2)", "''"}, {"X[n+1]", "(n+1)"}, {"X_{n+1}", "(n+1)"}, {"X_(n+1)", "(n+1)"},
    {"diff(X,t)", "'", or_a_definition}, {"diff(X)", "'", or_a_definition}, {"D(X)", "'", or_a_definition},
    {"der(X)", "'", or_a_definition}, {"X\u0307", "'", or_a_definition}, {"X\u0308", "''", or_a_definition},
    {"dX_dt", "'", or_a_definition}, {"dXdt", "'", or_a_definition}, {"X_dot", "'", or_a_definition},
    {"Xdot", "'", or_a_definition}, {"X_next", "(n+1)", or_a_definition}, {"dX", "'", or_a_definition},
});
// clang-format on

/// A statement, split where its expressions begin.
struct Statement {
  std::string head = {}; ///< In the model language.
  Words body = {};
  bool changed = false;
  std::string divisor = {}; ///< The C of C dV/dt = ...
  std::string time = {};    ///< The name that counts a map's steps.
  Names locals = {};
};

bool is_name(std::string_view text) {
  std::size_t at = text.starts_with('\\') ? 1 : 0;
  for (const std::size_t first = at; at < text.size();) {
    const bool digit = at > first && text[at] >= '0' && text[at] <= '9';
    if (!is_letter(next_code_point(text, at)) && !digit) return false;
  }
  return !text.empty();
}

std::string joined(Words words) {
  std::string text;
  for (const Word& word : words) text += word.text;
  return text;
}

bool erase_first(std::string& text, std::string_view part) {
  const std::size_t at = text.find(part);
  if (at != text.npos) text.erase(at, part.size());
  return at != text.npos;
}

std::vector<Words> statements_of(const Line& line) {
  std::vector<Words> all;
  for (auto begin = line.words.begin(); begin != line.words.end();) {
    const auto end = std::ranges::find(begin, line.words.end(), ";", &Word::text);
    if (end != begin) all.emplace_back(begin, end);
    begin = end + (end == line.words.end() ? 0 : 1);
  }
  return all;
}

class Advisor {
public:
  Advisor(const std::string& text, Names names) : names_(std::move(names)) {
    const auto survey = [&] {
      lines_ = split_words(text, [&](const std::string& name) {
        return names_.contains(name) || name == "t" || name == "pi" ||
               std::ranges::count(built_in_functions(), name) > 0;
      });
      for (const Line& line : lines_)
        for (const Words words : statements_of(line)) read_head(words);
    };
    survey();
    // What may be a definition is taken for an equation once the other names are known.
    has_equations_ = std::ranges::any_of(names_, [](const auto& entry) { return entry.second <= Role::array; });
    for (const Line& line : lines_)
      for (const Word& word : line.words) used_.insert(word.text);
    guesses_ = true;
    survey();
  }

  [[nodiscard]] const std::vector<Line>& lines() const { return lines_; }

  /// None if the line needs no change or is not understood, two if it is ambiguous.
  std::vector<std::string> readings(const Line& line, bool is_expression) {
    std::vector<std::string> texts;
    try {
      for (Reading reading; line.words.size() <= most_words; reading = {true, 0, false}) {
        const std::string text = is_expression
                                     ? Translator(line.words, names_, "t", false, reading).statement(true, true)
                                     : translated(line, reading);
        if (!(reading.changed || line.foreign) || reading.ambiguities > 1) return {};
        const auto source = std::make_shared<const Source>(Source{"", text});
        if (is_expression) syntax::parse_measure(source);
        else syntax::parse_program(source);
        texts.push_back(text);
        if (reading.second || reading.ambiguities == 0) break;
      }
    } catch (const NotUnderstood&) {
      return {};
    } catch (const InputError&) {
      return {};
    }
    return texts;
  }

private:
  std::string translated(const Line& line, Reading& reading) {
    std::vector<std::string> parts;
    for (const Words words : statements_of(line)) {
      Statement statement = read_head(words);
      reading.changed = reading.changed || statement.changed;
      statement.locals.insert(names_.begin(), names_.end());
      const std::string& head = statement.head;
      const bool lists = head == "time " || head == "range " || head == "at ";
      const std::string time = !statement.time.empty() ? statement.time : is_map_ ? "n" : "t";
      std::string body = statement.body.empty()
                             ? ""
                             : Translator(statement.body, statement.locals, time, is_map_, reading)
                                   .statement(head == "param " || head == "init " || head == "step " || lists, !lists);
      if (!statement.divisor.empty()) body = fmt::format("({})/{}", body, statement.divisor);
      parts.push_back(head + body);
    }
    return fmt::format("{}{}{}", fmt::join(parts, "; "), parts.empty() || line.comment.empty() ? "" : " ",
                       line.comment);
  }

  std::string declare(const std::string& written, Role role) {
    const std::string name =
        written.starts_with('\\') ? declared_as(written, names_).value_or(written.substr(1)) : written;
    const auto [entry, added] = names_.emplace(name, role);
    if (!added && role < entry->second) entry->second = role;
    return name;
  }

  /// Also declares the names that the statement defines.
  Statement read_head(Words words) {
    if (std::optional<Statement> keyword = read_keyword(words)) return *keyword;
    if (std::optional<Statement> reaction = read_reaction(words)) return *reaction;
    const auto sign = std::ranges::find_if(words, [](const Word& word) {
      return word.text == "=" || word.text == "==" || word.text == "~" || word.text == "<";
    });
    const bool arrow = sign != words.end() && sign->text == "<";
    if (sign == words.begin() || words.end() - sign < (arrow ? 3 : 2) || (arrow && sign[1].text != "-"))
      return {"", words};
    const Words left(words.begin(), sign);
    Statement statement{"",
                        {sign + (arrow ? 2 : 1), words.end()},
                        sign->text != "=" || std::ranges::any_of(words.begin(), sign + 1, &Word::foreign)};
    if (read_equation(left, statement)) return statement;
    if (left.size() > 2 && left[0].kind != Word::Kind::symbol &&
        (left[1].text == "*" || left[1].kind == Word::Kind::name) &&
        read_equation(left.subspan(left[1].text == "*" ? 2 : 1), statement)) {
      statement.divisor = declared_as(left[0].text, names_).value_or(left[0].text);
      statement.changed = true;
      return statement;
    }
    return read_definition(left, statement) ? statement : Statement{"", words};
  }

  std::optional<Statement> read_keyword(Words words) {
    static const std::set<std::string> keywords = {"param", "size", "measure", "output", "init", "range",  "time",
                                                   "step",  "when", "at",      "every",  "once", "method", "axes"};
    std::string keyword = lower_case(words[0].text);
    if (keyword == "par" || keyword == "params" || keyword.starts_with("parameter") || keyword == "const")
      keyword = "param";
    if (keyword == "initial") keyword = "init";
    if (!keywords.contains(keyword) || words.size() < 2 ||
        std::string_view("='[/<").find(words[1].text[0]) != std::string::npos ||
        (words[1].text == "(" && !words[1].spaced))
      return std::nullopt;
    Statement statement{keyword + " ", words.subspan(1), keyword != words[0].text};
    if (keyword == "method") return Statement{statement.head + joined(statement.body), {}, statement.changed};
    if (keyword == "once") return Statement{"once when ", words.subspan(2), statement.changed};
    if (keyword == "param" || keyword == "size" || keyword == "output")
      for (std::size_t i = 1; i + 1 < words.size(); ++i)
        if (words[i].kind == Word::Kind::name && words[i + 1].text == "=")
          declare(words[i].text, keyword == "output" ? Role::formula : Role::parameter);
    return statement;
  }

  /// Its sides stay as they are written, and only its rate is read.
  std::optional<Statement> read_reaction(Words words) {
    const auto colon = std::ranges::find(words, ":", &Word::text);
    if (words[0].text != "reaction" || colon == words.end() ||
        std::ranges::find(words.begin(), colon, "->", &Word::text) == colon)
      return std::nullopt;
    Statement statement{"reaction", {colon + 1, words.end()}};
    for (auto word = words.begin() + 1; word != colon; ++word) {
      statement.head += (word->spaced ? " " : "") + word->text;
      const std::string& next = word[1].text;
      const Role role = next == "=" ? Role::formula : next == "[" ? Role::array : Role::state;
      if (word->kind == Word::Kind::name && (role != Role::state || next == "+" || next == "->" || next == ":"))
        names_.emplace(word->text, role);
    }
    statement.head += ": ";
    return statement;
  }

  /// Whether `dx = ...` is the equation of x, and not a formula like `delta = ...`.
  [[nodiscard]] bool is_meant_as_state(const std::string& name, Words body) const {
    const auto known = names_.find(name);
    if (!guesses_ || name == "t" || (known != names_.end() && known->second > Role::array)) return false;
    if (has_equations_) return used_.contains(name) && !surely_states_.contains(name);
    return used_.contains(name) || (text_width(name) == 1 && body.size() > 1);
  }

  bool read_equation(Words left, Statement& statement) {
    std::string head = joined(left);
    const bool of_time = erase_first(head, "(t)");
    bool changed = erase_first(head, "[t]") || (of_time && !joined(left).ends_with("'(t)"));
    std::string time = "n";
    for (const std::string counter : {"t", "k", "i"})
      if (head.size() > 5 && head.compare(head.size() - 4, 3, counter + "+1") == 0)
        head[head.size() - 4] = 'n', time = counter, changed = true;
    // An element of an array: K[j]', or MATLAB's dydt(1).
    std::string index;
    if (const std::size_t open = head.find('['), close = head.find(']');
        close != head.npos && open < close && !head.ends_with("n+1]") && !head.starts_with("D[")) {
      index = head.substr(open, close - open + 1);
      head.erase(open, index.size());
    } else if (left.size() == 4 && left[1].text == "(" && left[2].kind == Word::Kind::number) {
      index = "[" + left[2].text + "]";
      head = left[0].text;
    }
    if (left.size() == 1 && canonical_name(head).find('\xCC') != head.npos) head = canonical_name(head); // A dot above.
    for (const auto& [pattern, mark, certainty] : equation_forms) {
      const std::size_t before = pattern.find('X');
      if (head.size() < pattern.size() || !head.starts_with(pattern.substr(0, before)) ||
          !head.ends_with(pattern.substr(before + 1)))
        continue;
      const std::string state = head.substr(before, head.size() + 1 - pattern.size());
      if (!is_name(state) || (certainty == or_a_definition && !is_meant_as_state(state, statement.body))) continue;
      if (certainty != or_a_definition) surely_states_.insert(state);
      statement.head = fmt::format("{}{}{} = ", declare(state, index.empty() ? Role::state : Role::array), index, mark);
      statement.changed = statement.changed || changed || certainty != native;
      if (mark == "(n+1)") is_map_ = true, statement.time = time;
      return true;
    }
    return false;
  }

  /// A formula, a function or an initial value.
  bool read_definition(Words left, Statement& statement) {
    if (left[0].kind != Word::Kind::name) return false;
    if (const std::string head = joined(left);
        head.ends_with("(0)") || (head.ends_with("[0]") && names_.contains(left[0].text))) {
      statement.head = head.substr(0, head.size() - 3) + "(0) = ";
      statement.changed = statement.changed || head.ends_with("[0]");
      return true;
    }
    // The arguments may come after the sign: f = @(x) ..., f <- function(x) ..., f = lambda x: ...
    Words list = left.subspan(1);
    const Words body = statement.body;
    const bool lambda =
        body[0].text == "lambda" && body.size() > 1 && body[1].kind == Word::Kind::name && !names_.contains("lambda");
    if (list.empty() && (lambda || body[0].text == "@" || body[0].text == "function")) {
      const auto end = std::ranges::find(body, lambda ? ":" : ")", &Word::text);
      if (body.end() - end < 2) return false;
      list = {body.begin() + 1, end + 1};
      statement.body = {end + 1, body.end()};
      statement.changed = true;
    } else if (!list.empty() && list[0].text != "(" && !(list[0].text == "[" && joined(list).ends_with("_]"))) {
      return false;
    }
    std::vector<std::string> arguments;
    for (const Word& word : list) {
      if (word.kind != Word::Kind::name && std::string_view("()[],:").find(word.text) == std::string::npos)
        return false;
      if (word.kind != Word::Kind::name) continue;
      const bool blank = list[0].text == "[" && word.text.ends_with('_'); // Mathematica's f[x_].
      statement.locals[arguments.emplace_back(word.text.substr(0, word.text.size() - (blank ? 1 : 0)))] =
          Role::parameter;
      statement.changed = statement.changed || blank;
    }
    statement.head = declare(left[0].text, list.empty() ? Role::formula : Role::function) +
                     (list.empty() ? "" : fmt::format("({})", fmt::join(arguments, ", "))) + " = ";
    return true;
  }

  std::vector<Line> lines_;
  Names names_;
  std::set<std::string> used_, surely_states_;
  bool is_map_ = false, has_equations_ = false, guesses_ = false;
};

/// A guess at one name would contradict a hint for its whole line.
std::string without_guess(std::string message) {
  const std::size_t end = message.find('\n');
  for (const char* guess : {"; did you mean", "; define it with"})
    if (const std::size_t at = message.find(guess); at < end) return message.erase(at, end - at);
  return message;
}

std::string hint_lines(const std::string& subject, const std::vector<std::string>& texts) {
  if (texts.empty()) return {};
  return fmt::format("\nwrite {} as: {}{}", subject, texts[0],
                     texts.size() > 1 ? "\n  or, if that is what you mean, as: " + texts[1] : "");
}

} // namespace

std::string for_model(const std::string& message, const std::string& source_name, const std::string& text) {
  if (text.size() > longest_text) return message;
  Advisor advisor(text, {});
  std::string shown = message;
  std::string hints;
  std::size_t count = 0;
  for (const Line& line : advisor.lines()) {
    const std::vector<std::string> texts = advisor.readings(line, false);
    if (texts.empty()) continue;
    hints += hint_lines(line.first == line.last ? fmt::format("line {}", line.first)
                                                : fmt::format("lines {} to {}", line.first, line.last),
                        texts);
    for (std::size_t number = line.first; number <= line.last; ++number)
      if (message.starts_with(fmt::format("{}:{}:", source_name, number))) shown = without_guess(message);
    if (++count == most_hints) break;
  }
  return shown + hints;
}

std::string for_expression(const std::string& message, const std::string& text, const Names& names) {
  if (text.size() > longest_text) return message;
  Advisor advisor("", names);
  const std::vector<Line> lines = split_words(text, [](const std::string&) { return true; });
  const std::string hint = lines.size() == 1 ? hint_lines("it", advisor.readings(lines[0], true)) : "";
  return hint.empty() ? message : without_guess(message) + hint;
}

} // namespace shoal::hints
