#include <algorithm>

#include "host/formats/readers.hpp"
#include "host/formats/table_files.hpp"
#include "host/formats/zip.hpp"

namespace mfss::formats {
namespace {

/// As many as the longest table of text holds.
constexpr std::size_t kMostTableCells = std::size_t{1} << 23U;

std::optional<Grid> only_array(std::string_view bytes) {
  if (is_npy(bytes)) {
    if (checked_sites(npy_shape(bytes)) > kMostTableCells)
      refuse("it is too long; the limit is {} numbers", kMostTableCells);
    return read_npy(bytes);
  }
  const bool is_npz = is_zip(bytes) && std::ranges::all_of(ZipArchive(bytes).names(), [](const std::string& name) {
                        return name.ends_with(".npy");
                      });
  if (!is_npz && !is_hdf5(bytes) && !is_mat(bytes)) return std::nullopt;
  try {
    return is_npz ? read_npz(bytes, {}) : is_hdf5(bytes) ? read_hdf5(bytes, {}) : read_mat(bytes, {});
  } catch (const BadInput& cause) {
    if (cause.setting() != "dataset") throw;
    refuse("it is {} file with several arrays; save the table alone, as CSV or .npy", is_npz          ? "an .npz"
                                                                                      : is_mat(bytes) ? "a MATLAB"
                                                                                                      : "an HDF5");
  }
}

}  // namespace

std::optional<std::string> array_as_table(std::string_view bytes, std::size_t columns) {
  const std::optional<Grid> grid = only_array(bytes);
  if (!grid) return std::nullopt;
  if (grid->shape.size() == 1 && !grid->complex) {
    refuse(
        "it is a single column. Join the columns of each size in Python, as in np.save(\"L8.npy\", np.column_stack([W, "
        "np.full(len(W), 8), value, error])), and give those files with the columns W,L,value,error");
  }
  if (grid->shape.size() != 2 || grid->complex || grid->values.size() > kMostTableCells) {
    refuse("it is a {} array of {}, where a table is a real one with two axes and at most {} numbers",
           grid->complex ? "complex" : "real", name_of(grid->shape), kMostTableCells);
  }
  const std::size_t own_rows = grid->shape[grid->reversed ? 1 : 0];
  const bool by_columns = grid->reversed != (own_rows == columns && own_rows * own_rows < grid->values.size());
  const std::size_t rows = grid->shape[by_columns ? 1 : 0];
  const std::size_t width = grid->values.size() / rows;
  std::string text;
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column < width; ++column)
      text += fmt::format("{};", grid->values[by_columns ? column * rows + row : row * width + column]);
    text.back() = '\n';
  }
  return text;
}

}  // namespace mfss::formats
