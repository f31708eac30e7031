// Reads a table of members from NumPy's records.
#include <shoal/host/io/member_columns.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/io/npy.hpp>

#include <fmt/format.h>

#include <cmath>

namespace shoal {

std::shared_ptr<MemberTable> read_member_npy(const TableRequest& request) {
  const std::string& path = request.path;
  const Descriptor file = open_input(path);
  const NpyRecords records = read_npy_header(file, path);
  std::vector<std::string> names;
  std::vector<NpyCell> cells;
  std::size_t size = 0;
  for (const NpyField& field : records.fields) {
    if (!field.is_padding()) {
      names.push_back(field.name);
      cells.push_back({field.type[0] == '>', field.type[1], size, field.bytes()});
    }
    size += field.bytes();
  }
  TableBuilder builder(request, names, path, [&](std::size_t column) { return cells[column].is_text(); });
  std::string batch;
  for (std::uint64_t row = 0; row < records.rows;) {
    batch.resize(size * std::min<std::uint64_t>(records.rows - row, 1 + (1 << 20) / size));
    if (file.read(batch.data(), batch.size()) != batch.size())
      throw InputError(fmt::format("{} is cut short: it should have {}", quote(path), counted(records.rows, "row")));
    for (std::size_t at = 0; at < batch.size(); at += size, ++row)
      builder.add_row(
          [&](std::size_t column) {
            const double value = cells[column].number(&batch[at]);
            if (!std::isfinite(value))
              throw InputError(
                  fmt::format("{}: index {}, field {}: this is not a finite number", path, row, quote(names[column])));
            return value;
          },
          [&](std::size_t column) { return cells[column].text(&batch[at]); });
  }
  return builder.finish();
}

} // namespace shoal
