#!/usr/bin/env bash
# Installs or upgrades Leadline on 64-bit Raspberry Pi OS, Debian or Ubuntu.
set -euo pipefail

SOURCE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
PREFIX=/opt/leadline
# The system's own Python: the service's user could not run one in somebody's home.
PYTHON=/usr/bin/python3
UNIT=/etc/systemd/system/leadline.service
MODEL=/proc/device-tree/model
BOOT_CONFIG=/boot/firmware/config.txt

usage() {
    cat <<END
Usage: sudo ./install.sh [--uart]

Installs Leadline in $PREFIX, and starts it now and at each boot. It needs the internet.
To upgrade, run it from a newer download: surveys, settings and the password stay.
An upgrade restarts Leadline, so do it ashore.

  --uart   On a Raspberry Pi, also prepare pins 8 and 10 for the autopilot.
END
}

refuse() {
    echo "install.sh: $1" >&2
    exit "${2:-2}"
}

check_system() {
    # Not uname: the 32-bit Raspberry Pi OS runs on a 64-bit kernel.
    [ "$(getconf LONG_BIT)" = 64 ] ||
        refuse "this system is 32-bit; use a 64-bit one, or on BlueOS the extension (docs/blueos-image.md)"
    "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        refuse "$PYTHON must be Python 3.11 or later; use Raspberry Pi OS or Debian 12, Ubuntu 24.04, or newer"
    [ "$(id -u)" = 0 ] || refuse "this needs root; run sudo ./install.sh"
    [ -d /run/systemd/system ] || refuse "this computer does not run systemd, which starts Leadline at boot"
    [ -f "$SOURCE/constraints.txt" ] || refuse "run it from the folder of Leadline's whole download"
}

check_uart() {
    if ! grep -qsa "Raspberry Pi" "$MODEL" || ! command -v raspi-config >/dev/null || [ ! -f "$BOOT_CONFIG" ]; then
        refuse "--uart needs a Raspberry Pi with Raspberry Pi OS; leave it out, and see docs/setup.md for the wiring"
    fi
}

install_program() {
    echo "Installing Leadline in $PREFIX. This takes a few minutes."
    if ! "$PYTHON" -c 'import ensurepip' 2>/dev/null; then
        (apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq python3-venv >/dev/null) ||
            refuse "python3-venv could not be installed; check the internet connection, and run this again" 1
    fi
    "$PYTHON" -m venv "$PREFIX"
    (cd "$SOURCE" && "$PREFIX/bin/pip" install --quiet --no-cache-dir --constraint constraints.txt .) ||
        refuse "the install failed, as shown above; check the internet connection, and run this again" 1
    ln -sfn "$PREFIX/bin/leadline" /usr/local/bin/leadline
}

install_service() {
    if [ -f "$UNIT" ] && ! grep -q ' start "/var/lib/leadline" --host 0.0.0.0 --port 8642$' "$UNIT"; then
        echo "The service keeps the profile, folder and address that it was installed with."
        echo "To set everything up on the page instead: sudo leadline install --host 0.0.0.0"
        systemctl try-restart leadline.service
    else
        echo "Running leadline install --host 0.0.0.0, so that a phone on the boat's network can open the page."
        "$PREFIX/bin/leadline" install --host 0.0.0.0
    fi
    systemctl try-restart leadline-base.service 2>/dev/null || true
}

prepare_uart() {
    # To raspi-config, 0 is on and 1 is off.
    raspi-config nonint do_serial_cons 1
    raspi-config nonint do_serial_hw 0
    local port=/dev/serial0
    if grep -qaE 'Raspberry Pi (Compute Module )?5' "$MODEL"; then
        port=/dev/ttyAMA0
    elif ! grep -qx 'dtoverlay=disable-bt' "$BOOT_CONFIG"; then
        # Under [all], since the file may end in a section for another model.
        printf '\n[all]\ndtoverlay=disable-bt\n' >>"$BOOT_CONFIG"
        echo "Bluetooth is turned off, which gives its better serial port to the pins."
    fi
    echo "Restart the Pi (sudo reboot). Pins 8 and 10 are then $port."
}

main() {
    local uart=false argument
    for argument in "$@"; do
        case $argument in
        --uart) uart=true ;;
        -h | --help) usage && return ;;
        *) refuse "there is no option $argument; see ./install.sh --help" ;;
        esac
    done
    check_system
    if $uart; then check_uart; fi
    umask 022 # the service's user must be able to read the program
    install_program
    install_service
    if $uart; then prepare_uart; fi
}

if [ "${BASH_SOURCE[0]}" = "$0" ]; then
    main "$@"
fi
