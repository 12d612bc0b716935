#include <hdf5.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>

#include "host/base/hdf5.hpp"
#include "host/formats/readers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

bool is_real(H5T_class_t kind) { return kind == H5T_FLOAT || kind == H5T_INTEGER; }

/// The complex type of HDF5 2.
bool is_native_complex([[maybe_unused]] hid_t type) {
#if H5_VERSION_GE(2, 0, 0)
  return H5Tget_class(type) == H5T_COMPLEX;
#else
  return false;
#endif
}

/// Each element is an array of two numbers.
bool is_pair(hid_t type) {
  hsize_t length = 0;
  return H5Tget_class(type) == H5T_ARRAY && H5Tget_array_ndims(type) == 1 && H5Tget_array_dims2(type, &length) >= 0 &&
         length == 2 && is_real(H5Tget_class(Hdf5Handle(H5Tget_super(type))));
}

std::string why_not_opened(H5L_type_t link) {
  if (link != H5L_TYPE_HARD) return "is a link that leads nowhere, or to something that cannot be opened";
  return fmt::format(
      "cannot be opened. If it is not damaged, the HDF5 {}.{} that mfss is linked to is too old for it. Save it with "
      "numpy.save, or with h5py.File(name, \"w\", libver=(\"earliest\", \"v110\")) and complex values as the fields r "
      "and i",
      H5_VERS_MAJOR, H5_VERS_MINOR);
}

class Hdf5File {
 public:
  Hdf5File(std::string_view bytes, const std::filesystem::path& folder) : file_(open_image(bytes)) {
    if (file_ < 0) {
      refuse("it is an HDF5 file that is cut short or damaged, or too new for the HDF5 {}.{} that mfss is linked to",
             H5_VERS_MAJOR, H5_VERS_MINOR);
    }
    H5Pset_elink_prefix(links_, (folder.empty() ? "." : folder).c_str());
    H5Pset_elink_fapl(links_, Hdf5Handle(H5Pcreate(H5P_FILE_ACCESS)));
  }

  /// Every dataset of several numbers, and all that cannot be opened. A link within the file is another name for one of
  /// those, and is listed only if it is asked for.
  [[nodiscard]] std::vector<NamedArray> arrays(const std::string& wanted) const {
    std::vector<std::pair<std::string, H5L_type_t>> links;
    const auto note = [](hid_t /*root*/, const char* name, const auto* link, void* found) -> herr_t {
      static_cast<decltype(links)*>(found)->emplace_back(name, link->type);
      return 0;
    };
    // Going through the groups opens every object, so where that fails the root's own links must do.
    if (H5Lvisit(file_, H5_INDEX_NAME, H5_ITER_INC, note, &links) < 0) {
      links.clear();
      links.emplace_back("(a part of the file)", H5L_TYPE_HARD);
      if (H5Literate(file_, H5_INDEX_NAME, H5_ITER_INC, nullptr, note, &links) < 0) refuse("it is a damaged HDF5 file");
    }
    std::set<std::string> asked{"psi"};
    for (const std::string_view name : text::split(wanted, ',')) {
      const std::string path(name.substr(name.starts_with('/') ? 1 : 0));
      const bool is_new =
          asked.insert(path).second && std::ranges::count(links, path, &decltype(links)::value_type::first) == 0;
      if (is_new && !path.empty() && H5Lexists(file_, path.c_str(), links_) > 0)
        links.emplace_back(path, H5L_TYPE_HARD);
    }
    std::vector<NamedArray> found;
    for (const auto& [name, link] : links) {
      const Hdf5Handle object(H5Oopen(file_, name.c_str(), links_));
      if (object < 0) found.push_back({name, why_not_opened(link)});
      if (object < 0 || H5Iget_type(object) != H5I_DATASET || (link == H5L_TYPE_SOFT && !asked.contains(name)))
        continue;
      const Hdf5Handle type(H5Dget_type(object));
      const H5T_class_t kind = H5Tget_class(type);
      if (kind == H5T_STRING || H5Sget_simple_extent_npoints(Hdf5Handle(H5Dget_space(object))) == 1) continue;
      const bool known = is_real(kind) || kind == H5T_COMPOUND || is_pair(type) || is_native_complex(type);
      found.push_back({name, known ? "" : "has a type that is no real or complex number"});
    }
    return found;
  }

  [[nodiscard]] hid_t open(const std::string& name) const { return H5Oopen(file_, name.c_str(), links_); }

 private:
  static hid_t open_image(std::string_view bytes) {
    const Hdf5Handle access(H5Pcreate(H5P_FILE_ACCESS));
    H5Pset_fapl_core(access, 512, false);
    H5Pset_file_image(access, const_cast<char*>(bytes.data()), bytes.size());  // it takes a copy
    return H5Fopen("mfss image in memory", H5F_ACC_RDONLY, access);
  }

  Hdf5Handle file_;
  Hdf5Handle links_{H5Pcreate(H5P_LINK_ACCESS)};
};

class Dataset {
 public:
  Dataset(const Hdf5File& file, const std::string& name)
      : name_(text::quote(name)), data_(file.open(name)), type_(H5Dget_type(data_)) {
    const Hdf5Handle creation(H5Dget_create_plist(data_));
    if (H5Pget_external_count(creation) > 0 || H5Pget_layout(creation) == H5D_VIRTUAL)
      refuse("the values of its dataset {} lie in other files, which are not read", name_);
    const Hdf5Handle space(H5Dget_space(data_));
    std::vector<hsize_t> sides(std::max(0, H5Sget_simple_extent_ndims(space)));
    H5Sget_simple_extent_dims(space, sides.data(), nullptr);
    shape_ = {sides.begin(), sides.end()};
  }

