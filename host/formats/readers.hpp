// A reader for each format. Each throws std::invalid_argument with the cause, but without the name of the file.
#pragma once

#include <string_view>

#include "host/formats/grid.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {

bool is_npy(std::string_view bytes);
/// The shape that the header claims; the first 64 KiB of the file are enough.
Shape npy_shape(std::string_view bytes);
Grid read_npy(std::string_view bytes);

bool is_hdf5(std::string_view bytes);
Grid read_hdf5(std::string_view bytes, const ReadOptions& options);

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

}  // namespace mfss::formats
