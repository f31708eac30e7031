// Writes and reads the header of a .npy file: a Python dictionary after a magic string and a length.
#include <shoal/host/io/npy.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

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
    const bool escaped = rest[at] == '\\';
    if (escaped) ++at;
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

std::uint64_t bits_at(const char* at, std::size_t size, bool big_endian) {
  std::array<char, 8> bytes{};
  std::memcpy(bytes.data(), at, size);
  if (big_endian) std::reverse(bytes.begin(), bytes.begin() + static_cast<std::ptrdiff_t>(size));
  return std::bit_cast<std::uint64_t>(bytes);
}

std::int64_t sign_extended(std::uint64_t bits, std::size_t size) {
  return static_cast<std::int64_t>(bits << (64 - 8 * size)) >> (64 - 8 * size);
}

double half_precision(std::uint64_t bits) {
  const auto exponent = static_cast<int>(bits >> 10U & 31U);
  if (exponent == 31) return NAN;
  const auto mantissa = static_cast<double>((bits & 1023U) + (exponent > 0 ? 1024 : 0));
  return std::ldexp(bits >> 15U == 0 ? mantissa : -mantissa, std::max(exponent, 1) - 25);
}

} // namespace

double NpyCell::number(const char* record) const {
  if (long double wide = 0; kind == 'f' && size == sizeof wide && !big_endian)
    return static_cast<double>(*static_cast<long double*>(std::memcpy(&wide, record + offset, size)));
  if (size > 8) return NAN;
  const std::uint64_t bits = bits_at(record + offset, size, big_endian);
  switch (kind) {
  case 'f':
    if (size == 4) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    return size == 8 ? std::bit_cast<double>(bits) : half_precision(bits);
  case 'i': return static_cast<double>(sign_extended(bits, size));
  case 'u':
  case 'b': return static_cast<double>(bits);
  default: return NAN;
  }
}

std::string NpyCell::text(const char* record) const {
  // Long identifiers have more digits than a double.
  if (kind == 'i' && size <= 8) return std::to_string(sign_extended(bits_at(record + offset, size, big_endian), size));
  if (kind == 'u' && size <= 8) return std::to_string(bits_at(record + offset, size, big_endian));
  if (!is_text())
    return size == 4 ? fmt::format("{}", static_cast<float>(number(record))) : fmt::format("{}", number(record));
  std::string characters;
  for (std::size_t at = offset;
       at < offset + size && (kind == 'U' ? bits_at(record + at, 4, false) != 0 : record[at] != 0);
       at += kind == 'U' ? 4 : 1)
    if (kind == 'U') append_utf8(characters, bits_at(record + at, 4, big_endian) & 0x1FFFFFU);
    else characters += record[at];
  return characters;
}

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
  const bool marked = file.read(start.data(), 8) == 8 && start.starts_with(npy_magic);
  if (!marked) refuse_other_format(path, start);
  require(marked, "is not a .npy file");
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
    require(!field.type.starts_with("|O"),
            "holds Python objects; convert its text fields with astype(str), or save it as CSV");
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
