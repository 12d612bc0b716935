// What the block of each task of a FactorPlan does, by count. The emulator holds the kernels to these flops and bytes.
#pragma once

#include "cuda/factor_plan.hpp"

namespace mfss::cuda {

/// Without its sources.
Operations operations_of(const TileTask& task, const PackedFront& front);

/// Of a child's update that has so many of the tile's rows and columns.
Operations operations_of_source(const TileTask& task, const PackedFront& front, int rows, int columns);

/// For the panels' kernels and the solve's.
Operations operations_of(FactorKernel kernel, const PanelTask& task, const PackedFront& front);

/// For the kernels of a solve for sixteen right sides.
Operations operations_on_sides(FactorKernel kernel, const PanelTask& task, const PackedFront& front);

}  // namespace mfss::cuda
