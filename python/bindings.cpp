// The module mfss._core. Options come in by the names of the command line and results go out as the command's JSON, so
// Python has the same rules, messages and numbers. Tables and other large arrays travel as arrays.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <cmath>
#include <cstring>
#include <nlohmann/json.hpp>

#include "arrays.hpp"
#include "call.hpp"
#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/import.hpp"
#include "fit/analysis/pdf.hpp"
#include "fit/analysis/spectrum.hpp"
#include "fit/analysis/state_analysis.hpp"
#include "fit/forms/form.hpp"
#include "fit/forms/scaling_function.hpp"
#include "fit/quantities/multiplets.hpp"
#include "fit/quantities/origin.hpp"
#include "host/model/bar.hpp"
#include "host/model/built_in.hpp"
#include "host/store/merge.hpp"
#include "host/text/words.hpp"
#include "matrices.hpp"
#include "python/values.hpp"
#include "run/campaign/campaign.hpp"
#include "run/jobs/correlate.hpp"
#include "run/jobs/options.hpp"
#include "run/jobs/planning.hpp"
#include "run/jobs/run_output.hpp"
#include "run/jobs/status.hpp"
#include "run/jobs/user_campaign.hpp"
#include "run/work/single_state.hpp"

namespace mfss::python {
namespace {

namespace nb = nanobind;
using Path = std::filesystem::path;
using Numbers = FlatArray<double>;

void use_own_model(Campaign& campaign, const std::map<SampleKind, UsersFunction>& functions, Call& call) {
  OwnModel model =
      own_model_for(campaign, functions, [&](const std::string& note) { call.say("mfss: " + note + "\n"); });
  // A sample that the library refuses on a worker's thread is the user's bad input too, and no failure of the run.
  for (auto& [kind, function] : model.functions) {
    function.draw = [draw = function.draw, &call](const SampleKey& key) {
      try {
        return draw(key);
      } catch (const std::invalid_argument&) {
        call.keep_exception();
        throw;
      }
    };
  }
  adopt(campaign, std::move(model));
}

/// `given` is a path or a dictionary. `build` and `bar` are None, or a user's sampler with its name.
std::string run_campaign(nb::handle given, const text::Settings& settings, bool verbose, nb::handle build,
                         nb::handle bar) {
  Call call(verbose);
  const bool is_file = !nb::isinstance<nb::dict>(given);
  const Path file = is_file ? nb::cast<Path>(given) : Path();
  const std::string text = is_file ? "" : campaign_text(json_of(given));
  std::map<SampleKind, UsersFunction> functions;
  if (!build.is_none()) functions[SampleKind::lattice] = users_function(build, call);
  if (!bar.is_none()) functions[SampleKind::bar] = users_function(bar, call);
  const bool is_users = !functions.empty();
  return call([&] {
    RunOptions own = parse_run_options(settings);
    own.stop = call.stop();
    own.progress = call.progress();
    own.notify = call.notify();
    const CampaignKind kind{.budgeted = own.budget.has_value(), .users = is_users};
    Campaign campaign = is_file ? read_campaign(file, kind) : parse_campaign(text, "the campaign", kind);
    if (is_users) use_own_model(campaign, functions, call);
    if (settings.flag("dry-run")) return dump(to_json(forecast(campaign, own)));
    const RunSummary summary = run(campaign, own);
    Json json = to_json(summary);
    json["fits"] = Json::object();
    fit::Table doubts;
    if (!campaign.study.model->is_built_in()) add_doubts(doubts, call.open(own.out));
    json["doubts"] = texts_of(doubts.warnings);
    for (const SavedFit& saved : summary.fits)
      json["fits"][saved.name] = saved.fit ? to_json(*saved.fit, saved.table) : Json(saved.error);
    return dump(json);
  });
}

std::string plan_samples(const Path& folder, const text::Settings& settings) {
  Call call(false);
  return call([&] {
    const auto [plan, campaign] = plan_campaign(folder, settings, call.stop());
    Json json = to_json(plan, campaign.study);
    json["campaign"] = campaign.text;
    return dump(json);
  });
}

nb::tuple state(const text::Settings& settings) {
  Call call(false);
  const ChosenSample chosen = parse_sample(settings);
  State found =
      call([&] { return compute_state(chosen.study, chosen.key, parse_hardware(settings), {}, call.stop()); });
  return nb::make_tuple(flat_array_of(std::move(found.psi)), flat_array_of(std::move(found.potential)), found.energy,
                        found.residual, chosen.study.model->is_complex(), found.key.dimension);
}

nb::tuple hamiltonian(const text::Settings& settings) {
  const auto [study, key] = parse_sample(settings);
  return unpacked_matrix(study.model->is_built_in() ? draw_hamiltonian(key) : study.model->draw(key).hamiltonian);
}

std::string moments_of_array(const Numbers& values, const formats::Shape& shape, bool complex,
                             const text::Settings& settings) {
  return Call(false)([&] {
    formats::Grid grid{shape, {values.data(), values.data() + values.size()}, complex};
    return dump(to_json(analyse(formats::from_grid(std::move(grid), formats::parse_read_options(settings)),
                                parse_state_request(settings))));
  });
}

std::string moments_of_file(const Path& file, const text::Settings& settings) {
  return Call(false)([&] {
    return dump(to_json(analyse(formats::read_wavefunction(file, formats::parse_read_options(settings)),
                                parse_state_request(settings))));
  });
}

nb::object intensities(const Path& file, const text::Settings& settings) {
  formats::Wavefunction read =
      Call(false)([&] { return formats::read_wavefunction(file, formats::parse_read_options(settings)); });
  return array_of(std::move(read.intensities), formats::Shape(read.dimension, read.size));
}

/// A sample with fewer states than the most gets NaN for the rest, and so does one that lacks a column.
nb::dict samples(const Path& folder, int size, double disorder) {
  std::vector<std::uint64_t> index;
  std::vector<double> energy, residual, r, s;
  std::map<std::string, Column> columns;
  const std::vector<int> boxes = box_sizes(size);
  Call call(false);
  const StateMeasures measures = call([&] {
    const Store store = call.open(folder);
    StateMeasures own = store.intact_study().states.value_or(StateMeasures());
    store.read_records({size}, [&](const SampleRecord& record) {
      if (record.control != canonical_disorder(disorder)) return;
      for (const auto& [name, own_column] : record.columns) {
        Column& all = columns.try_emplace(name, own_column.shape).first->second;
        if (all.shape != own_column.shape) throw failure("the samples differ in the shape of {}", name);
        all.values.resize(index.size() * own_column.values.size(), NAN);
        all.values.insert(all.values.end(), own_column.values.begin(), own_column.values.end());
      }
      index.push_back(record.index);
      energy.insert(energy.end(), record.energies.begin(), record.energies.end());
      residual.insert(residual.end(), record.residuals.begin(), record.residuals.end());
      for (const Moments& moments : record.moments) {
        r.insert(r.end(), moments.r.begin(), moments.r.end());
        s.insert(s.end(), moments.s.begin(), moments.s.end());
      }
      for (std::vector<double>* values : {&energy, &residual}) values->resize(index.size() * own.count, NAN);
      for (std::vector<double>* values : {&r, &s}) values->resize(energy.size() * own.q.size() * boxes.size(), NAN);
    });
    return own;
  });
  const std::size_t n = index.size();
  const auto k = static_cast<std::size_t>(measures.count);
  nb::dict arrays;
  arrays["index"] = array_of(std::move(index), {n});
  arrays["q"] = array_of(measures.q, {measures.q.size()});
  arrays["l"] = array_of(boxes, {boxes.size()});
  arrays["energy"] = array_of(std::move(energy), {n, k});
  arrays["residual"] = array_of(std::move(residual), {n, k});
  arrays["R"] = array_of(std::move(r), {n, k, measures.q.size(), boxes.size()});
  arrays["S"] = array_of(std::move(s), {n, k, measures.q.size(), boxes.size()});
  const nb::dict named;
  for (auto& [name, column] : columns) {
    column.shape.insert(column.shape.begin(), n);
    column.values.resize(std::reduce(column.shape.begin(), column.shape.end(), std::size_t{1}, std::multiplies()), NAN);
    named[name.c_str()] = array_of(std::move(column.values), column.shape);
  }
  arrays["columns"] = named;
  return arrays;
}

nb::object stored_bars(const Path& folder, int width, double control) {
  Call call(false);
  std::vector<double> z = call([&] {
    std::vector<double> all;
    std::map<double, BarsOfPoint> points = distinct_exponents(call.open(folder), width);
    for (const auto& bar : points[canonical_disorder(control)]) all.insert(all.end(), bar.begin(), bar.end());
    return all;
  });
  const std::size_t bars = z.size() / kKeptExponents;
  return array_of(std::move(z), {bars, kKeptExponents});
}

Json with_csv(const fit::Table& table) {
  Json json = to_json(table);
  json["csv"] = fit::to_csv(table);
  return json;
}

std::string table(nb::handle data, const text::Settings& settings) {
  const Source source = source_of(data, settings);
  Call call(false);
  return call([&] { return dump(with_csv(source.table(parse_table_request(settings), call.stop()))); });
}

std::string fit_table(nb::handle given, const text::Settings& settings) {
  const Source source = source_of(given, settings);
  Call call(false);
  return call([&] {
    FitRequest request = parse_fit_request(settings);
    request.options.work = {parse_threads(settings), call.stop()};
    if (request.each) return dump(to_json(source.fit_each(request)));
    const auto [data, made] = source.fit(request);
    if (const auto out = settings.string("out")) save_fit(*out, "fit", data, made);
    return dump(to_json(made, data));
  });
}

std::string spectrum_of(const Path& folder, const text::Settings& settings, bool verbose) {
  Call call(verbose);
  return call([&] {
    FitRequest request = parse_fit_request(settings);
    request.options.work = {parse_threads(settings), call.stop()};
    if (request.each) return dump(to_json(spectrum_each(call.open(folder), request)));
    return dump(to_json(
        spectrum(call.open(folder), request, [&](const std::string& name) { call.notify()("fitting " + name); })));
  });
}

std::string pdf_of(const Path& folder, const text::Settings& settings) {
  Call call(false);
  return call([&] {
    const Pdf made = pdf(call.open(folder), parse_table_request(settings).selection);
    Json json = to_json(made);
    json["maxima"] = with_csv(made.maxima);
    return dump(json);
  });
}

std::string correlations(const text::Settings& settings, bool verbose) {
  Call call(verbose);
  return call([&] {
    const CorrelationRequest request = parse_correlation_request(settings);
    return dump(to_json(request, correlate(request, {.stop = call.stop(), .progress = call.progress()})));
  });
}

std::string import_list(const Path& list, const text::Settings& settings, bool verbose) {
  Call call(verbose);
  return call([&] {
    ImportOptions own = parse_import_options(settings);
    own.work = {parse_threads(settings), call.stop()};
    own.progress = counting(call.progress());
    return dump(to_json(import_files(read_import_list(list), own)));
  });
}

std::string status(const Path& folder, bool verify) {
  Call call(false);
  return call([&] { return dump(to_json(status_of(call.open(folder, verify)))); });
}

std::vector<std::string> merge_stores(const std::vector<Path>& sources, const Path& out) {
  return Call(false)([&] {
    std::vector<std::string> damaged;
    for (const Store::Damage& damage : merge(sources, out).damaged) damaged.push_back(damage.message);
    return damaged;
  });
}

/// A name of a user's file need not be UTF-8.
void translate(const std::exception_ptr& exception, void* /*payload*/) {
  const auto raise = [](PyObject* kind, const char* message) {
    PyErr_SetObject(kind, nb::steal(PyUnicode_DecodeUTF8(message, std::strlen(message), "replace")).ptr());
  };
  const auto raise_own = [](const char* kind, const auto& error) {
    const auto text = [](const std::string& bytes) {
      return nb::steal(PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "replace"));
    };
    const nb::object type = nb::module_::import_("mfss.errors").attr(kind);
    const nb::object raised = type(text(error.what()), text(error.setting()), text(error.message(Spelling::keyword)));
    PyErr_SetObject(type.ptr(), raised.ptr());
  };
  try {
    std::rethrow_exception(exception);
  } catch (const BadInput& error) {
    raise_own("BadInput", error);
  } catch (const Failure& error) {
    raise_own("Failure", error);
  } catch (const std::invalid_argument& error) {
    raise(PyExc_ValueError, error.what());
  } catch (const std::runtime_error& error) {
    raise(PyExc_RuntimeError, error.what());
  }
}

}  // namespace
}  // namespace mfss::python

