// The public classes, over a session.
#include <shoal/host/base/text.hpp>
#include <shoal/host/cpp/session.hpp>

#include <shoal/host/formats/formats.hpp>

namespace shoal {
namespace {

std::size_t position_of(const std::string& name, const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    throw InputError("the results have no column " + quote(name) + "; they have " + list_names(names));
  return found - names.begin();
}

std::vector<commands::Argument> arguments_of(const Request& request) {
  std::vector<commands::Argument> arguments;
  for (const auto& [name, value] : request.set) arguments.push_back({"--set", std::vector{value}, name});
  for (const auto& [name, values] : request.vary) {
    if (const auto* text = std::get_if<std::string>(&values)) arguments.push_back({"--vary", name + "=" + *text});
    else arguments.push_back({"--vary", std::get<std::vector<double>>(values), name});
  }
  for (const auto& [name, values] : request.members) arguments.push_back({"--from", values, name});
  for (const std::string& measure : request.measures) arguments.push_back({"--measure", measure});
  for (const auto& [name, value] : request.options) arguments.push_back({"--" + name, value});
  return arguments;
}

} // namespace

std::size_t Table::members() const { return data_->results->members(); }
std::vector<std::string> Table::names() const { return data_->names(); }
std::span<const double> Table::operator[](const std::string& name) const {
  return data_->results->column(position_of(name, names()));
}
std::span<const double> Table::times() const { return data_->times; }
const std::vector<std::string>& Table::warnings() const { return data_->warnings; }

std::vector<std::string> Table::labels(const std::string& name) const {
  const Plan& plan = *data_->plan;
  const std::span<const MemberTable::Label> all = plan.labels();
  std::vector<std::string> known;
  for (const MemberTable::Label& label : all) known.push_back(label.name);
  const std::vector<std::string>& by_row = all[position_of(name, known)].texts;
  std::vector<std::string> texts;
  for (std::size_t member = 0; member < members(); ++member) texts.push_back(by_row[plan.table_row(member)]);
  return texts;
}

std::string Table::status(std::size_t member) const {
  if (member >= members())
    throw InputError("there is no member " + std::to_string(member) + " among " + std::to_string(members()));
  return std::string(status_name(data_->results->status(member)));
}

std::span<const double> Table::saved(const std::string& name, std::size_t save) const {
  if (save >= times().size())
    throw InputError("there is no saved time " + std::to_string(save) + " among " + std::to_string(times().size()));
  return data_->results->saved(data_->saves[save], position_of(name, data_->plan->saved_names()));
}

System System::load(const std::string& name_or_path) {
  return System(std::make_shared<Session>(find_model(name_or_path)));
}
System System::parse(const std::string& text) { return System(std::make_shared<Session>(Source{"-e", text})); }
std::vector<std::string> System::states() const { return session_->model.state_names(); }
Table System::run(const Request& request) const {
  return Session::table_of(session_->run(arguments_of(request), {.monitor = {{}, request.cancelled}}));
}

std::map<std::string, double> System::parameters() const {
  const auto named = session_->model.named_parameters();
  return {named.begin(), named.end()};
}

std::string System::report(const std::string& command, const Request& request) const {
  return session_->perform(command, arguments_of(request), {.monitor = {{}, request.cancelled}}).json();
}

} // namespace shoal
