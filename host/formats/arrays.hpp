// What the readers of binary arrays have in common: choosing one of a file's arrays, and one state of a matrix.
#pragma once

#include <filesystem>
#include <functional>

#include "host/formats/grid.hpp"

namespace mfss::formats {

struct NamedArray {
  std::string name;
  std::string problem;  ///< why it cannot be read, if it cannot
};

/// The array that `wanted` names, or the two that it names as "re,im". If it is empty: psi, a pair named as a real and
/// an imaginary part, or the only array. One that cannot be read is never passed over.
Grid read_named(const std::vector<NamedArray>& arrays, const std::string& wanted,
                const std::function<Grid(const std::string&)>& read);

/// Whether the names are those of a real and an imaginary part, such as r and i, or psi_real and psi_imag.
bool name_complex_parts(const std::string& real, const std::string& imaginary);

/// One state of an array that holds one for each value of its last index, or a real and an imaginary part.
Grid take_columns(Grid grid, const std::vector<std::size_t>& columns);

/// Whether it is a matrix whose first few states, as `take_columns` sees them, are orthonormal.
bool holds_eigenvectors(const Grid& grid);

/// Links to other files start from `folder`.
Grid read_hdf5(std::string_view bytes, const ReadOptions& options, const std::filesystem::path& folder);

Grid read_npz(std::string_view bytes, const ReadOptions& options);

/// MATLAB's files of versions 5 to 7. Version 7.3 has the same first words, and is HDF5.
inline bool is_mat(std::string_view bytes) { return bytes.starts_with("MATLAB ") && bytes.find("MAT-file") < 16; }
Grid read_mat(std::string_view bytes, const ReadOptions& options);

}  // namespace mfss::formats
