// Reads a table of members, one a row, from CSV or .npy.
#pragma once

#include <shoal/host/base/monitor.hpp>
#include <shoal/host/ensemble/planning/members.hpp>
#include <shoal/host/model/model.hpp>

namespace shoal {

/// Whatever it leaves out of the file or has to guess, it says in `notes`. The columns in `keep` are labels.
std::shared_ptr<MemberTable> read_member_table(const std::string& path, const Model& model,
                                               std::vector<std::string>& notes, const Monitor& monitor = {},
                                               const std::vector<std::string>& keep = {});

/// Whether a column of this name only tells the members apart, as "id" does.
bool names_a_label(const Model& model, const std::string& name);

} // namespace shoal
