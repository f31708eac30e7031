// An ensemble's results as rows: one for each member, or for each member and saved time.
#pragma once

#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/ensemble/scheduling/execute.hpp>
#include <shoal/host/io/table_format.hpp>

namespace shoal {

std::vector<TableColumn> row_columns(const Plan& plan);

/// Calls `row(cells)` for each row of the members in the slots from `begin` up to `end`. A member that ends
/// early has rows for the times that it reached, and then one for its last state.
void for_each_row(const Plan& plan, const kernel::ChunkView& chunk, std::size_t begin, std::size_t end,
                  const std::function<void(const double*)>& row);

/// Streams the rows to a file or to standard output.
class RowWriter : public Sink {
public:
  /// A rank that only digests opens no file.
  RowWriter(const Plan& plan, const std::string& path, bool absorbs = true);

  [[nodiscard]] bool fetches(std::uint64_t, std::size_t) const override { return true; }
  [[nodiscard]] double packet_bytes() const override;
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;
  void keep(Archive& archive) override;
  [[nodiscard]] bool can_resume() const { return file_.is_staged(); }
  void commit();

private:
  void hash_file(std::uint64_t size);

  const Plan& plan_;
  TableFormat format_;
  OutputFile file_;
  std::uint64_t planned_rows_;
  std::uint64_t bytes_ = 0; ///< After the header.
  RunningDigest written_;   ///< Of the file's first `hashed_` bytes.
  std::uint64_t hashed_ = 0;
};

/// Keeps the rows of the first and the last `members` members, for a terminal or a report.
class RowKeeper : public Sink {
public:
  RowKeeper(const Plan& plan, std::uint64_t members) : plan_(plan), members_(members) {}

  [[nodiscard]] bool fetches(std::uint64_t first, std::size_t count) const override {
    return first < members_ || first + count + members_ > plan_.members();
  }
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;

  void keep(Archive& archive) override { archive.keep(cells_); }

  [[nodiscard]] const std::vector<double>& cells() const { return cells_; }
  /// The first and last few rows, lined up.
  [[nodiscard]] std::string preview(std::size_t width) const;

private:
  const Plan& plan_;
  std::uint64_t members_;
  std::vector<double> cells_;
};

} // namespace shoal
