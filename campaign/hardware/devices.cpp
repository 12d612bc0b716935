#include "campaign/hardware/devices.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss {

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
