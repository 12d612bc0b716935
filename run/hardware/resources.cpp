#include "run/hardware/resources.hpp"

#include <fmt/format.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <numeric>
#include <string>
#include <thread>

#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

/// The positive number that is word `position` of the file; nothing for "max", −1 or a missing file.
std::optional<double> number_in(const std::filesystem::path& path, int position = 0) {
  std::ifstream file(path);
  std::string word;
  for (int i = 0; i <= position; ++i) file >> word;
  const std::optional<double> value = text::parse_number(word);
  return file && value > 0 ? value : std::nullopt;
}

std::optional<double> number_in_environment(const char* name) {
  const char* text = std::getenv(name);
  const std::optional<double> value = text::parse_number(text == nullptr ? "" : text);
  return value > 0 ? value : std::nullopt;
}

void tighten(std::optional<double>& limit, std::optional<double> value, std::optional<double> unit = 1) {
  if (value && unit) limit = std::min(limit.value_or(INFINITY), *value / *unit);
}

}  // namespace

GroupLimits group_limits(const std::filesystem::path& root) {
  GroupLimits limits;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string_view> fields = text::split(line, ':');
    if (fields.size() < 3) continue;
    // In a container the path may not exist, and the mount's own top is the group.
    for (std::filesystem::path group = std::filesystem::path(fields[2]).relative_path();; group = group.parent_path()) {
      const std::filesystem::path folder = root / "sys/fs/cgroup" / fields[1] / group;
      for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"})
        tighten(limits.bytes, number_in(folder / name));
      tighten(limits.cores, number_in(folder / "cpu.max"), number_in(folder / "cpu.max", 1));
      tighten(limits.cores, number_in(folder / "cpu.cfs_quota_us"), number_in(folder / "cpu.cfs_period_us"));
      if (group.empty()) break;
    }
  }
  return limits;
}

std::vector<int> allowed_cores() {
  std::vector<int> cores;
#ifdef __linux__
  if (cpu_set_t set; sched_getaffinity(0, sizeof(set), &set) == 0) {
    for (int core = 0; core < CPU_SETSIZE; ++core) {
      if (CPU_ISSET(core, &set)) cores.push_back(core);
    }
    return cores;
  }
#endif
  cores.resize(std::max(1U, std::thread::hardware_concurrency()));
  std::iota(cores.begin(), cores.end(), 0);
  return cores;
}

int available_cores() {
  std::optional<double> cores = group_limits().cores;
  tighten(cores, static_cast<double>(allowed_cores().size()));
  return static_cast<int>(std::ceil(cores.value_or(1)));
}

std::size_t available_memory() {
  std::optional<double> bytes = group_limits().bytes;
  tighten(bytes, static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)));
  std::ifstream info("/proc/meminfo");
  for (std::string word; info >> word;) {
    if (double kilobytes = 0; word == "MemAvailable:" && info >> kilobytes) tighten(bytes, 1024 * kilobytes);
  }
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
      // Libraries, stacks and the allocator's arenas count against these limits too.
      const double mapped = number_in("/proc/self/statm", resource == RLIMIT_AS ? 0 : 5).value_or(0) *
                            static_cast<double>(sysconf(_SC_PAGESIZE));
      tighten(bytes, std::max(0.0, 0.8 * (static_cast<double>(limit.rlim_cur) - mapped)));
    }
  }
  // SLURM may enforce its limit by polling, with no control group.
  constexpr double kPerMegabyte = 1.0 / (1 << 20);
  tighten(bytes, number_in_environment("SLURM_MEM_PER_NODE"), kPerMegabyte);
  if (const auto cpus = number_in_environment("SLURM_CPUS_ON_NODE"))
    tighten(bytes, number_in_environment("SLURM_MEM_PER_CPU"), kPerMegabyte / *cpus);
  return static_cast<std::size_t>(bytes.value_or(0));
}

std::vector<cuda::Gpu> choose_gpus(const std::string& device, const Notify& notify) {
  if (device == "cpu") return {};
  const auto refuse = [&](const std::string& cause) {
    return bad_input("{}: {} {}", setting("device"), text::quote(device), cause);
  };
  const bool listed = device.starts_with("cuda:") && device.find_first_not_of("0123456789,", 5) == std::string::npos;
  if (device != "auto" && device != "cuda" && !listed)
    throw refuse("is not one of auto, cpu, cuda, or a list such as cuda:0,1");

  const cuda::Survey survey = cuda::survey();
  std::vector<std::string> names;
  names.reserve(survey.gpus.size());
  for (const cuda::Gpu& gpu : survey.gpus) names.push_back(fmt::format("GPU {} ({})", gpu.number, gpu.name));
  if (device == "auto" && notify)
    notify(names.empty() ? (survey.unusable ? "warning: " : "") + ("using the CPU, since " + survey.why_none)
                         : "using " + text::join(names, ", "));
  if (device != "auto" && names.empty()) throw refuse("cannot be used, since " + survey.why_none);
  if (!listed) return survey.gpus;

  std::vector<cuda::Gpu> chosen;
  for (const std::string_view number : text::split(std::string_view(device).substr(5), ',')) {
    const auto is_meant = [&](const cuda::Gpu& gpu) { return std::to_string(gpu.number) == number; };
    const auto found = std::ranges::find_if(survey.gpus, is_meant);
    if (found == survey.gpus.end()) throw refuse("names a GPU that is not there; there is " + text::join(names, ", "));
    if (std::ranges::any_of(chosen, is_meant)) throw refuse("names a GPU twice");
    chosen.push_back(*found);
  }
  return chosen;
}

GpuShare own_gpus(const std::vector<cuda::Gpu>& gpus, const NodeShare& share) {
  if (gpus.empty()) return {};
  GpuShare dealt;
  for (const cuda::Gpu& gpu : gpus) {
    if (!share.dealt_gpus.contains(gpu.uuid)) continue;
    dealt.gpus.push_back(gpu);
    dealt.users = std::max(dealt.users, share.dealt_gpus.at(gpu.uuid));
  }
  if (!dealt.gpus.empty()) return dealt;
  const auto count = static_cast<int>(gpus.size());
  const int first = share.gpu_position % count;
  GpuShare own{.users = (share.gpu_sharers - first + count - 1) / count};
  for (int i = first; i < count; i += share.gpu_sharers) own.gpus.push_back(gpus[i]);
  return own;
}

}  // namespace mfss
