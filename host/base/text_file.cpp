// Reads files as people save them, in any common encoding and with any line ends.
#include <shoal/host/base/text_file.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>

#include <fcntl.h>
#include <fmt/format.h>
#include <glib.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <memory>

namespace shoal {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t longest_line = std::size_t{4} << 20;

bool is_utf8(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size();) {
    const std::size_t begin = at;
    if (bytes[at] > 0) ++at;
    else if (next_code_point(bytes, at) == 0xFFFD && bytes.substr(begin, at - begin) != "\xEF\xBF\xBD") return false;
  }
  return true;
}

/// The encoding's name for iconv, or null for UTF-8.
const char* detect_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  // Without a mark, UTF-16 shows as a zero in every other byte of its ASCII characters.
  const std::string_view head = bytes.substr(0, 1024);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < head.size(); ++i) zeros[i % 2] += head[i] == 0 ? 1 : 0;
  if (zeros[1] > head.size() / 4 && zeros[0] < head.size() / 16 + 1) return "UTF-16LE";
  if (zeros[0] > head.size() / 4 && zeros[1] < head.size() / 16 + 1) return "UTF-16BE";
  return is_utf8(bytes) ? nullptr : "WINDOWS-1252";
}

} // namespace

void refuse_other_format(const std::string& path, std::string_view start) {
  const std::string ending = file_ending(path);
  const char* zipped = ending == ".npz"   ? "is a NumPy archive (.npz); save one array with named fields as .npy"
                       : ending == ".zip" ? "is a zip archive; unpack it first"
                       : ending == ".docx" || ending == ".odt" ? "is a word processor's document; save it as plain text"
                       : ending.starts_with(".xls") || ending == ".ods" || ending == ".numbers"
                           ? "is a workbook; save the sheet as CSV"
                           : "is a zip archive, such as a workbook or a .npz file; save the table as CSV or .npy";
  const std::initializer_list<std::pair<std::string_view, const char*>> marks = {
      {"\x1F\x8B", "is compressed with gzip; unpack it first, with gunzip"},
      {"BZh91AY", "is compressed with bzip2; unpack it first, with bunzip2"},
      {"\xFD"
       "7zXZ",
       "is compressed with xz; unpack it first, with unxz"},
      {"\x28\xB5\x2F\xFD", "is compressed with zstd; unpack it first, with unzstd"},
      {"PK\x03\x04", zipped},
      {"\xD0\xCF\x11\xE0", "is an old Excel workbook or Word document; save it as CSV or plain text"},
      {"\x93NUMPY", "is a NumPy array, which is read only as a table of members whose name ends in .npy"},
      {"PAR1\x15", "is a Parquet file; save the table as CSV"},
      {"ARROW1\0"sv, "is an Arrow file; save the table as CSV"},
      {"\x89HDF", "is an HDF5 file; save the table as CSV"},
      {"MATLAB 5.0 MAT", "is a MATLAB data file; save the table as CSV"},
      {"MATLAB 7.3 MAT", "is a MATLAB data file; save the table as CSV"},
      {"\x80\x04\x95", "is a Python pickle; save the table as CSV"},
      {"\x80\x05\x95", "is a Python pickle; save the table as CSV"},
      {"%PDF-", "is a PDF document, not plain text"},
      {"{\\rtf", "is rich text (RTF); save it as plain text"}};
  for (const auto& [mark, problem] : marks)
    if (start.starts_with(mark)) throw InputError(quote(path) + " " + problem);
}

Descriptor open_input(const std::string& path) {
  Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC), quote(path));
  struct stat status{};
  if (file && fstat(file.number(), &status) == 0 && !S_ISDIR(status.st_mode)) return file;
  throw InputError(fmt::format("cannot read {}: {}", quote(path), std::strerror(file ? EISDIR : errno)));
}

