// Answers the page's questions: what a model holds, and how it looks.
#pragma once

#include <shoal/host/commands/commands.hpp>

namespace shoal::explorer {

using commands::Json;

struct Answer {
  Json facts;
  std::vector<std::string> images = {};
};

/// Threads may share it.
class Views {
public:
  Views(const Source& source, const std::vector<commands::Argument>& arguments);

  /// The catalogue, and the view that the command line asked for.
  [[nodiscard]] Answer opening() const;
  [[nodiscard]] Answer describe(const Json& request) const;
  [[nodiscard]] Answer draw(const Json& request, const Monitor& monitor) const;

private:
  /// The model of the command line or one of the catalogue, with the editor's text if that was changed.
  [[nodiscard]] std::shared_ptr<const Source> source_of(const Json& request) const;

  std::shared_ptr<const Source> source_;
  options::Portrait start_;
  std::shared_ptr<Backend> backend_;
};

} // namespace shoal::explorer
