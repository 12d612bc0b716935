#include "host/store/hdf5_image.hpp"

#include <hdf5.h>

#include <bit>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "host/base/hdf5.hpp"
#include "host/store/atomic_file.hpp"

namespace mfss {
namespace {

static_assert(std::endian::native == std::endian::little,
              "the store holds native numbers, which must be little-endian");

template <typename Status>
Status checked(Status status) {
  if (status < 0) throw std::runtime_error("the HDF5 library could not build a file in memory");
  return status;
}

Hdf5Handle space_of(const std::vector<hsize_t>& shape) {
  return Hdf5Handle(checked(shape.empty() ? H5Screate(H5S_SCALAR)
                                          : H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr)));
}

void add_attribute(hid_t file, const char* name, hid_t type, const std::vector<hsize_t>& shape, const void* data) {
  const Hdf5Handle attribute(checked(H5Acreate2(file, name, type, space_of(shape), H5P_DEFAULT, H5P_DEFAULT)));
  checked(H5Awrite(attribute, type, data));
}

void* resize(void* /*old*/, std::size_t size, H5FD_file_image_op_t /*operation*/, void* bytes) noexcept {
  try {
    static_cast<std::string*>(bytes)->resize(size);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
  return static_cast<std::string*>(bytes)->data();
}

}  // namespace

Hdf5Image::Hdf5Image() {
  H5FD_file_image_callbacks_t into_bytes{
      .image_malloc = [](std::size_t size, H5FD_file_image_op_t op, void* to) { return resize(nullptr, size, op, to); },
      .image_memcpy = nullptr,
      .image_realloc = resize,
      .image_free = [](void*, H5FD_file_image_op_t, void*) { return 0; },
      .udata_copy = [](void* bytes) { return bytes; },
      .udata_free = [](void*) { return 0; },
      .udata = &bytes_};
  const Hdf5Handle access(checked(H5Pcreate(H5P_FILE_ACCESS)));
  checked(H5Pset_fapl_core(access, 512, false));
  checked(H5Pset_file_image_callbacks(access, &into_bytes));
  checked(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  file_ = checked(H5Fcreate(unique_token().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
}

Hdf5Image::~Hdf5Image() {
  if (file_ >= 0) H5Fclose(file_);
}

void Hdf5Image::attribute(const char* name, std::string_view value) {
  const std::string text(value);
  const char* characters = text.c_str();
  const Hdf5Handle type(checked(H5Tcopy(H5T_C_S1)));
  checked(H5Tset_size(type, H5T_VARIABLE));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  add_attribute(file_, name, type, {}, static_cast<const void*>(&characters));
}

void Hdf5Image::attribute(const char* name, double value) { add_attribute(file_, name, H5T_NATIVE_DOUBLE, {}, &value); }

void Hdf5Image::attribute(const char* name, std::int64_t value) {
  add_attribute(file_, name, H5T_NATIVE_INT64, {}, &value);
}

void Hdf5Image::attribute(const char* name, std::span<const double> values) {
  add_attribute(file_, name, H5T_NATIVE_DOUBLE, {values.size()}, values.data());
}

void Hdf5Image::attribute(const char* name, std::span<const int> values) {
  add_attribute(file_, name, H5T_NATIVE_INT, {values.size()}, values.data());
}

template <typename T>
std::uint64_t Hdf5Image::dataset(const char* name, const std::vector<std::size_t>& shape, std::span<const T> values) {
  hid_t type = H5T_NATIVE_DOUBLE;
  if constexpr (std::is_same_v<T, std::uint64_t>) type = H5T_NATIVE_UINT64;
  if constexpr (std::is_same_v<T, std::uint32_t>) type = H5T_NATIVE_UINT32;
  if constexpr (std::is_same_v<T, char>) type = H5T_NATIVE_UINT8;
  const Hdf5Handle creation(checked(H5Pcreate(H5P_DATASET_CREATE)));
  checked(H5Pset_obj_track_times(creation, false));
  const Hdf5Handle data(checked(
      H5Dcreate2(file_, name, type, space_of({shape.begin(), shape.end()}), H5P_DEFAULT, creation, H5P_DEFAULT)));
  checked(H5Dwrite(data, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
  return H5Dget_offset(data);
}

template std::uint64_t Hdf5Image::dataset(const char*, const std::vector<std::size_t>&, std::span<const double>);
template std::uint64_t Hdf5Image::dataset(const char*, const std::vector<std::size_t>&, std::span<const char>);
template std::uint64_t Hdf5Image::dataset(const char*, const std::vector<std::size_t>&, std::span<const std::uint64_t>);
template std::uint64_t Hdf5Image::dataset(const char*, const std::vector<std::size_t>&, std::span<const std::uint32_t>);

void Hdf5Image::complex_dataset(const char* name, const std::vector<std::size_t>& shape,
                                std::span<const double> parts) {
  const Hdf5Handle type(checked(H5Tcreate(H5T_COMPOUND, 2 * sizeof(double))));
  checked(H5Tinsert(type, "r", 0, H5T_NATIVE_DOUBLE));
  checked(H5Tinsert(type, "i", sizeof(double), H5T_NATIVE_DOUBLE));
  const Hdf5Handle creation(checked(H5Pcreate(H5P_DATASET_CREATE)));
  checked(H5Pset_obj_track_times(creation, false));
  const Hdf5Handle data(checked(
      H5Dcreate2(file_, name, type, space_of({shape.begin(), shape.end()}), H5P_DEFAULT, creation, H5P_DEFAULT)));
  checked(H5Dwrite(data, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, parts.data()));
}

std::string Hdf5Image::finish() {
  checked(H5Fclose(std::exchange(file_, -1)));
  return std::move(bytes_);
}

}  // namespace mfss
