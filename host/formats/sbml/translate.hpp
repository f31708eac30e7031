// Translates an SBML file into the model language.
#pragma once

#include <shoal/host/model/source.hpp>

namespace shoal::sbml {

/// The result keeps the file's name, and needs no other file.
Source translate(const std::string& path);

} // namespace shoal::sbml
