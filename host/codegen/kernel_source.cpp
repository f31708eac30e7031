// Assembles a self-contained source from the embedded kernel headers.
#include <shoal/host/base/embedded.hpp>
#include <shoal/host/base/error.hpp>
#include <shoal/host/codegen/functor.hpp>

#include <algorithm>
#include <set>

namespace shoal {
namespace {

void paste_header(std::string_view name, std::set<std::string_view>& pasted, std::string& source) {
  constexpr std::string_view directive = "#include <shoal/kernels/";
  if (!pasted.insert(name).second) return;
  const auto header = std::ranges::find(embedded_kernels(), name, &EmbeddedFile::name);
  if (header == embedded_kernels().end())
    throw Error("the kernel header " + std::string(name) + " is missing from this build");
  for (std::string_view text = header->text; !text.empty();) {
    const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
    text.remove_prefix(line.size());
    if (line.starts_with(directive))
      paste_header(line.substr(directive.size(), line.find('.') - directive.size()), pasted, source);
    else if (!line.starts_with("#pragma once")) source += line;
  }
}

} // namespace

std::string kernel_source(const Functor& functor, std::string_view prelude, std::string_view entry_header,
                          std::string_view entry) {
  std::string source(prelude);
  if (!functor.unrolled) source += "#define SHOAL_LARGE_STATE\n";
  if (functor.long_lists) source += "#define SHOAL_LONG_LISTS\n";
  std::set<std::string_view> pasted;
  paste_header(entry_header, pasted, source);
  for (const std::string_view header : functor.headers) paste_header(header, pasted, source);
  return source.append("\n").append(functor.source).append("\n").append(entry);
}

} // namespace shoal
