// Writes and reads the header of a .npy file: a Python dictionary after a magic string and a length.
#include <shoal/host/io/npy.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace shoal {
namespace {

static_assert(std::endian::native == std::endian::little, "the writers copy numbers as little-endian");

constexpr std::string_view npy_magic = "\x93NUMPY";

/// A Python literal in plain ASCII, which every version of the format takes.
std::string python_string(std::string_view text) {
  std::string literal = "'";
  for (std::size_t at = 0; at < text.size();) {
    const char32_t c = next_code_point(text, at);
    if (c == '\'' || c == '\\') literal += '\\';
    if (c >= 0x20 && c < 0x7F) literal += static_cast<char>(c);
    else literal += fmt::format("\\U{:08x}", unsigned{c});
  }
  return literal + "'";
}

std::string wrap_header(const std::string& description, const std::string& shape) {
  std::string text = fmt::format("{{'descr': {}, 'fortran_order': False, 'shape': ({}), }}", description, shape);
  text.append(44 - shape.size(), ' ');
  const std::size_t length_bytes = text.size() < 65000 ? 2 : 4;
  text.append(63 - (8 + length_bytes + text.size()) % 64, ' ').push_back('\n');
  const auto length = static_cast<std::uint32_t>(text.size());
  return fmt::format("{}{}{}{}{}", npy_magic, static_cast<char>(length_bytes / 2), '\0',
                     bytes_of(&length, 1).substr(0, length_bytes), text);
}

void append_utf8(std::string& text, unsigned long c) {
  const int more = int{c >= 0x80} + int{c >= 0x800} + int{c >= 0x10000};
  text += static_cast<char>(more == 0 ? c : (0xFF80U >> more) | (c >> (6 * more)));
  for (int i = more - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((c >> (6 * i)) & 0x3F));
}

/// Takes the next string literal off the front of `rest`.
std::string take_literal(std::string_view& rest, bool latin1) {
  const std::size_t open = rest.find_first_of("'\"");
  std::string text;
  std::size_t at = open + 1;
  for (; open != std::string::npos && at < rest.size() && rest[at] != rest[open]; ++at) {
    const bool escaped = rest[at] == '\\' && ++at < rest.size();
    if (at == rest.size()) break;
    const std::size_t digits =
        escaped ? std::size_t{2} << std::min<std::size_t>(std::string_view("xuU").find(rest[at]), 3) : 16;
    if (digits < 16) {
      append_utf8(text, std::strtoul(std::string(rest.substr(at + 1, digits)).c_str(), nullptr, 16) & 0x1FFFFF);
      at += digits;
    } else if (latin1) {
      append_utf8(text, static_cast<unsigned char>(rest[at]));
    } else {
      text += rest[at];
    }
  }
  rest.remove_prefix(open == std::string::npos ? rest.size() : std::min(at + 1, rest.size()));
  return text;
}

} // namespace

std::size_t NpyField::bytes() const {
  if (type.size() < 3) return 0;
  return static_cast<std::size_t>(std::clamp(parse_number(type.substr(2)).value_or(0), 0.0, 1e4)) *
         (type[1] == 'U' ? 4 : 1);
}

std::string npy_header(const std::vector<NpyField>& fields, std::uint64_t rows) {
  std::vector<std::string> entries;
  for (const NpyField& field : fields)
    entries.push_back(fmt::format("({}, '{}')", python_string(field.name), field.type));
  return wrap_header(fmt::format("[{}]", fmt::join(entries, ", ")), fmt::format("{},", rows));
}

std::string npy_header(const std::string& type, std::uint64_t rows, std::uint64_t columns) {
  return wrap_header(python_string(type), fmt::format("{}, {}", rows, columns));
}

NpyRecords read_npy_header(const Descriptor& file, const std::string& path) {
  const auto require = [&](bool holds, const char* problem) {
    if (!holds) throw InputError(fmt::format("{} {}", quote(path), problem));
  };
  std::string start(8, '\0');
  require(file.read(start.data(), 8) == 8 && start.starts_with(npy_magic), "is not a .npy file");
  std::uint32_t length = 0;
  file.read(reinterpret_cast<char*>(&length), start[6] == 1 ? 2 : 4);
  require(length < 1 << 24, "has a damaged header");
  std::string header(length, '\0');
  require(file.read(header.data(), length) == length, "has a damaged header");

  NpyRecords records;
  std::string_view rest = header;
  const auto after = [&](std::string_view key) {
    require(header.find(key) != std::string::npos, "has a damaged header");
    return trim(std::string_view(header).substr(header.find(key) + key.size()));
  };
  rest = after("'descr':");
  require(rest.starts_with('['),
          "has no named fields; save a structured array, such as DataFrame.to_records(index=False)");
  while (!rest.starts_with(")]")) {
    NpyField field;
    field.name = take_literal(rest, start[6] < 3);
    field.type = take_literal(rest, false);
    require(field.bytes() > 0 && rest.starts_with(')'), "has a field that is not a single number");
    records.fields.push_back(std::move(field));
  }
  rest = after("'shape': (");
  double rows = 1;
  for (const std::string& extent : split(rest.substr(0, rest.find(')')), ','))
    if (!extent.empty()) rows *= parse_number(extent).value_or(-1);
  require(rows >= 0 && rows < 0x1p62, "has a damaged header");
  require(after("'fortran_order':").starts_with("False"), "is in Fortran order; save it after ravel()");
  records.rows = static_cast<std::uint64_t>(rows);
  return records;
}

} // namespace shoal
