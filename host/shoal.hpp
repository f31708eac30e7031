// Shoal's C++ interface in the command line's terms. api/studies.hpp adds a typed function for each study.
#pragma once

#include <shoal/host/api/system.hpp>
