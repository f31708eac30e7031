// Turns the columns of a chunk into rows.
#include <shoal/host/io/rows.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

std::uint64_t rows_per_member(const Plan& plan) { return std::max<std::uint64_t>(plan.columns().saves, 1); }

} // namespace

std::vector<TableColumn> row_columns(const Plan& plan) {
  using enum TableColumn::Type;
  const TableColumn::Type real = plan.settings.precision == Precision::float32 ? float32 : float64;
  std::vector<TableColumn> columns = {{plan.free_name("member"), integer}};
  for (auto [name, texts] : plan.labels()) {
    while (name == plan.time_name() || name == plan.free_name("status") || name != plan.free_name(name) ||
           std::ranges::count(columns, name, &TableColumn::name) > 0)
      name += '_';
    columns.push_back({std::move(name), word, std::move(texts)});
  }
  for (const std::string& name : plan.input_names) columns.push_back({name, float64});
  columns.push_back({plan.time_name(), float64});
  for (const std::string& name : plan.state_names) columns.push_back({name, real});
  for (const std::string& name : plan.measure_names) columns.push_back({name, real});
  columns.push_back({plan.free_name("status"), word});
  for (int status = kernel::ok; status <= kernel::max_steps; ++status)
    columns.back().words.emplace_back(status_name(status));
  return columns;
}

void for_each_row(const Plan& plan, const kernel::ChunkView& chunk, std::size_t begin, std::size_t end,
                  const std::function<void(const double*)>& row) {
  const kernel::Columns& columns = chunk.columns;
  const std::vector<double>& times = plan.settings.save_times;
  const double rounding = (plan.settings.precision == Precision::float32 ? 0x1p-21 : 0x1p-50) * (plan.is_map ? 0 : 1);
  const std::size_t first = 1 + plan.labels().size(); // The cell of the chunk's first column.
  std::vector<double> last(first + columns.status() + 1);
  std::vector<double> saved;
  for (std::size_t slot = begin; slot < end; ++slot) {
    last[0] = static_cast<double>(chunk.first + slot);
    for (std::size_t i = 1; i < first; ++i) last[i] = static_cast<double>(plan.table_row(chunk.first + slot));
    for (unsigned i = 0; i <= columns.status(); ++i) last[first + i] = chunk.column(i)[slot];
    if (times.empty()) {
      row(last.data());
      continue;
    }
    saved = last;
    const auto reached = static_cast<unsigned>(chunk.column(columns.reached())[slot]);
    for (unsigned save = 0; save < reached; ++save) {
      saved[first + columns.time()] = times[save];
      for (unsigned i = 0; i < columns.per_save(); ++i)
        saved[first + columns.state(i)] = chunk.column(columns.saved(save, i))[slot];
      row(saved.data());
    }
    const double ended = last[first + columns.time()];
    const bool shown = reached > 0 && std::abs(ended - times[reached - 1]) <=
                                          rounding * std::max(std::abs(ended), plan.settings.elapsed(ended));
    if (reached < times.size() && !shown) row(last.data());
  }
}

RowWriter::RowWriter(const Plan& plan, const std::string& path, bool absorbs)
    : plan_(plan), format_(table_kind(path), row_columns(plan)), file_(absorbs ? path : ""),
      planned_rows_(plan.members() * rows_per_member(plan)) {}

double RowWriter::packet_bytes() const { return static_cast<double>(rows_per_member(plan_) * format_.row_bytes()); }

std::string RowWriter::digest(Chunk& chunk) const {
  const kernel::ChunkView view = chunk.fetch();
  std::string text(view.count * rows_per_member(plan_) * format_.row_bytes(), '\0');
  char* out = text.data();
  for_each_row(plan_, view, 0, view.count, [&](const double* cells) { out = format_.write_row(out, cells); });
  text.resize(out - text.data());
  return text;
}

void RowWriter::absorb(std::uint64_t first, std::size_t, std::string_view packet) {
  if (first == 0) file_.write(format_.header(planned_rows_));
  file_.write(packet);
  bytes_ += packet.size();
  if (hashed_ == 0) return;
  written_.add(packet);
  hashed_ += packet.size();
}

/// A run that ends before its first checkpoint hashes nothing. Later rows are hashed as they come.
void RowWriter::hash_file(std::uint64_t size) {
  for (std::string piece; hashed_ < size; hashed_ += piece.size()) {
    piece.resize(std::min<std::uint64_t>(size - hashed_, 1 << 20));
    file_.file().read_at(hashed_, piece.data(), piece.size());
    written_.add(piece);
  }
}

/// The rows stay in their own file, and the checkpoint holds its digest. Version 1 held its last bytes.
void RowWriter::keep(Archive& archive) {
  archive.keep(&bytes_);
  const std::uint64_t size = format_.header(planned_rows_).size() + bytes_;
  if (archive.restoring()) archive.require(file_.resume(size));
  else file_.preserve();
  if (archive.durable()) file_.file().sync();
  hash_file(size);
  std::string found = written_.value();
  if (archive.version == 1) {
    found.resize(std::min<std::uint64_t>(bytes_, 4096));
    file_.file().read_at(size - found.size(), found.data(), found.size());
  }
  std::string stored = found;
  archive.keep(stored);
  archive.require(stored == found);
}

void RowWriter::commit() {
  const std::uint64_t rows = bytes_ / format_.row_bytes();
  if (format_.kind() == TableKind::npy && rows != planned_rows_) file_.file().write_at(0, format_.header(rows));
  file_.commit();
}

std::string RowKeeper::digest(Chunk& chunk) const {
  const kernel::ChunkView shape = chunk.shape();
  const auto slot_of = [&](std::uint64_t member) {
    return std::clamp(member, shape.first, shape.first + shape.count) - shape.first;
  };
  const std::size_t head_end = slot_of(members_);
  const std::size_t tail_begin = std::max(head_end, slot_of(plan_.members() - std::min(members_, plan_.members())));
  if (head_end == 0 && tail_begin == shape.count) return {};
  std::string packet;
  const auto keep = [&](const double* cells) {
    packet += bytes_of(cells, plan_.labels().size() + shape.columns.status() + 2);
  };
  for_each_row(plan_, chunk.fetch(), 0, head_end, keep);
  for_each_row(plan_, chunk.fetch(), tail_begin, shape.count, keep);
  return packet;
}

void RowKeeper::absorb(std::uint64_t, std::size_t, std::string_view packet) {
  const std::vector<double> more = unpack(packet);
  cells_.insert(cells_.end(), more.begin(), more.end());
}

std::string RowKeeper::preview(std::size_t width) const {
  constexpr std::size_t shown = 15;
  const TableFormat format(TableKind::csv, row_columns(plan_));
  const std::size_t columns = format.columns().size();
  const std::size_t rows = cells_.size() / columns;
  std::vector<std::vector<std::string>> lines(1);
  for (const TableColumn& column : format.columns()) lines[0].push_back(column.name);
  const bool gap = rows > 2 * shown + 1 || plan_.members() > 2 * members_;
  for (std::size_t row = 0; row < rows; ++row) {
    if (gap && row == std::min(shown, rows / 2)) lines.push_back({"..."});
    if (!gap || row < shown || row + shown >= rows) lines.push_back(format.shortened(&cells_[row * columns]));
  }
  return aligned(std::move(lines), width) + (gap ? "(shortened; pipe the output or use -o for every row)\n" : "");
}

} // namespace shoal
