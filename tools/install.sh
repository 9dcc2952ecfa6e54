#!/bin/bash
# Installs stm-atb as a service, on this system or into a mounted Raspberry Pi OS card. It can be run again at any time.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: install.sh [--profile NAME] [--root FOLDER [--boot FOLDER] [--build]]

  --profile NAME  A file in configs/hardware, without .toml. Needed the first time only.
  --root FOLDER   The mounted root partition of a card. Without it, this system.
  --boot FOLDER   The card's boot partition, if it is not mounted at ROOT/boot/firmware.
  --build         Build in the card now, through chroot, instead of at its first start.
END
}

# Version 1.5.0.1 of the MCC library. Earlier ones do not build with libgpiod 2, which Debian 13 has.
DAQHATS_COMMIT=${DAQHATS_COMMIT:-ba5e1fc642a41d34444c9d13c153b7878d9599f2}
PREFIX=/opt/stm-atb
SOURCES=(pyproject.toml setup.py MANIFEST.in LICENSE README.md csrc hal stm_atb configs tools/install.sh)
BEGIN='# stm-atb begin'
END='# stm-atb end'

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
system=$checkout/configs/system
root='' boot='' profile='' build=''

fail() {
    echo "error: $*" >&2
    exit 2
}

read_arguments() {
    while (($#)); do
        case $1 in
        --profile | --root | --boot)
            [[ -n ${2:-} ]] || fail "$1 needs a value"
            printf -v "${1#--}" %s "$2"
            shift
            ;;
        --build) build=yes ;;
        -h | --help) usage && exit ;;
        *) fail "unknown argument $1; see --help" ;;
        esac
        shift
    done
}

