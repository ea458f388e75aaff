#!/bin/sh
# The recipes of the bundled models.   scripts/train_models.sh PEOPLE_FOLDER INRIA_FOLDER [WORK_FOLDER]
# docs/explanation/models.md describes the data. What is already in the work folder is kept, so a stopped run goes on.
set -eu
people=$1 inria=$2 work=${3:-out/models}
models=$(dirname "$0")/../pvqcv/detection/models

train() {
    output=$work/$1.npz
    shift
    [ -e "$output" ] || pvqcv train "$@" --output "$output"
}

dense() {
    name=$1
    shift
    train "$name" "$people" --also "$inria" "$@"
}

train small-window "$inria" --window 40x80 --scales-per-octave 3 -k 16 --network tiny --proposal-threshold -0.75
train pedestrian "$inria" --window 64x128 --scales-per-octave 3 -k 16 --network small --proposal-threshold -1

dense first --dense accurate --steps 16600 --svm-from "$work/pedestrian.npz"
dense second --dense accurate --steps 26000 --start-from "$work/first.npz" --seed 1
dense wide --wide --steps 50000 --start-from "$work/second.npz" --seed 2 --student "$work/third.npz"
dense fourth --polish --steps 8000 --start-from "$work/third.npz" --seed 4
dense polished --polish --steps 9000 --start-from "$work/fourth.npz" --seed 5
dense accurate --dense accurate --steps 0 --start-from "$work/polished.npz"
for name in fast default; do
    dense $name --dense $name --steps 0 --start-from "$work/polished.npz" --svm-from "$work/small-window.npz"
done
dense add-only --dense add-only --weight-pulses 0.5 --steps 6000 --start-from "$work/third.npz" --seed 3 \
    --svm-from "$work/small-window.npz"

# The bundled pedestrian model stays as it is, since users rely on its boxes.
cp "$work/add-only.npz" "$models"
for name in fast default accurate; do
    python "$(dirname "$0")/bundle_model.py" "$work/$name.npz" "$models/$name.npz"
done
