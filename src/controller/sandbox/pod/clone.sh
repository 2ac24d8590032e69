# shellcheck shell=sh
# Clones a template's repositories, and makes the directories of its envFiles. Runs in the workspace.
# Arguments: any number of "repo URL REF PATH SECRET-DIRECTORY SUBMODULES" and "file PATH".
set -eu
export GIT_TERMINAL_PROMPT=0 GIT_LFS_SKIP_SMUDGE=1

fail() {
  printf '%s\n' "$1" >&2
  exit 1
}

make_parent() {
  part=$1
  while [ "$part" != . ]; do
    [ ! -L "$part" ] || fail "${part#./} is a symbolic link, which could lead out of the workspace"
    part=${part%/*}
  done
  mkdir -p "${1%/*}"
}

# A submodule or an LFS server can be on any host, and the key is for the repository's own.
# shellcheck disable=SC2016
ssh_command='with_key() {
  for word; do
    [ "${word##*@}" != "$host" ] || { set -- -i "$PORTHOLE_MEMORY/key" -o IdentitiesOnly=yes "$@" && break; }
  done
  ssh -o BatchMode=yes -o StrictHostKeyChecking=yes -o UserKnownHostsFile="$secret/known_hosts" "$@"
}; with_key'

# shellcheck disable=SC2016
helper='!answer() {
  printf "username=%s\npassword=%s\n" "$(cat "$secret/username" 2>/dev/null || echo git)" "$(cat "$secret/password")"
}; answer'

# Sets $scheme, $host, and $authority, which is the host with any port.
parse_url() {
  case $url in
    *://*) scheme=${url%%://*} authority=${url#*://} && authority=${authority%%/*} ;;
    *) scheme=ssh authority=${url%%:*} ;;
  esac
  authority=${authority##*@}
  case $authority in
    \[*) host=${authority#?} && host=${host%%]*} ;;
    *) host=${authority%%:*} ;;
  esac
  export host
}

# Prints how the submodules' URLs on $host begin, such as ssh://git@host:2222/.
ssh_prefixes() {
  [ -f "$staging/.gitmodules" ] || return 0
  name=$(printf %s "$host" | sed 's/[^A-Za-z0-9-]/[&]/g')
  git config --file "$staging/.gitmodules" --get-regexp '[.]url$' |
    sed -nE "s#.* (ssh://([A-Za-z0-9._-]+@)?$name(:[0-9]+)?/|[A-Za-z0-9._-]+@$name:).*#\\1#p"
}

# Credentials come from -c and the environment, neither of which git stores.
git_with_secret() {
  case $scheme in
    http*)
      # .gitmodules often names the same host by SSH, for which there is no key here.
      for prefix in "git@$host:" $(ssh_prefixes); do set -- -c "url.$scheme://$authority/.insteadOf=$prefix" "$@"; done
      ;;
  esac
  if [ -z "$secret" ]; then
    git "$@"
  elif [ -f "$secret/ssh-privatekey" ]; then
    [ -f "$secret/known_hosts" ] || fail "the Secret for $url needs known_hosts beside ssh-privatekey"
    # ssh refuses a key that others can read, or that has carriage returns or lacks its last line break.
    (umask 077 && { tr -d '\r' <"$secret/ssh-privatekey" && echo; } >"$PORTHOLE_MEMORY/key")
    GIT_SSH_VARIANT=ssh GIT_SSH_COMMAND=$ssh_command git "$@"
  elif [ -f "$secret/password" ]; then
    # The second is for a server that redirects to HTTPS.
    git -c credential.helper= -c "credential.$scheme://$authority.helper=$helper" \
      -c "credential.https://$authority.helper=$helper" "$@"
  else
    fail "the Secret for $url is missing, or has neither password nor ssh-privatekey"
  fi
}

# Runs in the repository and in each submodule.
# shellcheck disable=SC2016
pull_large_files='
  git grep --quiet filter=lfs -- "*.gitattributes" || exit 0
  if git lfs version >/dev/null 2>&1; then
    git lfs install --local >/dev/null && git lfs pull
  else
    echo "The image has no git-lfs, so large files are left as pointers."
  fi'

# Moved into place when whole, so that an interrupted clone is never taken for a finished one.
clone() {
  command -v git >/dev/null || fail "the image of the template's first container has no git"
  printf 'Cloning %s into %s\n' "$url" "${path#./}"
  parse_url
  # `porthole share` has made this directory, if the pod has several users.
  if [ -d .porthole/shared ]; then staging=.porthole/shared/clone; else staging=.porthole/clone; fi
  rm -rf $staging
  git_with_secret clone --quiet -- "$url" $staging
  [ $staging = .porthole/clone ] || git -C $staging config core.sharedRepository group
  if [ -n "$ref" ] && ! git -C $staging checkout --quiet "$ref" -- 2>/dev/null; then
    git_with_secret -C $staging fetch --quiet -- origin "$ref" || fail "$url has no branch, tag or commit $ref"
    git -C $staging checkout --quiet --detach FETCH_HEAD
  fi
  git_with_secret -C $staging -c "alias.large-files=!$pull_large_files" large-files
  if [ "$submodules" = true ] && [ -f $staging/.gitmodules ]; then
    git_with_secret -C $staging submodule --quiet update --init --recursive ||
      fail "a submodule of $url cannot be cloned. Only those on its own host get its Secret. To do without, set submodules: false"
    git_with_secret -C $staging submodule --quiet foreach --recursive "$pull_large_files"
  fi
  make_parent "$path"
  [ ! -e "$path" ] || rmdir "$path"
  mv $staging "$path"
}

if [ ! -f .porthole/commits ]; then
  mkdir -p .porthole
  : >.porthole/commits.new
  while [ $# -gt 0 ]; do
    if [ "$1" = repo ]; then
      export url="$2" ref="$3" path="./$4" secret="$5" submodules="$6"
      shift 6
      [ -d "$path/.git" ] || clone
      # A repository with no commits has no HEAD.
      { git -C "$path" rev-parse --quiet --verify HEAD || echo; } >>.porthole/commits.new
    else
      make_parent "./$2"
      shift 2
    fi
  done
  mv .porthole/commits.new .porthole/commits
fi
# The pod's status shows this, so nothing but commits may get into it.
grep -Ex '([0-9a-f]{40}|[0-9a-f]{64})?' .porthole/commits >"$PORTHOLE_REPORT" || true
