// A reader for each format. Each throws std::invalid_argument with the cause, but without the name of the file.
#pragma once

#include <array>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "host/formats/grid.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {

bool is_npy(std::string_view bytes);
/// The shape that the header claims; the first 64 KiB of the file are enough.
Shape npy_shape(std::string_view bytes);
Grid read_npy(std::string_view bytes);

bool is_hdf5(std::string_view bytes);

/// The shape that the header claims, if the text begins as a Gaussian cube file does.
std::optional<Shape> cube_shape(std::string_view text);
Grid read_cube(std::string_view text, const ReadOptions& options);

/// A list, a matrix, or coordinates and a value.
Grid read_text(std::string_view text, const ReadOptions& options);

/// Adds to a refusal from `read` what was assumed before, which may be its real cause.
template <typename Read>
auto with_notes(const std::vector<std::string>& notes, Read read) {
  const std::string assumed = text::join(notes, "; ");
  try {
    return read();
  } catch (const std::invalid_argument& cause) {
    if (assumed.empty()) throw;
    throw bad_input("{} ({})", cause, assumed);
  }
}

/// The bytes that a .npy file has by its header; its first 64 KiB are enough.
std::size_t npy_length(std::string_view start);

// What the readers of binary arrays have in common: choosing one of a file's arrays, and one state of a matrix.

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
/// Whether a square grid looks like the eigenvectors of a problem with an overlap matrix.
bool holds_nearly_orthonormal_columns(const Grid& grid);
/// Whether a square grid is Hermitian, and is not one of the symmetric maps that people make.
bool holds_hamiltonian(const Grid& grid);

/// Links to other files start from `folder`.
Grid read_hdf5(std::string_view bytes, const ReadOptions& options, const std::filesystem::path& folder = {});

Grid read_npz(std::string_view bytes, const ReadOptions& options);

/// MATLAB's files of versions 5 to 7. Version 7.3 has the same first words, and is HDF5.
inline bool is_mat(std::string_view bytes) { return bytes.starts_with("MATLAB ") && bytes.find("MAT-file") < 16; }
Grid read_mat(std::string_view bytes, const ReadOptions& options);

// The grids of electronic-structure codes. In both the first axis runs fastest, and --column chooses among several.

/// XCrySDen's XSF.
bool is_xsf(std::string_view text);
Grid read_xsf(std::string_view text, const ReadOptions& options);

/// VASP's CHGCAR, CHG and PARCHG.
bool is_vasp(std::string_view text);
Grid read_vasp(std::string_view text, const ReadOptions& options);

using Step = std::array<double, 3>;

/// Notes it in the grid unless the steps along its axes are of one length and at right angles, within 2%.
void check_cells(std::span<const Step> steps, Grid& grid);

// More formats that hold a state. In each the first axis runs fastest.

/// Wannier90's UNK files, as text or as Fortran's records. --column chooses the band. `name` is in small letters.
bool is_unk_text(std::string_view text, const std::string& name);
Grid read_unk_text(std::string_view text, const ReadOptions& options);
bool is_unk_records(std::string_view bytes);
Grid read_unk_records(std::string_view bytes, const ReadOptions& options);

/// A scan of a Nanonis microscope. --column chooses the channel, whose forward scan is read.
inline bool is_sxm(std::string_view bytes) { return bytes.starts_with(":NANONIS_VERSION:"); }
Grid read_sxm(std::string_view bytes, const ReadOptions& options);

/// A dense matrix in the Matrix Market format, as mmwrite saves vectors.
bool is_matrix_market(std::string_view text);
Grid read_matrix_market(std::string_view text);

// Numbers and arrays as Julia and Mathematica write them.

/// The text with their numbers as other programs write them: `1.5f-3` and `1.5*^-3` as `1.5e-3`, and `1 - 2im` and
/// `1 - 2*I` as `1-2j`. Julia's `Float64[1 2; 3 4]` gets a line for each row, and Mathematica's comments go. Nothing if
/// it has none of these.
std::optional<std::string> in_common_notation(std::string_view text);

/// Mathematica's nested lists, in common notation.
bool is_nested_list(std::string_view text);
Grid read_nested_list(std::string_view text);

// Sound files that hold no state. Each is named, with what to do about it.

/// Throws std::invalid_argument if the text holds a Hamiltonian. `name` is the file's, in small letters and without
/// .gz.
void refuse_hamiltonian_text(std::string_view text, const std::string& name);

/// The same if the array `name` is a part of a sparse matrix, as the names of the file's other arrays show.
void refuse_sparse_part(const std::string& name, std::span<const std::string> all);

}  // namespace mfss::formats
