// The cache of compiled kernels on disk.
#pragma once

#include <functional>
#include <string>

namespace shoal {

/// The bytes stored for `identity`, or else those that `build` returns, which are then stored.
///
/// `identity` must hold all that the result depends on. An entry is published by rename and checked when
/// read, so concurrent writers and damage cost only a rebuild. Without a private folder nothing is stored.
std::string cached(const std::string& identity, const std::function<std::string()>& build);

/// Whether there is an entry for `identity`, which may yet prove damaged.
bool is_cached(const std::string& identity);

/// `SHOAL_CACHE_DIR`, or `shoal` in the XDG cache folder; empty if there is no home.
std::string cache_folder();

} // namespace shoal
