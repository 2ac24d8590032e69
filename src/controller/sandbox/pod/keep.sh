# shellcheck shell=sh
# Copies directories of the image into the workspace, unless it has them already. Runs in the workspace.
# Arguments: any number of "DIRECTORY NAME".
set -eu
mkdir -p .porthole/keep
cd .porthole/keep
while [ $# -gt 0 ]; do
  directory=$1 name=$2
  shift 2
  [ ! -d "$name" ] || continue
  if [ -e "$directory" ] && [ ! -d "$directory" ]; then
    printf '%s is a file: keep its directory instead\n' "$directory" >&2
    exit 1
  fi
  printf 'Keeping %s\n' "$directory"
  # Renamed when whole, so that an interrupted copy is never taken for a finished one.
  if [ -e "$name.new" ]; then
    chmod -R u+rwX "$name.new"
    rm -rf "$name.new"
  fi
  mkdir "$name.new"
  [ ! -d "$directory" ] || cp -a "$directory/." "$name.new"
  mv "$name.new" "$name"
done
