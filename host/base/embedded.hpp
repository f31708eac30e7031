// Files that the build places inside the library.
#pragma once

#include <span>
#include <string_view>

namespace shoal {

struct EmbeddedFile {
  std::string_view name;
  std::string_view text;
};

/// The `.model` files of the catalogue, by name without the ending.
std::span<const EmbeddedFile> embedded_models();

/// The headers of `kernels/`, by their path in it without the ending.
std::span<const EmbeddedFile> embedded_kernels();

/// The files of the explorer's page, by their whole names.
std::span<const EmbeddedFile> embedded_page();

} // namespace shoal