NB_MODULE(_core, module) {
  namespace nb = nanobind;
  using namespace mfss::python;
  using mfss::fit::ScalingFunction;
  nb::register_exception_translator(translate);
  module.attr("version") = MFSS_VERSION;
  nb::class_<mfss::text::Settings>(module, "Settings")
      .def("__init__", [](mfss::text::Settings* self, nb::handle options) {
        new (self) mfss::text::Settings(settings_of(options));
      });
  module.def("run", run_campaign, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none());
  module.def("lyapunov", lyapunov);
  module.def("bars", stored_bars);
  module.def("eigenstates", eigenstates);
  module.def("hamiltonian", hamiltonian);
  module.def("plan", plan_samples);
  module.def("state", state);
  module.def("moments_of_array", moments_of_array);
  module.def("moments_of_file", moments_of_file);
  module.def("intensities", intensities);
  module.def("status", status);
  module.def("samples", samples);
  module.def("merge", merge_stores);
  module.def("table", table);
  module.def("fit", fit_table);
  module.def("spectrum", spectrum_of);
  module.def("pdf", pdf_of);
  module.def("correlate", correlations);
  module.def("import_files", import_list);
  nb::class_<ScalingFunction>(module, "ScalingFunction")

      .def("__init__",
           [](ScalingFunction* self, const std::vector<std::pair<std::string, double>>& coefficients,
              const std::string& form) { new (self) ScalingFunction(coefficients, mfss::fit::form_named(form)); })
      .def("value", &ScalingFunction::value)
      .def("scaling_variable", &ScalingFunction::scaling_variable)
      .def("prefactor", &ScalingFunction::prefactor)
      .def("universal", &ScalingFunction::universal);
}
