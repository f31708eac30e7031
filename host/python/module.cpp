// `shoal._core`: a session's functions for Python. The package's own files give them their public form.
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>
#include <shoal/host/explorer/explorer.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/formats/text/table_file.hpp>
#include <shoal/host/io/member_table.hpp>
#include <shoal/host/python/bindings.hpp>

#include <fmt/format.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstring>

namespace shoal {
namespace {

using Session = System::Session;
using Numbers = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Given = std::tuple<std::string, std::string, std::variant<bool, std::uint64_t, std::string, Numbers>>;

/// Lets any thread see Ctrl-C while the GIL is released. Python's own handler still runs, and raises afterwards.
class InterruptWatch {
public:
  explicit InterruptWatch(bool on_main_thread) {
    if (!on_main_thread) return;
    sigaction(SIGINT, nullptr, &shared().python);
    watching_ = shared().python.sa_handler != SIG_IGN && shared().python.sa_handler != SIG_DFL &&
                (shared().python.sa_flags & SA_SIGINFO) == 0;
    shared().seen = false;
    struct sigaction ours = shared().python;
    ours.sa_handler = [](int number) {
      shared().seen = true;
      shared().python.sa_handler(number);
    };
    if (watching_) sigaction(SIGINT, &ours, nullptr);
  }
  InterruptWatch(const InterruptWatch&) = delete;
  InterruptWatch& operator=(const InterruptWatch&) = delete;
  ~InterruptWatch() {
    if (watching_) sigaction(SIGINT, &shared().python, nullptr);
  }

  [[nodiscard]] bool seen() const { return watching_ && shared().seen; }

private:
  struct Shared {
    struct sigaction python;
    std::atomic<bool> seen;
  };
  /// A signal handler can reach nothing but static storage.
  static Shared& shared() {
    static Shared state{};
    return state;
  }

  bool watching_ = false;
};

/// Tells a Python function how far long work has come, ten times a second, from whichever thread knows.
class Progress {
public:
  explicit Progress(nb::handle show) : show_(show) {}

  void operator()(double fraction) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || Clock::now() < due_) return;
    const nb::gil_scoped_acquire held;
    try {
      show_(fraction);
    } catch (const nb::python_error&) { // NOLINT(bugprone-empty-catch): Ctrl-C has been seen, and a bar is no result
    }
    due_ = Clock::now() + interval;
  }

private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds first_delay{500}, interval{100};

  nb::handle show_;
  std::mutex mutex_;
  Clock::time_point due_ = Clock::now() + first_delay;
};

/// Keywords as `_request.py` makes them: each a name, a label and a value.
struct Call {
  std::vector<commands::Argument> arguments;
  bool on_main_thread;
  nb::callable show_progress;

  Call(const std::vector<Given>& keywords, bool main_thread, nb::callable progress)
      : on_main_thread(main_thread), show_progress(std::move(progress)) {
    for (const auto& [name, label, given] : keywords) {
      commands::Argument& argument = arguments.emplace_back(commands::Argument{name, {}, label});
      std::visit(
          [&]<class T>(const T& value) {
            if constexpr (std::is_same_v<T, Numbers>)
              argument.value = std::vector(value.data(), value.data() + value.size());
            else argument.value = value;
          },
          given);
    }
  }

  template <class Work> auto make(const Work& work) const {
    try {
      const InterruptWatch watch(on_main_thread);
      Progress progress(show_progress);
      const nb::gil_scoped_release released;
      return work(Caller{.spelling = Spelling::python,
                         .monitor = {std::ref(progress), [&] { return watch.seen(); }},
                         .wants_arrays = true});
    } catch (const Interrupted&) {
      if (PyErr_CheckSignals() == 0) PyErr_SetNone(PyExc_KeyboardInterrupt);
      throw nb::python_error();
    }
  }
};

