// Small operations on UTF-8 text.
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>
#include <glib.h>

#include <algorithm>
#include <charconv>
#include <memory>
#include <numeric>

namespace shoal {
namespace {

/// Edits, counting a swap of neighbours as one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(old.begin(), old.end(), std::size_t{0});
  for (std::size_t i = 1; i <= a.size(); ++i) {
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
    older.swap(old);
    old.swap(row);
  }
  return old.back();
}

} // namespace

char32_t next_code_point(std::string_view text, std::size_t& at) {
  constexpr char32_t malformed = 0xFFFD;
  const auto lead = static_cast<unsigned char>(text[at++]);
  if (lead < 0x80) return lead;
  if (lead < 0xC2 || lead > 0xF4) return malformed;
  const int more = 1 + int{lead >= 0xE0} + int{lead >= 0xF0};
  char32_t point = lead & (0x3FU >> more);
  for (int i = 0; i < more; ++i) {
    if (at == text.size() || (text[at] & 0xC0) != 0x80) return malformed;
    point = point << 6 | (text[at++] & 0x3F);
  }
  const bool overlong = (more == 2 && point < 0x800) || (more == 3 && point < 0x10000);
  return overlong || point > 0x10FFFF || (point >= 0xD800 && point < 0xE000) ? malformed : point;
}

std::size_t text_width(std::string_view text) {
  return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view no_break = "\xC2\xA0";
  const auto blank = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
  while (!text.empty()) {
    if (blank(text.front())) text.remove_prefix(1);
    else if (blank(text.back())) text.remove_suffix(1);
    else if (text.starts_with(no_break)) text.remove_prefix(2);
    else if (text.ends_with(no_break)) text.remove_suffix(2);
    else break;
  }
  return text;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  std::size_t begin = 0;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '(' || text[i] == '[') ++depth;
    if (text[i] == ')' || text[i] == ']') --depth;
    if (text[i] != separator || depth > 0) continue;
    parts.emplace_back(trim(text.substr(begin, i - begin)));
    begin = i + 1;
  }
  parts.emplace_back(trim(text.substr(begin)));
  return parts;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower)
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  return lower;
}

std::string canonical_name(std::string_view name) {
  if (std::ranges::all_of(name, [](unsigned char c) { return c < 0x80; })) return std::string(name);
  const std::unique_ptr<char, void (*)(void*)> normal(g_utf8_normalize(std::string(name).c_str(), -1, G_NORMALIZE_NFKD),
                                                      g_free);
  return normal ? normal.get() : std::string(name);
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  return value;
}

std::string quote(std::string_view text) {
  std::string shown;
  std::size_t at = 0;
  while (at < text.size() && shown.size() < 120) {
    const std::size_t begin = at;
    const char32_t point = next_code_point(text, at);
    shown += point < 0x20 || point == 0x7F || point == 0xFFFD ? "?" : text.substr(begin, at - begin);
  }
  if (at < text.size()) shown += "...";
  return shown.find('\'') == std::string::npos ? "'" + shown + "'" : '"' + shown + '"';
}

std::string suggest(std::string_view wrong, const std::vector<std::string>& names) {
  if (wrong.size() > 100) return {};
  const std::string lower = lower_case(wrong);
  const auto without_digits = [](std::string name) {
    std::ranges::replace_if(name, [](char c) { return c >= '0' && c <= '9'; }, '0');
    return name;
  };
  const std::string* nearest = nullptr;
  std::size_t least = std::max<std::size_t>(1, (wrong.size() + 1) / 3) + 1;
  for (const std::string& name : names) {
    if (name.size() > 100 || name == wrong) continue;
    const std::size_t distance = edit_distance(lower, lower_case(name));
    if (distance >= least) continue;
    // x is no slip for y, nor k2 for k1.
    if (distance > 0 && (text_width(wrong) < 2 || without_digits(name) == without_digits(std::string(wrong)))) continue;
    least = distance;
    nearest = &name;
  }
  return nearest ? "; did you mean " + quote(*nearest) + "?" : "";
}

std::string list_names(const std::vector<std::string>& names) {
  const auto shown = static_cast<std::ptrdiff_t>(std::min<std::size_t>(names.size(), 12));
  return fmt::format("{}{}", fmt::join(names.begin(), names.begin() + shown, ", "), names.size() > 12 ? ", ..." : "");
}

std::string counted(unsigned long long count, std::string_view noun) {
  return fmt::format("{} {}{}", fmt::group_digits(count), noun, count == 1 ? "" : "s");
}

} // namespace shoal