std::string read_bytes(const std::string& path, std::size_t limit) {
  const Descriptor file = open_input(path);
  std::string bytes;
  std::array<char, 1 << 16> buffer{};
  while (const std::size_t count = file.read(buffer.data(), buffer.size())) {
    bytes.append(buffer.data(), count);
    if (bytes.size() > limit)
      throw InputError(fmt::format("{} is larger than the limit of {} MiB", quote(path), limit >> 20));
  }
  return bytes;
}

TextFile::TextFile(const std::string& path) : path_(path), file_(open_input(path)) {
  read_raw();
  refuse_other_format(path, raw_);
  // A block may end inside a character.
  const std::string_view head = raw_;
  encoding_ = detect_encoding(at_end_ ? head : head.substr(0, head.find_last_of("\r\n") + 1));
  if (encoding_) {
    GIConv converter = g_iconv_open("UTF-8", encoding_);
    if (reinterpret_cast<std::intptr_t>(converter) == -1)
      throw Error(
          fmt::format("{} is in {}, which this system cannot convert; save it as UTF-8", quote(path), encoding_));
    converter_.reset(converter, g_iconv_close);
  }
  decode();
  while (text_.compare(at_, 3, "\xEF\xBB\xBF") == 0) at_ += 3;
}

void TextFile::read_raw() {
  std::array<char, 1 << 16> buffer{};
  while (!at_end_ && raw_.size() < longest_line) {
    const std::size_t count = file_.read(buffer.data(), buffer.size());
    raw_.append(buffer.data(), count);
    at_end_ = count < buffer.size();
  }
}

void TextFile::decode() {
  text_.erase(0, std::exchange(at_, 0));
  char* in = raw_.data();
  std::size_t left = raw_.size();
  if (!converter_) text_.append(in, std::exchange(left, 0));
  for (std::array<char, 1 << 14> buffer{}; left > 0;) {
    char* out = buffer.data();
    std::size_t room = buffer.size();
    auto* const converter = static_cast<GIConv>(converter_.get());
    const int cause = g_iconv(converter, &in, &left, &out, &room) == static_cast<std::size_t>(-1) ? errno : 0;
    text_.append(buffer.data(), out);
    if (cause == EINVAL && !at_end_) break;
    if (cause != 0 && cause != E2BIG)
      throw InputError(fmt::format("{}:{}: this is neither UTF-8 nor valid {}; save the file as UTF-8", path_,
                                   line_ + std::ranges::count(text_, '\n') + 1, encoding_));
  }
  raw_.erase(0, raw_.size() - left);
  if (text_.find('\0') != std::string::npos) throw InputError(quote(path_) + " is not a text file: it has zero bytes");
  if (at_end_ && text_.ends_with('\x1A')) text_.pop_back(); // The end-of-file mark of DOS programs.
}

std::optional<std::string_view> TextFile::next_line() {
  for (;;) {
    std::size_t end = at_;
    while (end < text_.size() && text_[end] != '\n' && text_[end] != '\r') ++end;
    if (end - at_ > longest_line)
      throw InputError(fmt::format("{}:{}: this line is longer than the limit of 4 MiB", path_, line_ + 1));
    if (end + 3 > text_.size() && !at_end_) {
      read_raw();
      decode();
      continue;
    }
    if (at_ == text_.size()) return std::nullopt;
    const std::string_view rest = std::string_view(text_).substr(end);
    const std::string_view line = std::string_view(text_).substr(at_, end - at_);
    // A file converted twice ends its lines in \r\r\n.
    at_ = end + (rest.starts_with("\r\r\n") ? 3 : std::size_t{!rest.empty()} + std::size_t{rest.starts_with("\r\n")});
    ++line_;
    return line;
  }
}

std::string read_text(const std::string& path, std::size_t limit) {
  TextFile file(path);
  std::string text;
  while (const std::optional<std::string_view> line = file.next_line()) {
    text.append(*line).push_back('\n');
    if (text.size() > limit)
      throw InputError(fmt::format("{} is larger than the limit of {} MiB", quote(path), limit >> 20));
  }
  return text;
}

} // namespace shoal
