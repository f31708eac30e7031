// What the columns of a table of members mean, whatever the file's format.
#pragma once

#include <shoal/host/io/member_table.hpp>

namespace shoal {

/// What a reader of one format is given.
struct TableRequest {
  const std::string& path;
  const Model& model;
  const std::vector<std::string>& keep;
  std::vector<std::string>& notes;
  const Monitor& monitor;
};

std::shared_ptr<MemberTable> read_member_csv(const TableRequest& request);
std::shared_ptr<MemberTable> read_member_npy(const TableRequest& request);

/// The variable that a column's name stands for, in another case if only one fits.
std::optional<Variable> variable_for(const Model& model, std::string_view name);
/// Whether a column is a label by the request or by its name, such as `id`.
bool is_label(const TableRequest& request, const std::string& name);
/// If this is the header of Shoal's own output, the columns between `member` and the time.
std::optional<std::pair<std::size_t, std::size_t>> own_inputs(const Model& model,
                                                              const std::vector<std::string>& header);

/// Sorts the columns into inputs and labels, and gathers the rows.
class TableBuilder {
public:
  /// `holds_text(column)` lets a column with an unknown name pass as a label. `place` is the header's.
  TableBuilder(const TableRequest& request, const std::vector<std::string>& header, const std::string& place,
               const std::function<bool(std::size_t)>& holds_text);

  /// Adds a row, asking `number(column)` for each input and `text(column)` for each label.
  template <class Number, class Text> void add_row(const Number& number, const Text& text) {
    for (const std::size_t column : inputs_) batch_.push_back(number(column));
    for (std::size_t i = 0; i < labels_.size(); ++i) add_label(i, text(labels_[i]));
    ++table_->rows;
    if (batch_.size() >= 1 << 16) flush();
  }

  std::shared_ptr<MemberTable> finish();

private:
  void add_input(std::size_t column, const std::string& name, Variable variable, const std::string& context);
  void add_label(std::size_t label, std::string text);
  void flush();

  const TableRequest& request_;
  std::shared_ptr<MemberTable> table_ = std::make_shared<MemberTable>();
  std::vector<std::size_t> inputs_, labels_; ///< Their columns.
  std::vector<double> batch_;
};

} // namespace shoal
