// Streams, whose work is put off until something waits for it, so that a missing wait gives wrong results.
#include "state.hpp"

#include <condition_variable>

namespace shoal::emulator {
namespace {

std::condition_variable_any& progress() {
  static auto& only = *new std::condition_variable_any;
  return only;
}

Stream default_stream(int device) {
  static auto& all = *new std::map<int, Stream>;
  Stream& own = all[device];
  if (!own) (own = std::make_shared<CUstream_st>())->device = device;
  return own;
}

void push(CUstream_st& stream, std::function<void()> work) {
  stream.queue.push_back(std::move(work));
  ++stream.queued;
}

void follow_default_stream(const Stream& stream) {
  const Stream standard = default_stream(stream->device);
  if (stream->follows_default) enqueue_wait(stream, {standard, standard->queued});
  if (stream != standard) return;
  for (const auto& [handle, other] : streams())
    if (other->device == stream->device && other->follows_default) enqueue_wait(stream, {other, other->queued});
}

} // namespace

std::map<cudaStream_t, Stream>& streams() {
  static auto& all = *new std::map<cudaStream_t, Stream>;
  return all;
}

unsigned& device_flags(int device) {
  static auto& all = *new std::map<int, unsigned>;
  return all[device];
}

Stream find_stream(cudaStream_t handle) {
  if (!handle || handle == cudaStreamLegacy) return default_stream(bind_context());
  const auto found = streams().find(handle);
  require(found != streams().end(), cudaErrorInvalidResourceHandle);
  return found->second;
}

Mark end_of(cudaStream_t handle) {
  const Stream stream = find_stream(handle);
  follow_default_stream(stream);
  return {stream, stream->queued};
}

void enqueue(cudaStream_t handle, std::function<void()> work) {
  const Stream stream = end_of(handle).stream;
  require(stream->device == bind_context(), cudaErrorInvalidResourceHandle);
  push(*stream, std::move(work));
}

void enqueue_wait(const Stream& stream, const Mark& mark) {
  if (mark.reached()) return;
  push(*stream, [mark] {
    const std::scoped_lock lock(state_mutex());
    reach(mark);
  });
}

void reach(const Mark& mark) {
  while (!mark.reached()) {
    CUstream_st& stream = *mark.stream;
    if (stream.busy) {
      progress().wait(state_mutex());
      continue;
    }
    const std::function<void()> work = std::move(stream.queue.front());
    stream.queue.pop_front();
    stream.busy = true;
    state_mutex().unlock();
    work();
    state_mutex().lock();
    stream.busy = false;
    ++stream.done;
    progress().notify_all();
  }
}

void wait_for(const Mark& mark, bool blocking) {
  if (!mark.stream) return;
  blocking = blocking || (device_flags(mark.stream->device) & cudaDeviceScheduleBlockingSync) != 0;
  if (!mark.reached()) ++(blocking ? machine().blocking_waits : machine().spinning_waits);
  reach(mark);
  const int fault = device_at(mark.stream->device).fault;
  require(fault == 0, static_cast<cudaError_t>(fault));
}

void finish_device(int device) {
  std::vector<Mark> ends = {{default_stream(device), default_stream(device)->queued}};
  for (const auto& [handle, stream] : streams())
    if (stream->device == device || device == on_host) ends.push_back({stream, stream->queued});
  for (const Mark& end : ends) reach(end);
}

} // namespace shoal::emulator
