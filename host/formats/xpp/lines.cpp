// XPPAUT's arrays are a textual expansion: `x[1..3]'=x[j-1]` stands for three lines.
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/text/lexer.hpp>
#include <shoal/host/formats/xpp/lines.hpp>
#include <shoal/host/model/builder.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace shoal::xpp {
namespace {

std::optional<long> whole_number(std::string_view text) {
  long value = 0;
  text = trim(text);
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc{} && end == text.data() + text.size() && std::abs(value) < 1'000'000 ? std::optional(value)
                                                                                                 : std::nullopt;
}

/// The ends of the first `[a..b]`.
std::optional<std::pair<long, long>> index_range(const Line& line) {
  const std::string_view text = line.text;
  const std::size_t dots = text.find("..");
  const std::size_t open = text.rfind('[', dots);
  if (dots == std::string::npos || open == std::string::npos || text.find(']', open) < dots || text.find('#') < dots)
    return std::nullopt;
  const std::optional<long> first = whole_number(text.substr(open + 1, dots - open - 1));
  const std::size_t after = std::min(text.find_first_not_of('.', dots), text.size());
  const std::optional<long> last = whole_number(text.substr(after, text.find(']', after) - after));
  if (!first || !last || *first > *last)
    line.fail("write an array's range as [1..10], with whole numbers that rise", "[");
  if (*last - *first >= static_cast<long>(max_states))
    line.fail("an array has at most " + std::to_string(max_states) + " elements", "[");
  return std::pair(*first, *last);
}

long index_value(const Line& line, std::string index, long j) {
  std::erase(index, ' ');
  if (index.find("..") != std::string::npos || index == "j") return j;
  if (index.find(',') != std::string::npos) {
    long first = 0;
    std::from_chars(index.data(), index.data() + index.size(), first);
    line.warn(fmt::format("XPPAUT takes [{}] for an index, and pastes {} onto what stands before it", index, first));
    return first;
  }
  const std::size_t sign = index.find_first_of("+-*", 1);
  const auto operand = [&](const std::string& text) { return text == "j" ? std::optional(j) : whole_number(text); };
  const std::optional<long> left = operand(index.substr(0, sign));
  const std::optional<long> right = sign == std::string::npos ? std::optional(0L) : operand(index.substr(sign + 1));
  if (!left || !right)
    line.fail("an index is a number, j, or one sum, difference or product of those, not " + quote(index), "[");
  if (sign == std::string::npos) return *left;
  return index[sign] == '+' ? *left + *right : index[sign] == '-' ? *left - *right : *left * *right;
}

class Expander {
public:
  std::vector<Line> lines;

  void add(const Line& line) {
    if (line.text.starts_with('%') && block_range_) {
      close_block();
    } else if (line.text.starts_with('%') && trim(line.text.substr(1)).starts_with('[') && index_range(line)) {
      block_range_ = index_range(line);
      block_start_ = line;
    } else if (line.text.starts_with('%')) {
      if (line.text.find("'=") != std::string::npos)
        line.warn("this is taken for a comment, though XPPAUT would make a further state of it");
      add_with({"#" + line.text.substr(1), line.place, line.warnings}, 0);
    } else if (block_range_) {
      block_.push_back(line);
    } else {
      const auto [first, last] = is_comment(line) ? std::pair(0L, 0L) : index_range(line).value_or(std::pair(0L, 0L));
      for (long j = first; j <= last; ++j) add_with(line, j);
    }
  }

  void finish() const {
    if (block_range_) block_start_.fail("this block is never closed with %");
  }

private:
  static bool is_comment(const Line& line) { return line.text.empty() || line.text[0] == '#' || line.text[0] == '"'; }

  void close_block() {
    for (long j = block_range_->first; j <= block_range_->second; ++j)
      for (const Line& line : block_)
        if (!is_comment(line)) add_with(line, j);
    block_.clear();
    block_range_.reset();
  }

  void add_with(Line line, long j) {
    if (!is_comment(line)) {
      const std::string lower = lower_case(line.text);
      for (const char* integral : {"int{", "int["})
        if (const std::size_t at = lower.find(integral); at < lower.find('#') && at > 0 &&
                                                         std::isalnum(static_cast<unsigned char>(lower[at - 1])) == 0 &&
                                                         lower.find('{', at) != std::string::npos)
          line.refuse("Volterra integrals", "int");
      const std::string written(trim(std::string_view(line.text).substr(0, line.text.find('#'))));
      line.text.clear();
      for (std::size_t at = 0; at < written.size(); ++at) {
        if (written[at] != '[') {
          line.text += written[at];
          continue;
        }
        const std::size_t close = written.find(']', at);
        if (close == std::string::npos) line.fail("a bracket in this statement is never closed");
        line.text += std::to_string(index_value(line, lower_case(written.substr(at + 1, close - at - 1)), j));
        at = close;
      }
    }
    bytes_ += line.text.size() + 1;
    if (bytes_ > max_model_bytes) line.fail("with its arrays written out, the model is larger than the limit of 4 MiB");
    lines.push_back(std::move(line));
  }

  std::optional<std::pair<long, long>> block_range_;
  Line block_start_;
  std::vector<Line> block_;
  std::size_t bytes_ = 0;
};

/// XPPAUT ends at any statement that starts with a d and defines nothing.
bool is_done(const Line& line, std::string_view rest) {
  const std::string text = lower_case(trim(line.text.substr(0, line.text.find('#'))));
  const std::string word = text.substr(0, text.find_first_of(" \t"));
  if (word == "done") return true;
  if (!word.starts_with('d') || text.find('=') != std::string::npos) return false;
  if (std::string_view("done").starts_with(word)) return true;
  if (word == text) return false;
  if (rest.find('=') != std::string::npos) line.warn("XPPAUT takes this line for 'done', and reads no further");
  return true;
}

} // namespace

void Line::fail(const std::string& message, std::string_view word) const {
  const std::string_view rest = std::string_view(place.source->text).substr(place.offset);
  const std::size_t at = lower_case(rest.substr(0, rest.find('\n'))).find(lower_case(word));
  Place{place.source, place.offset + (at == std::string::npos ? 0 : at)}.fail(message);
}

void Line::warn(const std::string& message) const {
  if (warnings->size() >= 20) return;
  std::string placed = fmt::format("{}:{}: {}", place.source->name, place.line(), message);
  if (std::ranges::count(*warnings, placed) == 0) warnings->push_back(std::move(placed));
}

std::vector<Line> read_lines(const std::shared_ptr<const Source>& source, std::vector<std::string>& warnings) {
  const std::string_view text = source->text;
  Expander expander;
  for (std::size_t at = 0; at < text.size();) {
    Line line{{}, {source, at}, &warnings};
    for (bool more = true; more && at < text.size();) {
      const std::size_t end = std::min(text.find('\n', at), text.size());
      const std::string_view piece = trim(text.substr(at, end - at));
      at = end + 1;
      more = piece.ends_with('\\') && !piece.starts_with('#') && !piece.starts_with('%');
      line.text += more ? piece.substr(0, piece.find_last_not_of('\\') + 1) : piece;
    }
    if (is_done(line, text.substr(std::min(at, text.size())))) break;
    expander.add(line);
  }
  expander.finish();
  return std::move(expander.lines);
}

} // namespace shoal::xpp
