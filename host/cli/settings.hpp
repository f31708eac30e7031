// Turns the words of the command line into the library's options. An option means the same in every command.
#pragma once

#include <shoal/host/analysis/box.hpp>
#include <shoal/host/cli/console.hpp>
#include <shoal/host/ensemble/backend.hpp>
#include <shoal/host/studies/charts.hpp>

namespace shoal::cli {

Model model_from(const Arguments& arguments);
/// The same, and warns of what a translated file means that its reader may not expect.
Model model_from(const Arguments& arguments, Console& console);
RunOptions run_options_from(const Arguments& arguments, const Model& model, Console& console);
DeviceOptions device_options_from(const Arguments& arguments);
/// For a run of so many members. The ranks of a communicator share their machine's hardware.
std::unique_ptr<Backend> device_from(const Arguments& arguments, std::uint64_t members, const Console& console);
plot::Style style_from(const Arguments& arguments);
ChartOptions chart_options_from(const Arguments& arguments);
/// Refuses samples that would all be the same.
void check_samples(const Plan& plan, const Members& members);
GivenRanges ranges_from(const Arguments& arguments);
std::array<std::size_t, 2> axes_from(const Arguments& arguments, const Model& model);

std::optional<double> number_from(const Arguments& arguments, const std::string& option);
std::optional<std::uint64_t> count_from(const Arguments& arguments, const std::string& option);

/// The values of a repeatable option, each of which may be a list.
std::vector<std::string> names_from(const Arguments& arguments, const std::string& option);
/// Splits `name=value`.
std::pair<std::string, std::string> assignment_from(const std::string& text, const std::string& option,
                                                    const std::string& example);

} // namespace shoal::cli
