#include "host/store/state_file.hpp"

#include "host/store/atomic_file.hpp"
#include "host/store/hdf5_image.hpp"

namespace mfss {

void write_state(const std::filesystem::path& path, const State& state) {
  Hdf5Image image;
  image.attribute("format", "mfss-state");
  image.attribute("format_version", std::int64_t{1});
  image.attribute("mfss_version", MFSS_VERSION);
  image.attribute("seed", static_cast<std::int64_t>(state.key.seed));
  image.attribute("distribution", name_of(state.key.distribution));
  image.attribute("size", std::int64_t{state.key.size});
  image.attribute("disorder", state.key.disorder);
  image.attribute("sample", static_cast<std::int64_t>(state.key.index));
  image.attribute("target_energy", state.target);
  image.attribute("energy", state.energy);
  image.attribute("residual", state.residual);
  const std::vector<std::size_t> shape(3, state.key.size);
  image.dataset<double>("psi", shape, state.psi);
  image.dataset<double>("potential", shape, state.potential);
  write_atomically(path, image.finish());
}

}  // namespace mfss
