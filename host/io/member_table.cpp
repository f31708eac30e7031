// Matches a table's header to the model, and streams its rows into a spool.
#include <shoal/host/io/member_columns.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace shoal {
namespace {

constexpr std::size_t longest_label = 1000;

/// What pandas, R and the tidyverse call a column of row numbers that had no name.
bool is_unnamed(const std::string& name) {
  return name.empty() || name.starts_with("Unnamed: ") || name.starts_with("...") || name == "X" || name == "index" ||
         name == "level_0";
}

/// Whether `name` is `base`, perhaps with what Shoal adds to keep it apart from the model's own names.
bool is_own_name(const std::string& name, std::string_view base) {
  return lower_case(name.substr(0, name.find('_'))) == base;
}

} // namespace

std::optional<Variable> variable_for(const Model& model, std::string_view name) {
  if (const std::optional<Variable> exact = model.find(name)) return exact;
  std::string wanted = lower_case(name);
  if (wanted.ends_with("(0)")) wanted.resize(wanted.size() - 3);
  std::vector<Variable> fitting;
  for (std::size_t i = 0; i < model.parameters.size(); ++i)
    if (lower_case(model.parameters[i].name) == wanted) fitting.push_back({false, i});
  for (std::size_t i = 0; i < model.states.size(); ++i)
    if (lower_case(model.states[i].name) == wanted) fitting.push_back({true, i});
  return fitting.size() == 1 ? std::optional(fitting[0]) : std::nullopt;
}

bool is_label(const TableRequest& request, const std::string& name) {
  return std::ranges::count(request.keep, name) > 0 ? !request.model.find(name) : names_a_label(request.model, name);
}

bool names_a_label(const Model& model, const std::string& name) {
  static const std::set<std::string, std::less<>> words = {
      "id",     "label",    "name",   "case",    "index",    "idx",        "row",       "run",
      "member", "scenario", "sample", "subject", "patient",  "trial",      "replicate", "experiment",
      "group",  "note",     "notes",  "comment", "comments", "description"};
  if (variable_for(model, name)) return false;
  const std::string lower = lower_case(name);
  const std::size_t gap = lower.find_last_of("_ .-");
  const std::string last = gap == std::string::npos ? "" : lower.substr(gap + 1);
  return is_unnamed(name) || words.contains(lower) || last == "id" || last == "name" || last == "label" ||
         (lower.ends_with("id") && words.contains(lower.substr(0, lower.size() - 2)));
}

std::optional<std::pair<std::size_t, std::size_t>> own_inputs(const Model& model,
                                                              const std::vector<std::string>& header) {
  const auto member = std::ranges::find_if_not(header, is_unnamed);
  if (header.end() - member < 4 || !is_own_name(*member, "member")) return std::nullopt;
  const auto status =
      std::find_if(header.rbegin(), header.rend(), [](const std::string& name) { return is_own_name(name, "status"); });
  std::optional<std::pair<std::size_t, std::size_t>> found;
  for (auto time = member + 1; time + 1 < status.base(); ++time) {
    if (model.find(*time) || !(is_own_name(*time, "t") || is_own_name(*time, "n"))) continue;
    // A label may look like the time, but the first state does not follow it.
    if (!found || time[1] == model.states[0].name) found.emplace(member + 1 - header.begin(), time - header.begin());
  }
  return found;
}

