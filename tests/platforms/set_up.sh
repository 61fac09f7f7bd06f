#!/usr/bin/env bash
# set_up.sh windows|arm FOLDER: makes FOLDER/python, which runs that platform's Python on x86-64 Linux.
# Start it in the checkout. It downloads only when the dependencies have changed, and installs nothing system-wide.
set -euo pipefail
platform=$1
mkdir -p "$2"
home=$(realpath "$2")
host=.venv/bin/python

need() {
    command -v "$1" > /dev/null || { echo "make test-$platform needs $1 ($2)." >&2; exit 2; }
}

# install_python CONDA_PLATFORM
install_python() {
    need micromamba "from conda-forge"
    rm -rf "$home/base"
    micromamba create --quiet --yes --root-prefix "$home/mamba" --prefix "$home/base" --platform "$1" \
        --override-channels --channel conda-forge python=3.11
}

# install_packages SITE_PACKAGES PIP_OPTION...
install_packages() {
    $host -m pip install --quiet --no-compile --upgrade --python-version 3.11 --only-binary=:all: \
        --requirement "$home/wanted.txt" --target "$@"
    cp -r .venv/lib/*/site-packages/islands-*.dist-info "$1"  # for the version, and the entry point of `islands ui`
    $host -m compileall -qq -x '/tests/' "$home/base" || true  # far quicker here than under emulation
}

set_up_windows() {
    need wine "Debian's wine and wine64"
    need ld "Debian's binutils"
    install_python win-64
    install_packages "$home/base/Lib/site-packages" --platform win_amd64
    cat > "$home/python" <<'LAUNCHER'
#!/usr/bin/env bash
set -o pipefail
home=$(dirname "$(realpath "$0")")
export WINEPREFIX=$home/prefix WINEDEBUG=-all
export WINEDLLOVERRIDES='mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d;ucrtbase=n,b'
on_z() { echo "Z:${1//\//\\}"; }
export WINEPATH="$(on_z "$home/base");$(on_z "$home/base/Library/bin")"
export ISLANDS_CACHE_DIR=$(on_z "$home/kernels") PYTHONPATH=${PYTHONPATH:+$(on_z "$PYTHONPATH")}
unset XDG_CACHE_HOME TMPDIR
# Without a console, Python starts only if all three streams are pipes.
{ true | wine "$home/base/python.exe" "$@" 2>&1 >&3 3>&- | cat >&2; } 3>&1 | cat
LAUNCHER
    (
        export WINEPREFIX=$home/prefix WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=;winemenubuilder.exe=d'
        wine wineboot --init
        wine winecfg -v win10
        wineserver --wait
    )
    # Wine 8 lacks a DLL that wheels written in Rust import.
    local dll=$home/prefix/drive_c/windows/system32/bcryptprimitives.dll
    printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' > "$home/random.def"
    [ -e "$dll" ] || ld -m i386pep --shared -e 0 -o "$dll" "$home/random.def"
}

set_up_arm() {
    need apt-get "Debian or Ubuntu"
    # Unpacked, because installing qemu would register it with the kernel for every ARM program.
    (
        mkdir -p "$home/debian" && cd "$home/debian"
        apt-get download -qq qemu-user-static libc6-arm64-cross
        for package in *.deb; do dpkg -x "$package" . && rm "$package"; done
    )
    install_python linux-aarch64
    install_packages "$home/base/lib/python3.11/site-packages" \
        --platform manylinux2014_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux_2_28_aarch64
    cat > "$home/base/bin/python-qemu" <<'LAUNCHER'
#!/usr/bin/env bash
self=$(realpath "$0")
home=${self%/base/bin/*}
unset "${!OPENBLAS_@}"  # they name x86 kernels
export ISLANDS_CACHE_DIR=${ISLANDS_CACHE_DIR:-$home/kernels}
# With -0 this script is sys.executable, so child processes are emulated too.
exec "$home/debian/usr/bin/qemu-aarch64-static" -cpu neoverse-n1 -L "$home/debian/usr/aarch64-linux-gnu" \
    -0 "$self" "$home/base/bin/python3.11" "$@"
LAUNCHER
    ln -sf base/bin/python-qemu "$home/python"
}

case $platform in
    windows) $host -m tests.platforms.requirements win32 AMD64 ;;
    arm) $host -m tests.platforms.requirements linux aarch64 ;;
    *) echo "The platform is windows or arm, not $platform." >&2; exit 2 ;;
esac > "$home/wanted.txt"
cksum < "$0" | sed 's/^/# set up by /' >> "$home/wanted.txt"

if ! cmp --silent "$home/wanted.txt" "$home/installed.txt"; then
    rm -f "$home/installed.txt"
    "set_up_$platform"
    chmod +x "$home/python"
    cp "$home/wanted.txt" "$home/installed.txt"
fi
