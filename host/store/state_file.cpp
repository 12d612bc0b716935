#include "host/store/state_file.hpp"

#include "host/declared/declared_model.hpp"
#include "host/measure/boxes.hpp"
#include "host/model/built_in.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/hdf5_image.hpp"

namespace mfss {

std::vector<double> intensities_of(const State& state) {
  return intensities_of(state.psi, cell_count(state.key.size, state.key.dimension));
}

bool is_state_file(const std::filesystem::path& path) {
  const auto lock = lock_hdf5();
  const Hdf5Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  return file >= 0 && H5Aexists(file, "mfss_version") > 0 && H5Lexists(file, "psi", H5P_DEFAULT) > 0;
}

void write_state(const std::filesystem::path& path, const State& state, const Model& model) {
  const SampleKey& key = state.key;
  const bool is_papers = model.is_papers();
  const auto* declared = model.as<DeclaredModel>();
  Hdf5Image image;
  image.attribute("format", "mfss-state");
  image.attribute("format_version", std::int64_t{is_papers ? 1 : 2});
  image.attribute("mfss_version", MFSS_VERSION);
  image.attribute("seed", static_cast<std::int64_t>(state.key.seed));
  if (declared == nullptr) image.attribute("distribution", name_of(state.key.distribution));
  image.attribute("size", std::int64_t{state.key.size});
  image.attribute("disorder", state.key.disorder);
  image.attribute("sample", static_cast<std::int64_t>(state.key.index));
  image.attribute("target_energy", state.target);
  image.attribute("energy", state.energy);
  image.attribute("residual", state.residual);
  if (key.scanned_energy) image.attribute("scanned_energy", *key.scanned_energy);
  const std::vector<std::size_t> shape(key.dimension, key.size);
  if (is_papers) {
    image.dataset<double>("psi", shape, state.psi);
    image.dataset<double>("potential", shape, state.potential);
    return write_atomically(path, image.finish());
  }
  if (declared != nullptr) image.dataset<char>("declaration", {declared->text.size()}, declared->text);
  image.attribute("symmetry", name_of(key.symmetry));
  image.attribute("dimension", std::int64_t{key.dimension});
  const auto with_rest = [&](std::size_t count) {  // a last axis, if a cell has several numbers
    std::vector<std::size_t> longer = shape;
    if (const std::size_t each = count / cell_count(key.size, key.dimension); each > 1) longer.push_back(each);
    return longer;
  };
  if (model.is_complex()) {
    image.complex_dataset("psi", with_rest(state.psi.size() / 2), state.psi);
  } else {
    image.dataset<double>("psi", with_rest(state.psi.size()), state.psi);
  }
  image.dataset<double>("potential", with_rest(state.potential.size()), state.potential);
  image.dataset<double>("cell_intensity", shape, intensities_of(state));
  write_atomically(path, image.finish());
}

}  // namespace mfss
