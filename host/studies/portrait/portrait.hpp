// A dense phase portrait.
#pragma once

#include <shoal/host/studies/scene/scene.hpp>

namespace shoal {

/// The raster holds the dots in each pixel.
PictureOutcome draw_portrait(options::Portrait options, Context& context);

} // namespace shoal
