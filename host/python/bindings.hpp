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

/// The subject's fields as `json.loads` would give them: in dicts and lists, with None for what is not finite.
nb::object mapping_of(const commands::Record& record, const void* subject);
/// Its fields by name, with their types. Each record within becomes an object of its class in the module `classes`.
nb::object attributes_of(const commands::Record& record, const void* subject, nb::handle classes);

void bind_records(nb::module_& module);
void bind_results(nb::module_& module);

} // namespace shoal
