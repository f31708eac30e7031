// Checks the values of options, and spells their names.
#include <shoal/host/studies/fields.hpp>

#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/planning/members.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// A list whose text is longer is told from others by its digest. Part of the checkpoint format.
constexpr std::size_t longest_list_text = 1000;
constexpr double least_side = 16, greatest_side = 16384, most_pixels = 64e6;

/// Part of the checkpoint format of Python and C++.
struct ValueText {
  std::string operator()(bool on) const { return on ? "true" : ""; }
  std::string operator()(std::uint64_t count) const { return count == 0 ? "" : std::to_string(count); }
  std::string operator()(double value) const { return fmt::format("{}", value); }
  std::string operator()(const std::string& text) const { return text; }
  std::string operator()(const Choice& choice) const { return (*this)(std::uint64_t{choice.chosen}); }
  std::string operator()(const options::TimeSpan& span) const { return fmt::format("{}:{}", span.start, span.end); }
  std::string operator()(const std::pair<std::string, double>& set) const {
    return set.first + "=" + (*this)(set.second);
  }
  std::string operator()(const Vary& vary) const { return vary.name + "=" + std::visit(*this, vary.values); }
  std::string operator()(const Grid& grid) const {
    return fmt::format("{}:{}:{}{}", grid.first, grid.last, grid.count, grid.logarithmic ? ":log" : "");
  }
  std::string operator()(const Distribution& one) const {
    return fmt::format("{}({})", distribution_name(one), fmt::join(one.parameters, ","));
  }
  std::string operator()(const std::optional<options::Names>& names) const {
    return names ? " " + (*this)(*names) : "";
  }
  template <class T> std::string operator()(T* field) const { return (*this)(*field); }
  template <class T> std::string operator()(const std::optional<T>& value) const {
    return value ? (*this)(*value) : "";
  }
  template <class T> std::string operator()(const std::vector<T>& items) const {
    std::string text;
    for (const T& item : items) text += (text.empty() ? "" : " ") + (*this)(item);
    return text.size() > longest_list_text ? digest(text) : text;
  }
  template <class T> std::string operator()(const T&) const { throw Error("this kind of option identifies no run"); }
};

void check_value(const Option& option) {
  const auto finite = [&](double value, const std::string& of = {}) {
    if (!std::isfinite(value))
      throw InputError(fmt::format("{}{}: {} is not a finite number", option.name(), of, value));
  };
  if (const auto* number = std::get_if<std::optional<double>*>(&option.field)) finite((*number)->value_or(0));
  const auto* count = std::get_if<std::optional<std::uint64_t>*>(&option.field);
  if (count && **count == 0U && !option.may_be_zero)
    throw InputError(option.name() + ": expected a whole number from 1 to 9e18, not 0");
  if (const auto* set = std::get_if<options::Assignments*>(&option.field))
    for (const auto& [name, value] : **set) finite(value, " " + quote(name));
  if (const auto* points = std::get_if<std::vector<std::vector<double>>*>(&option.field))
    for (const std::vector<double>& point : **points)
      for (const double value : point) finite(value);
  if (const auto* ranges = std::get_if<std::vector<options::Range>*>(&option.field))
    for (const options::Range& range : **ranges)
      for (const double end : {range.lower, range.upper}) finite(end, " " + quote(range.state));
  if (const auto* size = std::get_if<options::Size*>(&option.field))
    checked_size((*size)->width, (*size)->height, fmt::format("{}x{}", (*size)->width, (*size)->height));
}

std::string spelled_option(const std::string& words, Spelling spelling) {
  if (spelling == Spelling::command_line) return words;
  const std::string name = words.substr(0, words.find(' '));
  const auto row = std::ranges::find_if(all_options(), [&](const Option& option) {
    return option.long_name() == name || option.names.starts_with(name + ",");
  });
  if (row == all_options().end()) return words;
  std::string keyword =
      spelling == Spelling::python ? std::string(row->keyword) + "=" : "." + std::string(row->keyword);
  if (name == words) return keyword;
  std::string value = words.substr(name.size() + 1);
  if (value.starts_with('\'')) value = value.substr(1, value.size() - 2);
  if (parse_number(value)) return keyword + (spelling == Spelling::cpp ? " = " : "") + value;
  if (spelling == Spelling::cpp) return fmt::format("{} ({})", keyword, value);
  const std::size_t equals = value.find('=');
  return equals == std::string::npos
             ? fmt::format(R"({}"{}")", keyword, value)
             : fmt::format(R"({}{{"{}": "{}"}})", keyword, value.substr(0, equals), value.substr(equals + 1));
}

} // namespace

std::string Option::text() const { return std::visit(ValueText{}, field); }

void check_values(const Fields& fields) {
  for (const Option& option : fields) check_value(option);
}

options::Size checked_size(double width, double height, const std::string& shown) {
  const auto fits = [](double side) { return side >= least_side && side <= greatest_side && side == std::floor(side); };
  if (!fits(width) || !fits(height) || width * height > most_pixels)
    throw InputError(fmt::format("{} takes a width and a height such as 1600x1200, each from 16 to 16384 and at most "
                                 "64 million pixels in all, not {}",
                                 option_name("--size"), quote(shown)));
  return {static_cast<unsigned>(width), static_cast<unsigned>(height)};
}

std::string spelled(std::string message, Spelling spelling) {
  std::size_t end = message.find(option_ends);
  while (end != std::string::npos) {
    const std::size_t begin = message.rfind(option_begins, end);
    if (begin == std::string::npos) {
      end = message.find(option_ends, end + 1);
      continue;
    }
    const std::string words = message.substr(begin + 1, end - begin - 1);
    message.replace(begin, end + 1 - begin, spelled_option(words, spelling));
    end = message.find(option_ends, begin);
  }
  return message;
}

void with_spelling(Spelling spelling, const std::function<void()>& work) {
  try {
    work();
  } catch (const Interrupted&) {
    throw;
  } catch (const InputError& error) {
    throw InputError(spelled(error.what(), spelling));
  } catch (const Error& error) {
    throw Error(spelled(error.what(), spelling));
  }
}

} // namespace shoal
