#include "host/model/model.hpp"

namespace mfss {

void Model::compare(const Model& other, const std::string& /*control*/, FirstDifference& difference) const {
  if (distribution()) difference("distribution", name_of(*distribution()), name_of(*other.distribution()));
  difference("symmetry", name_of(symmetry), name_of(other.symmetry));
  difference("dimension", dimension, other.dimension);
}

Sample ImportedModel::draw(const SampleKey& /*key*/) const {
  throw std::logic_error("imported states cannot be drawn again");
}

std::string ImportedModel::describe(SampleKind /*kind*/, std::optional<double> /*disorder*/) const {
  return fmt::format("imported wavefunctions in {} dimension{}", dimension, dimension == 1 ? "" : "s");
}

}  // namespace mfss
