// Reads Shoal's own model language.
#pragma once

#include <shoal/host/formats/formats.hpp>
#include <shoal/host/model/builder.hpp>

namespace shoal {

Model read_model_text(const std::shared_ptr<Source>& source, const ModelOptions& options);

/// The last step for a reader of another format: adds the options, whose expressions are in this language.
Model finish_with_options(ModelBuilder& builder, const ModelOptions& options);

} // namespace shoal
