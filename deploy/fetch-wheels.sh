#!/bin/bash
# Fills a folder for `install.sh --wheels`. Run it on any machine with Python and internet.
set -euo pipefail
if [[ $# -lt 2 || $1 = -* ]]; then
    echo "Usage: deploy/fetch-wheels.sh FOLDER PYTHON [aarch64|x86_64]" >&2
    echo "PYTHON is the gateway's version: 3.11 on Debian 12, 3.13 on Debian 13." >&2
    exit 2
fi
folder=$1 version=$2 machine=${3:-aarch64}
clone=$(cd "$(dirname "$0")/.." && pwd)
pip=("${PYTHON:-python3}" -m pip --quiet --disable-pip-version-check)

# pip takes only the tags that it is given. Debian 12 has glibc 2.36.
platforms=(--platform "manylinux2014_$machine")
for minor in {17..36}; do platforms+=(--platform "manylinux_2_${minor}_$machine"); done

rm -f "$folder"/strainwatch-*.whl
"${pip[@]}" wheel --no-deps --wheel-dir "$folder" "$clone"
"${pip[@]}" download --dest "$folder" --only-binary :all: --python-version "$version" "${platforms[@]}" \
    --constraint "$clone/constraints.txt" "$folder"/strainwatch-*.whl
echo "Take $folder and this clone to the gateway, and run: sudo deploy/install.sh --wheels FOLDER"
