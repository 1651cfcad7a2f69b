# What the platform scripts share. They run on Debian on x86-64, in a scratch folder.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

ENGINE_TESTS=(null/test_{exact_engines,monte_carlo,crossed,bounded,spectral,small_pvalues}.py
    procedures/test_{known_values,features,proportions}.py promises/test_released.py)

# debian PACKAGE...: installs those that are absent.
debian() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    local root=()
    [ "$(id -u)" = 0 ] || root=(sudo)
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# conda_forge FOLDER PLATFORM PACKAGE: such as CPython, which comes with its headers.
conda_forge() {
    command -v micromamba >/dev/null || { echo "$0 needs micromamba on the path" >&2; exit 2; }
    micromamba create --yes --quiet --prefix "$scratch/$1" --platform "$2" \
        --override-channels --channel conda-forge "$3"
}

# requirements [--oldest] GROUP...: from pyproject.toml. A group is build, run or an extra.
requirements() { python3 "$project/.ci/requirements.py" "$@"; }

# A copy of the files that git does not ignore, in ./source, and the tools to build them, in ./builder.
prepare_build() {
    mkdir source
    git -C "$project" ls-files -z --cached --others --exclude-standard |
        tar -C "$project" --null -T - -c | tar -C source -x
    python3 -m venv builder
    builder/bin/pip install --quiet --upgrade pip $(requirements "$@" build)
}

# foreign_packages FOLDER PIP_ARGUMENT...: wheels of another platform.
foreign_packages() {
    builder/bin/pip install --quiet --only-binary :all: --python-version 3.11 --target "$@"
}
