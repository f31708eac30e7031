// `shoal._core`: a session's functions for Python. The package's own files give them their public form.
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>
#include <shoal/host/cpp/session.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/io/member_table.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/plot/render.hpp>

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <atomic>
#include <csignal>
#include <cstring>

namespace shoal {
namespace {

namespace nb = nanobind;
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

/// Keywords as `_request.py` makes them: each a name, a label and a value.
struct Call {
  std::vector<commands::Argument> arguments;
  bool on_main_thread;

  Call(const std::vector<Given>& keywords, bool main_thread) : on_main_thread(main_thread) {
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
      const nb::gil_scoped_release released;
      return work(
          Caller{.spelling = Spelling::python, .monitor = {{}, [&] { return watch.seen(); }}, .wants_arrays = true});
    } catch (const Interrupted&) {
      if (PyErr_CheckSignals() == 0) PyErr_SetNone(PyExc_KeyboardInterrupt);
      throw nb::python_error();
    }
  }
};

nb::bytes bytes_from(std::string_view bytes) { return nb::bytes(bytes.data(), bytes.size()); }

/// For drawing on a matplotlib axis.
commands::Json panel_json(const plot::Panel& panel, const plot::Theme& theme) {
  const auto scale = [](const plot::Scale& one) {
    return commands::Json{{"label", one.label},
                          {"limits", {one.lower, one.upper}},
                          {"log", one.log},
                          {"names", one.names ? commands::Json(*one.names) : commands::Json()}};
  };
  commands::Json json = {{"x", scale(panel.x)},
                         {"y", scale(panel.y)},
                         {"paper", theme.paper},
                         {"title", panel.title},
                         {"series", commands::Json::array()}};
  if (panel.image) json["image"] = {panel.image->height, panel.image->width};
  if (panel.bar) json["bar"] = {{"scale", scale(panel.bar->scale)}, {"colours", panel.bar->colours}};
  for (const plot::Series& one : panel.series)
    json["series"].push_back({{"kind", one.kind},
                              {"points", one.points},
                              {"colour", theme.colour(one)},
                              {"label", one.label},
                              {"weight", one.weight},
                              {"opacity", one.opacity},
                              {"dashed", one.dashed},
                              {"directed", one.directed},
                              {"shape", one.shape},
                              {"fill", one.fill},
                              {"note", one.note}});
  return json;
}

void bind_results(nb::module_& module) {
  using Data = RunOutcome;
  nb::class_<Data>(module, "Run")
      .def(
          "values",
          [](const Data& data) {
            return nb::ndarray<nb::numpy, double>(const_cast<double*>(data.results->column(0).data()),
                                                  {data.plan->width(), data.results->members()});
          },
          nb::rv_policy::reference_internal)
      .def("names", &Data::names)
      .def("saved_names", [](const Data& data) { return data.plan->saved_names(); })
      .def("inputs", [](const Data& data) { return data.plan->input_names.size(); })
      .def("shape", [](const Data& data) { return data.plan->design.shape; })
      .def("labels",
           [](const Data& data) {
             nb::dict labels;
             for (const auto& [name, texts] : data.plan->labels()) labels[name.c_str()] = texts;
             return labels;
           })
      .def("times", [](const Data& data) { return data.times; })
      .def("saves", [](const Data& data) { return data.saves; })
      .def("warnings", [](const Data& data) { return data.warnings; })
      .def("report", [](const Data& data) { return commands::json_text(commands::reply_to(data, {}).report); });

  using commands::Reply;
  nb::class_<Reply>(module, "Outcome")
      .def("report", [](const Reply& reply) { return reply.json(); })
      .def("text", [](const Reply& reply) { return reply.text; })
      .def("panels",
           [](const Reply& reply) { return reply.outcome->figure ? reply.outcome->figure->panels.size() : 0; })
      .def("panel",
           [](const Reply& reply, std::size_t i) {
             return commands::json_text(
                 panel_json(reply.outcome->figure.value().panels.at(i), plot::Theme::of(reply.outcome->figure->style)));
           })
      .def("pixels",
           [](const Reply& reply, std::size_t i) {
             const std::vector<std::uint32_t>& pixels = reply.outcome->figure.value().panels.at(i).image.value().pixels;
             return bytes_from(bytes_of(pixels.data(), pixels.size()));
           })
      .def(
          "raster",
          [](const Reply& reply) {
            const Raster& raster = reply.outcome->raster.value();
            const nb::dlpack::dtype type =
                raster.type == "<i2" ? nb::dtype<std::int16_t>() : nb::dtype<std::uint64_t>();
            return nb::ndarray<nb::numpy, nb::ro>(raster.bytes.data(), {raster.height, raster.width}, nb::handle(), {},
                                                  type);
          },
          nb::rv_policy::reference_internal)
      .def(
          "png",
          [](const Reply& reply) { return bytes_from(plot::render(reply.outcome->figure.value(), plot::Format::png)); })
      .def(
          "save",
          [](const Reply& reply, const std::string& path) { write_picture(reply.outcome->figure.value(), path); },
          nb::call_guard<nb::gil_scoped_release>());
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
  bind_results(module);
  nb::class_<Call>(module, "Call").def(nb::init<const std::vector<Given>&, bool>());
  nb::class_<Session>(module, "Session")
      .def("__init__",
           [](Session* self, const std::string& name, const std::string& text, bool ignores_case,
              const std::map<std::string, nb::bytes>& tables) {
             Source source{name, text, ignores_case};
             for (const auto& [table, bytes] : tables) {
               TablePoints points(bytes.size() / sizeof(TablePoints::value_type));
               std::memcpy(points.data(), bytes.c_str(), points.size() * sizeof points[0]);
               source.tables[table] = std::make_shared<TablePoints>(std::move(points));
             }
             new (self) Session(std::move(source));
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
      .def("run",
           [](Session& session, const Call& call) {
             return call.make([&](Caller caller) { return session.run(call.arguments, std::move(caller)); });
           })
      .def("perform", [](Session& session, const std::string& command, const Call& call, bool draws) {
        return call.make([&](Caller caller) {
          caller.wants_figure = draws;
          return session.perform(command, call.arguments, std::move(caller));
        });
      });
}

} // namespace
} // namespace shoal

NB_MODULE(_core, module) { shoal::bind(module); }
