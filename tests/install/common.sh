# shellcheck shell=bash
# What the tests of an installed vicino share. Sourcing it moves to a scratch directory.

ROOT=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT
cd "$SCRATCH" || exit
printf 'x,y\n0,0\n3,4\n3,0\n' >data.csv
printf 'x,y\n0,4\n' >queries.csv

# expect TEXT COMMAND...: the command succeeds, and prints exactly the lines of TEXT.
expect() {
    "${@:2}" >output 2>&1 || { cat output && return 1; }
    diff -u <(echo "$1") output
}

# expect_join COMMAND...: given DATA and QUERIES, it prints each query's 2 nearest points.
expect_join() {
    expect $'query,rank,neighbor,distance\n0,1,1,3\n0,2,0,4' "$@" data.csv queries.csv
}

# only_modules MODULE... makes modules/, a search path in which pkg-config finds no others.
only_modules() {
    mkdir modules
    for module; do
        cp "$(pkg-config --variable=pcfiledir "$module")/$module.pc" modules
    done
}

# build_project SOURCE BINARY [CMAKE_OPTION...]
build_project() {
    cmake -G Ninja -S "$1" -B "${@:2}" --log-level=WARNING
    cmake --build "$2" --parallel "$(nproc)"
}

# check_consumer [CMAKE_OPTION...] builds a user's project, and joins with each library.
check_consumer() {
    cp -r "$ROOT/tests/install/consumer" .
    cp "$ROOT/examples/join_files.c" consumer
    build_project consumer consumer/build "$@"
    expect_join consumer/build/with_shared
    expect_join consumer/build/with_static
    readelf --dynamic consumer/build/with_shared | grep -F '[libvicino.so.0]'
    expect 0 awk '/libvicino/ { n++ } END { print n + 0 }' \
        <(readelf --dynamic consumer/build/with_static)
    rm -rf consumer
}
