# Sourced by the scripts beside it: sets $python to $PYTHON, or else to a Python that is new enough.
find_python() {
    for name in python3 python3.15 python3.14 python3.13 python3.12 python3.11 python; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' </dev/null 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    found=$(python3 --version 2>/dev/null </dev/null) || found=none
    echo "HDR Studio needs Python 3.11 or newer (found: $found)." \
        "Install it, or name it in the variable PYTHON." >&2
    return 1
}
python=${PYTHON:-$(find_python)} || exit 1
