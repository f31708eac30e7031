// Where environments and Python's packages lie, found without starting Python.
#pragma once

#include <filesystem>
#include <vector>

namespace shoal {

/// Those whose names have this start, in order.
std::vector<std::filesystem::path> subfolders(const std::filesystem::path& folder, std::string_view start);

/// The folders that hold `bin` and `lib`: of this program, of the active environments, and of the user.
std::vector<std::filesystem::path> environment_prefixes();

/// The folder that pip has put this code in, if it has: two levels above the module or the program.
std::filesystem::path own_package_folder();

/// That one, those on Python's path, and those of the environments.
std::vector<std::filesystem::path> package_folders();

} // namespace shoal
