// Reads the two columns of a `table` from a file of text.
#pragma once

#include <shoal/host/model/table.hpp>

#include <string>

namespace shoal {

/// `columns` has two names of the header, or is empty for the first two columns.
TablePoints read_table_file(const std::string& path, const std::vector<std::string>& columns,
                            std::vector<std::string>& warnings);

/// What is wrong with a table whose last point has just been added, or nothing.
std::string fault_of_last(const TablePoints& points);

} // namespace shoal
