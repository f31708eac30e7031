// Reads an argument into each kind of field.
#include <shoal/host/commands/arguments.hpp>

#include <shoal/host/analysis/box.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/studies/scene/scene.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal::commands {
namespace {

/// At the commas, but not at those of a formula such as max(x, y).
std::vector<std::string> split_outside_brackets(const std::string& text) {
  std::vector<std::string> items;
  for (const std::string& part : split(text, ',')) {
    if (!items.empty() && std::ranges::count(items.back(), '(') > std::ranges::count(items.back(), ')'))
      items.back() += ", " + part;
    else items.push_back(part);
  }
  return items;
}

class FieldReader {
public:
  FieldReader(const Option& option, const Argument& argument)
      : option_(option), argument_(argument), name_(option.name()), text_(std::get_if<std::string>(&argument.value)) {}

  void operator()(std::monostate) const {}
  void operator()(bool* flag) const {
    *flag = is_on() != (argument_.name != option_.keyword && option_.names.starts_with("--no-"));
  }
  void operator()(std::uint64_t* seed) const { *seed = text_ && *text_ == "0" ? 0 : count(); }
  void operator()(std::optional<std::uint64_t>* field) const {
    *field = option_.keyword == "members" && text_ && *text_ == "0" ? 0 : count();
  }
  void operator()(std::optional<double>* field) const { *field = number(); }
  void operator()(std::string* field) const {
    if (option_.value.find('|') != std::string::npos) choice();
    *field = text();
  }
  void operator()(std::optional<std::string>* field) const { *field = text(); }
  void operator()(std::vector<std::vector<double>>* points) const { points->push_back(numbers(',')); }
  void operator()(std::vector<double>* list) const { std::ranges::copy(numbers(','), std::back_inserter(*list)); }

  void operator()(std::optional<options::TimeSpan>* span) const {
    const std::vector<double> ends = numbers(':');
    if (ends.empty() || ends.size() > 2)
      throw InputError(name_ + " takes an end or start:end; the step goes in " + option_name("--dt"));
    *span = {ends.size() == 2 ? ends[0] : 0, ends.back()};
  }

  void operator()(options::Names* names) const {
    if (option_.value == "FILE" || option_.value.starts_with("NAME=") || option_.value == "NAME")
      names->push_back(text());
    else std::ranges::copy(split_outside_brackets(text()), std::back_inserter(*names));
  }

  void operator()(std::optional<options::Names>* measures) const {
    if (option_.value.empty() && !is_on()) return;
    if (!*measures) measures->emplace();
    if (!option_.value.empty()) (*measures)->push_back(text());
  }

  void operator()(options::Assignments* set) const {
    if (!text_) return void(set->emplace_back(argument_.label, number()));
    const std::size_t equals = text_->find('=');
    if (equals == std::string::npos)
      throw InputError(fmt::format("{} {}: write it like {}", name_, quote(*text_), option_name("--set a=2")));
    const std::string name(trim(text_->substr(0, equals)));
    set->emplace_back(name, parse_constant(std::string(trim(text_->substr(equals + 1))), name_ + " " + name));
  }

  void operator()(std::vector<Vary>* vary) const {
    vary->push_back(text_ ? parse_vary(*text_) : Vary{argument_.label, numbers(',')});
  }

  void operator()(options::MemberRows* rows) const {
    if (std::holds_alternative<std::monostate>(*rows)) *rows = text_ ? options::MemberRows(*text_) : options::Columns{};
    else if (text_ || std::holds_alternative<std::string>(*rows)) throw InputError(name_ + " takes one table");
    if (!text_) std::get<options::Columns>(*rows)[argument_.label] = numbers(',');
  }

  void operator()(std::vector<options::Range>* ranges) const {
    if (!text_) {
      const std::vector<double> ends = numbers(':');
      if (ends.size() != 2)
        throw InputError(fmt::format("{}: {} needs a lower and an upper end", name_, quote(argument_.label)));
      return ranges->push_back({argument_.label, ends[0], ends[1]});
    }
    for (const std::string& item : split(*text_, ',')) {
      const auto [state, range] = parse_range(item, option_.long_name());
      ranges->push_back({state, range.lower, range.upper});
    }
  }

