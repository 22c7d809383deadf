# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the host-side scripts share: where things are, and the cache.

set -euo pipefail
shopt -s inherit_errexit nullglob
export LC_ALL=C.UTF-8 PATH=$PATH:/usr/sbin:/sbin

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(cd "$top" && realpath -m "${BUILD:-build}")
cache=${XDG_CACHE_HOME:-$HOME/.cache}/scstxx
export top build cache

say() { echo "${0##*/}: $*" >&2; }
die() { say "$@"; exit 1; }
as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

# The words of a list file, one on each line, without its comments.
words() { sed 's/#.*//' "$@" | xargs -rn1; }

# cached NAME KEY BUILDER: prints the cache directory for NAME and KEY. If it is new, BUILDER fills it
# first, running inside it. Concurrent callers wait for the first.
cached() {
	local dir
	dir=$cache/$1-$(sha256sum <<<"$2" | cut -c1-12)
	mkdir -p "$cache"
	(
		flock 9
		[[ ! -e $dir/.complete ]] || exit 0
		say "preparing $dir (once)"
		rm -rf "$dir" 2>/dev/null || as_root rm -rf "$dir"
		mkdir "$dir"
		cd "$dir"
		"$3" >&2 9>&-
		touch .complete
	) 9>"$dir.lock"
	echo "$dir"
}

# debian_version_of KDIR: the version of the package that the kernel came from; nothing if it is not Debian's.
debian_version_of() {
	sed -n 's/^#define LINUX_PACKAGE_ID " Debian \(.*\)"$/\1/p' "$1/include/generated/package.h" 2>/dev/null || true
}
# Unpacked is enough: DKMS may run in the middle of the upgrade that brings the package.
installed_version_of() {
	dpkg-query -W -f '${db:Status-Status} ${Version}\n' "$1" 2>/dev/null | sed -En 's/^(installed|unpacked) //p' || true
}

# bootstrap DIR [MMDEBSTRAP OPTION...]: a tree of Debian 12. No package's script can load a module meanwhile.
bootstrap() {
	local sources=() file
	# The host's mirror if it is a Debian one of the same suite; mmdebstrap's default otherwise.
	for file in /etc/apt/sources.list.d/debian.sources /etc/apt/sources.list; do
		if grep -qs '^[^#]*bookworm' "$file"; then sources=("$file") && break; fi
	done
	as_root setpriv --bounding-set -sys_module mmdebstrap --quiet "${@:2}" bookworm "$1" "${sources[@]}" </dev/null
}

# unpack_qla2xxx DIR: takes that driver and the top Makefile from the kernel's source, a tar.xz on standard input.
unpack_qla2xxx() {
	xz -dc -T0 | tar -x -C "$1" --no-same-owner --strip-components=1 --wildcards --no-wildcards-match-slash \
		'*/Makefile' '*/drivers/scsi/qla2xxx'
}
