#!/bin/sh
# The recipes of the bundled models.   scripts/train_models.sh INRIA_FOLDER [MODEL]...
set -eu
inria=$1
shift
[ $# -gt 0 ] || set -- fast default accurate

for model in "$@"; do
    case $model in
    fast) recipe="--window 40x80 --scales-per-octave 3 -k 16 --network tiny --epochs 30 --proposal-threshold -0.75" ;;
    default) recipe="--window 64x128 --scales-per-octave 3 -k 16 --network small --epochs 30 --proposal-threshold -1" ;;
    accurate) recipe="--window 64x128 --scales-per-octave 6 -k 16 --network large --epochs 50 --proposal-threshold -1.3" ;;
    *) echo "There is no recipe for $model." >&2; exit 2 ;;
    esac
    # shellcheck disable=SC2086
    pvqcv train "$inria" --output "$(dirname "$0")/../pvqcv/detection/models/$model.npz" $recipe
done
