// The outcomes of studies, and arrays on a GPU, for Python.
#include <shoal/host/python/bindings.hpp>

#include <shoal/host/plot/colour.hpp>
#include <shoal/host/plot/render.hpp>

namespace shoal {
namespace {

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

/// Keeps the items where they are, for as long as Python needs them.
template <class T> nb::capsule owner_of(std::vector<T>&& items) {
  return {new std::vector<T>(std::move(items)), [](void* kept) noexcept { delete static_cast<std::vector<T>*>(kept); }};
}

/// An array of any library and of any type of numbers, in the host's memory.
nb::ndarray<nb::numpy> host_copy(const nb::ndarray<nb::ro>& array) {
  std::vector<std::size_t> shape;
  std::int64_t first = 0;
  std::int64_t last = 0;
  for (std::size_t i = 0; i < array.ndim(); ++i) {
    shape.push_back(array.shape(i));
    (array.stride(i) < 0 ? first : last) += array.stride(i) * (static_cast<std::int64_t>(shape[i]) - 1);
  }
  const auto size = static_cast<std::int64_t>(array.itemsize());
  std::vector<char> bytes(array.size() == 0 ? 0 : (last - first + 1) * size);
  copy_from_gpu(bytes.data(), static_cast<const char*>(array.data()) + first * size, bytes.size(), array.device_id());
  char* const start = bytes.data() - first * size;
  return {start, shape.size(), shape.data(), owner_of(std::move(bytes)), array.stride_ptr(), array.dtype()};
}

nb::ndarray<nb::numpy, double> derivatives_of(const JacobianOutcome& jacobian, unsigned output) {
  std::vector<double> values = jacobian.derivatives(output);
  double* const start = values.data();
  return {
      start, {jacobian.tally.members, jacobian.saves.size(), jacobian.inputs().size()}, owner_of(std::move(values))};
}

/// A view that keeps the run alive.
template <auto Start>
nb::ndarray<nb::array_api, double> array_on_gpu(nb::pointer_and_handle<RunOutcome> run, std::size_t index,
                                                const std::vector<std::size_t>& shape) {
  const GpuResults& results = *run.p->on_gpu;
  return {(results.*Start)(index), shape.size(), shape.data(), run.h, nullptr, nb::dtype<double>(),
          nb::device::cuda::value, results.gpu()};
}

} // namespace

nb::bytes bytes_from(std::string_view bytes) { return nb::bytes(bytes.data(), bytes.size()); }

void bind_results(nb::module_& module) {
  module.def("host_copy", host_copy);
  using Data = RunOutcome;
  nb::class_<Data>(module, "Run")
      .def(
          "values",
          [](const Data& data) {
            return nb::ndarray<nb::numpy, double>(const_cast<double*>(data.results->column(0).data()),
                                                  {data.plan->width(), data.results->members()});
          },
          nb::rv_policy::reference_internal)
      .def("gpu", [](const Data& data) { return data.on_gpu ? data.on_gpu->gpu() : -1; })
      .def("column_on_gpu", array_on_gpu<&GpuResults::column>)
      .def("trajectories_on_gpu", array_on_gpu<&GpuResults::trajectories>)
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
      .def("mapping", [](const Data& data) { return mapping_of(commands::bare_run_record(), &data); })
      .def("attributes", [](const Data& data, nb::handle classes) {
        return attributes_of(commands::bare_run_record(), &data, classes);
      });

  nb::class_<JacobianOutcome>(module, "Jacobian")
      .def("outputs", [](const JacobianOutcome& jacobian) { return jacobian.plan->saved_names(); })
      .def("inputs", &JacobianOutcome::inputs)
      .def("derivatives", derivatives_of)
      .def("warnings", [](const JacobianOutcome& jacobian) { return jacobian.warnings; });

  using commands::Report;
  nb::class_<Report>(module, "Outcome")
      .def("mapping", [](const Report& report) { return mapping_of(*report.record, report.subject); })
      .def("attributes", [](const Report& report,
                            nb::handle classes) { return attributes_of(*report.record, report.subject, classes); })
      .def("warnings", [](const Report& report) { return report.outcome->warnings; })
      .def("text", [](const Report& report) { return report.text(false).tables; })
      .def("panels",
           [](const Report& report) { return report.outcome->figure ? report.outcome->figure->panels.size() : 0; })
      .def("panel",
           [](const Report& report, std::size_t i) {
             return commands::json_text(panel_json(report.outcome->figure.value().panels.at(i),
                                                   plot::Theme::of(report.outcome->figure->style)));
           })
      .def("pixels",
           [](const Report& report, std::size_t i) {
             const std::vector<std::uint32_t>& pixels =
                 report.outcome->figure.value().panels.at(i).image.value().pixels;
             return bytes_from(bytes_of(pixels.data(), pixels.size()));
           })
      .def(
          "raster",
          [](const Report& report) {
            const Raster& raster = report.outcome->raster.value();
            const nb::dlpack::dtype type =
                raster.type == "<i2" ? nb::dtype<std::int16_t>() : nb::dtype<std::uint64_t>();
            return nb::ndarray<nb::numpy, nb::ro>(raster.bytes.data(), {raster.height, raster.width}, nb::handle(), {},
                                                  type);
          },
          nb::rv_policy::reference_internal)
      .def("render",
           [](const Report& report, const std::string& ending) {
             return bytes_from(
                 plot::render(report.outcome->figure.value(), plot::format_of("picture" + ending).value()));
           })
      .def("has_raster", [](const Report& report) { return report.outcome->raster.has_value(); })
      .def(
          "save",
          [](const Report& report, const std::string& path) { write_picture(report.outcome->figure.value(), path); },
          nb::call_guard<nb::gil_scoped_release>());
}

} // namespace shoal
