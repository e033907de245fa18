# Installs what the scripts need. Source it with `root` set to the top of the checkout.

# Debian's or Ubuntu's packages.
system_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "Install these, then try again: $*" >&2
        exit 1
    fi
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    # Parts that run side by side take turns.
    flock "$root/tests/tools.sh" "${as_root[@]}" apt-get update -qq
    flock "$root/tests/tools.sh" "${as_root[@]}" apt-get install -y -qq "$@"
}

# Into a virtual environment under target/, which then comes first on the path.
python_packages() {
    local environment="$root/target/python"
    if [ ! -x "$environment/bin/pip" ]; then
        python3 -c 'import ensurepip' 2>/dev/null || system_packages python3-venv
        python3 -m venv "$environment"
    fi
    "$environment/bin/pip" install --quiet "$@"
    PATH="$environment/bin:$PATH"
}

# Makes the builds that follow include MPI. Only the command then differs.
with_mpi() {
    { command -v mpicc && command -v mpirun; } >/dev/null || system_packages --no-install-recommends libopenmpi-dev openmpi-bin
    compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null || system_packages --no-install-recommends libclang-dev
    export OUTPOUR_FEATURES=--features=outpour/mpi
}

# The command, the libraries and the tests in one build, which every part then shares.
build_everything() {
    cargo build --locked --workspace --all-targets ${OUTPOUR_FEATURES:-} --target-dir "$root/target"
}

cargo_test() {
    cargo test --locked --workspace ${OUTPOUR_FEATURES:-} --target-dir "$root/target" "$@"
}

if ! command -v cargo >/dev/null; then
    echo "Outpour needs Rust 1.89 or later: see https://rustup.rs" >&2
    exit 1
fi
command -v c++ >/dev/null || system_packages build-essential
