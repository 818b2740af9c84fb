#!/bin/sh
# Installs the libraries that Qt needs on Debian and Ubuntu, if any is missing.
set -eu
command -v apt-get > /dev/null || exit 0

wanted="libgl1 libegl1 libgl1-mesa-dri libglx-mesa0 libxkbcommon-x11-0 libdbus-1-3 libfontconfig1
    libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0
    libxcb-shape0 libxcb-xinerama0 fonts-dejavu-core"
[ "${1:-}" != --with-xvfb ] || wanted="$wanted xvfb xauth"

missing=""
for package in $wanted; do
    dpkg-query -W -f '${Status}' "$package" 2> /dev/null | grep -q "ok installed" ||
        missing="$missing $package"
done
# GLib's package has two names, by release.
/sbin/ldconfig -p | grep -q libglib-2.0 || missing="$missing libglib2.0-0"
[ -n "$missing" ] || exit 0

echo "Installing system packages:$missing"
as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
