#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# All that compiles: DKMS builds from the installed source, and the examples against the installed headers. What they
# make goes to /out, for the guests.
. "$(dirname "$0")/../vm/lib.sh"

cd /tmp || exit
export DEBIAN_FRONTEND=noninteractive
examples=/usr/share/doc/scstxx-dev/examples
install_packages() { apt-get -y install /out/*.deb || { tail -n 30 /var/lib/dkms/scstxx/*/build/make.log && false; }; }
require 'the packages install' install_packages

# As Documentation/driver-api.md says.
build_drivers() { # RELEASE
	mkdir "$1" && cp "$examples"/example_{handler,target}.c "$1" || return
	printf '%s\n' 'obj-m := example_handler.o example_target.o' 'include /usr/share/scstxx/driver/scst.mk' >"$1/Kbuild"
	make -C "/lib/modules/$1/build" M="$PWD/$1" && install -D -t "/out/examples/$1" "$1"/*.ko
}

for release in /lib/modules/*; do
	release=${release##*/}
	built=$(echo /var/lib/dkms/scstxx/kernel-"$release"-*)
	check_output "DKMS has built and installed the modules for $release" ': installed$' dkms status -m scstxx -k "$release"
	check_output 'they are for that kernel' "^${release//+/.} " modinfo -k "$release" -F vermagic iscsi_scst
	check_output 'and signed' 'DKMS module signing key' modinfo -k "$release" -F signer scst
	check 'the build had no warning' eval "test -s $built/log/make.log && ! grep -i warning: $built/log/make.log"
	if [[ $release == 6.1.* ]]; then
		check_output 'with its source installed, it has qla2x00tgt' qla2xxx modinfo -k "$release" -F depends qla2x00tgt
	else
		check_output 'without its source, qla2x00tgt says what to install' 'Not built.* apt-get install linux-source-6.12=' \
			modinfo -k "$release" -F description qla2x00tgt
	fi
	mkdir -p /out/compiled && cp -r "$built/module" "/out/compiled/$release"
	check 'the example drivers build against the installed headers' build_drivers "$release"
done

# As Documentation/scst-user-library.md says.
# shellcheck disable=SC2046
check 'the example daemon builds against the installed library' \
	c++ -std=c++20 "$examples/ram_disk.cpp" $(pkg-config --cflags --libs scst_user) -o /out/examples/ram_disk

install_empty_package() {
	mkdir -p "$1/DEBIAN"
	printf '%s\n' "Package: $1" 'Version: 3.11' 'Architecture: all' 'Maintainer: none' 'Description: empty' >"$1/DEBIAN/control"
	dpkg-deb --build "$1" && dpkg --install "$1.deb"
}
for package in scst scst-dkms scst-dev scstadmin iscsi-scst; do
	check_fails "a package with the name of upstream's $package is refused" 'conflicting packages' install_empty_package $package
done
exit 0
