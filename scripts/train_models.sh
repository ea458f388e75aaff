#!/bin/sh
# The recipes of the bundled models.   scripts/train_models.sh INRIA_FOLDER [MODEL]...
set -eu
inria=$1
shift
[ $# -gt 0 ] || set -- default

for model in "$@"; do
    case $model in
    default) recipe="--window 64x128 --scales-per-octave 4 -k 16 --network small --epochs 30 --screen -1" ;;
    *) echo "There is no recipe for $model." >&2; exit 2 ;;
    esac
    # shellcheck disable=SC2086
    pvqcv train "$inria" --output "$(dirname "$0")/../pvqcv/detection/models/$model.npz" $recipe
done
