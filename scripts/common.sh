# What the scripts share: installing packages, and building. All of it talks on standard error.

root=$(cd "$(dirname "$0")/.." && pwd)
build=${SHOAL_BUILD_DIR:-$root/build}
python=$build/venv/bin/python

build_packages="g++ cmake ninja-build pkg-config libtbb-dev libcli11-dev libfmt-dev nlohmann-json3-dev libboost-dev
  libxxhash-dev libeigen3-dev libcairo2-dev libpango1.0-dev libpng-dev libsbml5-dev libcpp-httplib-dev fonts-dejavu-core"
emulator_packages="libzstd-dev liblz4-dev"
test_packages="$emulator_packages libgtest-dev libgmock-dev librapidcheck-dev libmpfr-dev python3-venv python3-dev poppler-utils"
bench_packages="$emulator_packages libbenchmark-dev libsundials-dev"
# Older versions of clang-tidy take twice as long, as they also search the libraries' headers.
lint_packages="clang-format-19 clang-tidy-22 eslint"

# The libraries that the standard manylinux_2_28 promises, and nothing newer.
oldest_glibc=2.28
oldest_system_packages="sysroot_linux-64=$oldest_glibc libstdcxx-ng=7.5 libgcc-ng=7.5 zlib=1.2.11"

say() { echo "$*" >&2; }

# Installs those of the Debian packages that are missing. Without apt, lists them until a build has worked.
install() {
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    [ -x "$build/shoal" ] || say "This system has no apt. If the build fails, install its versions of:" "$@"
    return
  fi
  present=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
  missing=
  for package; do
    echo "$present" | grep -qxF "installed $package" || missing="$missing $package"
  done
  [ -n "$missing" ] || return 0
  say "Installing with apt:$missing"
  sudo=
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq >&2 || true
  if ! $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing </dev/null >/dev/null; then
    say "That failed. Install these packages, and try again:$missing"
    exit 1
  fi
  # Optional libraries are looked for anew.
  [ ! -f "$build/CMakeCache.txt" ] || touch "$build/CMakeCache.txt"
}

# Keeps the Python packages of a requirements file in the environment that $python belongs to.
install_python() {
  venv=${python%/bin/python}
  stamp=$venv/$(basename "$(dirname "$1")")-requirements.txt
  if cmp -s "$1" "$stamp"; then return; fi
  say "Installing the Python packages of $1 into $venv"
  [ -x "$python" ] || python3 -m venv "$venv"
  "$python" -m pip install --quiet --disable-pip-version-check -r "$1" >&2
  cp "$1" "$stamp"
}

# Keeps these packages of conda-forge in a folder of their own: install_conda FOLDER PACKAGE...
install_conda() (
  folder=$1
  shift
  [ "$(cat "$folder/asked.txt" 2>/dev/null)" != "$*" ] || return 0
  client=$(command -v micromamba || command -v mamba || command -v conda) || {
    say "This needs micromamba, mamba or conda on the PATH, to get these from conda-forge:" "$@"
    exit 1
  }
  say "Installing packages of conda-forge into $folder"
  rm -rf "$folder"
  # They must run on the oldest system that the wheel serves.
  if ! log=$(CONDA_OVERRIDE_GLIBC=$oldest_glibc "$client" create --yes --prefix "$folder" \
    --override-channels --channel conda-forge "$@" 2>&1); then
    say "$log"
    say "That failed. The packages were:" "$@"
    exit 1
  fi
  echo "$*" >"$folder/asked.txt"
)

# The optional tools that are installed. CMake looks for them only when it configures.
optional_tools() {
  for tool in mpicc nvcc "${CUDA_HOME:-/usr/local/cuda}/bin/nvcc" g++-11 g++-12 g++-13 g++-14; do
    command -v "$tool" || true
  done
  # Debian installs mpicc before the headers that it needs.
  ls -d /usr/include/*/mpi /usr/include/mpi 2>/dev/null || true
}

# Builds a target if it is stale; further arguments go to CMake. Scripts that start together take turns.
make_target() (
  target=$1
  shift
  mkdir -p "$build"
  exec 9>"$build/lock"
  if command -v flock >/dev/null; then flock 9; fi
  tools=$(optional_tools)
  # Only a new tool counts: a shell in which one is not on the path should not cause a rebuild.
  touch "$build/tools.txt"
  if [ -n "$tools" ] && echo "$tools" | grep -qvxFf "$build/tools.txt"; then
    if ! grep -qs 'SHOAL_MPI_FOUND:INTERNAL=TRUE' "$build/CMakeCache.txt"; then set -- -U 'MPI_*' "$@"; fi
    set -- --no-warn-unused-cli "$@"
  fi
  if [ $# -gt 0 ] || [ ! -f "$build/build.ninja" ]; then
    cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING "$@" >"$build/configure.log"
    echo "$tools" | sort -u -o "$build/tools.txt" - "$build/tools.txt"
  fi
  [ -x "$build/shoal" ] || say "Building Shoal; the first time takes a few minutes."
  if [ -t 2 ] && { [ ! -x "$build/shoal" ] || [ "$target" != shoal ]; }; then
    ninja -C "$build" -j "$(nproc)" "$target" >&2
  elif ! ninja -C "$build" -j "$(nproc)" "$target" >"$build/build.log"; then
    cat "$build/build.log" >&2
    exit 1
  fi
)
