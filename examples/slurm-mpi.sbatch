#!/usr/bin/env bash
# One campaign on several nodes, which hand out the work among themselves. The folder must be shared between them.
#
#   sbatch examples/slurm-mpi.sbatch CAMPAIGN.toml DIR
#
# Submit it again to resume. Add your partition and account, and for GPUs --gpus-per-node.
#SBATCH --job-name=mfss
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --signal=TERM@120
set -euo pipefail

# `srun --mpi=list` shows what your SLURM has. Without pmix, use: mpirun --bind-to none mfss run ...
exec srun --mpi=pmix --cpu-bind=none mfss run "$1" --out "$2"
