// More formats that hold a state. In each the first axis runs fastest.
#pragma once

#include <string_view>

#include "host/formats/grid.hpp"

namespace mfss::formats {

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

}  // namespace mfss::formats
