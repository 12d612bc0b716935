// The grids of electronic-structure codes. In both the first axis runs fastest, and --column chooses among several.
#pragma once

#include <array>
#include <span>
#include <string_view>

#include "host/formats/grid.hpp"

namespace mfss::formats {

/// XCrySDen's XSF.
bool is_xsf(std::string_view text);
Grid read_xsf(std::string_view text, const ReadOptions& options);

/// VASP's CHGCAR, CHG and PARCHG.
bool is_vasp(std::string_view text);
Grid read_vasp(std::string_view text, const ReadOptions& options);

using Step = std::array<double, 3>;

/// Notes it in the grid unless the steps along its axes are of one length and at right angles, within 2%.
void check_cells(std::span<const Step> steps, Grid& grid);

}  // namespace mfss::formats
