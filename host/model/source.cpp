// Formats errors that point into model text.
#include <shoal/host/model/source.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {

std::string Source::title() const {
  return name + (origin == Origin::translated ? " as 'shoal models' prints it" : "");
}

std::size_t Place::line() const {
  return std::ranges::count(std::string_view(source->text).substr(0, offset), '\n') + 1;
}

void Place::fail(const std::string& message) const {
  if (!source) throw InputError(message);
  const std::string_view text = source->text;
  const std::size_t line_begin = text.substr(0, offset).rfind('\n') + 1;
  const std::size_t line_end = std::min(text.find('\n', offset), text.size());

  constexpr std::size_t reach = 80; // Bytes shown on each side of the caret.
  const auto boundary = [&](std::size_t at) {
    while (at > line_begin && at < text.size() && (text[at] & 0xC0) == 0x80) --at;
    return at;
  };
  const std::size_t begin = boundary(offset - std::min(reach, offset - line_begin));
  const std::size_t end = std::max(begin, boundary(std::min(line_end, offset + reach)));
  std::string shown(text.substr(begin, end - begin));
  std::ranges::replace_if(shown, [](unsigned char c) { return c < 0x20 || c == 0x7F; }, ' ');

  throw InputError(fmt::format("{}:{}:{}: {}\n  {}\n  {}^", source->title(), line(),
                               text_width(text.substr(line_begin, offset - line_begin)) + 1, message, shown,
                               std::string(text_width(text.substr(begin, offset - begin)), ' ')));
}

} // namespace shoal