  [[nodiscard]] Grid read() const {
    if (H5Tget_class(type_) == H5T_COMPOUND) return read_records();
#if H5_VERSION_GE(2, 0, 0)
    if (is_native_complex(type_)) return {shape_, values_as(Hdf5Handle(H5Tcomplex_create(H5T_NATIVE_DOUBLE)), 2), true};
#endif
    if (!is_pair(type_)) return {shape_, values_as(H5T_NATIVE_DOUBLE, 1)};
    const hsize_t two = 2;
    return {shape_,
            values_as(Hdf5Handle(H5Tarray_create2(H5T_NATIVE_DOUBLE, 1, &two)), 2),
            true,
            {"its pairs of numbers are taken as real and imaginary parts"}};
  }

 private:
  [[nodiscard]] std::vector<double> values_as(hid_t type, std::size_t parts) const {
    std::vector<double> values(checked_sites(shape_) * parts);
    if (H5Dread(data_, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) < 0)
      refuse("its dataset {} is damaged, or has a compression that is not installed; gzip is", name_);
    return values;
  }

  /// Of each record in turn.
  [[nodiscard]] std::vector<double> fields(const std::vector<std::string>& names) const {
    const Hdf5Handle record(H5Tcreate(H5T_COMPOUND, names.size() * sizeof(double)));
    for (std::size_t i = 0; i < names.size(); ++i)
      H5Tinsert(record, names[i].c_str(), i * sizeof(double), H5T_NATIVE_DOUBLE);
    return values_as(record, names.size());
  }

  /// A complex number only if two fields are named as its parts. Whole numbers and x, y and z are coordinates.
  [[nodiscard]] Grid read_records() const {
    std::vector<std::string> all, numbers, values, coordinates;
    for (int i = 0; i < H5Tget_nmembers(type_); ++i) {
      const std::unique_ptr<char, decltype(&H5free_memory)> own(H5Tget_member_name(type_, i), H5free_memory);
      const std::string& name = all.emplace_back(own ? own.get() : "");
      const H5T_class_t kind = H5Tget_member_class(type_, i);
      if (is_real(kind)) numbers.push_back(name);
      const bool places =
          kind == H5T_INTEGER || std::set<std::string>{"x", "y", "z", "site", "index"}.contains(text::lower(name));
      if (is_real(kind)) (places ? coordinates : values).push_back(name);
    }
    std::vector<std::string> chosen;
    for (const std::string& real : numbers) {
      for (const std::string& imaginary : numbers) {
        if (name_complex_parts(real, imaginary)) chosen.insert(chosen.end(), {real, imaginary});
      }
    }
    if (chosen.empty() && std::ranges::count(numbers, "psi") > 0) chosen = {"psi"};
    if (chosen.empty() && values.size() == 1 && numbers.size() == all.size()) chosen = values;
    if (chosen.empty() || chosen.size() > 2) {
      refuse("its dataset {} has the fields {}; name the state's psi, or its parts re and im", name_,
             text::quote(text::join(all, ", ")));
    }
    Grid grid{shape_, fields(chosen), chosen.size() == 2};
    if (all.size() > chosen.size())
      grid.notes.push_back(
          fmt::format("of its fields, {} is taken as the state", text::quote(text::join(chosen, ", "))));
    std::erase_if(coordinates, [&](const std::string& name) { return std::ranges::count(chosen, name) > 0; });
    // In an array of several dimensions, a record's place is its own.
    if (shape_.size() == 1 && !coordinates.empty()) put_in_place(grid, coordinates);
    return grid;
  }

  void put_in_place(Grid& grid, const std::vector<std::string>& coordinates) const {
    std::vector<std::size_t> sites(shape_[0]);
    Shape sides;
    std::size_t count = 1;
    for (const std::string& name : coordinates) {
      const std::vector<double> along = fields({name});
      if (std::ranges::any_of(along, [](double x) { return std::isnan(x); }))
        refuse("the field {} holds NaN", text::quote(name));
      std::vector<double> ticks = along;
      std::ranges::sort(ticks);
      ticks.erase(std::ranges::unique(ticks).begin(), ticks.end());
      if (ticks.size() == 1 || count >= sites.size()) continue;
      count *= sides.emplace_back(ticks.size());
      for (std::size_t i = 0; i < sites.size(); ++i)
        sites[i] = sites[i] * ticks.size() + (std::ranges::lower_bound(ticks, along[i]) - ticks.begin());
    }
    if (sides.empty()) return;
    if (count != sites.size() || std::set(sites.begin(), sites.end()).size() != count) {
      refuse("the fields {} of its dataset {} do not give each site of a grid once",
             text::quote(text::join(coordinates, ", ")), name_);
    }
    const std::vector<double> by_record = grid.values;
    const std::size_t parts = grid.complex ? 2 : 1;
    for (std::size_t i = 0; i < count; ++i) std::copy_n(&by_record[i * parts], parts, &grid.values[sites[i] * parts]);
    grid.shape = sides;
  }

  std::string name_;
  Hdf5Handle data_, type_;
  Shape shape_;
};

}  // namespace

bool is_hdf5(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size(); at = std::max<std::size_t>(512, 2 * at)) {  // after any user block
    if (bytes.substr(at).starts_with("\x89HDF\r\n\x1a\n")) return true;
  }
  return false;
}

Grid read_hdf5(std::string_view bytes, const ReadOptions& options, const std::filesystem::path& folder) {
  const auto lock = lock_hdf5();
  const Hdf5File file(bytes, folder);
  Grid grid = read_named(file.arrays(options.dataset), options.dataset,
                         [&](const std::string& name) { return Dataset(file, name).read(); });
  grid.reversed = is_mat(bytes);
  return grid;
}

}  // namespace mfss::formats