  void operator()(std::vector<options::Layer>* layers) const {
    const std::vector<std::string> names(layer_names.begin(), layer_names.end());
    for (const std::string& name : split(text(), ',')) {
      if (name != "all" && std::ranges::count(names, name) == 0)
        throw InputError(
            fmt::format("{}: there is no layer {}; there are {}, and all", name_, quote(name), list_names(names)));
      for (std::size_t i = 0; i < names.size(); ++i)
        if (name == "all" ? names[i] != "field" : name == names[i]) layers->push_back(static_cast<options::Layer>(i));
    }
  }

  void operator()(options::Size* size) const {
    std::vector<double> sides = text_ ? std::vector<double>{} : numbers(',');
    if (text_) {
      std::string plain = lower_case(*text_);
      if (const std::size_t at = plain.find("×"); at != std::string::npos)
        plain.replace(at, std::string_view("×").size(), "x");
      for (const std::string& side : split(plain, plain.find(',') == std::string::npos ? 'x' : ','))
        sides.push_back(parse_number(side).value_or(0));
    }
    if (sides.size() == 1) sides.push_back(std::round(0.75 * sides[0]));
    if (sides.size() != 2) sides = {0, 0};
    *size = checked_size(sides[0], sides[1], text());
  }

  void operator()(options::LogScales* log) const {
    for (const std::string& axes : split(text(), ',')) {
      if (axes.empty() || axes.find_first_not_of("xyz") != std::string::npos)
        throw InputError(name_ + " takes x, y, z or several of them, not " + quote(axes));
      for (const char axis : axes) (axis == 'x' ? log->x : axis == 'y' ? log->y : log->z) = true;
    }
  }

  void operator()(const Choice& field) const { field.choose(choice()); }

private:
  std::size_t choice() const {
    const std::vector<std::string> choices = split(option_.value, '|');
    const auto found = std::ranges::find(choices, text());
    if (found == choices.end())
      throw InputError(name_ + " takes one of " + list_names(choices) + ", not " + quote(text()));
    return found - choices.begin();
  }

  [[nodiscard]] bool is_on() const {
    if (const auto* flag = std::get_if<bool>(&argument_.value)) return *flag;
    if (!text_) return number() != 0;
    const std::string word = lower_case(*text_);
    return word != "0" && word != "false" && word != "no" && word != "off";
  }

  [[nodiscard]] std::vector<double> numbers(char separator) const {
    if (const auto* list = std::get_if<std::vector<double>>(&argument_.value)) return *list;
    if (const auto* whole = std::get_if<std::uint64_t>(&argument_.value)) return {static_cast<double>(*whole)};
    if (!text_) throw InputError(name_ + " takes a value, and is no flag");
    std::vector<double> list;
    for (const std::string& item : split(*text_, separator)) list.push_back(parse_constant(item, name_));
    return list;
  }

  [[nodiscard]] double number() const {
    if (text_) return parse_constant(*text_, name_);
    const std::vector<double> list = numbers(',');
    if (list.size() != 1) throw InputError(fmt::format("{} takes one number, not {}", name_, list.size()));
    return list[0];
  }

  [[nodiscard]] std::uint64_t count() const {
    if (const auto* whole = std::get_if<std::uint64_t>(&argument_.value)) return *whole;
    return text_ ? parse_count(*text_, name_) : whole_count(number(), name_, text());
  }

  /// A title may well be a number.
  [[nodiscard]] std::string text() const { return text_ ? *text_ : fmt::format("{}", fmt::join(numbers(','), ",")); }

  const Option& option_;
  const Argument& argument_;
  std::string name_;
  const std::string* text_;
};

} // namespace

void assign(std::string_view command, const Fields& fields, const std::vector<Argument>& arguments) {
  for (const Argument& argument : arguments) {
    std::string long_name = argument.name.starts_with("--") ? argument.name : "--" + argument.name;
    std::ranges::replace(long_name, '_', '-');
    const auto option = std::ranges::find_if(
        fields, [&](const Option& one) { return one.keyword == argument.name || one.long_name() == long_name; });
    if (option == fields.end() && long_name != "--json" && long_name != "--quiet")
      refuse_option(command, fields, argument.name);
    if (option != fields.end()) std::visit(FieldReader(*option, argument), option->field);
  }
}

void refuse_option(std::string_view command, const Fields& fields, const std::string& name) {
  const bool typed = name.starts_with('-');
  std::vector<std::string> names;
  for (const Option& option : fields) names.emplace_back(typed ? option.long_name() : option.keyword);
  throw InputError(fmt::format("{}{}{} has no option {}{}", typed ? "'shoal " : "", command, typed ? "'" : "()",
                               quote(name), suggest(name.substr(0, name.find('=')), names)));
}

} // namespace shoal::commands