# Everything that can be refused is refused before anything is written.
check_arguments() {
    [[ -d ${root:=/}/etc/systemd/system ]] || fail "$root is not the root of a system with systemd"
    root=$(cd "$root" && pwd -P)
    root=${root%/}
    [[ -n $root ]] || build=yes
    [[ -w $root/etc ]] || fail "$root/etc cannot be written: run this with sudo"
    [[ -n $profile || ! -f $root$PREFIX/profile ]] || profile=$(<"$root$PREFIX/profile")
    if [[ -z $profile || $profile == */* || ! -f $checkout/configs/hardware/$profile.toml ]]; then
        fail "choose a --profile from: $(basename -s .toml "$checkout"/configs/hardware/*.toml | xargs)"
    fi
    [[ -f $system/$profile.boot ]] || return 0
    if [[ ! -f ${boot:=$root/boot/firmware}/config.txt ]]; then
        fail "$boot/config.txt is missing: mount the card's boot partition there, or name it with --boot"
    fi
    [[ -w $boot ]] || fail "$boot cannot be written: run this with sudo, and mount it for writing"
    if [[ $(grep -c "^$BEGIN" "$boot/config.txt") != "$(grep -c "^$END" "$boot/config.txt")" ]]; then
        fail "$boot/config.txt has only one of the lines '$BEGIN' and '$END': restore the other"
    fi
}

# Replaces a file with standard input, whole or not at all, and only if that changes it.
put() {
    mkdir -p "$(dirname "$1")"
    cat >"$1.part"
    if cmp -s "$1.part" "$1"; then rm "$1.part"; else mv "$1.part" "$1" && echo "wrote $1"; fi
}

pack_sources() {
    tar -C "$checkout" --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX \
        --exclude=__pycache__ --exclude='*.so' --exclude='*.o' --exclude='*.egg-info' --exclude=csrc/build \
        -c "${SOURCES[@]}"
}

place_configuration() {
    local config=$root/etc/stm-atb/config.toml
    if [[ -e $config ]] && ! cmp -s "$config" "$root$PREFIX/shipped.toml"; then
        echo "kept $config, which has been edited; the profile is in $root$PREFIX/shipped.toml"
    else
        put "$config" <"$checkout/configs/hardware/$profile.toml"
    fi
    put "$root$PREFIX/shipped.toml" <"$checkout/configs/hardware/$profile.toml"
    put "$root$PREFIX/profile" <<<"$profile"
}

place_sources() {
    local version
    version="$(pack_sources | sha256sum | cut -d' ' -f1) $profile"
    cmp -s - "$root$PREFIX/version" <<<"$version" && return
    rm -rf "$root$PREFIX/built" "$root$PREFIX/source.part"
    mkdir "$root$PREFIX/source.part"
    pack_sources | tar -C "$root$PREFIX/source.part" -xm
    rm -rf "$root$PREFIX/source"
    mv "$root$PREFIX/source.part" "$root$PREFIX/source"
    put "$root$PREFIX/version" <<<"$version"
}

place_services() {
    local unit units=$root/etc/systemd/system rules=("$system/stm-atb.rules")
    [[ ! -f $system/$profile.rules ]] || rules+=("$system/$profile.rules")
    cat "${rules[@]}" | put "$root/etc/udev/rules.d/90-stm-atb.rules"
    put "$root/etc/sysusers.d/stm-atb.conf" <"$system/stm-atb.sysusers"
    mkdir -p "$units/multi-user.target.wants" "$root/usr/local/bin"
    for unit in stm-atb.service stm-atb-setup.service; do
        put "$units/$unit" <"$system/$unit"
        ln -sfn "../$unit" "$units/multi-user.target.wants/$unit"
    done
    ln -sfn "$PREFIX/venv/bin/stm-atb" "$root/usr/local/bin/stm-atb"
}

place_boot_settings() {
    [[ -f $system/$profile.boot ]] || return 0
    local block settings
    block=$(echo "$BEGIN" && cat "$system/pi.boot" "$system/$profile.boot" && echo "$END")
    # The block keeps its place: lines after it would otherwise come under another [filter].
    settings=$(block=$block awk -v begin="$BEGIN" -v end="$END" '
        index($0, begin) == 1 { ours = 1; if (!placed++) print ENVIRON["block"] }
        !ours { print }
        index($0, end) == 1 { ours = 0 }
        END { if (!placed) print ENVIRON["block"] }' "$boot/config.txt")
    put "$boot/config.txt" <<<"$settings"
    # A login prompt on the UART would talk into the bus.
    if [[ -f $boot/cmdline.txt ]]; then
        settings=$(sed -E 's/console=(serial0|ttyAMA0)[^ ]* ?//g' "$boot/cmdline.txt")
        put "$boot/cmdline.txt" <<<"$settings"
    fi
}

on_target() {
    DEBIAN_FRONTEND=noninteractive chroot "${root:-/}" "$@"
}

build_mcc_library() {
    local folder=$PREFIX/daqhats
    grep -Eq '^[^#]*backend *= *.mcc' "$root/etc/stm-atb/config.toml" || return 0
    [[ ! -e $root/usr/local/lib/libdaqhats.so.1 ]] || return 0
    on_target apt-get update
    on_target apt-get install -y ca-certificates git gcc libc6-dev make pkg-config libgpiod-dev
    on_target git init -q "$folder"
    on_target git -C "$folder" fetch -q --depth 1 https://github.com/mccdaq/daqhats "$DAQHATS_COMMIT"
    on_target git -C "$folder" checkout -qf FETCH_HEAD
    on_target make -C "$folder/lib" all install
}

build_program() {
    [[ ! -e $root$PREFIX/built ]] || return 0
    on_target apt-get update
    on_target apt-get install -y gcc python3-dev python3-venv libffi-dev libportaudio2 libsndfile1
    on_target python3 -m venv "$PREFIX/venv"
    on_target "$PREFIX/venv/bin/pip" install "$PREFIX/source[audio,gpio,mcc]"
    touch "$root$PREFIX/built"
}

start_service() {
    on_target udevadm control --reload
    on_target systemctl daemon-reload
    # At the first start the service is waiting for this script, so the script must not wait for it.
    on_target systemctl restart --no-block stm-atb.service
}

main() {
    read_arguments "$@"
    check_arguments
    place_configuration
    place_services
    place_boot_settings
    # At a card's first start, this is the installed copy.
    [[ $checkout == "$root$PREFIX/source" ]] || place_sources
    if [[ -n $build ]]; then
        on_target systemd-sysusers /etc/sysusers.d/stm-atb.conf
        build_mcc_library
        build_program
    fi
    if [[ -z $root ]]; then
        start_service
        echo "Installed. Restart once for the boot and device settings, then see: systemctl status stm-atb"
    elif [[ -e $root$PREFIX/built ]]; then
        echo "Installed. Unmount the card and start from it."
    else
        echo "Installed. The card builds the program at its first start, and needs the network for that."
    fi
}

main "$@"
