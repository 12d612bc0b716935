#include "run/jobs/options.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/built_in.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"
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

SampleKey parse_sample_key(const text::Settings& settings, double disorder) {
  return {.seed = static_cast<std::uint64_t>(settings.integer("seed", 0).value_or(1)),
          .distribution =
              parse_distribution(settings.label("distribution"), settings.string("distribution").value_or("box")),
          .size = checked_size(settings.label("size"), settings.integer("size").value_or(0)),
          .disorder = checked_disorder(settings.label("disorder"), disorder),
          .index = static_cast<std::uint64_t>(settings.integer("sample", 0).value_or(0)),
          .symmetry = parse_symmetry(settings.label("symmetry"),
                                     text::lower(settings.string("symmetry").value_or("orthogonal"))),
          .dimension = checked_dimension(settings.label("dimension"), settings.integer("dimension").value_or(3)),
          .scanned_energy =
              settings.flag("energy-scan") ? std::optional(settings.number("energy").value_or(0)) : std::nullopt};
}

}  // namespace mfss
