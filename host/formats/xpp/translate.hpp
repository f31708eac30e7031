// Reads XPPAUT's .ode files, by rewriting them in the model language.
#pragma once

#include <shoal/host/model/source.hpp>

namespace shoal::xpp {

/// With XPPAUT's own meaning. What has no translation is refused with its name and line.
Source translate(Source ode);

} // namespace shoal::xpp
