// Builds and prints JSON.
#include <shoal/host/commands/json.hpp>

namespace shoal::commands {
namespace {

class JsonWriter final : public Writer {
public:
  explicit JsonWriter(Json& whole) : keyed_(&whole) {}

  void null() override { next() = nullptr; }
  void boolean(bool value) override { next() = value; }
  void integer(std::int64_t value) override { next() = value; }
  void count(std::uint64_t value) override { next() = value; }
  void real(double value) override { next() = value; }
  void complex(std::complex<double> value) override { next() = {value.real(), value.imag()}; }
  void text(std::string_view value) override { next() = value; }

  void begin_list(Numbers) override { open(Json::array()); }
  void begin_object(const Record* record) override {
    open(Json::object());
    // An ordered object copies all that it holds when it grows.
    if (record) open_.back()->get_ref<Json::object_t&>().reserve(record->fields.size());
  }
  void key(std::string_view name) override { keyed_ = &(*open_.back())[std::string(name)]; }
  void end() override { open_.pop_back(); }

private:
  Json& next() { return !open_.empty() && open_.back()->is_array() ? open_.back()->emplace_back() : *keyed_; }

  void open(Json empty) {
    Json& place = next();
    place = std::move(empty);
    open_.push_back(&place);
  }

  std::vector<Json*> open_; ///< Only the last one grows, so none of them moves.
  Json* keyed_;
};

} // namespace

Json json_of(const Record& record, const void* subject) {
  Json whole;
  JsonWriter writer(whole);
  record.write(writer, subject);
  return whole;
}

std::string json_text(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

} // namespace shoal::commands
