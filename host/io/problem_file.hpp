// Reads SALib's parameter files.
#pragma once

#include <shoal/host/ensemble/planning/members.hpp>

#include <map>
#include <shoal/host/model/model.hpp>

namespace shoal {

struct ProblemFile {
  std::vector<Vary> inputs;
  std::map<std::string, std::string> groups; ///< By input, for those that have one.
  std::vector<std::string> notes;            ///< What was left out, or may not be what was meant.
};

/// Each line is `name lower upper [group [distribution]]`.
ProblemFile read_problem_file(const std::string& path, const Model& model);

} // namespace shoal
