# Stand-ins for what the manual's commands need of a Debian machine. manual.rs runs a page after this file.
# $EPHEMD is the real binary, $CHECKOUT the repository, and the package's folders are under $ROOT.
set -euo pipefail
export EPHEMD_CONFIG=$ROOT/etc/ephemd/ephemd.toml
log=$ROOT/daemon.log
daemon=
# The reader's own download.
cp samples/simulated.tle history.tle

eventually() {
    for _ in {1..1200}; do
        "$@" && return
        sleep 0.1
    done
    echo "gave up waiting for: $*" >&2
    return 1
}

start() {
    : >"$log"
    "$EPHEMD" "$@" >>"$log" 2>&1 &
    daemon=$!
    eventually grep -q 'is running' "$log"
}

stop() {
    if [ -n "$daemon" ]; then
        kill "$daemon"
        wait "$daemon"
        daemon=
    fi
}
trap stop EXIT

# A reader leaves `run` going in another terminal.
ephemd() {
    if [ "$1" = run ]; then
        stop
        start "$@"
    else
        "$EPHEMD" "$@"
    fi
}

# The test is already built and running, and packaging/check tries the installations.
cargo() {
    case "$*" in
    'install --locked --path .' | 'install cargo-deb' | 'test --release') ;;
    *) return 1 ;;
    esac
}
packaging/build-deb() { test -x "$CHECKOUT/packaging/build-deb"; }

sudo() {
    if [ "$1 $2" = '-u ephemd' ]; then shift 2; fi
    "$@"
}

apt() {
    if [ ! -e "$EPHEMD_CONFIG" ]; then
        mkdir -p "$ROOT"/{etc/ephemd,var/lib/ephemd/inbox}
        sed "s|/var/lib|$ROOT&|" "$CHECKOUT/config/ephemd.toml" >"$EPHEMD_CONFIG"
    fi
    systemctl restart ephemd
}

# The daemon contacts nobody, and listens on a free port. The sample stands in for its downloads.
configure() {
    sed '/^fetch\./d; /^service\.metrics = true/a service.listen = "127.0.0.1:0"' "$EPHEMD_CONFIG" >"$ROOT/offline.toml"
    if grep -q '^fetch\.celestrak' "$EPHEMD_CONFIG"; then
        cp samples/close-approaches.tle "$ROOT/var/lib/ephemd/inbox/fetched.tle"
    fi
}

systemctl() {
    case "$*" in
    'start ephemd' | 'restart ephemd')
        stop
        configure
        start run --config "$ROOT/offline.toml" --as-of 2025-01-10T09:33:00Z
        if grep -q '^screening\.protect' "$EPHEMD_CONFIG"; then eventually is_watching; fi
        ;;
    'reload ephemd') configure && kill -HUP "$daemon" && eventually grep -q reloaded "$log" ;;
    'status ephemd') kill -0 "$daemon" ;;
    'stop ephemd') stop ;;
    *) return 1 ;;
    esac
}

is_watching() {
    [[ $("$EPHEMD" alerts --open) == *raised* ]] && ask http://127.0.0.1:9473/health >/dev/null
}

journalctl() { cat "$log"; }

# An alert that is on its way fails the health check for a moment.
curl() { eventually ask "$1"; }

# Asks the daemon that was started here, at the address that it logged.
ask() (
    port=$(sed -n 's|.*/health on 127.0.0.1:\([0-9]*\).*|\1|p' "$log")
    exec 3<>"/dev/tcp/127.0.0.1/${port:?}"
    printf 'GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n' "${1#http://127.0.0.1:9473}" >&3
    reply=$(cat <&3)
    echo "$reply"
    [[ $reply == 'HTTP/1.1 200'* ]]
)
