// XPPAUT's tables, and the `special` sums that take their weights from them.
#pragma once

#include <shoal/host/formats/xpp/formula.hpp>

namespace shoal::xpp {

/// The statements for a table, given what follows its name: a file, or `%`, its size, its ends and a formula.
std::string translate_table(Symbol& table, const std::string& text, const Line& line, Symbols& symbols);

/// The kind and the arguments of a sum such as `conv(even,51,12,w,u0)`.
std::vector<std::string> read_network(const std::string& text, const Line& line);
/// One element of it, written out.
Phrase network_element(const Symbol& network, long position, const Line& line, Symbols& symbols,
                       std::set<std::string>& uses);

} // namespace shoal::xpp
