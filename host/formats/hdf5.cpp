#include <hdf5.h>

#include <algorithm>
#include <memory>

#include "mfss/formats/readers.hpp"
#include "mfss/store/hdf5_handle.hpp"
#include "mfss/store/hdf5_lock.hpp"
#include "mfss/text/words.hpp"

namespace mfss::formats {
namespace {

bool is_real(H5T_class_t kind) { return kind == H5T_FLOAT || kind == H5T_INTEGER; }

/// Two real members, as h5py, MATLAB and most codes store a complex number.
bool is_complex(hid_t type) {
  return H5Tget_class(type) == H5T_COMPOUND && H5Tget_nmembers(type) == 2 && is_real(H5Tget_member_class(type, 0)) &&
         is_real(H5Tget_member_class(type, 1));
}

/// Every dataset of several numbers. Links to other files are not followed.
std::vector<std::string> arrays_in(hid_t file) {
  std::vector<std::string> names;
  const auto look = [](hid_t root, const char* name, const auto* link, void* found) -> herr_t {
    if (link->type != H5L_TYPE_HARD) return 0;
    const Hdf5Handle object(H5Oopen(root, name, H5P_DEFAULT));
    if (H5Iget_type(object) != H5I_DATASET) return 0;
    const Hdf5Handle type(H5Dget_type(object));
    const bool several = H5Sget_simple_extent_npoints(Hdf5Handle(H5Dget_space(object))) != 1;
    if (several && (is_real(H5Tget_class(type)) || is_complex(type)))
      static_cast<std::vector<std::string>*>(found)->emplace_back(name);
    return 0;
  };
  if (H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, look, &names) < 0) refuse("it is a damaged HDF5 file");
  return names;
}

std::string choose(std::vector<std::string> names, const std::string& wanted) {
  std::string name = wanted.empty() ? "psi" : wanted.substr(wanted.starts_with('/') ? 1 : 0);
  if (std::ranges::count(names, name) > 0) return name;
  if (names.empty()) refuse("it has no dataset of numbers");
  if (names.size() == 1 && wanted.empty()) return names[0];
  names.resize(std::min<std::size_t>(names.size(), 12));
  std::ranges::transform(names, names.begin(), text::quote);
  refuse("it has no dataset of numbers called {}; choose with --dataset among {}", text::quote(name),
         text::join(names, ", "));
}

/// Doubles, or pairs of them under the file's own names.
hid_t type_in_memory(hid_t stored) {
  if (!is_complex(stored)) return H5Tcopy(H5T_NATIVE_DOUBLE);
  const hid_t pair = H5Tcreate(H5T_COMPOUND, 2 * sizeof(double));
  for (const unsigned part : {0U, 1U}) {
    const std::unique_ptr<char, decltype(&H5free_memory)> name(H5Tget_member_name(stored, part), H5free_memory);
    H5Tinsert(pair, name.get(), part * sizeof(double), H5T_NATIVE_DOUBLE);
  }
  return pair;
}

}  // namespace

bool is_hdf5(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size(); at = std::max<std::size_t>(512, 2 * at)) {  // after any user block
    if (bytes.substr(at).starts_with("\x89HDF\r\n\x1a\n")) return true;
  }
  return false;
}

Grid read_hdf5(std::string_view bytes, const ReadOptions& options) {
  const auto lock = lock_hdf5();
  const Hdf5Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_core(access, 512, false);
  H5Pset_file_image(access, const_cast<char*>(bytes.data()), bytes.size());  // it takes a copy
  const Hdf5Handle file(H5Fopen("mfss image in memory", H5F_ACC_RDONLY, access));
  if (file < 0) refuse("it is an HDF5 file that is cut short or damaged");
  const std::string name = choose(arrays_in(file), options.dataset);

  const Hdf5Handle data(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
  const Hdf5Handle space(H5Dget_space(data));
  const Hdf5Handle type(H5Dget_type(data));
  const Hdf5Handle creation(H5Dget_create_plist(data));
  if (H5Pget_external_count(creation) > 0 || H5Pget_layout(creation) == H5D_VIRTUAL)
    refuse("the values of its dataset {} lie in other files, which are not read", text::quote(name));
  std::vector<hsize_t> sides(std::max(0, H5Sget_simple_extent_ndims(space)));
  H5Sget_simple_extent_dims(space, sides.data(), nullptr);
  Grid grid{.shape = {sides.begin(), sides.end()}, .complex = is_complex(type)};
  grid.values.resize(checked_sites(grid.shape) * (grid.complex ? 2 : 1));
  if (H5Dread(data, Hdf5Handle(type_in_memory(type)), H5S_ALL, H5S_ALL, H5P_DEFAULT, grid.values.data()) < 0)
    refuse("its dataset {} is damaged, or has a compression that is not installed; gzip is", text::quote(name));
  return grid;
}

}  // namespace mfss::formats
