// `shoal._core`: a session's functions for Python. The package's own files give them their public form.
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>
#include <shoal/host/cpp/session.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/plot/render.hpp>

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <atomic>
#include <csignal>

namespace shoal {
namespace {

namespace nb = nanobind;
using Session = System::Session;
using Numbers = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Words = std::vector<std::pair<std::string, std::string>>;
using Given = std::vector<std::pair<std::string, std::variant<std::string, Numbers>>>;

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

/// A request as `_request.py` makes it.
struct Call {
  Request request;
  bool on_main_thread;

  Call(std::map<std::string, double> set, const Given& vary, const Given& members, const Words& options,
       bool main_thread)
      : on_main_thread(main_thread) {
    const auto copy = [](const Numbers& numbers) {
      return std::vector(numbers.data(), numbers.data() + numbers.size());
    };
    request.set = std::move(set);
    request.options = {options.begin(), options.end()};
    for (const auto& [name, values] : members) request.members[name] = copy(std::get<Numbers>(values));
    for (const auto& [name, values] : vary) {
      if (const auto* text = std::get_if<std::string>(&values)) request.vary.push_back({name, *text});
      else request.vary.push_back({name, copy(std::get<Numbers>(values))});
    }
  }

  template <class Work> auto make(const Work& work) {
    try {
      const InterruptWatch watch(on_main_thread);
      request.cancelled = [&] { return watch.seen(); };
      const nb::gil_scoped_release released;
      return work(request);
    } catch (const Interrupted&) {
      if (PyErr_CheckSignals() == 0) PyErr_SetNone(PyExc_KeyboardInterrupt);
      throw nb::python_error();
    }
  }
};

nb::bytes bytes_from(std::string_view bytes) { return nb::bytes(bytes.data(), bytes.size()); }

/// For drawing on a matplotlib axis.
cli::Json panel_json(const plot::Panel& panel, const plot::Theme& theme) {
  const auto scale = [](const plot::Scale& one) {
    return cli::Json{{"label", one.label},
                     {"limits", {one.lower, one.upper}},
                     {"log", one.log},
                     {"names", one.names ? cli::Json(*one.names) : cli::Json()}};
  };
  cli::Json json = {
      {"x", scale(panel.x)}, {"y", scale(panel.y)}, {"paper", theme.paper}, {"series", cli::Json::array()}};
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
  using Data = Table::Data;
  nb::class_<Data>(module, "Run")
      .def(
          "values",
          [](const Data& data) {
            return nb::ndarray<nb::numpy, double>(const_cast<double*>(data.results.column(0).data()),
                                                  {data.plan.width(), data.results.members()});
          },
          nb::rv_policy::reference_internal)
      .def("names", &Data::names)
      .def("saved_names", [](const Data& data) { return data.plan.saved_names(); })
      .def("inputs", [](const Data& data) { return data.plan.input_names.size(); })
      .def("shape", [](const Data& data) { return data.plan.design.shape; })
      .def("times", [](const Data& data) { return data.plan.settings.save_times; })
      .def("warnings", [](const Data& data) { return data.warnings; })
      .def("report", [](const Data& data) { return cli::json_text(data.outcome.report); });

  using cli::Outcome;
  nb::class_<Outcome>(module, "Outcome")
      .def("report", [](const Outcome& outcome) { return cli::json_text(outcome.report); })
      .def("text", [](const Outcome& outcome) { return outcome.text; })
      .def("panels", [](const Outcome& outcome) { return outcome.figure ? outcome.figure->panels.size() : 0; })
      .def("panel",
           [](const Outcome& outcome, std::size_t i) {
             return cli::json_text(
                 panel_json(outcome.figure.value().panels.at(i), plot::Theme::of(outcome.figure->style)));
           })
      .def("pixels",
           [](const Outcome& outcome, std::size_t i) {
             const std::vector<std::uint32_t>& pixels = outcome.figure.value().panels.at(i).image.value().pixels;
             return bytes_from(bytes_of(pixels.data(), pixels.size()));
           })
      .def(
          "raster",
          [](const Outcome& outcome) {
            const cli::Raster& raster = outcome.raster.value();
            const nb::dlpack::dtype type =
                raster.type == "<i2" ? nb::dtype<std::int16_t>() : nb::dtype<std::uint64_t>();
            return nb::ndarray<nb::numpy, nb::ro>(raster.bytes.data(), {raster.height, raster.width}, nb::handle(), {},
                                                  type);
          },
          nb::rv_policy::reference_internal)
      .def("png",
           [](const Outcome& outcome) { return bytes_from(plot::render(outcome.figure.value(), plot::Format::png)); })
      .def(
          "save",
          [](const Outcome& outcome, const std::string& path) { cli::write_picture(outcome.figure.value(), path); },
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
  nb::class_<Call>(module, "Call")
      .def(nb::init<std::map<std::string, double>, const Given&, const Given&, const Words&, bool>());
  nb::class_<Session>(module, "Session")
      .def("__init__", [](Session* self, const std::string& name, const std::string& text,
                          bool ignores_case) { new (self) Session({name, text, ignores_case}); })
      .def_static("load", [](const std::string& name) { return std::make_shared<Session>(find_model(name)); })
      .def("source",
           [](const Session& session) {
             return nb::make_tuple(session.model.name, session.model.source->text, session.model.source->ignores_case);
           })
      .def("warnings", [](const Session& session) { return session.model.source->warnings; })
      .def("states", [](const Session& session) { return session.model.state_names(); })
      .def("parameters",
           [](const Session& session) {
             nb::dict named;
             const std::vector<double> values = session.model.parameter_values();
             for (std::size_t i = 0; i < values.size(); ++i)
               named[session.model.parameters[i].name.c_str()] = values[i];
             return named;
           })
      .def("run", [](Session& session,
                     Call& call) { return call.make([&](const Request& request) { return session.run(request); }); })
      .def("perform", [](const Session& session, const std::string& command, Call& call, bool draws) {
        return call.make([&](const Request& request) { return session.perform(command, request, draws); });
      });
}

} // namespace
} // namespace shoal

NB_MODULE(_core, module) { shoal::bind(module); }
