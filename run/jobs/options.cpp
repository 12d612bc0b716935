#include "run/jobs/options.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/built_in.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"
#include "run/campaign/campaign.hpp"
#include "run/campaign/declared_checks.hpp"
#include "run/hardware/resources.hpp"

namespace mfss {
namespace {

Shard parse_shard(const text::Settings& settings) {
  std::string typed = settings.string("shard").value_or("0/1");
  if (settings.has("shard") && settings.values().at("shard").is_array()) std::ranges::replace(typed, ',', '/');
  const std::vector<std::string_view> parts = text::split(typed, '/');
  const double index = text::parse_number(parts.front()).value_or(-1);
  const double count = text::parse_number(parts.back()).value_or(-1);
  if (parts.size() != 2 || !(index >= 0 && index < count && count <= 1e9) || index != std::floor(index) ||
      count != std::floor(count)) {
    settings.refuse("shard", "must be K/N with whole numbers 0 ≤ K < N; shards count from 0");
  }
  return {static_cast<std::uint64_t>(index), static_cast<std::uint64_t>(count)};
}

}  // namespace

std::optional<double> parse_time(const text::Settings& settings, const std::string& name) {
  std::string typed = settings.string(name).value_or("");
  if (!settings.has(name)) return std::nullopt;
  const std::map<char, double> units{{'s', 1}, {'m', 60}, {'h', 3600}, {'d', 86400}};
  double unit = 1;
  if (!typed.empty() && units.contains(typed.back()) && typed.find(':') == std::string::npos) {
    unit = units.at(typed.back());
    typed.pop_back();
  }
  const std::vector<std::string_view> parts = text::split(typed, ':');
  double seconds = parts.size() == 1 || parts.size() == 3 ? 0 : NAN;
  for (const std::string_view part : parts) seconds = 60 * seconds + text::parse_number(part).value_or(NAN);
  if (!(seconds > 0) || typed.find('-') != std::string::npos)
    settings.refuse(name, "is not a time above 0, such as 90, 30m, 12h, 2d or 1:30:00");
  // No limit is a limit too, but no plan can share out an endless time.
  if (!std::isfinite(seconds * unit) && name != "time-limit") settings.refuse(name, "is not a finite time");
  return seconds * unit;
}

text::Option threads_option() {
  return {"threads", "N", "how many to use (default: one for each core that the process may use)"};
}

std::vector<text::Option> hardware_options() {
  return {{"device", "D", "auto (default: the CPU and every GPU), cpu, cuda (only GPUs), or a list such as cuda:0,1"},
          {"solver", "S",
           "direct (a factorisation), filter (Lanczos; less memory), or auto (default: the faster that fits)"},
          threads_option(),
          {"memory", "GB", "use at most this much of the main memory (default: what is available)"}};
}

int parse_threads(const text::Settings& settings) {
  return static_cast<int>(settings.integer("threads", 1, 4096).value_or(available_cores()));
}

Hardware parse_hardware(const text::Settings& settings) {
  Hardware hardware{.device = settings.string("device").value_or("auto"),
                    .solver = static_cast<Solver>(settings.choice("solver", solver_names()).value_or(0))};
  if (settings.has("threads")) hardware.threads = parse_threads(settings);
  if (const auto gigabytes = settings.number("memory")) {
    if (*gigabytes <= 0 || *gigabytes > 1e6) settings.refuse("memory", "is out of range; it is in GB, above 0");
    hardware.memory = static_cast<std::size_t>(*gigabytes * 1e9);
  }
  return hardware;
}

RunOptions parse_run_options(const text::Settings& settings) {
  if (settings.string("out") == "") settings.refuse("out", "is not the name of a folder");
  return {.out = settings.string("out").value_or(""),
          .hardware = parse_hardware(settings),
          .shard = parse_shard(settings),
          .time_limit = parse_time(settings, "time-limit"),
          .budget = parse_time(settings, "budget")};
}

text::Option symmetry_option() {
  return {"symmetry", "CLASS", "of the hops: " + symmetry_names() + " (default: orthogonal)"};
}

text::Option dimension_option() { return {"dimension", "d", "of the lattice: 2, 3 (default) or 4"}; }

text::Option model_option() {
  return {"model", "FILE", "take the model, its energy and its seed from this campaign file, or from a store's folder"};
}

ChosenSample parse_sample(const text::Settings& settings, std::vector<double>& controls) {
  Study study;
  if (settings.has("model")) {
    for (const char* name : {"distribution", "symmetry", "dimension"}) {
      if (settings.has(name))
        throw bad_input("{} cannot stand beside {}, which says that itself", setting(name), setting("model"));
    }
    const Study given = read_study(settings.values().at("model"));
    study = {.model = given.model, .seed = given.seed, .energy = given.energy};
  } else {
    study.model = built_in_model(
        parse_symmetry(settings.label("symmetry"), text::lower(settings.string("symmetry").value_or("orthogonal"))),
        checked_dimension(settings.label("dimension"), settings.integer("dimension").value_or(3)),
        parse_distribution(settings.label("distribution"), settings.string("distribution").value_or("box")));
  }
  const bool is_built_in = study.model->is_built_in();
  if (!is_built_in && study.model->as<DeclaredModel>() == nullptr)
    settings.refuse("model", "holds samples that cannot be drawn again here");
  study.seed = settings.integer("seed", 0).value_or(study.seed);
  study.energy = settings.number("energy").value_or(study.energy);
  const int size = is_built_in ? checked_size(settings.label("size"), settings.integer("size").value_or(0))
                               : static_cast<int>(settings.integer("size", kMinSize, 1 << 30).value_or(kMinSize));
  if (controls.empty()) settings.refuse("disorder", "needs a value");
  Counts points;
  for (double& value : controls) {
    value = is_built_in ? checked_disorder(settings.label("disorder"), value) : canonical_disorder(value);
    points[{size, value}] = 1;
  }
  check_declared(study, points);
  SampleKey key = study.key_at({size, controls[0]}, settings.integer("sample", 0).value_or(0));
  if (settings.flag("energy-scan")) key.scanned_energy = study.energy;
  return {study, key};
}

ChosenSample parse_sample(const text::Settings& settings, double usual_control) {
  std::vector controls{settings.number("disorder").value_or(usual_control)};
  return parse_sample(settings, controls);
}

}  // namespace mfss
