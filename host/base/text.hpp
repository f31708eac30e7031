// Small operations on UTF-8 text: splitting, numbers, and the wording of messages.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shoal {

/// The code point at `at`, which moves past it. Malformed bytes give U+FFFD.
char32_t next_code_point(std::string_view text, std::size_t& at);

/// The number of code points.
std::size_t text_width(std::string_view text);

/// Removes spaces, tabs, line ends and no-break spaces from both ends.
std::string_view trim(std::string_view text);

/// Splits at each `separator` outside brackets, and trims the parts.
std::vector<std::string> split(std::string_view text, char separator);

std::string lower_case(std::string_view text);

/// One spelling for names that look alike, such as the micro sign and mu, or k₁ and k1 (Unicode's form NFKD).
std::string canonical_name(std::string_view name);

/// The whole of `text` as a decimal number, whatever the locale.
std::optional<double> parse_number(std::string_view text);

/// The text in quotes, shortened and stripped of control characters, for a message.
std::string quote(std::string_view text);

/// "; did you mean 'x'?" for the nearest of `names`, or nothing if none is near.
std::string suggest(std::string_view wrong, const std::vector<std::string>& names);

/// "a, b, c", shortened if there are many.
std::string list_names(const std::vector<std::string>& names);

/// "1 member", "1,000 members".
std::string counted(unsigned long long count, std::string_view noun);

} // namespace shoal
