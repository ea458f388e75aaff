#!/bin/sh
# Run the kernel tests on a copy that is built with AddressSanitizer and UBSan. It needs GCC.
#   scripts/sanitize.sh [PYTEST ARGUMENT]...
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-$root/.venv/bin/python}
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
(cd "$root" && git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$copy")
cd "$copy"

sanitizers="-fsanitize=address,undefined -fno-sanitize-recover=all"
CFLAGS="$sanitizers -fno-omit-frame-pointer" LDFLAGS=$sanitizers "$python" setup.py -q build_ext --inplace

[ $# -gt 0 ] || set -- tests/core tests/detection tests/matching tests/compressed tests/tracking -k "not emulated"
# Python itself is not instrumented, so the runtime must load first, and its small objects must use malloc.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0 \
    PYTHONMALLOC=malloc PYTHONPATH=$copy "$python" -m pytest -q --capture=sys "$@"
