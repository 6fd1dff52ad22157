# shellcheck shell=bash
# What the end-to-end tests share. A script sources this, defines functions named test_*, and calls
# run_tests. Each function runs in an empty folder of its own, and fails at its first failing command.
# From the build folder, `../tests/cli/NAME.test [FUNCTION]...` runs a script or a part of it.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=$PWD
export samples=$top/samples
export LC_ALL=C.UTF-8 PATH=$build:$PATH:/usr/sbin:/sbin
unset NO_COLOR

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

skip() {
    echo "$1"
    exit 77
}

# needs COMMAND: CI has installed them all, so there a missing one is a fault.
needs() {
    command -v "$1" >/dev/null && return
    [[ ! ${CI-} ]] || fail "$1 is missing"
    skip "$1 is missing"
}

# exits CODES COMMAND...: runs the command with its output in the files out and err. CODES is like "0|4".
exits() {
    local code=0
    timeout --foreground --signal=KILL 120 "${@:2}" </dev/null >out 2>err || code=$?
    [[ $code =~ ^($1)$ ]] || fail "'${*:2}' exited with $code, not $1" "$(cat out err)"
}

# holds FILE REGEX
holds() {
    grep -qaE -e "$2" "$1" || fail "$1 lacks '$2':" "$(head -n 40 "$1" | cat -v)"
}

lacks() {
    ! grep -qaE -e "$2" "$1" || fail "$1 holds '$2':" "$(head -n 40 "$1" | cat -v)"
}

is_empty() {
    [[ ! -s $1 ]] || fail "$1 is not empty:" "$(head -n 40 "$1" | cat -v)"
}

is_absent() {
    local path
    for path; do
        [[ ! -e $path && ! -L $path ]] || fail "$path exists"
    done
}

# with_fault CODES SETTING... -- ARGUMENT...: like exits, for the build that faults.c describes.
with_fault() {
    local codes=$1 settings=()
    shift
    while [[ $1 != -- ]]; do
        settings+=("FAULT_$1")
        shift
    done
    exits "$codes" env "${settings[@]}" "$build/tests/cli/faulty-salvor" "${@:2}"
}

# refuses REGEX COMMAND...: it exits with 8, and gives one message.
refuses() {
    exits 8 "${@:2}"
    holds err "^salvor: .*$1"
    [[ $(grep -vc '^salvor: warning: ' err) == 1 ]] || fail "more than one message:" "$(cat err)"
}

# copy SAMPLE NAME: the samples themselves may be read-only.
copy() {
    cp -R "$samples/$1" "$2"
    chmod -R u+w "$2"
}

# poke FILE OFFSET: overwrites bytes with those of standard input.
poke() {
    dd of="$1" bs=64K seek="$2" oflag=seek_bytes conv=notrunc status=none
}

# flip FILE OFFSET: inverts one byte.
flip() {
    local byte
    byte=$(od -A n -t u1 -j "$2" -N 1 "$1")
    printf '%b' "\\0$(printf %o $((byte ^ 255)))" | poke "$1" "$2"
}

# card_of PATH...: a healthy FAT volume in card.img, with these files and folders and their times.
card_of() {
    needs mkfs.fat
    needs mcopy
    truncate -s 4M card.img
    exits 0 mkfs.fat card.img
    TZ=UTC mcopy -s -m -i card.img "$@" ::/
}

# The program prints its help from its own table, so this is that table.
all_commands() {
    salvor --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p' | grep .
}

# at_exit COMMAND: runs it when the test ends, before those that were named earlier.
at_exit() {
    cleanup="$1 || true; ${cleanup-}"
    trap 'eval "$cleanup"' EXIT
}

run_tests() {
    local name passed=0 failed=0 skipped=0 names=("$@") scratch
    (($#)) || mapfile -t names < <(compgen -A function test_)
    scratch=$(mktemp -d "${TMPDIR:-/tmp}/salvor-test.XXXXXX") || exit 99
    for name in "${names[@]}"; do
        mkdir "$scratch/$name"
        (
            set -eEuo pipefail
            trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
            cd "$scratch/$name"
            "$name"
        ) >"$scratch/log" 2>&1
        case $? in
        0) passed=$((passed + 1)) && echo "ok   $name" ;;
        77) skipped=$((skipped + 1)) && echo "skip $name: $(tail -n 1 "$scratch/log")" ;;
        *) failed=$((failed + 1)) && echo "FAIL $name" && sed 's/^/     /' "$scratch/log" ;;
        esac
        chmod -R u+rwx "$scratch/$name"
        rm -rf --one-file-system "${scratch:?}/$name"
    done
    rm -rf --one-file-system "$scratch"
    echo "$(basename "$0" .test): $passed passed, $failed failed, $skipped skipped"
    ((failed == 0)) || exit 1
    ((passed > 0)) || exit 77
}
