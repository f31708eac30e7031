// What the files of `shoal._core` share.
#pragma once

#include <shoal/host/cpp/session.hpp>

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

namespace shoal {

namespace nb = nanobind;

nb::bytes bytes_from(std::string_view bytes);
void bind_results(nb::module_& module);

} // namespace shoal
