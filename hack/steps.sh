# shellcheck shell=bash
# What every script here starts with: the repository as working directory, hack/env, progress messages,
# and steps that are skipped while their inputs stay the same.
set -euo pipefail
shopt -s inherit_errexit
cd "$(dirname "${BASH_SOURCE[0]}")/.."
source hack/env
source hack/progress.sh

[[ $OSTYPE == linux* ]] || die "these scripts need Linux; on $OSTYPE, run them in a virtual machine"
[[ -e hack/cluster/$PORTHOLE_CLUSTER/provider.sh ]] ||
  die "PORTHOLE_CLUSTER is '$PORTHOLE_CLUSTER'; it must be 'stock', 'from-source' or 'matrix'"
mkdir -p "$PORTHOLE_STATE/"{bin,logs,stamps} 2>/dev/null ||
  die "cannot write to $PORTHOLE_STATE. Start Docker, or run as root to build the cluster from source."

# kind's name for the cluster, and what sets its steps and their stamps apart from the other cluster's.
cluster_name=porthole
of_cluster=
if [[ $PORTHOLE_CLUSTER == matrix ]]; then
  cluster_name=porthole-matrix
  of_cluster=" of the matrix"
fi
read -ra nodes <<<"$cluster_name-control-plane ${PORTHOLE_E2E_WORKERS:-}"

# need PROGRAM WHERE-TO-GET-IT
need() { command -v "$1" >/dev/null || die "$1 is not on the PATH. Install $2 and run this again."; }

# quietly COMMAND...: its output is shown only if it fails.
quietly() {
  local output
  if in_step; then
    # The step's log hides it already, and is where progress is read from.
    "$@" >&2 || die "failed: $*"
  else
    output=$("$@" 2>&1) || { echo "$output" >&2 && die "failed: $*"; }
  fi
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  else
    sudo --non-interactive true 2>/dev/null || prompting sudo --validate --prompt $'\n[sudo] password for %p: ' || return
    sudo "$@"
  fi
}

update_package_lists() {
  need apt-get "Debian or Ubuntu (or the programs that docs/contributing.md lists)"
  quietly as_root apt-get update
}

install_packages() { step "installing system packages: $*" apt_install "$@"; }

apt_install() {
  update_package_lists
  quietly as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "$@"
}

# unpack_packages DIRECTORY PACKAGE...: their files, with nothing installed and no service started.
unpack_packages() {
  mkdir -p "$1"
  quietly env --chdir "$1" apt-get download "${@:2}"
  for package in "$1"/*.deb; do dpkg --extract "$package" "$1" && rm "$package"; done
}

# digest PATH...: a short hash of the files' names and contents.
digest() {
  find "$@" -name node_modules -prune -o -type f -print0 | LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum | cut -c1-12
}

stamp() { echo "$PORTHOLE_STATE/stamps/${1//[^a-z0-9]/-}"; }

# once NAME INPUTS COMMAND...: run it as a step, unless it last succeeded with these same inputs.
once() { once_titled "preparing $1" "$@"; }

# once_titled TITLE NAME INPUTS COMMAND...
once_titled() {
  local file
  file=$(stamp "$2")
  [[ -e $file && $(<"$file") == "$3" ]] && return
  rm -f "$file"
  step "$1" "${@:4}"
  echo "$3" >"$file"
}

# npm_install DIRECTORY: `npm ci`, unless node_modules came from this same lock file.
npm_install() {
  need npm "Node.js 20.19 or later"
  cmp --silent "$1/package-lock.json" "$1/node_modules/.installed" && return
  step "installing the npm packages of $1" npm ci --prefix "$1" --no-audit --no-fund
  install -D --mode 644 "$1/package-lock.json" "$1/node_modules/.installed"
}

# build_porthole: leaves the program at $binary.
build_porthole() {
  need cargo "Rust (rustup.rs)"
  # Without a test target Cargo picks other features than the tests do, and compiles hyper and kube a second time.
  step "building porthole" cargo build --locked --bin porthole --test chart
  # shellcheck disable=SC2034 # The caller reads it.
  binary=${CARGO_TARGET_DIR:-target}/$CARGO_BUILD_TARGET/debug/porthole
}

image_id() { docker image inspect --format '{{.Id}}' "$1"; }

# image_once IMAGE INPUTS COMMAND...: like `once`, but also when the engine has lost the image.
image_once() {
  image_id "$1" &>/dev/null || rm -f "$(stamp "$1")"
  once "$@"
}

build_image() { quietly docker build --force-rm "$@"; }

# build_e2b_image TAG BASE: the image of examples/e2b, on a base that has its packages already.
build_e2b_image() {
  image_once "$1" "$(image_id "$2") $(digest examples/e2b/Dockerfile)" \
    build_image --network none --build-arg "BASE=$2" --tag "$1" examples/e2b
}

# Browsers and curl take any name under localhost for loopback. Other programs ask the system.
resolves_localhost() { getent hosts preview.localhost >/dev/null; }

node_ids() { docker inspect --format '{{.Id}}' "${nodes[@]}"; }

# images_on NODE ARGUMENT...: runs `ctr images` there.
images_on() {
  docker exec --interactive --env CONTAINERD_SUPPRESS_DEPRECATION_WARNINGS=1 "$1" \
    ctr --namespace k8s.io images "${@:2}"
}

# node_images ARGUMENT...: runs `ctr images` on every node.
node_images() {
  local node failed=0
  for node in "${nodes[@]}"; do images_on "$node" "$@" </dev/null || failed=1; done
  return $failed
}

import_image() {
  local node
  for node in "${nodes[@]}"; do docker save "$1" | images_on "$node" import - >/dev/null; done
}

# load_image IMAGE: copies it to the nodes, unless they already have this build of it.
load_image() {
  once_titled "copying $1 to the cluster" "the node's copy of $1$of_cluster" "$(node_ids) $(image_id "$1")" \
    import_image "$1"
}

# A gateway learns of the proxy's pods some seconds after they are ready. Only the proxy sends this header.
gateway_reaches_proxy() {
  local head
  head=$(curl --silent --head --insecure --noproxy '*' --max-time 5 --connect-to "::$PORTHOLE_E2E_GATEWAY" \
    https://nobody.preview.localhost) || return
  [[ $head == *x-sandbox-status:* ]]
}

await_gateway() {
  local deadline=$((SECONDS + 120))
  quietly kubectl -n porthole-system wait --for=condition=Programmed gateway/porthole --timeout 2m
  until gateway_reaches_proxy; do
    ((SECONDS < deadline)) || die "the gateway does not reach the proxy. See: porthole doctor"
    sleep 0.5
  done
}
