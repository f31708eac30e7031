// A piece ends at a value that has several users, or at one whose tree has grown large.
#include <shoal/host/codegen/pieces.hpp>

#include <algorithm>

namespace shoal {
namespace {

class Cutter {
public:
  explicit Cutter(const Code& code)
      : code_(code), count_(code.instructions.size()), users_(count_), is_kept_(count_), last_piece_(count_, SIZE_MAX) {
    // What an assignment would overwrite must be kept first.
    for (const std::size_t result : code.results) users_[result] += code.overwrites_inputs() ? 2 : 1;
    for (std::size_t i = count_; i-- > 0;)
      for (const std::size_t operand : code.instructions[i].operands) users_[operand] += is_repeated(i) ? users_[i] : 1;
  }

  std::vector<Piece> run(std::size_t largest) {
    std::vector<std::size_t> sizes(count_);
    std::vector<int> levels(count_);
    int top = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      const Instruction& instruction = code_.instructions[i];
      const bool is_at_risk = code_.overwrites_inputs() && instruction.op != Op::constant && users_[i] > 1;
      if (instruction.is_load() && !is_at_risk) continue;
      for (const std::size_t operand : instruction.operands) {
        sizes[i] += sizes[operand];
        levels[i] = std::max(levels[i], levels[operand]);
      }
      if (is_repeated(i)) continue;
      ++sizes[i];
      if (sizes[i] <= largest / 2 && users_[i] < 2) continue;
      add_piece(levels[i], i, std::nullopt);
      is_kept_[i] = true;
      sizes[i] = 0;
      ++levels[i];
      top = std::max(top, levels[i]);
    }
    for (std::size_t k = 0; k < code_.results.size(); ++k) add_piece(top, code_.results[k], k);
    return std::move(pieces_);
  }

private:
  /// A mask has no place among the temporaries, and a sign is not worth one.
  [[nodiscard]] bool is_repeated(std::size_t i) const {
    const Op op = code_.instructions[i].op;
    return is_logical(op) || (op == Op::neg && !code_.overwrites_inputs());
  }

  void add_piece(int level, std::size_t result, std::optional<std::size_t> assignment) {
    pieces_.push_back({level, {}, result, assignment});
    add_tree(result);
  }

  void add_tree(std::size_t i) {
    if (code_.instructions[i].is_load() || is_kept_[i] || last_piece_[i] == pieces_.size()) return;
    for (const std::size_t operand : code_.instructions[i].operands) add_tree(operand);
    last_piece_[i] = pieces_.size();
    pieces_.back().body.push_back(i);
  }

  const Code& code_;
  std::size_t count_;
  std::vector<int> users_;
  std::vector<bool> is_kept_;
  std::vector<std::size_t> last_piece_; ///< That computes each instruction, counted from 1.
  std::vector<Piece> pieces_;
};

} // namespace

bool is_long(const Code& code) {
  const std::size_t loads = std::ranges::count_if(code.instructions, &Instruction::is_load);
  return code.instructions.size() - loads + code.assignments.size() > longest_straight;
}

std::vector<Piece> pieces_of(const Code& code, std::size_t largest) { return Cutter(code).run(largest); }

std::vector<std::size_t> loads_in_order_of_use(const Code& code) {
  std::vector<std::size_t> read;
  const auto read_operands = [&](std::size_t i) {
    read.insert(read.end(), code.instructions[i].operands.begin(), code.instructions[i].operands.end());
  };
  if (is_long(code)) {
    for (const Piece& piece : pieces_of(code, piece_sizes[0])) {
      std::ranges::for_each(piece.body, read_operands);
      read.push_back(piece.result);
    }
  } else {
    for (std::size_t i = 0; i < code.instructions.size(); ++i) {
      read_operands(i);
      if (std::ranges::count(code.results, i) > 0) read.push_back(i);
    }
  }
  std::erase_if(read, [&](std::size_t i) { return !code.instructions[i].is_load(); });
  return read;
}

} // namespace shoal
