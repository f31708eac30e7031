// A chunk with such members is brought to the host, and their columns are replaced.
#include <shoal/host/ensemble/scheduling/stiff_rescue.hpp>

#include <shoal/host/ensemble/scheduling/results.hpp>

namespace shoal {

class StiffRescue::RescuingWorker : public Worker {
public:
  RescuingWorker(std::unique_ptr<Worker> worker, StiffRescue& rescue) : worker_(std::move(worker)), rescue_(rescue) {}

  [[nodiscard]] int gpu() const override { return worker_->gpu(); }
  [[nodiscard]] std::size_t capacity() const override { return worker_->capacity(); }
  void add_canvas(std::span<std::uint64_t> sums) override { worker_->add_canvas(sums); }
  void solve(std::uint64_t first, std::size_t count, const ChunkProgress& progress) override {
    worker_->solve(first, count, progress);
  }

  std::unique_ptr<Chunk> results(std::size_t begin, std::size_t count) override {
    std::unique_ptr<Chunk> chunk = worker_->results(begin, count);
    if (chunk->counts()[kernel::CountPass::first_status + kernel::max_steps] == 0) return chunk;
    const kernel::ChunkView view = chunk->fetch();
    values_.clear();
    for (kernel::u32 i = 0; i < view.columns.in_chunk(); ++i)
      values_.insert(values_.end(), view.column(i), view.column(i) + count);
    const kernel::ChunkView mended{values_.data(), view.first, view.count, view.columns};
    rescue_.mend(mended, values_.data());
    return std::make_unique<HostChunk>(mended);
  }

private:
  std::unique_ptr<Worker> worker_;
  StiffRescue& rescue_;
  std::vector<double> values_;
};

void StiffRescue::wrap(Workers& workers) {
  for (std::unique_ptr<Worker>& worker : workers.all)
    worker = std::make_unique<RescuingWorker>(std::move(worker), *this);
}

void StiffRescue::mend(const kernel::ChunkView& chunk, double* values) {
  Design design = plan_.design;
  design.picks.clear();
  std::vector<std::size_t> slots;
  for (std::size_t slot = 0; slot < chunk.count; ++slot) {
    if (chunk.column(chunk.columns.status())[slot] != double{kernel::max_steps}) continue;
    slots.push_back(slot);
    design.picks.push_back(plan_.design.picks.empty() ? chunk.first + slot : plan_.design.picks[chunk.first + slot]);
  }
  SolverSettings settings = plan_.settings;
  settings.method = &method_for(MethodRole::stiff);
  settings.stiff_after = 0;
  const Plan plan(*plan_.for_stiff_members, settings, std::move(design));
  // Each of these runs takes all the cores by itself.
  const std::scoped_lock lock(mutex_);
  const Results solved = collect(plan, backend_.for_few_members(), monitor_);
  for (std::size_t i = 0; i < plan.width(); ++i)
    for (std::size_t m = 0; m < slots.size(); ++m) values[i * chunk.count + slots[m]] = solved.column(i)[m];
  // Only the sums of the work count, so one member may bear all.
  for (kernel::u32 kind = 0; kind < chunk.columns.work_kinds; ++kind)
    values[std::size_t{chunk.columns.work(kind)} * chunk.count + slots[0]] +=
        static_cast<double>(solved.tally.work.at(kind));
  members_ += slots.size();
}

} // namespace shoal
