// Sound files that hold no state, or are of a format that mfss does not read. Each is named, with what to do about it.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace mfss::formats {

/// Throws std::invalid_argument if the start of the file is that of such a binary format.
void refuse_other_binary(std::string_view start);

/// The same for text that holds a Hamiltonian. `name` is the file's, in small letters and without .gz.
void refuse_hamiltonian_text(std::string_view text, const std::string& name);

/// The same if the array `name` is a part of a sparse matrix, as the names of the file's other arrays show.
void refuse_sparse_part(const std::string& name, std::span<const std::string> all);

}  // namespace mfss::formats
