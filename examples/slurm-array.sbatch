#!/usr/bin/env bash
# One campaign as a job array, which needs no MPI. Each task takes a share of equal cost, and the last to end makes the
# fits.
#
#   sbatch examples/slurm-array.sbatch CAMPAIGN.toml DIR
#
# Submit the whole array again to resume: tasks whose share is done end at once. Add your partition and account.
#SBATCH --job-name=mfss
#SBATCH --array=0-99
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT
exec mfss run "$1" --out "$2" --shard "$shard" --threads "$SLURM_CPUS_PER_TASK"
