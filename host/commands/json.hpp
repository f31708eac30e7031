// Records as JSON.
#pragma once

#include <shoal/host/commands/record.hpp>

#include <nlohmann/json.hpp>

namespace shoal::commands {

using Json = nlohmann::ordered_json;

/// A complex number becomes a pair.
Json json_of(const Record& record, const void* subject);
/// A number that is not finite becomes `null`.
std::string json_text(const Json& json);

template <class T> Json or_null(const std::optional<T>& value) { return value ? Json(*value) : Json(); }

} // namespace shoal::commands
