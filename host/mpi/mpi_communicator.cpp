// A communicator of MPI ranks. MPI's own errors end the job, as they do by default.
#include <shoal/host/base/error.hpp>
#include <shoal/host/mpi/launch.hpp>

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <climits>
#include <deque>
#include <thread>

namespace shoal {
namespace {

/// Polls until `ready`. MPI's own waits spin, which would take a core from the threads and ranks still at work.
template <class Ready> void wait_until(const Ready& ready) {
  for (int tries = 0; !ready(); ++tries)
    if (tries > 200) std::this_thread::sleep_for(std::chrono::microseconds(50));
}

void complete(MPI_Request& request) {
  wait_until([&] {
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done != 0;
  });
}

class MpiCommunicator : public Communicator {
public:
  MpiCommunicator() {
    int level = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
    if (level < MPI_THREAD_SERIALIZED) throw Error("this MPI library cannot be called from several threads in turn");
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    if (size_ == 1) {
      MPI_Finalize();
      throw Error(
          "the launcher started " + std::to_string(launched_processes()) +
          " processes, but this MPI library sees only one, so each would do the whole run. Use the library's own "
          "mpirun, or another choice of `srun --mpi=list`");
    }
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &local_rank_);
    MPI_Comm_size(machine, &local_size_);
    MPI_Comm_free(&machine);
  }
  MpiCommunicator(const MpiCommunicator&) = delete;
  MpiCommunicator& operator=(const MpiCommunicator&) = delete;
  ~MpiCommunicator() override { MPI_Finalize(); }

  [[nodiscard]] unsigned rank() const override { return rank_; }
  [[nodiscard]] unsigned size() const override { return size_; }
  [[nodiscard]] unsigned local_rank() const override { return local_rank_; }
  [[nodiscard]] unsigned local_size() const override { return local_size_; }

  void send(std::string message) override {
    if (message.size() > INT_MAX) throw Error("one chunk's results are too large for an MPI message");
    leave_pending(7);
    auto& [bytes, request] = outbox_.emplace_back(std::move(message), MPI_REQUEST_NULL);
    // Synchronous, so that a fast rank cannot pile its messages up in the leader's memory.
    MPI_Issend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, 0, 0, MPI_COMM_WORLD, &request);
  }

  std::string receive(unsigned from) override {
    MPI_Status status;
    wait_until([&] {
      int there = 0;
      MPI_Iprobe(static_cast<int>(from), 0, MPI_COMM_WORLD, &there, &status);
      return there != 0;
    });
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    std::string message(size, '\0');
    MPI_Recv(message.data(), size, MPI_BYTE, static_cast<int>(from), 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return message;
  }

  void abort(int exit_code) override { MPI_Abort(MPI_COMM_WORLD, exit_code); }

  std::uint64_t broadcast(std::uint64_t value) override {
    leave_pending(0);
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibcast(&value, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD, &request);
    complete(request);
    return value;
  }

  std::uint64_t least(std::uint64_t value) override {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_MIN, MPI_COMM_WORLD);
    return value;
  }

  void sum(std::span<std::uint64_t> values) override {
    MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : values.data(), values.data(), static_cast<int>(values.size()), MPI_UINT64_T,
               MPI_SUM, 0, MPI_COMM_WORLD);
  }

private:
  void leave_pending(std::size_t most) {
    for (; outbox_.size() > most; outbox_.pop_front()) complete(outbox_.front().second);
  }

  int rank_ = 0, size_ = 1, local_rank_ = 0, local_size_ = 1;
  std::deque<std::pair<std::string, MPI_Request>> outbox_;
};

} // namespace

std::unique_ptr<Communicator> join_launch() {
  return launched_processes() > 1 ? std::make_unique<MpiCommunicator>() : nullptr;
}

} // namespace shoal
