#include "host/model/own_model.hpp"

namespace mfss {

std::string OwnModel::name(SampleKind kind) const {
  return std::string(kOwnName) + (functions.contains(kind) ? functions.at(kind) : functions.begin()->second).name;
}

std::string OwnModel::describe(SampleKind kind, std::optional<double> disorder) const {
  std::string text = name(kind);
  if (symmetry != Symmetry::orthogonal) text += fmt::format(", {}", name_of(symmetry));
  if (kind == SampleKind::lattice) text += is_graph() ? ", a graph" : fmt::format(", d = {}", dimension);
  return disorder ? fmt::format("{}, disorder {}", text, *disorder) : text;
}

void OwnModel::compare(const Model& other, const std::string& control, FirstDifference& difference) const {
  const OwnModel& own = *other.as<OwnModel>();
  for (const auto& [kind, function] : functions) {
    if (!own.functions.contains(kind)) continue;
    difference("model", name(kind), own.name(kind));
    if (kind == SampleKind::lattice)  // only their positions show it
      difference("dimension", has_positions ? dimension : 0, own.has_positions ? own.dimension : 0);
  }
  difference("symmetry", name_of(symmetry), name_of(own.symmetry));
  for (const auto& [point, signature] : signatures) {
    if (difference.found || !own.signatures.contains(point) || is_same_signature(signature, own.signatures.at(point)))
      continue;
    difference.found = fmt::format(
        R"(the function has changed, or is another of that name: "{}" now draws something else at L = {}, {} = {}, sample 0)",
        name(point.kind), point.size, control, point.control);
  }
}

std::shared_ptr<const Model> OwnModel::completed_by(const Model& other) const {
  const OwnModel& own = *other.as<OwnModel>();
  auto whole = std::make_shared<OwnModel>(functions.contains(SampleKind::lattice) ? *this : own);
  for (const OwnModel* part : {this, &own}) {
    whole->functions.insert(part->functions.begin(), part->functions.end());
    whole->signatures.insert(part->signatures.begin(), part->signatures.end());
  }
  return whole;
}

}  // namespace mfss