TableBuilder::TableBuilder(const TableRequest& request, const std::vector<std::string>& header,
                           const std::string& place, const std::function<bool(std::size_t)>& holds_text)
    : request_(request) {
  const Model& model = request.model;
  const bool keeps_row_names = header[0].empty() && std::ranges::count(request.keep, "row") > 0;
  for (const std::string& name : request.keep)
    if (std::ranges::count(header, name) == 0 && !(keeps_row_names && name == "row"))
      throw InputError(fmt::format("{}: {} has no column {}{}; it has {}", option_name("--keep"), quote(request.path),
                                   quote(name), suggest(name, header), list_names(header)));
  const auto own = own_inputs(model, header);
  const auto [begin, end] = own.value_or(std::pair(0, header.size()));
  if (own && begin == end)
    throw InputError(
        place +
        ": this is Shoal's own output, with no varied input; to start from its final states, keep only their columns");
  if (own)
    request.notes.push_back(fmt::format("{} is Shoal's own output: its inputs are used, and its results ({}) are not",
                                        place,
                                        list_names({header.begin() + static_cast<std::ptrdiff_t>(end), header.end()})));
  for (std::size_t i = 0; i < header.size(); ++i) {
    const std::string& name = header[i];
    const std::string context = fmt::format("{}: column {}", place, i + 1);
    if (name.empty() && i == 0 && !keeps_row_names) {
      if (!own)
        request.notes.push_back(
            fmt::format("{}: the first column has no name, and is taken for row labels; {} keeps it", place,
                        option_name("--keep row")));
      continue;
    }
    if ((i < begin || i >= end) && std::ranges::count(request.keep, name) == 0 && !name.empty()) continue;
    if (i >= begin && i < end && !is_label(request, name)) {
      if (const std::optional<Variable> found = variable_for(model, name)) {
        add_input(i, name, *found, context);
        continue;
      }
      try {
        if (!holds_text(i)) static_cast<void>(model.require(name, context));
      } catch (const InputError& error) {
        throw InputError(fmt::format("{}\nIf it is a label, {} carries it through to the results.", error.what(),
                                     option_name("--keep " + name)));
      }
      request.notes.push_back(
          fmt::format("{} ({}) holds text, and is carried through as a label", context, quote(name)));
    }
    if (name.empty() && i > 0) throw InputError(context + " has no name");
    table_->labels.push_back({name.empty() ? "row" : name, {}});
    labels_.push_back(i);
  }
  if (inputs_.empty())
    throw InputError(fmt::format("{}: no column names a parameter or state of {}", place, model.name));
}

void TableBuilder::add_input(std::size_t column, const std::string& name, Variable variable,
                             const std::string& context) {
  const std::string label = request_.model.label(variable);
  if (std::ranges::count(table_->names, label) > 0)
    throw InputError(fmt::format("{}: {} has two columns{}", context, quote(label),
                                 request_.model.find(name) && name == label
                                     ? ""
                                     : "; if one is a label, name it with " + option_name("--keep")));
  // An index column i must not set the state I unnoticed.
  if (!request_.model.find(name))
    request_.notes.push_back(fmt::format("{}: {} is taken for {}; if it is only an index or a label, add {}", context,
                                         quote(name), label, option_name("--keep " + name)));
  table_->names.push_back(label);
  inputs_.push_back(column);
}

void TableBuilder::add_label(std::size_t label, std::string text) {
  MemberTable::Label& column = table_->labels[label];
  if (text.size() > longest_label)
    throw InputError(fmt::format("{}: the label {} in the column {} is longer than the limit of {} bytes",
                                 request_.path, quote(text), quote(column.name), longest_label));
  column.texts.push_back(std::move(text));
}

void TableBuilder::flush() {
  request_.monitor.check();
  table_->values.write(table_->rows * inputs_.size() - batch_.size(), batch_);
  batch_.clear();
}

std::shared_ptr<MemberTable> TableBuilder::finish() {
  if (table_->rows == 0) throw InputError(quote(request_.path) + " has a header but no rows");
  flush();
  return table_;
}

std::shared_ptr<MemberTable> read_member_table(const std::string& path, const Model& model,
                                               std::vector<std::string>& notes, const Monitor& monitor,
                                               const std::vector<std::string>& keep) {
  const TableRequest request{path, model, keep, notes, monitor};
  return file_ending(path) == ".npy" ? read_member_npy(request) : read_member_csv(request);
}

} // namespace shoal