std::shared_ptr<TablePoints> points_from(const std::string& name, const nb::bytes& bytes) {
  auto points = std::make_shared<TablePoints>();
  for (std::size_t at = 0; at < bytes.size(); at += sizeof(TablePoints::value_type)) {
    auto& point = points->emplace_back();
    std::memcpy(point.data(), bytes.c_str() + at, sizeof point);
    const std::string fault =
        std::isfinite(point[0]) && std::isfinite(point[1]) ? fault_of_last(*points) : "it is not finite";
    if (!fault.empty()) throw InputError(fmt::format("table {}, position {}: {}", name, points->size() - 1, fault));
  }
  return points;
}

void bind_explorer(nb::module_& module) {
  using explorer::Explorer;
  nb::class_<Explorer>(module, "Explorer")
      .def("__init__",
           [](Explorer* self, const Session& session, const Call& call, std::uint64_t port) {
             with_spelling(Spelling::python, [&] { new (self) Explorer(*session.model.source, call.arguments, port); });
           })
      .def("address", &Explorer::address)
      .def("open_browser", &Explorer::open_browser);
}

void bind(nb::module_& module) {
  module.attr("version") = std::string(version);
  const nb::exception<Error> error(module, "Error", PyExc_RuntimeError);
  const nb::exception<InputError> input_error(module, "InputError",
                                              nb::make_tuple(error, nb::handle(PyExc_ValueError)));
  module.def("catalogue", [] {
    std::map<std::string, std::string> titles;
    for (const auto& [name, title] : catalogue()) titles[name] = title;
    return titles;
  });
  module.def("options", [] {
    std::vector<std::tuple<std::string, std::string, std::string>> rows;
    for (const Option& option : all_options()) rows.emplace_back(option.keyword, option.long_name(), option.help);
    return rows;
  });
  bind_records(module);
  bind_results(module);
  bind_explorer(module);
  nb::class_<Call>(module, "Call").def(nb::init<const std::vector<Given>&, bool, nb::callable>());
  nb::class_<Session>(module, "Session")
      .def("__init__",
           [](Session* self, const std::string& name, const std::string& text, bool ignores_case,
              const std::map<std::string, nb::bytes>& tables) {
             Source source{name, text, ignores_case};
             for (const auto& [table, bytes] : tables) source.tables[table] = points_from(table, bytes);
             new (self) Session(source);
           })
      .def("tables",
           [](const Session& session) {
             nb::dict tables;
             for (const auto& [name, points] : session.model.source->tables)
               tables[name.c_str()] = bytes_from(bytes_of(points->data(), points->size()));
             return tables;
           })
      .def_static("load", [](const std::string& name) { return std::make_shared<Session>(find_model(name)); })
      .def("source",
           [](const Session& session) {
             return nb::make_tuple(session.model.name, session.model.source->text, session.model.source->ignores_case);
           })
      .def("warnings", [](const Session& session) { return session.model.source->warnings; })
      .def("states", [](const Session& session) { return session.model.state_names(); })
      .def("is_label",
           [](const Session& session, const std::string& name, bool holds_text) {
             return holds_text ? !session.model.find(name) : names_a_label(session.model, name);
           })
      .def("parameters",
           [](const Session& session) {
             nb::dict named;
             for (const auto& [name, value] : session.model.named_parameters()) named[name.c_str()] = value;
             return named;
           })
      .def("rates", [](const Session& session, double t,
                       const std::vector<double>& x) { return Flow(session.model).rates(t, x); })
      .def("label",
           [](const Session& session, const std::string& name) {
             const std::optional<Variable> variable = session.model.find(name);
             return variable ? session.model.label(*variable) : name;
           })
      .def("run",
           [](Session& session, const Call& call, int keeping_gpu) {
             return call.make([&](Caller caller) {
               if (keeping_gpu >= 0) caller.keeping_gpu = keeping_gpu;
               return session.run(call.arguments, std::move(caller));
             });
           })
      .def("jacobian",
           [](Session& session, const Call& call) {
             return call.make([&](Caller caller) { return session.jacobian(call.arguments, std::move(caller)); });
           })
      .def("perform", [](Session& session, const std::string& command, const Call& call, bool draws) {
        return call.make([&](Caller caller) {
          caller.wants_figure = draws;
          return session.study(command, call.arguments, std::move(caller));
        });
      });
}

} // namespace
} // namespace shoal

NB_MODULE(_core, module) { shoal::bind(module); }
